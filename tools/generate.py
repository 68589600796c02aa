"""`make generate`: writes the files that derive from the message declarations."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gateway.web.asyncapi import describe_queues
from handlers.node.joining import MOST_CHARACTERS, MOST_MESSAGES, MOST_PARTS, WAIT
from schemas.catalogue import MESSAGES, SCHEMAS, VERSION
from schemas.encoding import PART_LIMITS
from schemas.meanings import MEANINGS
from schemas.model import ErrorForm, Field, Group, Header, Repeat, Role, layout, repeats
from schemas.types import Simple
from tools.declarations import all_tags, faults
from tools.xsd_writer import write_xsd

ROOT = Path(__file__).parents[1]

KINDS = {
    "xs:string": "text",
    "xs:integer": "integer",
    "xs:decimal": "decimal",
    "xs:date": "date",
    "xs:dateTime": "date and time",
    "xs:time": "time",
}


def generated_files() -> dict[Path, bytes]:
    files = {ROOT / "schemas" / "xsd" / f"{name}.xsd": write_xsd(name) for name in SCHEMAS}
    queues = json.dumps(describe_queues(), indent=1) + "\n"
    return files | {
        ROOT / "docs/reference/messages.md": messages_page().encode(),
        ROOT / "docs/reference/asyncapi.json": queues.encode(),
    }


def messages_page() -> str:
    template = Path(__file__).with_name("messages.md.in").read_text(encoding="utf-8")
    return template.format(
        version=VERSION,
        limits=", ".join(f"`{part}` over {limit:,}" for part, limit in PART_LIMITS.items()),
        wait=WAIT.seconds // 60,
        parts=MOST_PARTS,
        messages=MOST_MESSAGES,
        characters=MOST_CHARACTERS,
        header=tag_list(Header),
        layouts=table(["Message", "Sender", "Purpose", "Tags"], message_rows()),
        tags=table(["Tag", "Type", "Meaning"], tag_rows()),
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(["| " + " | ".join(headings) + " |", "|---" * len(headings) + "|", *lines])


def tag_list(model: type[Group]) -> str:
    return ", ".join(tag_entry(field, repeats(model).get(field.tag)) for field in layout(model))


def tag_entry(field: Field, repeat: Repeat | None) -> str:
    if repeat:
        return f"{field.tag} {field.required:d}..{repeat.most or 'n'} ({tag_list(repeat.group)})"
    return field.tag if field.required else f"{field.tag}?"


def message_rows() -> Iterator[Sequence[str]]:
    first_with: dict[tuple[Field, ...], str] = {}
    for code, model in MESSAGES.items():
        if issubclass(model, ErrorForm):
            tags = f"As {model.request.code}"
        else:
            first = first_with.setdefault(layout(model), code)
            tags = tag_list(model) if first == code else f"As {first}"
        senders = "anyone" if set(model.senders) == set(Role) else ", ".join(model.senders)
        yield f"**{code}**", senders, model.__doc__ or "", tags


def tag_rows() -> list[tuple[str, str, str]]:
    models: list[type[Group]] = [
        Header,
        *(model for model in MESSAGES.values() if not issubclass(model, ErrorForm)),
    ]
    rows = {
        (tag, describe(kind), MEANINGS[tag]) for model in models for tag, kind in all_tags(model)
    }
    return sorted(rows, key=lambda row: (row[0].lower(), row))


def describe(kind: Simple | type[Group]) -> str:
    if not isinstance(kind, Simple):
        return "group"
    facets, words = kind.facets, [KINDS[kind.base or kind.name]]
    if "pattern" in facets:
        words.append(f"`{facets['pattern']}`")
    elif "maxLength" in facets:
        least, most = facets.get("minLength", 0), facets["maxLength"]
        words.append(f"length {most}" if least == most else f"length {least} to {most}")
    if "totalDigits" in facets:
        words.append(f"up to {facets['totalDigits']} digits")
    if "fractionDigits" in facets:
        words.append(f"{facets['fractionDigits']} places")
    if "maxExclusive" in facets:
        words.append(f"size below 10^{len(str(facets['maxExclusive'])) - 1}")
    return ", ".join(words)


def main() -> None:
    if found := [fault for model in MESSAGES.values() for fault in faults(model)]:
        sys.exit("\n".join(found))
    for path, content in generated_files().items():
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
            print(f"wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
