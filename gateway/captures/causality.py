"""The order of records that several files give for one moment, as with one for each direction."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gateway.captures.capture import Damaged, Record
from gateway.messages.fields import glance

_MOST_TIED = 1_000
# A trade's messages, in the order in which they can happen.
_STEPS = ("CAM0006", "CAM0007", "CAM0053", "BMC0015", "CAM0054", "CAM0008", "BMC0005")
_TRADE_NAMES = ("ChACAM", "RegOpCaml")
_NUMBERS = ("NumCtrlLDL", "NumCtrlBMC")

_Fact = tuple[str, str]


class _Link(NamedTuple):
    record: Record
    gives: set[_Fact]
    follows: set[_Fact]


def causes_first(records: Iterable[Record | Damaged]) -> Iterator[Record | Damaged]:
    """Each file keeps its order, but waits while another has yet to give its next one's cause."""
    tied: list[Record] = []
    for record in records:
        if isinstance(record, Damaged) or record.estimated:
            yield from _ordered(tied)
            tied = []
            yield record
            continue
        if tied and (record.at != tied[0].at or len(tied) >= _MOST_TIED):
            yield from _ordered(tied)
            tied = []
        tied.append(record)
    yield from _ordered(tied)


def _ordered(tied: list[Record]) -> Iterator[Record]:
    if len({record.file for record in tied}) < 2:
        yield from tied
        return
    links = _links(tied)
    to_come = Counter(fact for link in links for fact in link.gives)
    in_file = Counter((link.record.file, fact) for link in links for fact in link.gives)

    def first_ready() -> int:
        waiting = set()
        for index, (record, _, follows) in enumerate(links):
            if record.file not in waiting:
                if all(to_come[fact] == in_file[record.file, fact] for fact in follows):
                    return index
                waiting.add(record.file)
        return 0  # The files contradict each other.

    while links:
        record, gives, _ = links.pop(first_ready())
        to_come.subtract(gives)
        in_file.subtract((record.file, fact) for fact in gives)
        yield record


def _links(tied: list[Record]) -> list[_Link]:
    glances = [glance(record.text) for record in tied]
    trades: defaultdict[str, set[str]] = defaultdict(set)  # By NUOp, since a reply may name none.
    for tags in glances:
        trades[tags.get("NUOp", "")].update(tags[tag] for tag in _TRADE_NAMES if tag in tags)
    links = []
    for record, tags in zip(tied, glances, strict=True):
        code, nuop = tags.get("CodMsg", ""), tags.get("NUOp", "")
        request = code[:7]
        gives = {(nuop, code)} | {(tag, tags[tag]) for tag in _NUMBERS if tag in tags}
        follows = {(tag, tags[f"{tag}Or"]) for tag in _NUMBERS if f"{tag}Or" in tags}
        if code != request:
            follows.add((nuop, request))
        if request in _STEPS:
            gives |= {(trade, request) for trade in trades[nuop]}
            earlier = _STEPS[: _STEPS.index(request)]
            follows |= {(trade, step) for trade in trades[nuop] for step in earlier}
        # A match that expires is tried again at once, under another ChACAM.
        if code == "CAM0055":
            gives.add(("", code))
        elif code in ("CAM0053", "BMC0015"):
            follows.add(("", "CAM0055"))
        links.append(_Link(record, gives, follows))
    return links
