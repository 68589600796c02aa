"""The steps of a case, and what each may say. A misspelt key is an error, never a lost check."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, NamedTuple

from gateway.certify.yaml_file import Table
from gateway.errors import Unusable
from handlers.commands import COMMANDS
from schemas.catalogue import MESSAGES
from schemas.model import ErrorForm, Group, Header, layout

# What the house leaves for its correspondent bank. They are JSON, and are compared like messages.
ORDERS = ("usd_payment", "usd_return")
_ORDER_FIELDS = (
    *("id", "reference", "value_date", "amount", "agent", "credit"),
    *("from_bic", "from_account", "to_bic", "to_account"),
)

_ADDRESSING = ("from", "to", "bank", "as", "answers", "error", "on")
_TAMPERING = ("queue", "via", "replace", "by", "padding", "body", "encoding", "damage", "signer")
_OPTIONS = {
    "send": (*_ADDRESSING, *_TAMPERING),
    "resend": ("from", "to", "as", "queue"),
    "expect": _ADDRESSING,
    "expect_again": ("to",),
    "silence": (),
    "clock": (),
}
_OPEN = ("command", "ask", "do", "set")  # Their other keys are values of the author's choosing.
# Keys about the step itself, for conversations that can go more than one way.
_CONTROLS = {
    "send": ("if", "unless", "at_once"),
    "resend": ("if", "unless", "at_once"),
    "expect": ("if", "unless", "optional", "or"),
    "ask": ("if", "unless"),
}
SECURITY = "security"  # What `if` and `unless` can name besides a label.
_NAME = re.compile(r"[a-z][a-z0-9_]*")


class CaseStep(NamedTuple):
    kind: str
    what: str  # The value of its `kind` key: a code, a label, a time or a text.
    given: dict[str, Any]
    place: str
    only_if: str = ""  # The label of a message that came.
    unless: str = ""
    optional: bool = False
    at_once: bool = False  # Sent without first making sure that nothing else has come.
    alternatives: tuple[dict[str, Any], ...] = ()  # Other tags that would do as well.


def read_step(item: Any, near: str) -> CaseStep:
    if item == "silence":
        return CaseStep("silence", "", {}, near)
    known = [*_OPTIONS, *_OPEN]
    if not isinstance(item, Table) or not item:
        raise Unusable(f"{near}: a step is a mapping that starts with one of: {', '.join(known)}")
    (kind, what), *rest = item.items()
    given, place = dict(rest), item.place
    check_keys([kind], known, place)
    if kind == "set":
        if not isinstance(what, Table) or given:
            raise Unusable(f"{place}: write it like set: {{usd: 1000}}")
        check_values(what, place)
        return CaseStep(kind, "", what, place)
    if not isinstance(what, str):
        raise Unusable(f"{place}: {kind} takes a text")
    controls = {key: given.pop(key) for key in _CONTROLS.get(kind, ()) if key in given}
    alternatives = controls.pop("or", [])
    check_values(controls, place)
    if not isinstance(alternatives, list) or not all(isinstance(x, Table) for x in alternatives):
        raise Unusable(f"{place}: or takes a list of other tags, like [{{VlrLanc: 0}}]")
    if kind in ("send", "expect"):
        check_message(what, given, _OPTIONS[kind], place)
        for tags in alternatives:
            check_message(what, tags, (), tags.place)
        if kind == "send" and what in ORDERS:
            raise Unusable(f"{place}: only the house sends a {what}")
    elif kind in _OPEN:
        check_values(given, place)
        if kind == "command":
            check_keys([what], COMMANDS, place)
    else:
        # A resend may change tags, which are checked once its message is known.
        options = {key: v for key, v in given.items() if kind != "resend" or not is_tag(key)}
        check_keys(options, _OPTIONS[kind], place)
        check_values(options, place)
    conditions = controls.get("if", ""), controls.get("unless", "")
    optional, at_once = (read_flag(controls, key, place) for key in ("optional", "at_once"))
    return CaseStep(kind, what, given, place, *conditions, optional, at_once, tuple(alternatives))


def read_flag(table: dict[str, Any], key: str, place: str) -> bool:
    text = str(table.get(key, "no")).lower()
    if text not in ("yes", "true", "no", "false"):
        raise Unusable(f"{place}: {key} takes yes or no")
    return text in ("yes", "true")


def check_values(values: dict[str, Any], place: str) -> None:
    for name, value in values.items():
        if not _NAME.fullmatch(name):
            raise Unusable(f"{place}: {name[:40]!r} is not a name in lower case, like usd")
        if not isinstance(value, str):
            raise Unusable(f"{place}: {name} takes one value")


def check_message(code: str, given: dict[str, Any], options: Collection[str], place: str) -> None:
    check_keys([code], [*MESSAGES, *ORDERS], place)
    for key, value in given.items():
        many = key in ("from", "to") and isinstance(value, list) and value
        if key in options and not all(isinstance(x, str) for x in (value if many else [value])):
            raise Unusable(f"{place}: {key} takes {'names' if many else 'one value'}")
    tags = {key: value for key, value in given.items() if key not in options}
    if code in ORDERS:
        check_keys(tags, _ORDER_FIELDS, place)
        check_values(tags, place)
        return
    if ("error" in given) != code.endswith("E") and "as" in options:
        raise Unusable(f"{place}: an E form takes an error, and no other message does")
    header = {key: tags.pop(key) for key in list(tags) if key in Header.model_fields}
    _check_tags(header, Header, place)
    if not isinstance(tags.pop("USERMSG", ""), str):
        raise Unusable(f"{place}: USERMSG takes one value")
    _check_tags(tags, body_of(code), place, options)


def is_tag(key: str) -> bool:
    return key[:1].isupper() or key == "lines"


def body_of(code: str) -> type[Group]:
    model = MESSAGES[code]
    return model.request if issubclass(model, ErrorForm) else model


def groups_of(model: type[Group]) -> dict[str, type[Group]]:
    """Where there is only one, a case may call it `lines`."""
    return {tag: kind for tag, kind, _ in layout(model) if isinstance(kind, type)}


def check_keys(keys: Collection[str], known: Collection[str], place: str) -> None:
    for key in keys:
        if key not in known:
            spellings = {name.lower(): name for name in known}
            close = get_close_matches(key[:60].lower(), spellings, 1)
            hint = f"did you mean {spellings[close[0]]}?" if close else f"known: {', '.join(known)}"
            raise Unusable(f"{place}: {key[:60]!r} is unknown here; {hint}")


def _check_tags(
    tags: dict[str, Any], model: type[Group], place: str, also: Collection[str] = ()
) -> None:
    groups = groups_of(model)
    if len(groups) == 1:
        [groups["lines"]] = groups.values()
    check_keys(tags, [*model.model_fields, *groups.keys() & {"lines"}, *also], place)
    for tag, value in tags.items():
        if tag in groups:
            if not isinstance(value, list) or not all(isinstance(x, Table) for x in value):
                raise Unusable(f"{place}: {tag} takes a list of lines, like [{{VlrME: 10}}]")
            for line in value:
                _check_tags(line, groups[tag], line.place)
        elif not isinstance(value, str):
            raise Unusable(f"{place}: {tag} takes one value")
