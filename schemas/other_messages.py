"""Telling a real message that we do not declare from a code that does not exist."""

import re

# The events of catalogue 5.11, in the groups whose schemas we have seen in full.
_EVENTS = {
    "BMC": {4, 5, 15, 101, 102, 103, 111, 112, 201, 205, 206, *range(250, 254)},
    "GEN": {1, *range(3, 9), 12, *range(14, 22)},
    "LDL": {
        *(*range(1, 16), *range(20, 25), 26, *range(28, 33)),
        *(1001, 1002, 1003, 1006, *range(1010, 1020), 1026, 1027, 1301, 1302),
    },
    "CAM": set(range(1, 100)),  # Only its interbank events were seen, so this is a bound.
}
# None of these is offered, whichever of its numbers exist.
_OTHER_GROUPS = re.compile(
    "CCR|CCS|CIR|CMP|COR|CQL|CSD|CTP|DDA|ECR|LEI|LFL|LPI|LTR|PAG|PTX|RCO|RDC|SEL|SLB|SLC|SME|SML"
    "|SRC|STR|TES"
)
_CODE = re.compile("([A-Z]{3})([0-9]{4})(?:E|R[123])?")


def may_exist(code: str) -> bool:
    found = _CODE.fullmatch(code)
    if found is None:
        return False
    return int(found[2]) in _EVENTS.get(found[1], ()) or bool(_OTHER_GROUPS.fullmatch(found[1]))
