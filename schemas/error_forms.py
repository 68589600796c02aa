"""Hands a request back as its E form."""

from schemas.catalogue import MESSAGES
from schemas.encoding import PART_LIMITS
from schemas.model import Document, Message, path, repeats
from schemas.writing import write_body


def error_form(request: Document[Message], tag: str, code: str) -> Message:
    """`tag` is a tag or a `path`. A bare tag that stands in a group marks its first line."""
    model, values = MESSAGES[f"{request.message.code}E"], request.texts
    place = _place(request, tag)
    marks = {"errors": {place: code}} if place else {"CodErro": code}
    form = model.model_validate({"values": values, **marks})
    if len(write_body(form)) <= PART_LIMITS["SISMSG"]:
        return form
    # Every tag of an E form is optional, so a long one keeps only the line at fault.
    line = place.rpartition("/")[0] if "/" in place else place
    kept = {key: text for key, text in values.items() if key.rpartition("/")[0] in ("", line)}
    form = model.model_validate({"values": kept, **marks})
    if len(write_body(form)) <= PART_LIMITS["SISMSG"]:
        return form
    return model.model_validate({"values": {}, **marks})


def _place(request: Document[Message], tag: str) -> str:
    model = type(request.message)
    if tag in repeats(model):
        return path(tag, 0)
    if tag in model.model_fields or tag == "CodMsg" or "[" in tag:
        return tag
    return next((key for key in request.texts if key.endswith(f"/{tag}")), "")
