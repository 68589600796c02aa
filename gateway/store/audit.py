"""Checking the journal against its hash chain."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sqlalchemy as sa

from gateway.errors import Unusable
from gateway.store import chain
from gateway.store.schema import head
from gateway.store.store import Store

_MOST_FINDINGS = 100


@dataclass
class Audit:
    entries: int = 0
    last_entry: int = 0
    last_hash: bytes = chain.START
    findings: list[str] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return anchor(self.last_entry, self.last_hash)


def anchor(entry: int, digest: bytes) -> str:
    """Kept somewhere else, it shows later that nothing up to this entry was rewritten."""
    return f"{entry}:{digest.hex()}"


def verify(store: Store, anchors: Mapping[int, bytes] | None = None) -> Audit:
    with store.transaction() as connection:
        if connection.scalar(sa.text("SELECT version_num FROM alembic_version")) == "0001":
            raise Unusable(f"{store.path}: format 0001 has no hash chain; `serve` adds it")
        return verify_rows(connection, anchors or {})


def verify_rows(connection: sa.Connection, anchors: Mapping[int, bytes]) -> Audit:
    audit, unseen = Audit(), {n: h for n, h in anchors.items() if (n, h) != (0, chain.START)}
    findings = audit.findings
    for stored in chain.chained_entries(connection):
        if len(findings) >= _MOST_FINDINGS:
            findings.append("the rest was not checked")
            return audit
        if not stored.entry:
            findings.append("there are replies or events that belong to no entry")
            continue
        number = stored.entry[0]
        if number != audit.last_entry + 1:
            findings.append(_missing(audit.last_entry + 1, number - 1))
        elif not _matches(audit.last_hash, stored):
            findings.append(f"entry {number}, or one of its replies or events, was changed")
        if unseen.pop(number, stored.hash) != stored.hash:
            findings.append(f"entry {number} differs from its anchor: the chain was rewritten")
        # From the stored hash, so that one changed entry is one finding.
        audit.last_hash = stored.hash if isinstance(stored.hash, bytes) else b""
        audit.entries, audit.last_entry = audit.entries + 1, number
    ends = [tuple(row) for row in connection.execute(sa.select(head.c.entry, head.c.hash))]
    if len(ends) == 1 and isinstance(ends[0][0], int) and ends[0][0] > audit.last_entry:
        findings.append(_missing(audit.last_entry + 1, ends[0][0]))
    elif ends != [(audit.last_entry, audit.last_hash)]:
        findings.append(f"the journal ends at entry {audit.last_entry}, but its head disagrees")
    findings += (f"entry {number}, which has an anchor, is missing" for number in sorted(unseen))
    return audit


def _matches(before: bytes, stored: chain.ChainedEntry) -> bool:
    try:
        return chain.chained(before, stored.entry, stored.replies, stored.events) == stored.hash
    except TypeError:  # SQLite lets anything be put in any column.
        return False


def _missing(first: int, last: int) -> str:
    return (
        f"entry {first} is missing" if first >= last else f"entries {first} to {last} are missing"
    )
