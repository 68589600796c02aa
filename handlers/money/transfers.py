"""Carrying out what is released: LDL0005, LDL0006 and LDL0015 for reais, JSON for dollars.

A transfer is repeated only under its own NUOp, which the STR carries out once. One that fails is
sent under a new number only when an operator says so.
"""

import json
from typing import Any

from handlers import commands
from handlers.book.settlement import Transfer, TransferState, money
from handlers.book.trade import Request
from handlers.house import USD, House
from handlers.money import ledger, notices
from handlers.money.calls import new_reference
from handlers.money.doubts import IN_DOUBT, is_in_doubt
from handlers.money.losses import take_deposit
from handlers.money.stop import STOPPED, is_stopped
from handlers.node.general import describe_error
from handlers.node.phrases import Phrase, Text, phrase
from handlers.node.queues import correspondent_queue
from handlers.node.step import BrokenInvariant, Outbound, Outcome
from handlers.refusals import CommandRefused
from handlers.requests import answered, ask, new_control, notify, refused
from risk.money import plain
from schemas.catalogue.deposits import LDL0015, LDL0015R1
from schemas.catalogue.dollars import BMC0103
from schemas.catalogue.reais import LDL0005, LDL0005R1, LDL0006, LDL0006R1
from schemas.errors import ELDL
from schemas.model import Document, ErrorForm, Message

# SitLancLDL. A value that is in neither set may still settle, so it counts as pending.
_SETTLED = {1, 2, 3}
_FAILED = {5, 6, 8, 9, 14, 15, 22, 23, 24, 25}
_UNDER_WAY = (TransferState.SENT, TransferState.PENDING)


def on_its_way(transfer: Transfer) -> str:
    """The account that has a transfer's money until it is confirmed."""
    return ledger.WITHDRAWALS if transfer.is_withdrawal else ledger.TRANSIT


def dispatch(house: House, transfer: Transfer, hold: Text) -> str:
    """Only `release` calls this."""
    control = new_control(house)
    if transfer.currency == "BRL" and transfer.kind != "return":  # That goes to whoever paid.
        transfer.via = house.via(transfer.agent)
    house.book.transfers.put(control, transfer)
    if hold := hold or obstacle(house, transfer):
        transfer.reason = hold
        house.note(
            "transfer_held",
            phrase("transfer_held", transfer=describe(house, control, transfer), why=hold),
            alert=True,
        )
    elif transfer.currency == "USD":
        _order_dollars(house, control, transfer)
    else:
        transfer.state = TransferState.SENT
        ask(house, control, _instruction(house, control, transfer), Request(""))
    return control


def on_status(house: House, document: Document[LDL0005R1 | LDL0006R1 | LDL0015R1]) -> None:
    reply = document.message
    if isinstance(reply, LDL0006R1):
        control, status = reply.NumCtrlIF_LDL, reply.SitLancSTR
        status = 1 if status == 4 else status  # Settled by schedule, which SitLancLDL lacks.
    else:
        control, status = reply.NumCtrlLDL, reply.SitLancLDL
    answered(house, control, reply.code[:7])
    transfer = _transfer(house, control)
    house.book.references.put(f"STR {reply.NumCtrlSTR}", control)
    text = describe(house, control, transfer)
    if transfer.state in _UNDER_WAY and status in _FAILED:
        fail(house, control, transfer, phrase("str_status", str_status=status))
    elif transfer.state in _UNDER_WAY and status not in _SETTLED:
        set_state(
            house,
            control,
            transfer,
            TransferState.PENDING,
            phrase("str_pending", str_status=status),
        )
        house.note("transfer_pending", phrase("transfer_pending", transfer=text), alert=True)
    elif status not in _SETTLED or transfer.has_settled:
        house.step.end(Outcome.DUPLICATE, phrase("transfer_already", state=transfer.state))
    elif transfer.state is TransferState.CLOSED:
        house.note("paid_twice", phrase("paid_twice", transfer=text), alert=True)
    else:
        settle(house, control, transfer)


def on_refused(house: House, document: Document[ErrorForm]) -> None:
    form = document.message
    found = refused(house, document, "NumCtrlIF_LDL" if form.code == "LDL0006E" else "NumCtrlLDL")
    if found is None:
        return
    control, request = found
    transfer = _transfer(house, control)
    # An error about a resend says nothing of the first copy, which may have been paid.
    doubtful = request.resends or ELDL.CONTROL_NUMBER_EXISTS in form.faults()
    if transfer.state is TransferState.SENT and not doubtful:
        fail(house, control, transfer, phrase("str_refused", faults=form.faults()))
    else:
        house.note("transfer_in_doubt", describe_error(document), alert=True)


def fail(house: House, control: str, transfer: Transfer, reason: Text) -> None:
    text = phrase("transfer_failed", transfer=describe(house, control, transfer), why=reason)
    if not transfer.is_withdrawal:
        set_state(house, control, transfer, TransferState.FAILED, reason)
        house.note("transfer_failed", phrase("can_be_sent_again", what=text), alert=True)
        return
    set_state(house, control, transfer, TransferState.CLOSED, reason)
    holding = (ledger.quota if transfer.kind == "fund_withdrawal" else ledger.collateral)(
        transfer.agent
    )
    cause = phrase("memo_came_back", control=control)
    take_deposit(
        house,
        ledger.WITHDRAWALS,
        transfer.agent,
        holding,
        transfer.currency,
        transfer.amount,
        cause,
    )
    notices.end_movement(house, transfer.quotes, "refused")
    house.note("transfer_failed", phrase("deposited_again", what=text), alert=True)


def came_back(house: House, control: str, transfer: Transfer, reason: Text) -> None:
    """A transfer that had settled was handed back in full."""
    cause = phrase("memo_came_back", control=control)
    ledger.post(house, ledger.CASH, on_its_way(transfer), transfer.currency, transfer.amount, cause)
    fail(house, control, transfer, reason)


def transfer_outcome(house: House, command: commands.TransferOutcome) -> Phrase:
    """What the correspondent says of an order, or the STR's desk of a transfer never answered."""
    control, transfer = command.transfer, named(house, command.transfer)
    ordered = transfer.currency == "USD" and transfer.state is TransferState.SETTLED
    if ordered and command.outcome == "failed":
        came_back(house, control, transfer, phrase("correspondent_did_not_pay"))
    elif transfer.state not in _UNDER_WAY:
        raise CommandRefused(phrase("transfer_is_already", control=control, state=transfer.state))
    else:
        answered(house, control, _instruction(house, control, transfer).code)
        if command.outcome == "failed":
            fail(house, control, transfer, phrase("operator_said_so"))
        else:
            settle(house, control, transfer)
    return phrase(
        "transfer_ended", transfer=describe(house, control, transfer), outcome=command.outcome
    )


def describe(house: House, control: str, transfer: Transfer) -> Phrase:
    to = house.bank(transfer.agent) if transfer.agent else phrase("its_sender")
    return phrase(
        "transfer", control=control, amount=money(transfer.currency, transfer.amount), bank=to
    )


def obstacle(house: House, transfer: Transfer) -> Text:
    if is_stopped(house):
        return STOPPED
    if is_in_doubt(house, transfer):
        return IN_DOUBT
    if transfer.currency == "BRL" or transfer.kind == "return":
        return ""
    if house.agents[transfer.agent].takes_dollars:
        return ""
    return phrase("no_dollar_account", bank=house.bank(transfer.agent))


def _instruction(house: House, control: str, transfer: Transfer) -> Message:
    amount, bank = transfer.amount, transfer.via or transfer.agent
    tags: dict[str, Any] = {"VlrLanc": amount, "DtMovto": house.today}
    if transfer.kind == "return":
        return LDL0006(
            NumCtrlIF_LDL=control,
            ISPBIF_LDLDebtd=house.ispb,
            ISPBIF_LDLCredtd=bank,
            NumCtrlSTROr=transfer.quotes or "",
            **tags,
        )
    tags |= {"NumCtrlLDL": control, "ISPBLDL": house.ispb}
    line: dict[str, Any] = {"CNPJNLiqdant": house.agents[transfer.agent].cnpj}
    if transfer.kind == "payout":
        tags["Grupo_LDL0005_ResultLiqd"] = [line | {"VlrResultLiqdNLiqdant": amount}]
        return LDL0005(NumCtrlLDLOr=transfer.quotes, ISPBIFCredtd=bank, **tags)
    line |= {"VlrNLiqdant": amount, "TpMovtc": house.settings.codes.withdrawal}
    tags["Grupo_LDL0015_Movtc"] = [line | notices.quoted_numbers(house, transfer.quotes)]
    return LDL0015(ISPBIF=bank, **tags)


def _order_dollars(house: House, control: str, transfer: Transfer) -> None:
    ours, reference = house.settings.house, new_reference(house, control)
    order: dict[str, Any] = {
        "type": "usd_return" if transfer.kind == "return" else "usd_payment",
        "id": control,
        "reference": reference,
        "value_date": house.today.isoformat(),
        "amount": plain(transfer.amount),
        "from": {"bic": ours.correspondent_bic, "account": ours.correspondent_account},
    }
    if transfer.kind == "return":
        order["credit"] = transfer.quotes
    else:
        bank = house.agents[transfer.agent]
        order["agent"] = bank.ispb
        order["to"] = {"bic": bank.correspondent_bic, "account": bank.correspondent_account}
    queue, nuop = correspondent_queue(house.ispb), house.ispb + control
    house.step.sent.append(Outbound(queue, order["type"], nuop, json.dumps(order)))
    settle(house, control, transfer)
    if transfer.kind == "payout":
        notice = BMC0103(
            NumCtrlBMC=new_control(house),
            ISPBIF=transfer.agent,
            NumRefSWIFTBMC=reference,
            DtLiquid=transfer.day,
            CodMoeda=USD,
            VlrME=transfer.amount,
            CodSWIFTIF=order["to"]["bic"],
            NumCtBcoCorrespIF=order["to"]["account"],
            DtMovto=house.today,
        )
        notify(house, notice.NumCtrlBMC, notice, transfer.agent)


def settle(house: House, control: str, transfer: Transfer) -> None:
    """The money has left."""
    transfer.has_settled = True
    set_state(house, control, transfer, TransferState.SETTLED, "")
    cause = phrase("memo_left", control=control)
    ledger.post(house, on_its_way(transfer), ledger.CASH, transfer.currency, transfer.amount, cause)
    if transfer.is_withdrawal:
        notices.end_movement(house, transfer.quotes, "done")


def set_state(
    house: House, control: str, transfer: Transfer, state: TransferState, reason: Text
) -> None:
    transfer.state, transfer.reason = state, reason
    house.book.transfers.put(control, transfer)


def _transfer(house: House, control: str) -> Transfer:
    transfer = house.book.transfers.get(control)
    if transfer is None:
        raise BrokenInvariant(f"request {control} is about no transfer")
    return transfer


def named(house: House, control: str) -> Transfer:
    transfer = house.book.transfers.get(control)
    if transfer is None:
        raise CommandRefused(phrase("unknown_transfer", control=control))
    return transfer
