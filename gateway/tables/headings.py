"""Finding a table's row of headings, and which column each heading is."""

import csv
import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice

from gateway.errors import Unusable
from gateway.tables.columns import Column
from gateway.tables.layout import MAX_TITLE_ROWS, fault
from gateway.tables.reading import current
from gateway.tables.sources import Source
from gateway.tables.spelling import shown
from gateway.tables.vocabulary import HEADINGS, folded

SKIP_HINT = "name it with --column NAME=HEADING, or leave it out with --skip-column"
_UNIT = re.compile(r"[\s_]*[(\[]?(?:em |in )?(?:R\$|(?<![a-z])BRL)[)\]]?\s*$", re.I)
_REMARK = re.compile(r"\s*[(\[].*|[\s_]+(?:R\$ ?)?(?:mil|milh\w+|mm|pct|percent|bps|usd)$", re.I)
_SCALE = re.compile(r"(?:R\$|\bem|\bin) (?:mil|milhares|milh[õo]es|thousands|millions)\b", re.I)

log = logging.getLogger(__name__)


class _Headings:
    """A mapped heading comes before a column's own name, and that before its Portuguese."""

    def __init__(self, columns: Sequence[Column]) -> None:
        state, names = current(), {folded(c.name): c.name for c in columns}
        self.skipped = state.skipped
        self.mapped = {folded(h): names[folded(n)] for n, h in state.columns if folded(n) in names}
        self.own = {folded(heading): c.name for c in columns for heading in (*c.aliases, c.name)}
        self.translated = {
            word: c.name
            for c in sorted(columns, key=lambda c: c.required)
            for word in HEADINGS.get(c.name, ())
        }

    def match(self, heading: str) -> tuple[int, str] | None:
        """The rank of the match, best first, and the column."""
        key, unitless = folded(heading), folded(_UNIT.sub("", heading[:200]))
        ways = (self.mapped, key), (self.own, key), (self.own, unitless)
        for rank, (known, word) in enumerate((*ways, (self.translated, unitless))):
            if word in known and key not in self.skipped:
                return rank, known[word]
        return None


def locate(ways: list[Source], columns: Sequence[Column]) -> tuple[Source, int, list[str]]:
    """The separator or sheet, and the row, in which the most headings are found."""
    known, required = _Headings(columns), {c.name for c in columns if c.required}
    found = []
    for source in ways:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(islice(source.rows(), MAX_TITLE_ROWS + 1))
        for number, row in enumerate(rows, 1):
            names = {match[1] for match in map(known.match, row[:1000]) if match}
            found.append((len(names & required), len(names), source, number, row, names, rows))
            if names and names >= required:
                break
    best = max(found, key=lambda entry: entry[:2], default=None)
    hint = "(--column NAME=HEADING maps a heading)"
    if best is None or not best[1]:
        expected = ", ".join(c.name for c in columns)
        raise Unusable(f"{ways[0].name}: no row of headings; expected {expected} {hint}")
    *_, source, number, row, names, rows = best
    if missing := [c.name for c in columns if c.name in required - names]:
        cause = f"no column {', '.join(missing)}; found {', '.join(map(shown, row[:20]))} {hint}"
        raise Unusable(fault(source.name, number, None, cause))
    rivals = [entry[2].name for entry in found if entry[0] == len(required) and entry[1]]
    if source.separator is None and len(rivals) > 1:
        raise Unusable(f"{' and '.join(rivals)} have the same columns; name one of them that way")
    if scale := _SCALE.search(" ".join(cell for title in rows[: number - 1] for cell in title)):
        log.warning("%s: the title says %r, but figures are read as written", source.name, scale[0])
    return source, number, row


def column_places(
    source: Source, number: int, headings: list[str], columns: Sequence[Column]
) -> dict[str, int]:
    known, state = _Headings(columns), current()
    matches = [(*m, place) for place, m in enumerate(map(known.match, headings)) if m]
    best: dict[str, tuple[int, int]] = {}
    for rank, name, place in sorted(matches):
        first_rank, first = best.setdefault(name, (rank, place))
        if first != place and first_rank == rank:
            cause = f"appears twice, as {shown(headings[first])} and {shown(headings[place])}"
            raise Unusable(fault(source.name, number, name, cause))
    places = {name: best[name][1] for name in sorted(best, key=lambda name: best[name][1])}
    taken = {(folded(name), folded(headings[place])) for name, place in places.items()}
    state.followed.update((n, h) for n, h in state.columns if (folded(n), folded(h)) in taken)

    absent = {key: name for key, name in known.own.items() if name not in places}
    translated = {key: name for key, name in known.translated.items() if name not in places}
    others = [headings[at] for at in unused(headings, places) if folded(headings[at])]
    for heading in others:
        # A misspelt heading must not become a silent default.
        stem = folded(_REMARK.sub("", heading[:200]))
        close = get_close_matches(folded(heading), absent, 1, 0.85)
        close = close or get_close_matches(folded(heading), translated, 1, 0.9)
        if meant := (translated | absent).get(close[0] if close else stem):
            cause = f"unknown column {shown(heading)}; did you mean {meant}? If so, rename it or "
            raise Unusable(fault(source.name, number, None, cause + SKIP_HINT))
    if others:
        log.warning("%s: columns not used: %s", source.name, ", ".join(map(shown, others[:20])))
    return places


def unused(headings: list[str], places: dict[str, int]) -> list[int]:
    """The places of the columns that are not read, and that the user has not asked to skip."""
    taken, skipped = set(places.values()), current().skipped
    return [at for at, h in enumerate(headings) if at not in taken and folded(h) not in skipped]
