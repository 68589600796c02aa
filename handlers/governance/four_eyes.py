"""Commands that need two people. It is decided here, so no path to the house goes round it.

Such a command waits as a proposal until two named operators have signed it. Its issuer is the
first, if it has a name: one person could otherwise send it anonymously and then confirm it.
"""

import json
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

from handlers import commands
from handlers.book.book import CommandReceipt
from handlers.book.governance import Proposal
from handlers.commands import Command, parse_command, type_of, write_command
from handlers.governance import configuring
from handlers.house import House
from handlers.node.phrases import Phrase, Text, phrase
from handlers.node.step import Outcome
from handlers.refusals import CommandRefused
from handlers.settings import FourEyesSettings
from risk.money import CENTAVO, EXACT, ZERO

HOST = "host:"  # Before the account that a gateway's process runs under, which is nobody's name.
PROCESSES = ("gateway", "reconciliation", "simulation")
# The gateway's own, which cannot wait, and those by which operators answer it or each other.
_NEVER_WAIT = (
    *("tick", "restored", "clock_jumped", "await_reports", "unexplained", "confirm_clock"),
    *("confirm", "decline"),
)
# The fields that give a command an amount, by which `above_brl` can name it.
_AMOUNTS = ("amount", "usd", "limit_usd", "quantity")
_LATEST_COUNTS = ("market_rate", "configure")
_ALSO_NAMED_BY = {"request_limit": "set_limit"}


def is_named(issuer: str | None) -> bool:
    return bool(issuer) and issuer not in PROCESSES and not str(issuer).startswith(HOST)


def faults_in(rules: FourEyesSettings) -> Iterator[Phrase]:
    """A misspelt rule would silently guard nothing."""
    for key, names in (("commands", rules.commands), ("above_brl", rules.above_brl)):
        for name in names:
            if name not in commands.COMMANDS:
                yield phrase("rule_names_no_command", key=key, name=name[:40])
            elif name in _NEVER_WAIT:
                yield phrase("rule_cannot_wait", key=key, name=name)
            elif key == "above_brl" and not _amount_field(commands.COMMANDS[name]):
                yield phrase("rule_has_no_amount", name=name)


def why_it_waits(house: House, command: Command) -> Phrase | None:
    rules = house.settings.four_eyes
    if not rules.is_on:
        return None
    # Or one operator could raise a limit in the file, or switch these rules off.
    if isinstance(command, commands.Configure):
        changes = configuring.checked_differences(house, command)
        return phrase("settings_always_confirmed") if changes else None
    if isinstance(command, commands.Reload):
        return None
    kind = type_of(type(command))
    if kind in rules.commands or _ALSO_NAMED_BY.get(kind) in rules.commands:
        return phrase("always_confirmed", type=kind)
    if isinstance(command, commands.MarketRate) and (most := rules.largest_rate_move) is not None:
        rate = house.market.rate
        if abs(command.rate - rate) > EXACT.multiply(rate, most):
            move = round(abs(command.rate - rate) / rate, 6)
            return phrase("rate_move_needs_confirming", rate=rate, move=move, most=most)
    if (most := _threshold(house, kind)) is not None:
        total = (house.book.tallies.get(_tally(house, command)) or ZERO) + _brl(house, command)
        if total > most:
            return phrase("amount_needs_confirming", amount=total, most=most)
    return None


def passed_alone(house: House, command: Command) -> None:
    """A day's amounts add up, so that a large one cannot pass in slices. A limit is no sum."""
    kind, tallies = type_of(type(command)), house.book.tallies
    if _threshold(house, kind) is not None and not isinstance(command, commands.Limit):
        key = _tally(house, command)
        tallies.put(key, (tallies.get(key) or ZERO) + _brl(house, command))
    _supersede(house, kind)


def propose(house: House, command: Command, why: Phrase) -> None:
    book, kind = house.book, type_of(type(command))
    _supersede(house, kind)
    totals = book.change_totals()
    totals.last_proposal = number = totals.last_proposal + 1
    signers = [] if _objection(house, command.issuer) else [str(command.issuer).lower()]
    what = _summary(house, command)
    proposal = Proposal(kind, write_command(command), what, why, house.now, signers)
    until = house.now + timedelta(minutes=house.settings.four_eyes.minutes)
    book.schedule(book.proposals, str(number), proposal, until)
    text = phrase("proposed", number=number, who=_who(command), until=until, why=why, what=what)
    house.note("proposed", text, alert=True)
    house.step.end(Outcome.WAITING, text)


def sign(house: House, command: commands.Confirm) -> Proposal | None:
    """The proposal, once it has both signatures. It then waits no more."""
    proposal, number = _waiting(house, command.proposal), command.proposal
    if objection := _objection(house, command.issuer):
        raise CommandRefused(objection)
    if (who := str(command.issuer).lower()) in proposal.signed_by:
        raise CommandRefused(phrase("confirmer_has_signed", who=who, number=number))
    # Somebody taken off the list since signing no longer counts.
    proposal.signed_by = [*(x for x in proposal.signed_by if not _objection(house, x)), who]
    house.book.proposals.put(str(number), proposal)
    if len(proposal.signed_by) < 2:
        house.step.detail = phrase("proposal_signed", number=number, who=who)
        return None
    text = phrase(
        "proposal_confirmed", number=number, who=proposal.signed_by, what=proposal.summary
    )
    house.note("proposal_confirmed", text)
    proposal.deadline = None
    house.book.proposals.retire(str(number))
    return proposal


def decline(house: House, command: commands.Decline) -> Phrase:
    what: Text = _waiting(house, command.proposal).summary
    if command.reason:
        what = phrase("proposal_declined_because", what=what, reason=command.reason)
    text = phrase("proposal_declined", number=command.proposal, who=_who(command), what=what)
    _drop(house, str(command.proposal), text)
    return text


def on_lapsed(house: House, proposal: Proposal) -> None:
    key = next(key for key, each in house.book.proposals.live.items() if each is proposal)
    _drop(house, key, phrase("proposal_lapsed", number=key, what=proposal.summary), alert=True)


def command_of(proposal: Proposal) -> Command:
    return parse_command(json.loads(proposal.command, parse_float=Decimal))


def close_receipt(house: House, proposal: Proposal, outcome: Outcome, detail: Text) -> None:
    """A retry of the command, under its id, now learns how it ended."""
    key = command_of(proposal).command_id
    if key and (receipt := house.book.commands.get(key)):
        house.book.commands.put(key, CommandReceipt(receipt.content, outcome, detail))


def _drop(house: House, key: str, text: Phrase, *, alert: bool = False) -> None:
    proposal = house.book.proposals.live[key]
    proposal.deadline = None
    house.book.proposals.retire(key)
    close_receipt(house, proposal, Outcome.REFUSED, text)
    house.note("proposal_dropped", text, alert=alert)


def _supersede(house: House, kind: str) -> None:
    """Confirming an older rate, or an older file, would undo the newer."""
    if kind in _LATEST_COUNTS:
        for key, older in sorted(house.book.proposals.live.items()):
            if older.type == kind:
                _drop(house, key, phrase("proposal_superseded", number=key, what=older.summary))


def _waiting(house: House, number: int) -> Proposal:
    proposal = house.book.proposals.live.get(str(number))
    # Its timer may be held back behind a backlog.
    if proposal is None or not proposal.deadline or proposal.deadline < house.now:
        raise CommandRefused(phrase("no_such_proposal", number=number))
    return proposal


def _objection(house: House, issuer: str | None) -> Phrase | None:
    """Why this issuer's word does not count as a signature."""
    if not issuer or not is_named(issuer):
        return phrase("confirmer_unnamed")
    listed = house.settings.four_eyes.operators
    if listed and issuer.lower() not in listed:
        return phrase("confirmer_not_listed", who=issuer)
    return None


def _who(command: Command) -> Text:
    return command.issuer or phrase("somebody_unnamed")


def _summary(house: House, command: Command) -> Phrase:
    if isinstance(command, commands.Configure):
        return configuring.tell(configuring.checked_differences(house, command))
    fields = json.loads(write_command(command))
    kind = fields.pop("type")
    shown = (f"{key}={value}" for key, value in fields.items() if key not in Command.model_fields)
    return phrase("command_with_fields", type=kind, fields=" ".join(shown))


def _threshold(house: House, kind: str) -> Decimal | None:
    above = house.settings.four_eyes.above_brl
    return above.get(kind, above.get(_ALSO_NAMED_BY.get(kind, "")))


def _tally(house: House, command: Command) -> str:
    return f"{house.today} {type_of(type(command))} {getattr(command, 'agent', None) or ''}"


def _amount_field(model: type[Command]) -> str:
    return next((name for name in _AMOUNTS if name in model.model_fields), "")


def _brl(house: House, command: Command) -> Decimal:
    """What the command is worth. If that is not known, it is just over the threshold."""
    unknown = (_threshold(house, type_of(type(command))) or ZERO) + CENTAVO
    field = _amount_field(type(command))
    if (amount := getattr(command, field, None)) is None:
        return unknown
    unit = Decimal(1)
    if field == "quantity":
        if bond := house.bonds.get(code := getattr(command, "bond", "")):
            unit = house.book.totals.bond_prices.get(code, bond.price_brl)
        else:
            return unknown
    elif (
        field != "amount"
        or getattr(command, "currency", None) == "USD"
        or isinstance(command, commands.UsdCredit)
    ):
        unit = house.market.rate
    return EXACT.multiply(unit, amount)
