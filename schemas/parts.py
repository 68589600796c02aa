"""Cutting a long message into parts that are each valid alone, and joining them again.

Only repeating groups make a message long. The catalogue gives a message one at most, and a group
one nested group at most, besides those that cannot repeat. Every part repeats the tags outside the
group. A line whose nested group does not fit is repeated at the start of the next part, with the
rest of that group.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from schemas.encoding import PART_LIMITS
from schemas.model import Group, Header, Message, Place, Repeat, repeats
from schemas.writing import write_body, write_line

G = TypeVar("G", bound=Group)


def split(message: Message) -> list[Message]:
    if not (groups := long_groups(type(message))):
        return [message]
    [(tag, repeat)] = groups.items()
    room = PART_LIMITS["SISMSG"] - len(write_body(_with_lines(message, ())))
    parts: list[list[Group]] = [[]]
    used = 0
    for line in _lines(message):
        for count, piece in enumerate(_pieces(tag, line, room)):
            size = len(write_line(tag, piece))
            if parts[-1] and (count or used + size > room or len(parts[-1]) == repeat.most):
                parts.append([])
                used = 0
            parts[-1].append(piece)
            used += size
    return [_with_lines(message, lines) for lines in parts]


def numbered(header: Header, number: int, count: int) -> Header:
    """The header of one of `count` parts, from 1."""
    if count == 1:
        return header
    place = Place(NumSeq=number, IndrCont="S" if number < count else "N")
    return header.model_copy(update={"Grupo_Seq": place})


def join(parts: Sequence[Message]) -> Message:
    """The parts must be in order. Tags outside the group are taken from the first."""
    whole = [line for part in parts for line in _lines(part)]
    if _adds_up(parts[0], whole):  # Then equal neighbours are two lines, not one that was cut.
        return _with_lines(parts[0], whole)
    lines: list[Group] = []
    for part in parts:
        more = list(_lines(part))
        if lines and more and _continues(lines[-1], more[0]):
            lines[-1] = _with_lines(lines[-1], _lines(lines[-1]) + _lines(more.pop(0)))
        lines += more
    return _with_lines(parts[0], lines)


def count_lines(message: Message) -> int:
    """How often its most repeated group occurs."""
    outer = _lines(message)
    return max(len(outer), sum(len(_lines(line)) for line in outer))


def heading(group: Group) -> dict[str, Any]:
    """What must be the same in every part: the tags outside the group, except time stamps."""
    groups = long_groups(type(group))
    return {tag: value for tag, value in group if tag not in groups and not tag.startswith("DtHr")}


def _pieces(tag: str, line: Group, room: int) -> Iterator[Group]:
    if not (groups := long_groups(type(line))):
        yield line
        return
    [(inner_tag, repeat)] = groups.items()
    room -= len(write_line(tag, _with_lines(line, ())))
    taken: list[Group] = []
    used = 0
    for inner in _lines(line):
        size = len(write_line(inner_tag, inner))
        if taken and (used + size > room or len(taken) == repeat.most):
            yield _with_lines(line, taken)
            taken, used = [], 0
        taken.append(inner)
        used += size
    yield _with_lines(line, taken)


def _continues(line: Group, following: Group) -> bool:
    return bool(_lines(line) and _lines(following)) and heading(line) == heading(following)


def _adds_up(message: Message, lines: Sequence[Group]) -> bool:
    shares = sum(getattr(line, "VlrNLiqdant", 0) for line in lines)
    return bool(shares == getattr(message, "VlrLanc", None))


def _lines(group: Group) -> tuple[Group, ...]:
    return next((getattr(group, tag) for tag in long_groups(type(group))), ())


def _with_lines(group: G, lines: Sequence[Group]) -> G:
    return group.model_copy(update=dict.fromkeys(long_groups(type(group)), tuple(lines)))


def long_groups(model: type[Group]) -> dict[str, Repeat]:
    """A group that comes once at most stays with the tags around it."""
    return {tag: repeat for tag, repeat in repeats(model).items() if repeat.most != 1}
