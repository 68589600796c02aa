"""`store reconcile`: bring a restored book up to date, and file what it still cannot explain."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import cast

from gateway.captures.capture import Damaged, Record
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.recovery.catch_up import CatchUp
from gateway.recovery.evidence import Evidence, Known
from gateway.recovery.obligations import load_checked
from gateway.recovery.witness import Standing, Witness
from gateway.security import load_seals
from gateway.service.writer import Writer
from gateway.store import notes
from gateway.store.location import Location
from gateway.store.store import open_store
from handlers.commands import Command, Explain, Unexplained
from handlers.house import House
from schemas import Codec

# A log has a message from when it was queued, which can be well before it was decided.
_OVERLAP = timedelta(hours=1)

Reading = Callable[[], AbstractContextManager[Iterable[Record | Damaged]]]


@dataclass
class Reconciliation:
    taken: int  # Inputs.
    book_time: datetime
    evidence_ends: datetime | None
    stopped: str | None
    unexplained: dict[str, str]


def reconcile(
    settings: Configuration,
    codec: Codec,
    location: Location,
    witness: Witness,
    reading: Reading,
    *,
    accept_store: bool = False,
) -> Reconciliation:
    """`reading` opens the evidence, which is read twice."""
    ispb = settings.house.ispb
    with open_store(location, ispb, writer=False):
        pass  # Opening as the writer would create a missing store.
    with open_store(location, ispb, writer=True) as store:
        writer = Writer(store, partial(load_checked, settings, codec))
        house, last = cast(House, writer.node), witness.read()
        copy, gap = notes.read_note(store, notes.COPY), house.book.totals.gap
        is_served = copy is None and gap is not None and gap.open
        is_behind = last is not None and last.standing_of(store) is Standing.BEHIND
        if not house.book.progress.now:
            raise Unusable(f"{location}: the store is empty; `replay` is for a whole history")
        if copy is None and not (is_served or is_behind or accept_store):
            raise Unusable(
                f"{location}: nothing shows that this store is a backup or is behind; "
                "if it is, add --accept-store"
            )
        since = (gap.since if gap and gap.open else house.now) - _OVERLAP
        with reading() as records:
            evidence = Evidence(records, ispb, since)
        known = Known.since(store, since)
        has_left = {key for key, output in evidence.outputs.items() if output.left}
        sent = [number for number, key in known.unsent.items() if key in has_left]
        control = max(evidence.last_control, (copy or {}).get("control", ""))
        store.commit([], [] if is_served else [notes.note(notes.COPY, {"control": control})], sent)
        catch_up = CatchUp(writer, load_seals(settings, ispb), evidence, known)
        if is_served:
            catch_up.stopped = "a gateway has run on this store since it was restored"
        with reading() as records:
            catch_up.run(records, since)
        house = cast(House, writer.node)
        if said := list(_news(house, evidence, known, catch_up)):
            writer.seals = load_seals(settings, ispb)
            writer.interject(said)
        doubts = house.book.totals.doubts.items()
        unexplained = {key: doubt.text for key, doubt in doubts if not doubt.explained}
        return Reconciliation(
            catch_up.taken, house.now, evidence.ends, catch_up.stopped, unexplained
        )


def _news(house: House, evidence: Evidence, known: Known, catch_up: CatchUp) -> Iterator[Command]:
    """What to file, and what an earlier run filed that this evidence has accounted for."""
    found: dict[str, Unexplained] = {}
    covered = {f"in-{code}" for code in catch_up.seen}
    counts: Counter[str] = Counter()
    first: dict[str, str] = {}
    for content, output in evidence.outputs.items():
        payment = evidence.payment(content)
        covered.add(payment.id if payment else f"out-{output.code}")
        if content in known.outputs or content in known.unsent.values():
            continue
        if payment:
            found[payment.id] = payment
        else:
            counts[output.code] += 1
            first.setdefault(output.code, output.place)
    texts = {
        f"out-{code}": f"{count:,} {code} went out that this book did not send, from {first[code]}"
        for code, count in counts.items()
    }
    for code, count in catch_up.missed.items():
        place = catch_up.first_missed[code]
        texts[f"in-{code}"] = f"{count:,} {code} came in that this book lacks, from {place}"
    if damaged := evidence.damaged:
        place = f"{damaged[0].file[-200:]}:{damaged[0].line}"
        texts["damaged"] = f"{len(damaged):,} lines of the evidence cannot be read, from {place}"
    found |= {key: Unexplained(id=key, text=text) for key, text in texts.items()}
    doubts = house.book.totals.doubts
    for key, item in found.items():
        # A payment is filed once, or it could stand for two transfers.
        if key not in doubts or (not doubts[key].amount and doubts[key].text != item.text):
            yield item
    for key in sorted(covered & doubts.keys() - found.keys()):
        if not doubts[key].explained:
            yield Explain(id=key, reason="the book has caught up with it")
