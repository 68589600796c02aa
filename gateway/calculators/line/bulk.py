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
from itertools import chain, compress
from json.encoder import encode_basestring_ascii as quoted
from operator import not_
from typing import Any

import numpy as np

from gateway.tables import Table
from risk.line import AccountType, BadLimit, ClientRisk, LimitBook, Metric, Role
from risk.line.book import ANY_ACCOUNT, unit_risk
from risk.money import EXACT, ZERO, plain

_BLOCK = 250
_START = '  {"participant": '
_AMOUNT, _ACCOUNT = "\n", quoted(ANY_ACCOUNT)[1:-1]


class Listing:
    """Each client's line of JSON after its `_START`, and what it is sorted by."""

    def __init__(self, chunks: Iterable[Table]) -> None:
        self._lines: list[str] = []
        self._sizes = array("d")
        # Participants, clients and exact risks matter only in a tie, so they are kept packed.
        self._packed: tuple[list[str], ...] = [], [], []
        book = LimitBook()
        for chunk, alone in _marked(list(chunks)):
            columns = list(chunk.columns.values())
            if not all(alone):
                try:
                    book.extend(compress(zip(*columns, strict=True), map(not_, alone)))
                except BadLimit as error:
                    index = [n for n, lone in enumerate(alone) if not lone][error.index]
                    raise chunk.error(index, error.field, error.cause) from None
                columns = [list(compress(column, alone)) for column in columns]
            self._add_rows(columns)
        self._add_clients(book.risks())

    def write(self) -> None:
        """The lines, largest risk first, with a comma after all but the last."""
        order, line, between = self._order(), self._lines.__getitem__, f",\n{_START}"
        for at in range(0, len(order), _BLOCK):
            sys.stdout.write(between if at else between[1:])
            sys.stdout.write(between.join(map(line, order[at : at + _BLOCK].tolist())))

    def _add_rows(self, columns: Sequence[Sequence[Any]]) -> None:
        lines, risks = self._lines, []
        with localcontext(EXACT):
            for participant, client, account, role, kind, metric, limit in zip(
                *columns, strict=True
            ):
                weight, pieces, names_account = (
                    _pattern(account != "", role, kind, metric) if limit else _NO_RISK
                )
                risk = plain(limit * weight)
                rest = risk.join(pieces)
                if names_account:
                    rest = rest.replace(_ACCOUNT, quoted(account)[1:-1])
                risks.append(risk)
                lines.append(f'{quoted(participant)}, "client": {quoted(client)}{rest}')
        self._keep(columns[0], columns[1], risks)

    def _add_clients(self, clients: Sequence[ClientRisk]) -> None:
        self._lines += (
            f'{quoted(each.participant)}, "client": {quoted(each.client)}'
            + _figures(list(map(plain, each[2:6])), each.binding)
            for each in clients
        )
        risks = [plain(each.risk) for each in clients]
        self._keep([x.participant for x in clients], [x.client for x in clients], risks)

    def _keep(self, participants: Sequence[str], clients: Sequence[str], risks: list[str]) -> None:
        if risks:
            self._sizes.extend(map(float, risks))
            for packs, texts in zip(self._packed, (participants, clients, risks), strict=True):
                packs.append("\0".join(texts))

    def _order(self) -> Any:
        """As `LimitBook.risks` has it. Floats settle all but the ties, which are sorted exactly."""
        sizes = np.frombuffer(self._sizes)
        order = np.argsort(-sizes)
        tied = _repeated(sizes[order])
        wanted = np.zeros(len(order), bool)
        wanted[order[tied]] = True

        def of_ties(packs: list[str]) -> Iterator[str]:
            texts = chain.from_iterable(pack.split("\0") for pack in packs)
            return compress(texts, wanted.tobytes())

        participants, clients, risks = map(of_ties, self._packed)
        among = list(range(tied.sum()))
        if among:
            among.sort(key=list(clients).__getitem__)
            among.sort(key=list(map(sys.intern, participants)).__getitem__)
            among.sort(key=list(map(cache(Decimal), risks)).__getitem__, reverse=True)
            order[tied] = np.flatnonzero(wanted)[among]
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
