"""The queues in AsyncAPI 3.0, from the house's side."""

from collections.abc import Iterable

from gateway.broker.topology import DELIVERY_LIMIT, command_queue, outcome_exchange, outcome_prefix
from gateway.views.serialization import Json
from gateway.web.commands import MODELS, typed_schema
from handlers.clearing_house import ClearingHouse
from handlers.node.queues import SUFFIX_OF_DOMAIN, correspondent_queue
from handlers.settings import Settings
from schemas.catalogue import MESSAGES, VERSION
from schemas.model import Message, Role

_ABOUT = (
    "RSFN queues are durable quorum queues named QL.<kind>.<sender>.<receiver>.<suffix>. Publish "
    "persistent messages, with confirms, to the exchange spb.<sender>, with the queue's name as "
    "the routing key. Delivery is at least once: a repeat has the same NUOp and content. "
    "The gateway makes the queues, so declare them passively: a declaration that differs from a "
    "channel's x-queue-arguments fails. A queue made on RabbitMQ 3 may lack x-delivery-limit. "
    f"Messages follow catalogue {VERSION}."
)
_ARGUMENTS = {"x-queue-arguments": {"x-queue-type": "quorum", "x-delivery-limit": DELIVERY_LIMIT}}
_XML = "UTF-16BE XML, behind the security header when security is configured."
_SUFFIXES = ", ".join(f"{suffix} for {domain}" for domain, suffix in SUFFIX_OF_DOMAIN.items())
_TEXT = {"type": "string"}
_ACCOUNT = {"type": "object", "properties": {"bic": _TEXT, "account": _TEXT}}
_ORDER = {
    "type": {"enum": ["usd_payment", "usd_return"]},
    **dict.fromkeys(("id", "value_date", "amount", "agent", "credit"), _TEXT),
    "reference": {"type": "integer"},
    "from": _ACCOUNT,
    "to": _ACCOUNT,
}
_OUTCOME = {"outcome": _TEXT, "detail": _TEXT, "events": {"type": "array"}}


def describe_queues(settings: Settings | None = None) -> Json:
    """With no settings, the ISPBs are left as parameters."""
    taken = list(ClearingHouse.routes)
    sent = [model for model in MESSAGES.values() if Role.HOUSE in model.senders]
    messages = {model.code: _xml(model) for model in (*taken, *sent)}
    messages |= {name: _json(model.__doc__, typed_schema(name)) for name, model in MODELS.items()}
    messages["outcome"] = _json("What came of a command.", _object(_OUTCOME))
    messages["dollar_order"] = _json("An order to pay or return dollars.", _object(_ORDER))
    messages["report"] = {"summary": "A delivery report. It is journalled and not read."}
    outcomes = (
        f"The command's reply_to, bound to {outcome_exchange('<house>')}. The outcome has the "
        "command's correlation_id, and is sent only after the commit."
    )
    queues = {
        "inbound": ("receive", "QL.{kind}.{peer}.{house}.{suffix}", _codes(taken), "To the house."),
        "reports": ("receive", "QL.REP.{peer}.{house}.{suffix}", ["report"], "Delivery reports."),
        "requests": (
            "send",
            "QL.REQ.{house}.{peer}.{suffix}",
            _codes(model for model in sent if model.is_request),
            "The house's own requests.",
        ),
        "responses": (
            "send",
            "QL.RSP.{house}.{peer}.{suffix}",
            _codes(model for model in sent if not model.is_request),
            "The house's replies, notices and errors.",
        ),
        "commands": (
            "receive",
            command_queue("{house}"),
            list(MODELS),
            "Through the exchange spb.<house>.commands. A command_id makes a retry safe.",
        ),
        "outcomes": ("send", outcome_prefix("{house}") + "{id}", ["outcome"], outcomes),
        "correspondent": (
            "send",
            correspondent_queue("{house}"),
            ["dollar_order"],
            "For the house's correspondent bank. It is no part of the RSFN.",
        ),
    }
    parameters = _parameters(settings)
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "spb-gateway", "version": VERSION, "description": _ABOUT},
        "servers": {
            "broker": {"host": "localhost:5672", "protocol": "amqp", "protocolVersion": "0.9.1"}
        },
        "channels": {
            name: {
                "address": address,
                "description": about,
                "parameters": {k: v for k, v in parameters.items() if f"{{{k}}}" in address},
                "messages": {key: {"$ref": f"#/components/messages/{key}"} for key in carried},
                "bindings": {"amqp": {"is": "queue", "queue": {"durable": name != "outcomes"}}},
                **({} if name == "outcomes" else _ARGUMENTS),
            }
            for name, (_, address, carried, about) in queues.items()
        },
        "operations": {
            f"{action}_{name}": {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, (action, *_) in queues.items()
        },
        "components": {"messages": dict(sorted(messages.items()))},
    }


def _parameters(settings: Settings | None) -> Json:
    parameters: Json = {
        "kind": {"enum": ["REQ", "RSP", "SUP"]},
        "house": {"description": "The house's ISPB."},
        "peer": {"description": "The ISPB of Banco Central or of an agent."},
        "suffix": {"description": _SUFFIXES, "enum": list(SUFFIX_OF_DOMAIN.values())},
        "id": {"description": "Hexadecimal digits that the sender chooses."},
    }
    if settings:
        peers = [settings.house.central_bank_ispb, *(agent.ispb for agent in settings.agents)]
        parameters["house"]["enum"], parameters["peer"]["enum"] = [settings.house.ispb], peers
    return parameters


def _codes(models: Iterable[type[Message]]) -> list[str]:
    return sorted(model.code for model in models)


def _xml(model: type[Message]) -> Json:
    return {
        "summary": (model.__doc__ or "").strip().split("\n")[0],
        "description": f"{_XML} Its schema is {model.namespace}.",
        "contentType": "application/xml",
        "payload": {"type": "string", "format": "binary"},
    }


def _json(summary: str | None, payload: Json) -> Json:
    return {"summary": summary, "contentType": "application/json", "payload": payload}


def _object(properties: Json) -> Json:
    return {"type": "object", "properties": properties}
