"""What a capture says was sent and received since a backup, set beside what the store has."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import blake2b

import sqlalchemy as sa
from pydantic import ValidationError

from gateway.captures.capture import Damaged, LineReader, Record
from gateway.captures.stored import exported
from gateway.messages.fields import NotXml, glance, read_fields, walk
from gateway.store.schema import IS_UNSENT, journal, outbox
from gateway.store.store import Store
from handlers.commands import TransferOutcome, Unexplained, write_command
from schemas.encoding import from_any

_ORDERS = ("usd_payment", "usd_return")
_PAYEE_TAGS = {"LDL0005": "ISPBIFCredtd", "LDL0006": "ISPBIF_LDLCredtd", "LDL0015": "ISPBIF"}
PAYMENT_CODES = frozenset((*_ORDERS, *_PAYEE_TAGS))
_SETTLED = {"SitLancLDL": ("1", "2", "3"), "SitLancSTR": ("1", "2", "3", "4")}


def content(text: str) -> bytes:
    """A digest of what a message or an order says, whatever its layout and time stamps."""
    said: object = text
    try:
        if text.lstrip().startswith("{"):
            said = json.dumps(json.loads(text), sort_keys=True)
        else:
            leaves = walk(read_fields(text.rstrip("\0")))
            said = [x for x in leaves if not x[1].startswith(("DtHr", "NumMQ"))]
    except (NotXml, ValueError):
        pass
    return blake2b(ascii(said).encode(), digest_size=16).digest()


def content_of(record: Record) -> bytes:
    if record.command:  # Only an export says who issued it.
        return content(write_command(record.command.model_copy(update={"issuer": None})))
    return content(record.text)


def code_of(record: Record) -> str:
    if record.command:
        return str(json.loads(write_command(record.command))["type"])
    if record.kind == "order":
        return str(json.loads(record.text).get("type"))[:20]
    return glance(record.text).get("CodMsg", "unreadable")[:20]


@dataclass
class Known:
    """What the store has had and made since some moment."""

    inputs: Counter[bytes] = field(default_factory=Counter)
    outputs: set[bytes] = field(default_factory=set)
    unsent: dict[int, bytes] = field(default_factory=dict)  # By id in the outbox.

    @classmethod
    def since(cls, store: Store, moment: datetime) -> "Known":
        known, reader = cls(), LineReader(str(store.path))
        before = sa.select(sa.func.max(journal.c.id)).where(journal.c.at < moment.isoformat())
        with store.transaction() as connection:
            after = connection.scalar(before) or 0
            waiting = connection.execute(sa.select(outbox.c.id, outbox.c.body).where(IS_UNSENT))
            known.unsent = {number: content(from_any(body)) for number, body in waiting}
        for number, line in exported(store, store.head.entry, None, after):
            if isinstance(record := reader.read(number, line), Record):
                if record.kind in ("in", "command"):
                    known.inputs[content_of(record)] += 1
                elif record.kind in ("out", "order"):
                    known.outputs.add(content_of(record))
        return known


@dataclass(slots=True)
class Output:
    code: str
    place: str
    left: bool  # An export also lists those that no broker had confirmed.


class Evidence:
    """The outgoing side of a capture, which is read before any of its inputs is fed in."""

    def __init__(self, records: Iterable[Record | Damaged], ispb: str, since: datetime) -> None:
        self.outputs: dict[bytes, Output] = {}
        self.damaged: list[Damaged] = []
        self.ends: datetime | None = None
        self.last_control = ""
        self._ispb = ispb
        self._payments: dict[bytes, dict[str, str]] = {}
        self._settled: set[str] = set()
        self._failed: set[str] = set()
        for record in records:
            if isinstance(record, Damaged):
                self.damaged += [] if record.harmless else [record]
                continue
            self.ends = max(record.at, self.ends or record.at)
            if record.at >= since:
                self._take(record)

    def payment(self, key: bytes) -> Unexplained | None:
        """It has an amount, and so can stand for a held transfer, only if it is known as paid."""
        if (found := self._payments.get(key)) is None:
            return None
        output, control = self.outputs[key], found["id"]
        is_paid = control in self._settled if found["currency"] == "BRL" else output.left
        text = f"{_describe(found)} ({output.code}, {output.place})"
        if is_paid and control not in self._failed:
            try:
                return Unexplained.model_validate(
                    {k: v for k, v in found.items() if v} | {"text": f"{text} was paid"}
                )
            except ValidationError:
                pass
        return Unexplained(id=control[:40] or output.code, text=f"{text} may have been paid")

    def _take(self, record: Record) -> None:
        if isinstance(command := record.command, TransferOutcome):
            (self._failed if command.outcome == "failed" else self._settled).add(command.transfer)
        if record.kind == "in":
            tags = glance(record.text)
            if any(tags.get(tag) in values for tag, values in _SETTLED.items()):
                self._settled.add(tags.get("NUOp", "")[8:])
        if record.kind not in ("out", "order"):
            return
        key, code = content_of(record), code_of(record)
        place = f"{record.file[-200:]}:{record.line}"
        self.outputs.setdefault(key, Output(code, place, False)).left |= not record.unsent
        if record.kind == "order":
            self._payments[key] = _order(record.text)
            return
        tags = glance(record.text)
        if (nuop := tags.get("NUOp", "")).startswith(self._ispb) and nuop[8:].isdecimal():
            self.last_control = max(self.last_control, nuop[8:23])
        if code in _PAYEE_TAGS:
            payee, amount = tags.get(_PAYEE_TAGS[code], ""), tags.get("VlrLanc", "")
            found = {"id": nuop[8:], "agent": payee, "currency": "BRL", "amount": amount}
            self._payments[key] = found | {"day": tags.get("DtMovto", "")}


def unsent_orders(store: Store) -> dict[int, Unexplained]:
    """Dollar orders that the store had yet to see confirmed, by their id in the outbox."""
    query = sa.select(outbox.c.id, outbox.c.body).where(IS_UNSENT, outbox.c.code.in_(_ORDERS))
    with store.transaction() as connection:
        orders = {number: _order(from_any(body)) for number, body in connection.execute(query)}
    advice = "may never have reached the correspondent; if so, use transfer_outcome outcome=failed"
    return {
        number: Unexplained(id=order["id"], text=f"{_describe(order)} {advice}")
        for number, order in orders.items()
    }


def _order(text: str) -> dict[str, str]:
    order = json.loads(text)
    found = {key: str(order.get(key) or "")[:40] for key in ("id", "agent", "amount")}
    return found | {"currency": "USD", "day": str(order.get("value_date") or "")}


def _describe(payment: dict[str, str]) -> str:
    payee = payment["agent"][:40] or "its sender"
    return f"{payment['currency']} {payment['amount'][:40]} to {payee}"
