"""The fields of each command's form, taken from its model."""

from typing import NamedTuple

from gateway.web.commands import MODELS, schema_of
from gateway.wording.language import N_

_AGENT_FIELDS = ("agent", "buyer", "seller", "by", "correspondent", "bank")
LABELS = {
    "agent": N_("Agent"),
    "amount": N_("Amount"),
    "ask": N_("Ask"),
    "at": N_("At (hh:mm)"),
    "at_once": N_("At once"),
    "authority": N_("Authority"),
    "bank": N_("Settled by"),
    "bid": N_("Bid"),
    "bond": N_("Bond"),
    "buy_order": N_("Buy order"),
    "buyer": N_("Buyer"),
    "buyer_number": N_("Buyer number"),
    "by": N_("Replaced by"),
    "contact": N_("Who confirmed"),
    "correspondent": N_("Correspondent"),
    "credited_at": N_("Credited at"),
    "currency": N_("Currency"),
    "day": N_("Day"),
    "days": N_("Days"),
    "domain": N_("Domain"),
    "entry": N_("Entry"),
    "exposure_usd": N_("Exposure, US$"),
    "first_limit_usd": N_("First limit (LO1), US$"),
    "fraction": N_("Fraction"),
    "fund": N_("For the settlement fund"),
    "id": N_("Id"),
    "in_resolution": N_("In resolution"),
    "intermediary": N_("Intermediary"),
    "limit_usd": N_("Limit (LO), US$"),
    "order_usd": N_("Order, US$"),
    "outcome": N_("Outcome"),
    "participant": N_("Participant"),
    "price": N_("Price"),
    "proposal": N_("Proposal"),
    "quantity": N_("Quantity"),
    "rate": N_("Rate, R$ a dollar"),
    "reason": N_("Reason"),
    "reference": N_("Transfer's reference"),
    "seconds": N_("Seconds"),
    "sell_order": N_("Sell order"),
    "seller": N_("Seller"),
    "seller_number": N_("Seller number"),
    "sequence": N_("Sequence"),
    "serial": N_("Serial"),
    "settles_on": N_("Settles on"),
    "side": N_("Side"),
    "since": N_("Since"),
    "spent": N_("Spent"),
    "stage": N_("Stage"),
    "stress": N_("Stress"),
    "text": N_("Text"),
    "today": N_("Today"),
    "together": N_("Together"),
    "trade": N_("Trade"),
    "trading_stress": N_("Trading stress"),
    "transfer": N_("Transfer"),
    "until": N_("Until"),
    "usd": N_("Amount, US$"),
    "waive_fee": N_("Waive fee"),
    "withdrawal": N_("Withdrawal"),
}
# The first command of each group, in the order in which they are declared.
_GROUPS = {
    "tick": N_("Market and trades"),
    "deposit": N_("Collateral and limits"),
    "place_order": N_("Trading system"),
    "usd_credit": N_("Settlement"),
    "declare_default": N_("Conduct"),
    "confirm_by_phone": N_("Operations desk"),
    "activate_certificate": N_("Certificates"),
    "reload": N_("Settings and confirmations"),
    "resubmit": N_("Quarantine"),
}


class FormField(NamedTuple):
    """One field of a form."""

    name: str
    label: str  # In English.
    kind: str  # agent, choice, flag, day, moment, number or text.
    required: bool
    default: object
    choices: list[str]


def inputs_of(name: str) -> list[FormField]:
    schema, inputs = schema_of(name), []
    for key, field in schema["properties"].items():
        if key in ("type", "command_id"):
            continue
        first = field.get("anyOf", [field])[0]
        kinds = {
            "agent": key in _AGENT_FIELDS,
            "choice": "enum" in first,
            "flag": first.get("type") == "boolean",
            "day": first.get("format") == "date",
            "moment": first.get("format") in ("date-time", "time"),
            "number": first.get("type") in ("number", "integer"),
            "text": True,
        }
        label = LABELS.get(key) or key.replace("_", " ").capitalize()
        kind, required = next(k for k in kinds if kinds[k]), key in schema.get("required", ())
        inputs.append(
            FormField(key, label, kind, required, field.get("default"), first.get("enum"))
        )
    return inputs


def command_groups() -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    title = ""
    for name in MODELS:
        groups.setdefault(title := _GROUPS.get(name, title), []).append(name)
    return groups
