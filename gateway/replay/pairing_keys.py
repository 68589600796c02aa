"""What pairs a message of ours with a recorded one, and which of its numbers may differ.

Two systems' messages are a pair when they have the same code, receiver and `paired_by` tags. The
numbers that one made up then stand for the other's.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from schemas.catalogue import MESSAGES
from schemas.meanings import NUMBER_SERIES

ORDER = "order"  # To the correspondent bank. It has no CodMsg.

# The last two are keys of a payment order or a command.
SERIES = NUMBER_SERIES | {"reference": "SWIFT", "id": "order"}
# Tags that can quote more than one series, the likeliest first.
ANY_SERIES = {
    "NumCtrlLDLOr": ("LDL", "BMC"),  # The reais for a BMC0111 are paid under its number.
    "NumCtrlSistOr": ("BMC", "LDL", "Camr"),
    "transfer": ("LDL", "order"),
}
COMMAND_KEYS = ("reference", "transfer")


class PairingKeys(NamedTuple):
    """As on `Message`."""

    paired_by: tuple[str, ...]
    own_numbers: tuple[str, ...] = ()


# A capture can hold orders, which the catalogue does not declare.
_UNDECLARED = {
    ORDER: PairingKeys(("type", "agent", "credit", "value_date"), ("id", "reference")),
}
_CONTROL_NUMBERS = {"BMC": ("NumCtrlBMC",), "LDL": ("NumCtrlLDL",)}

# A timetable's hours are content. Every other DtHr only says when something was done.
_NOT_STAMPS = ("DtHrAbert", "DtHrFcht")


@lru_cache(maxsize=512)
def pairing_keys(code: str) -> PairingKeys:
    model = MESSAGES.get(code)
    if model and model.paired_by is not None:
        return PairingKeys(model.paired_by, model.own_numbers)
    if is_reply(code):
        return PairingKeys(("NUOp",), model.own_numbers if model else ())
    return _UNDECLARED.get(code) or PairingKeys(("DtMovto",), _CONTROL_NUMBERS.get(code[:3], ()))


def is_reply(code: str) -> bool:
    """Whether it keeps the NUOp of a request that its receiver made."""
    return code.endswith(("R1", "E"))


def is_volatile(tag: str) -> bool:
    """Whether two correct systems would disagree on it, with nothing to map."""
    return tag == "NumMQ" or (tag.startswith("DtHr") and tag not in _NOT_STAMPS)


def unlike(one: Mapping[str, str], other: Mapping[str, str]) -> list[str]:
    """The tags, other than numbers and timestamps, whose first texts differ."""
    return [
        tag
        for tag in one.keys() | other.keys()
        if one.get(tag) != other.get(tag) and tag not in SERIES and not is_volatile(tag)
    ]
