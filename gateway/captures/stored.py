"""A store's state and journal, read as of one moment while its gateway may be running."""

import base64
import json
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from gateway.captures.capture import any_line
from gateway.captures.masking import Mask
from gateway.captures.streams import SECURITY_HEADER
from gateway.store.schema import IS_LIVE, journal, outbox, records
from gateway.store.scratch import ScratchArchive
from gateway.store.store import Store
from handlers.book.book import Book
from handlers.commands import read_command, write_command
from handlers.node.queues import carries_reports
from handlers.node.step import Outcome
from handlers.node.tables import Row
from schemas import InvalidMessage
from schemas.encoding import from_any, from_wire

_PAGE = 500
_HEADER_BYTES = 588
_TIMERS = re.compile(r"(ran|held) what was due at (\S+)(?: except (.*))?")
# Faults that the journal's body would not show again: a handler's failure, and the envelope's.
_NOT_IN_THE_BODY = ("EGEN0050", "EGEN99")
_NOT_THE_HOUSES = ("dismiss", "resubmit", "reload")  # A reload that read its file is a `configure`.
_INPUT = [
    journal.c[name]
    for name in ("id", "at", "kind", "queue", "message_id", "code", "outcome", "detail", "body")
] + [journal.c.issuer]


def load_state(store: Store, book: Book, archive: ScratchArchive | None = None) -> int:
    """Fill a new book, and `archive` with the finished records. Returns the last entry's id."""
    query = sa.select(records.c.kind, records.c.key, records.c.value)
    with store.transaction() as connection:
        book.load(Row(*row) for row in connection.execute(query.where(IS_LIVE)))
        if archive:
            retired = query.where(records.c.retired).execution_options(yield_per=_PAGE)
            archive.keep(Row(*row) for row in connection.execute(retired))
        return int(connection.scalar(sa.select(sa.func.max(journal.c.id))) or 0)


def exported(
    store: Store, last: int, mask: Mask | None, after: int = 0
) -> Iterator[tuple[int, str]]:
    """The journal up to `last` as a capture's lines, each with its entry's id."""
    earlier = sa.select(sa.func.max(outbox.c.id)).where(outbox.c.journal_id <= after)
    with store.transaction() as connection:
        last_sent = (connection.scalar(earlier) or 0) if after else 0
    for start in range(after, last, _PAGE):
        end = min(start + _PAGE, last)
        outputs: dict[int, list[Any]] = {}
        # Short transactions, since a long one would keep a live store's log from being reused.
        with store.transaction() as connection:
            page = sa.select(*_INPUT).where(journal.c.id > start, journal.c.id <= end)
            entries = connection.execute(page.order_by(journal.c.id)).all()
            while found := [
                row for row in connection.execute(_outbox_after(last_sent)) if row.journal_id <= end
            ]:
                last_sent = found[-1].id
                for row in found:
                    outputs.setdefault(row.journal_id, []).append(row)
        for entry in entries:
            at = datetime.fromisoformat(entry.at)
            for keys in filter(None, [_input(entry), *map(_output, outputs.get(entry.id, ()))]):
                keys = mask.line(keys) if mask else keys
                if "body" in keys:
                    keys["body_base64"] = base64.b64encode(keys.pop("body")).decode()
                yield entry.id, any_line(at, **keys)


def _outbox_after(last: int) -> sa.Select[Any]:
    query = sa.select(
        outbox.c.id, outbox.c.journal_id, outbox.c.queue, outbox.c.body, outbox.c.sent
    )
    return query.where(outbox.c.id > last).order_by(outbox.c.id).limit(_PAGE)


def _input(entry: Any) -> dict[str, Any]:
    quarantined = entry.outcome == Outcome.QUARANTINED
    if entry.kind == "tick":
        found = _TIMERS.match(entry.detail)
        due = found[2] if found and found[2] > "2" else None  # A new store's clock is in year 1.
        failed = json.loads(found[3]) if found and found[3] else None
        return {"timers": found[1] if found else "ran", "due": due, "failed": failed}
    if entry.kind == "command":
        if entry.code in _NOT_THE_HOUSES:
            return {}
        if quarantined:
            return {"direction": "in", "set_aside": entry.detail, "body": entry.body}
        command = read_command(entry.body, any_size=True).model_copy(
            update={"issuer": entry.issuer}
        )
        if entry.message_id and not command.command_id:
            command = command.model_copy(update={"command_id": entry.message_id})
        return {"command": json.loads(write_command(command))}
    keys = {"direction": "in", "queue": entry.queue, "message_id": entry.message_id}
    if carries_reports(entry.queue):
        return keys | {"body": entry.body}
    if not quarantined:
        return keys | {"xml": from_any(entry.body).rstrip("\0")}
    body = entry.body
    if body.startswith(SECURITY_HEADER) and body[_HEADER_BYTES:].startswith((b"\0<", b"\xfe\xff")):
        body = body[_HEADER_BYTES:]  # Signed but not encrypted, so its NUOp could be read.
    try:
        text = from_wire(body)
    except InvalidMessage:
        text = ""
    if not text.startswith("<"):
        return keys | {"set_aside": entry.detail, "body": body}
    hidden = entry.detail.startswith(_NOT_IN_THE_BODY) or body is not entry.body
    return keys | {"set_aside": entry.detail if hidden else None, "xml": text}


def _output(row: Any) -> dict[str, Any]:
    unsent = {} if row.sent else {"unsent": True}
    if row.queue.startswith("QL."):
        return {"direction": "out", "queue": row.queue, "xml": from_any(row.body), **unsent}
    return {"order": json.loads(row.body), **unsent}
