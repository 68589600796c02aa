"""What can be asked of the network. `caller` is the token that asks, and an agent's is confined."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from pydantic import ValidationError

from gateway.broker.topology import command_queue
from gateway.config.http import Token
from gateway.service.inputs import Input
from gateway.simulation.banks.bank import Bank, Debt
from gateway.simulation.sandbox import forms
from gateway.simulation.sandbox.faults import Fault
from gateway.simulation.sandbox.network import SandboxNetwork
from gateway.views.errors import Forbidden, Invalid, NotFound, Refused
from gateway.views.serialization import Json
from handlers.book.settlement import Purpose, Stage, Standing
from handlers.commands import parse_command, write_command
from handlers.node.step import Outbound
from handlers.trading.eligibility import why_not_on
from schemas import SchemaSetError
from schemas.catalogue.otc import CAM0006R1

_MAX_FAULTS = 200  # For each bank, and for the operator.


class Conflict(Refused):
    status = 409


def check_bank(network: SandboxNetwork, caller: Token, field: str, ispb: str) -> None:
    if caller.agent not in (None, ispb):
        raise Forbidden(f"{field}: this token acts only for {caller.agent}")
    if ispb not in network.modes:
        raise Invalid(f"{field}: {ispb} is not a bank on this network")


# Trades and money


def trade(network: SandboxNetwork, caller: Token, asked: forms.NewTrade) -> Json:
    _check_trade(network, caller, asked)
    if asked.electronic:
        reference = f"S{network.state.new_number()}"
        terms = asked.model_dump(exclude={"electronic"})
        bad_day = why_not_on(network.house, asked.settles_on, network.now)
        blame = "settles_on" if bad_day else "buyer, seller, usd, rate"
        _command(network, caller, "electronic_trade", blame, id=reference, **terms)
        return {"trade": f"ELE{reference}"}
    seller = network.house.agents[asked.seller]
    try:
        order = network.banks[asked.buyer].buy(seller, asked.usd, asked.rate, asked.settles_on)
    except (ValidationError, SchemaSetError):
        raise Invalid("usd, rate: they have more digits than a CAM0006 can carry") from None
    for item in network.send(order):
        if isinstance(item, Outbound) and (item.nuop, item.code) == (order.nuop, CAM0006R1.code):
            return {"trade": item.trade, "nuop": order.nuop}
    return {"trade": None, "nuop": order.nuop}  # It met a fault, or Banco Central refused it.


def _check_trade(network: SandboxNetwork, caller: Token, asked: forms.NewTrade) -> None:
    sides = {"buyer": asked.buyer, "seller": asked.seller}
    if caller.agent not in (None, *sides.values()):
        raise Forbidden(f"buyer, seller: one of them must be this token's bank, {caller.agent}")
    for field, ispb in sides.items():
        if ispb not in network.modes:
            raise Invalid(f"{field}: {ispb} is not a bank on this network")
        if caller.agent not in (None, ispb) and network.modes[ispb] != "simulated":
            raise Forbidden(f"{field}: a bank's token may trade only with a simulated bank")
    if asked.buyer == asked.seller:
        raise Invalid("seller: it is also the buyer")
    if not asked.electronic and network.modes[asked.buyer] != "simulated":
        raise Invalid(f"buyer: {asked.buyer} is not simulated, so it sends its own CAM0006")
    if asked.settles_on < network.house.today:
        raise Invalid(f"settles_on: it is before today, which is {network.house.today} here")


def pay_dollars(network: SandboxNetwork, caller: Token, asked: forms.Dollars) -> Json:
    check_bank(network, caller, "agent", asked.agent)
    credit = f"{asked.agent}-{network.state.new_number()}"
    answer = _command(network, caller, "usd_credit", "amount", id=credit, **asked.model_dump())
    return answer | {"id": credit}


def deposit(network: SandboxNetwork, caller: Token, asked: forms.Movement) -> Json:
    """Reais come only in answer to an LDL0013. Dollars need no message, and are booked at once."""
    check_bank(network, caller, "agent", asked.agent)
    if asked.by_message:
        return _by_message(network, asked, Bank.offer)
    fields = asked.model_dump(exclude={"by_message"})
    if asked.currency == "USD":
        return _command(network, caller, "deposit", "amount", **fields)
    del fields["currency"]
    return _command(network, caller, "request_deposit", "amount", **fields)


def withdraw(network: SandboxNetwork, caller: Token, asked: forms.Movement) -> Json:
    check_bank(network, caller, "agent", asked.agent)
    if asked.by_message:
        return _by_message(network, asked, Bank.withdraw)
    fields = asked.model_dump(exclude={"by_message"})
    return _command(network, caller, "withdraw", "amount", **fields)


def _by_message(
    network: SandboxNetwork, asked: forms.Movement, write: Callable[..., Outbound]
) -> Json:
    if network.modes[asked.agent] != "simulated":
        raise Invalid(f"by_message: {asked.agent} is not simulated, so it sends its own messages")
    request = write(network.banks[asked.agent], asked.currency, asked.amount, fund=asked.fund)
    network.send(request)
    return {"nuop": request.nuop}


def _command(network: SandboxNetwork, caller: Token, kind: str, blame: str, **fields: Any) -> Json:
    """The events are left out of the answer, since they may be about other banks."""
    body = write_command(parse_command({"type": kind, **fields})).encode()
    answer = network.take(Input(command_queue(network.house.ispb), body, issuer=caller.name))
    if answer["outcome"] != "applied":
        raise Conflict(f"{blame}: the house refuses it: {answer['detail']}")
    return {"outcome": answer["outcome"], "detail": answer["detail"]}


def take_over(network: SandboxNetwork, ispb: str) -> None:
    """Pay what the bank's own back office was asked for and has left unpaid."""
    bank = network.banks[ispb]
    bank.memory().upcoming.clear()
    bank.unpaid.clear()
    network.act_for(ispb, [bank.pay(debt) for debt in list(_debts(network, ispb))])


def hand_back(network: SandboxNetwork, ispb: str) -> None:
    """Pay early what the stand-in took on, since the back office never saw those requests."""
    bank = network.banks[ispb]
    bank.unpaid += bank.memory().upcoming
    bank.memory().upcoming.clear()
    network.act_for(ispb, bank.catch_up())


def _debts(network: SandboxNetwork, ispb: str) -> Iterator[Debt]:
    book, today = network.house.book, network.house.today
    for control, bill in sorted(book.bills.live.items()):
        if bill.agent != ispb or bill.purpose is Purpose.SETTLEMENT or bill.unpaid <= 0:
            continue
        if bill.currency == "USD":  # With no reference, dollars go to the oldest debt.
            yield Debt("usd", "", bill.unpaid, today)
        else:
            is_trade = bill.purpose is Purpose.EXCHANGE
            yield Debt("brl" if is_trade else "deposit", control, bill.unpaid, today)
    for _, session in sorted(book.sessions.live.items()):
        due = session.dues.get(ispb)
        if due and Stage.REQUESTS in session.done and due.standing is not Standing.DEFAULTED:
            if due.remaining.brl < 0:
                yield Debt("brl", due.request, -due.remaining.brl, today)
            if due.remaining.usd < 0:
                yield Debt("usd", "", -due.remaining.usd, today)


# Faults


def add_fault(network: SandboxNetwork, caller: Token, asked: forms.NewFault) -> Json:
    state, bank = network.state, asked.bank or caller.agent
    if bank:
        check_bank(network, caller, "bank", bank)
    if sum(_setter(fault) == caller.agent for fault in state.faults) >= _MAX_FAULTS:
        raise Conflict(f"code: {_MAX_FAULTS} faults are waiting already; clear them first")
    fields: Json = asked.model_dump() | {"bank": bank, "set_by_bank": bool(caller.agent)}
    state.faults.append(fault := Fault(state.new_number(), **fields))
    return asdict(fault)


def add_cue(network: SandboxNetwork, caller: Token, asked: forms.NewCue) -> Json:
    check_bank(network, caller, "bank", asked.bank)
    if network.modes[asked.bank] != "simulated":
        raise Invalid(f"bank: {asked.bank} is not simulated, so it takes no cues")
    cues = network.state.cues
    if asked.action == forms.CATCH_UP:
        _clear_cues(network, asked.bank)
        network.send(*network.banks[asked.bank].catch_up())
    else:
        cues[asked.bank] = list(dict.fromkeys([*cues.get(asked.bank, ()), asked.action]))
        network.cast(asked.bank, network.now).misses += asked.action == "miss-once"
    return list_faults(network, caller)


def list_faults(network: SandboxNetwork, caller: Token) -> Json:
    state = network.state
    return {
        "faults": [asdict(x) for x in state.faults if caller.agent in (None, x.bank)],
        "cues": {bank: cues for bank, cues in state.cues.items() if caller.agent in (None, bank)},
    }


def clear_faults(network: SandboxNetwork, caller: Token, number: int | None = None) -> Json:
    """One, or all of them and the cues. A bank clears only those that it set."""
    state = network.state
    gone = [
        x for x in state.faults if caller.agent in (None, _setter(x)) and number in (None, x.id)
    ]
    if number is not None and not gone:
        raise NotFound(f"id: no fault {number} is waiting")
    state.faults = [fault for fault in state.faults if fault not in gone]
    for bank in list(state.cues):
        if number is None and caller.agent in (None, bank) and bank in network.banks:
            _clear_cues(network, bank)
    return list_faults(network, caller)


def _clear_cues(network: SandboxNetwork, ispb: str) -> None:
    network.state.cues.pop(ispb, None)
    network.cast(ispb, network.now).misses = 0


def _setter(fault: Fault) -> str | None:
    return fault.bank if fault.set_by_bank else None
