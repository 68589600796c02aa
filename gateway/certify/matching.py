"""Whether a message that arrived is one that a step describes."""

from gateway.certify.codes import alternatives
from gateway.certify.script import ANY, NEW, OPTIONAL, OR, CaseMessage, Script
from gateway.certify.wire import Arrival
from gateway.messages.differences import Difference, canonical, differences
from gateway.messages.fields import walk

# A bank may send these whenever it likes. They move no money and bind it to nothing.
QUERIES = (
    *("GEN0001", "GEN0003", "GEN0008", "GEN0012", "LDL0023", "LDL0026"),
    *("BMC0201", "BMC0205", "BMC0206", "BMC0250"),
)
# And it may fill these optional tags as it likes.
_BANKS_OWN = ("USERMSG", "IdentdPartCamr", "CodProdt", "Hist")


def compare(
    forms: list[CaseMessage], arrival: Arrival, script: Script, *, of_a_bank: bool
) -> list[Difference]:
    """How it differs from the nearest of the forms that would do: first of all, in its shape."""
    said = forms[0]

    def tolerate(tag: str, wanted: str | None, got: str | None) -> bool:
        if wanted is None:
            return of_a_bank and tag in _BANKS_OWN
        return any(fits(tag, choice, got) for choice in wanted.split(OR))

    def fits(tag: str, wanted: str, got: str | None) -> bool:
        if got is None:
            return wanted == OPTIONAL
        if got in alternatives(tag, wanted):
            return True
        if wanted != NEW:
            return wanted in (OPTIONAL, ANY) or canonical(tag, wanted) == canonical(tag, got)
        if tag == "NUOp" and not got.startswith(f"{arrival.sender}{script.now:%Y%m%d}"):
            return False
        earlier = (x.fields for x in script.said if x.sender == said.sender)
        return not any((tag, got) == found[1:] for x in earlier for found in walk(x))

    return min(
        (differences(form.fields, arrival.fields, tolerate) for form in forms),
        key=lambda found: (sum(None in difference for difference in found), len(found)),
    )
