"""Every message that we know, by CodMsg. Models live in this package's modules, by flow."""

from schemas.catalogue import (
    collateral_calls,
    collateral_deposits,
    collateral_queries,
    collateral_withdrawals,
    contracts,
    deposits,
    dollars,
    electronic,
    expiry,
    general,
    interruptions,
    notices,
    otc,
    queries,
    reais,
    timetable,
)
from schemas.model import Message

VERSION = "5.11"

MESSAGES: dict[str, type[Message]] = {
    name: model
    for module in (
        otc,
        expiry,
        electronic,
        queries,
        reais,
        dollars,
        deposits,
        timetable,
        general,
        notices,
        collateral_calls,
        collateral_deposits,
        collateral_withdrawals,
        collateral_queries,
        contracts,
        interruptions,
    )
    for name, model in vars(module).items()
    if isinstance(model, type) and issubclass(model, Message) and hasattr(model, "code")
}

# One XSD holds all the legs of an event. An E form has an XSD to itself.
SCHEMAS: dict[str, list[type[Message]]] = {
    name: [model for model in MESSAGES.values() if model.schema_name == name]
    for name in sorted({model.schema_name for model in MESSAGES.values()})
}
