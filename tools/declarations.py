"""What a message's declaration must hold, so that nothing finds a gap in it at run time."""

from collections.abc import Iterator
from string import Formatter

from gateway.replay.pairing_keys import is_reply
from schemas.meanings import MEANINGS, NUMBER_SERIES
from schemas.model import ErrorForm, Group, Header, Message, Role, layout
from schemas.types import Simple


def faults(model: type[Message]) -> list[str]:
    return [f"{model.code}: {fault}" for fault in _faults(model)]


def all_tags(model: type[Group]) -> Iterator[tuple[str, Simple | type[Group]]]:
    for tag, kind, _ in layout(model):
        yield tag, kind
        if not isinstance(kind, Simple):
            yield from all_tags(kind)


def _faults(model: type[Message]) -> Iterator[str]:
    if not model.__doc__:
        yield "it needs a docstring"
    if issubclass(model, ErrorForm):
        if not hasattr(model, "request"):
            yield "it needs `request`"
        return
    tags = dict(all_tags(model))
    yield from (f"{tag} needs a line in schemas/meanings.py" for tag in tags if tag not in MEANINGS)
    if not (summary := vars(model).get("summary", "")):
        yield "it needs a `summary`"
    for _, tag, _, _ in Formatter().parse(summary):
        if tag is not None and tag not in model.model_fields:
            yield f"`summary` quotes {tag}, which is not a tag outside its groups"
    if Role.HOUSE in model.senders and model.paired_by is None and not is_reply(model.code):
        yield "the house sends it, so it needs `paired_by`"
    for tag in (*(model.paired_by or ()), *model.own_numbers):
        if tag not in tags and tag not in Header.model_fields:
            yield f"it is paired or numbered by {tag}, which is not one of its tags"
    for tag in model.own_numbers:
        if tag not in NUMBER_SERIES:
            yield f"{tag} needs a line in NUMBER_SERIES, in schemas/meanings.py"
