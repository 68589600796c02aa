"""What another version of the catalogue changes in the messages that we use."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gateway.messages.shapes import Catalogue, Shape, restrictions
from schemas.catalogue import SCHEMAS


class Change(NamedTuple):
    schema: str
    path: str
    what: str
    ours: str | None
    theirs: str | None


def changes(theirs: Catalogue) -> Iterator[Change]:
    """Only what decides whether a message is valid: not the names of types, or their notes."""
    ours = Catalogue()
    for name in filter(theirs.has_official, SCHEMAS):
        old, new = ours.schema(name), theirs.schema(name)
        if old and new:
            if old.namespace != new.namespace:
                yield Change(name, "/DOC", "namespace", old.namespace, new.namespace)
            yield from _compare(name, "/DOC", old.shape, new.shape)


def _compare(schema: str, path: str, old: Shape, new: Shape) -> Iterator[Change]:
    before, after = _rules(old), _rules(new)
    for what in before | after:
        if before.get(what) != after.get(what):
            yield Change(schema, path, what, before.get(what), after.get(what))
    for tag in old.children | new.children:
        place = f"{path}/{tag}"
        if tag not in new.children:
            yield Change(schema, place, "removed", _occurs(old.children[tag]), None)
        elif tag not in old.children:
            yield Change(schema, place, "added", None, _occurs(new.children[tag]))
        else:
            yield from _compare(schema, place, old.children[tag], new.children[tag])
    our_order = [tag for tag in old.children if tag in new.children]
    their_order = [tag for tag in new.children if tag in old.children]
    if our_order != their_order and not new.is_choice:
        yield Change(schema, path, "order", " ".join(our_order), " ".join(their_order))


def _rules(shape: Shape) -> dict[str, str]:
    rules = {"occurs": _occurs(shape)}
    if shape.fixed is not None:
        rules["fixed"] = shape.fixed
    if shape.value_type is None:
        rules["type"] = "choice" if shape.is_choice else "group"
    else:
        rules |= _value_rules(shape.value_type)
    for name, kind in shape.attributes.items():
        rules |= {f"@{name} {what}": value for what, value in _value_rules(kind).items()}
    return rules


def _value_rules(kind: Any) -> dict[str, str]:
    base, facets = restrictions(kind)
    rules = {"type": str(base.local_name)}
    for name, facet in facets.items():
        if name == "pattern":
            rules[name] = " or ".join(facet.regexps)
        elif name == "enumeration":
            rules[name] = " ".join(sorted(map(str, facet.enumeration)))
        elif name == "length":
            rules["minLength"] = rules["maxLength"] = str(facet.value)
        else:
            rules[name] = str(getattr(facet, "value", ""))
    return rules


def _occurs(shape: Shape) -> str:
    return f"{shape.least}..{'n' if shape.most is None else shape.most}"
