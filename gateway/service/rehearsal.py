"""An input decided by the real handlers on a copy of the book, which is then thrown away."""

import threading
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from gateway.service.inputs import Input
from gateway.store.store import Store
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import Confirm, InvalidCommand, read_command
from handlers.node.phrases import Text
from handlers.node.step import Inbound, Outcome, Step
from handlers.settings import Settings
from schemas import Codec

# The copy shares the writer's process, so it may not take much of its memory or its time.
MOST_RECORDS = 200_000
_one_at_a_time = threading.Lock()


class Rehearsal(NamedTuple):
    step: Step
    waits: Text | None  # For a second operator. `step` is then what follows the confirmation.
    shortfalls: dict[str, tuple[Decimal, Decimal]]  # By agent, before and after, if it changes.


def rehearse(store: Store, settings: Settings, now: datetime, given: Input) -> Rehearsal | None:
    """None if the book is too large to copy."""
    with _one_at_a_time:
        rows = list(islice(store.live(), MOST_RECORDS + 1))
        if len(rows) > MOST_RECORDS:
            return None
        book = Book(store)
        book.load(rows)
        house = ClearingHouse(settings, book, Codec())
        house.advance(now)
        before = _shortfalls(house)
        step, waits = _take(house, given), None
        if given.is_command and step.outcome is Outcome.WAITING:
            waits, step = step.detail, _confirm(house, given.issuer) or step
        after = _shortfalls(house)
    changed = {ispb: (was, after[ispb]) for ispb, was in before.items() if after[ispb] != was}
    return Rehearsal(step, waits, changed)


def _take(house: ClearingHouse, given: Input) -> Step:
    if not given.is_command:
        return house.receive(Inbound(given.body, given.queue, given.message_id))
    try:
        command = read_command(given.body)
    except InvalidCommand as fault:
        return house.set_aside(given.body, str(fault))
    known = {"command_id": command.command_id or given.message_id, "issuer": given.issuer}
    return house.command(command.model_copy(update=known))


def _confirm(house: ClearingHouse, issuer: str | None) -> Step | None:
    """As if another operator had signed the newest proposal too."""
    number = house.book.totals.last_proposal
    proposal = house.book.proposals.live.get(str(number))
    if proposal is None or not proposal.signed_by:
        return None
    proposal.signed_by[:] = ["?"]
    step = house.command(Confirm(proposal=number, issuer=issuer))
    step.events = [event for event in step.events if event.name != "proposal_confirmed"]
    return step


def _shortfalls(house: ClearingHouse) -> dict[str, Decimal]:
    return {ispb: house.cover(ispb).shortfall_brl for ispb in sorted(house.book.accounts.live)}
