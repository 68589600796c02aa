"""Every message about one trade, from a store or a capture."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from gateway.captures.capture import Damaged, Record
from gateway.messages.differences import canonical
from gateway.messages.fields import glance
from schemas.encoding import from_any

if TYPE_CHECKING:
    from gateway.store.store import Store

_MOST_PASSES = 6
_TRADE_TAGS = ("RegOpCaml", "RegOpCaml2", "ChACAM", "IdentdNegBMC")
_SUMMARY_TAGS = (
    *("RegOpCaml", "ChACAM", "IndrActe", "TpOpCAM", "VlrME", "TaxCam", "DtLiquid"),
    *("NumCtrlCamr", "ErroGEN", "Hist"),
)


class Turn(NamedTuple):
    at: str
    code: str
    sender: str
    receiver: str
    xml: str
    source: str  # A file and line, or a journal entry.
    summary: str
    notes: list[str]  # What the house decided on receiving it.


def in_capture(read: Callable[[], Iterable[Record | Damaged]], reference: str) -> list[Turn]:
    """A message belongs if it names the trade, or shares a NUOp with one that does.

    Each pass can learn another of the trade's numbers, such as the NUOp that a bare R1 has.
    """
    wanted = canonical("RegOpCaml", re.sub(r"(?i)^OTC(?=\d+$)", "", reference.strip()))
    keys = {(tag.removesuffix("2"), wanted) for tag in _TRADE_TAGS} | {("ChACAM", reference)}
    turns: list[Turn] = []
    for _ in range(_MOST_PASSES):
        known, turns = len(keys), []
        for record in read():
            if isinstance(record, Damaged) or record.kind not in ("in", "out", "other"):
                continue
            text = record.text
            if not any(value in text for _, value in keys):
                continue
            tags = glance(text)
            # A statement lists many trades, and would tie them all together.
            if (ties := _ties(tags)) & keys and not re.search("Grupo_(?!Seq)", text):
                keys |= ties
                turns.append(_turn(record.at.isoformat(), text, f"{record.file}:{record.line}"))
        if len(keys) == known:
            break
    return turns


def in_store(store: "Store", trade: str) -> list[Turn]:
    import sqlalchemy as sa

    from gateway.store.schema import events, journal, outbox
    from gateway.wording import recall, worded
    from handlers.node.phrases import phrase

    received = sa.select(journal.c.id, journal.c.at, journal.c.body).where(
        journal.c.trade == trade, journal.c.kind == "message"
    )
    sent = (
        sa.select(journal.c.id, journal.c.at, outbox.c.body)
        .join(journal, journal.c.id == outbox.c.journal_id)
        .where(outbox.c.trade == trade, outbox.c.queue.startswith("QL."))
        .order_by(outbox.c.id)
    )
    decided = sa.select(events.c.journal_id, events.c.name, events.c.text, events.c.phrase)
    notes: dict[int, list[str]] = {}
    with store.transaction() as connection:
        rows = [*connection.execute(received), *connection.execute(sent)]
        for entry, name, text, kept in connection.execute(
            decided.where(events.c.trade == trade).order_by(events.c.id)
        ):
            why = recall(text, kept)
            told = phrase("named_event", name=name, why=getattr(why, "phrase", why))
            notes.setdefault(entry, []).append(worded(told))
    turns: list[Turn] = []
    for entry, at, body in sorted(rows, key=lambda row: row[0]):
        source = worded(phrase("journal_entry", entry=entry))
        turns.append(_turn(at, from_any(body).rstrip("\0"), source))
        for earlier in [number for number in notes if number <= entry]:
            turns[-1].notes.extend(notes.pop(earlier))
    if turns:
        turns[-1].notes.extend(note for later in notes.values() for note in later)
    return turns


def as_json(turn: Turn) -> dict[str, Any]:
    return {key: value for key, value in turn._asdict().items() if key != "summary"}


def _ties(tags: Mapping[str, str]) -> set[tuple[str, str]]:
    ties = {
        (tag.removesuffix("2"), canonical(tag, tags[tag])) for tag in _TRADE_TAGS if tags.get(tag)
    }
    return ties | {("NUOp", tags[tag]) for tag in ("NUOp", "NUOpOr") if tags.get(tag)}


def _turn(at: str, xml: str, source: str) -> Turn:
    tags = glance(xml)
    summary = [f"{tag} {tags[tag]}" for tag in _SUMMARY_TAGS if tag in tags]
    summary += re.findall(r"""CodErro=["'](\w+)""", xml)
    code, sender, receiver = (
        tags.get(tag, "?") for tag in ("CodMsg", "IdentdEmissor", "IdentdDestinatario")
    )
    return Turn(at, code, sender, receiver, xml, source, ", ".join(summary), [])
