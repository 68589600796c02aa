"""`risk line --json` for a file in which most clients have one row.

A million such clients cost more to gather and to sort than to calculate. So a row that is its
client's only one goes straight to its line of JSON, in the file's order, and only the lines are
sorted. The other rows go through a `LimitBook`.
"""

import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from functools import cache
from itertools import compress
from json.encoder import encode_basestring_ascii as quoted
from operator import not_
from typing import Any

import numpy as np

from gateway.tables import Table
from risk.line import AccountType, BadLimit, ClientRisk, LimitBook, Metric, Role
from risk.line.book import ANY_ACCOUNT, unit_risk
from risk.money import EXACT, ZERO, plain

_BLOCK = 2000
_AMOUNT, _ACCOUNT = "\n", quoted(ANY_ACCOUNT)[1:-1]


class Listing:
    """Each client's line of JSON, and what it is sorted by."""

    def __init__(self, chunks: Iterable[Table]) -> None:
        self._lines: list[str] = []
        self._participants: list[str] = []
        self._clients: list[str] = []
        self._risks: list[str] = []
        self._sizes = array("d")
        book = LimitBook()
        for chunk, alone in _marked(list(chunks)):
            rows = zip(*chunk.columns.values(), strict=True)
            if not all(alone):
                whole = list(rows)
                try:
                    book.extend(compress(whole, map(not_, alone)))
                except BadLimit as error:
                    index = [n for n, lone in enumerate(alone) if not lone][error.index]
                    raise chunk.error(index, error.field, error.cause) from None
                self._add_rows(compress(whole, alone))
            else:
                self._add_rows(rows)
            self._participants += compress(chunk["participant"], alone)
            self._clients += compress(chunk["client"], alone)
        for found in book.risks():
            self._add_client(found)

    def write(self) -> None:
        """The lines, largest risk first, with a comma after all but the last."""
        order, line = self._order(), self._lines.__getitem__
        for at in range(0, len(order), _BLOCK):
            sys.stdout.write(",\n" if at else "\n")
            sys.stdout.write(",\n".join(map(line, order[at : at + _BLOCK].tolist())))

    def _add_rows(self, rows: Iterable[tuple[Any, ...]]) -> None:
        lines, risks = self._lines, []
        with localcontext(EXACT):
            for participant, client, account, role, kind, metric, limit in rows:
                weight, pieces, names_account = (
                    _pattern(account != "", role, kind, metric) if limit else _NO_RISK
                )
                risk = plain(limit * weight)
                rest = risk.join(pieces)
                if names_account:
                    rest = rest.replace(_ACCOUNT, quoted(account)[1:-1])
                risks.append(risk)
                lines.append(
                    f'  {{"participant": {quoted(participant)}, "client": {quoted(client)}{rest}'
                )
        self._risks += risks
        self._sizes.extend(map(float, risks))

    def _add_client(self, found: ClientRisk) -> None:
        amounts = list(map(plain, found[2:6]))
        self._lines.append(
            f'  {{"participant": {quoted(found.participant)}, "client": {quoted(found.client)}'
            + _figures(amounts, found.binding)
        )
        self._participants.append(found.participant)
        self._clients.append(found.client)
        self._risks.append(amounts[0])
        self._sizes.append(float(amounts[0]))

    def _order(self) -> Any:
        """As `LimitBook.risks` has it. Floats settle all but the ties, which are sorted exactly."""
        sizes = np.frombuffer(self._sizes)
        order = np.argsort(-sizes)
        tied = _repeated(sizes[order])
        among = np.sort(order[tied]).tolist()
        among.sort(key=self._clients.__getitem__)
        among.sort(key=self._participants.__getitem__)
        exact = cache(Decimal)
        among.sort(key=lambda index: exact(self._risks[index]), reverse=True)
        order[tied] = among
        return order


def _marked(chunks: list[Table]) -> Iterator[tuple[Table, list[bool]]]:
    """Each chunk, and which of its rows are a whole limit and their client's only row.

    Two clients with one hash merely take the longer way. The list is emptied, to free its memory.
    """
    hashes = array("q")
    for chunk in chunks:
        hashes.extend(map(hash, zip(chunk["participant"], chunk["client"], strict=True)))
    keys = np.frombuffer(hashes, np.int64)
    order, single = np.argsort(keys), np.empty(len(keys), bool)
    single[order] = ~_repeated(keys[order])
    del order, keys, hashes
    chunks.reverse()
    at = 0
    while chunks:
        chunk = chunks.pop()
        alone = single[at : (at := at + len(chunk))].tolist()
        for name in ("role", "metric", "limit"):
            if not all(chunk[name]):
                alone = [a and x is not None for a, x in zip(alone, chunk[name], strict=True)]
        yield chunk, alone


def _repeated(ordered: Any) -> Any:
    """Which values of a sorted array equal a neighbour."""
    same = ordered[1:] == ordered[:-1]
    return np.append(same, False) | np.append(False, same)


def _figures(amounts: Sequence[str], binding: str) -> str:
    risk, drep, pnp, execution = amounts
    return (
        f', "risk": "{risk}", "settlement_drep": "{drep}", "settlement_pnp": "{pnp}", '
        f'"execution": "{execution}", "binding": {quoted(binding)}}}'
    )


@cache
def _pattern(
    named: bool, role: Role, kind: AccountType | None, metric: Metric
) -> tuple[Decimal, list[str], bool]:
    """Such a row's weight, its line's end cut where the risk goes, and if that names an account."""
    unit = unit_risk(named, role, kind, metric)
    text = _figures([_AMOUNT if amount else "0.00" for amount in unit[2:6]], unit.binding)
    return unit.risk, text.split(_AMOUNT), _ACCOUNT in text


_NO_RISK = ZERO, [_figures(["0.00"] * 4, "")], False
