"""What the house sends: what each message is about, and which numbers it makes up.

Two systems' messages stand for each other when they have the same code and receiver and are about
the same thing. The numbers that one made up then stand for the other's.
"""

from collections.abc import Mapping
from typing import NamedTuple

ORDER = "order"  # To the correspondent bank. It has no CodMsg.

# Tags that hold a number of the house's, and the series that it belongs to.
SERIES = {
    "NUOp": "NUOp",
    "NUOpOr": "NUOp",
    "NumUltOp": "NUOp",
    "NumCtrlCamr": "Camr",
    "NumCtrlIF_Camr": "Camr",
    "ChACAM": "ChACAM",
    "NumCtrlBMC": "BMC",
    "NumCtrlBMCOr": "BMC",
    "NumCtrlBMCContrd": "BMC",
    "NumCtrlLDL": "LDL",
    "NumCtrlLDLOr": "LDL",
    "NumCtrlActeLDLOr": "LDL",
    "NumCtrlIF_LDL": "LDL",
    "NumRefSWIFTBMC": "SWIFT",
    # Keys of a payment order or a command.
    "reference": "SWIFT",
    "id": "order",
}
# Those that can quote more than one series, the likeliest first.
ANY_SERIES = {
    "NumCtrlLDLOr": ("LDL", "BMC"),  # The reais for a BMC0111 are paid under its number.
    "NumCtrlSistOr": ("BMC", "LDL", "Camr"),
    "transfer": ("LDL", "order"),
}
COMMAND_KEYS = ("reference", "transfer")


class Kind(NamedTuple):
    about: tuple[str, ...]
    gives: tuple[str, ...]  # Besides its NUOp. The first is its control number.


def _kind(about: str, gives: str = "") -> Kind:
    return Kind(tuple(about.split()), tuple(gives.split()))


_KINDS = {
    "CAM0008": _kind("RegOpCaml", "NumCtrlCamr"),
    "CAM0053": _kind("CNPJIFCompdor CNPJIFVendd VlrME TaxCam DtLiquid", "NumCtrlCamr ChACAM"),
    "CAM0056": _kind("RegOpCaml DtMovto", "NumCtrlIF_Camr"),
    "BMC0005": _kind("RegOpCaml", "NumCtrlBMC"),
    "BMC0015": _kind("TpOpCAM VlrME TaxCam DtLiquid", "NumCtrlBMC"),
    "BMC0101": _kind("DtLiquid TpInf", "NumCtrlBMC NumRefSWIFTBMC"),
    "BMC0103": _kind("DtLiquid", "NumCtrlBMC NumRefSWIFTBMC"),
    "BMC0111": _kind("DtLiquid TpReqBMC", "NumCtrlBMC NumRefSWIFTBMC"),
    "BMC0250R1": _kind("NUOp", "NumCtrlBMC"),
    "BMC0253R1": _kind("NUOp", "NumCtrlBMC"),
    "LDL0001": _kind("DtLiquid TpInf", "NumCtrlLDL"),
    "LDL0002": _kind("DtLiquid", "NumCtrlLDL"),
    "LDL0005": _kind("ISPBIFCredtd DtMovto", "NumCtrlLDL"),
    "LDL0006": _kind("NumCtrlSTROr", "NumCtrlIF_LDL"),
    "LDL0013": _kind("DtDep", "NumCtrlLDL"),
    "LDL0015": _kind("ISPBIF DtMovto", "NumCtrlLDL"),
    "LDL0024": _kind("DtRef", "NumCtrlLDL"),
    "GEN0004": _kind("NUOpOr"),
    ORDER: _kind("type agent credit value_date", "id reference"),
}
_ANY_REPLY = _kind("NUOp")
_ANY_NOTICE = {"BMC": _kind("DtMovto", "NumCtrlBMC"), "LDL": _kind("DtMovto", "NumCtrlLDL")}

# A timetable's hours are content. Every other DtHr only says when something was done.
_NOT_STAMPS = ("DtHrAbert", "DtHrFcht")


def kind_of(code: str) -> Kind:
    if kind := _KINDS.get(code):
        return kind
    return _ANY_REPLY if is_reply(code) else _ANY_NOTICE.get(code[:3], Kind(("DtMovto",), ()))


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
