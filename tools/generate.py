"""Files derived from the message declarations. Run this module to rewrite them."""

from pathlib import Path

from handlers.node.joining import MOST_CHARACTERS, MOST_MESSAGES, MOST_PARTS, WAIT
from schemas.catalogue import MESSAGES, SCHEMAS, VERSION
from schemas.encoding import PART_LIMITS
from schemas.meanings import MEANINGS
from schemas.model import ErrorForm, Header, Role, layout, repeats
from schemas.types import Simple
from schemas.xsd_writer import write_xsd

ROOT = Path(__file__).parents[1]

INTRO = """\
<!-- Written by `make generate` from schemas/catalogue and tools/generate.py. -->

# Messages

These are the messages that the gateway reads and writes, under the tags of Banco Central's
catalogue {version}. Each is a model in `schemas.catalogue`, from which our XSDs and this page are
generated.

## Python API

```pycon
>>> from schemas import Codec, Header, InvalidMessage, to_wire
>>> from schemas.catalogue.general import GEN0001
>>> bank, house = "11111111", "60934221"
>>> nuop = bank + "20261020" + "0000001"
>>> header = Header(IdentdEmissor=bank, IdentdDestinatario=house, DomSist="SPB01", NUOp=nuop)
>>> codec = Codec()
>>> xml = codec.encode(header, GEN0001(ISPBEmissor=bank, ISPBDestinatario=house, MsgECO="Olá"))
>>> codec.decode(to_wire(xml)).message.MsgECO
'Olá'
>>> try:
...     codec.decode(xml.encode("utf-8"))
... except InvalidMessage as fault:
...     print(fault.code, fault.reason)
EGEN0034 the body is not UTF-16BE
```

Both directions are validated against the XSDs. `encode` raises `SchemaSetError` for a message that
does not fit. `decode` raises `InvalidMessage`, whose `code` is the one to send in a GEN0004:

| Code | Fault |
|---|---|
| EGEN0001 | Malformed XML, a DTD, an entity, or a root other than `DOC` |
| EGEN0002, EGEN0003 | No `BCMSG`; no `SISMSG` |
| EGEN0015 | Unknown message code |
| EGEN0023 | A value that the XSD allows and the model cannot hold, such as the year 12026 |
| EGEN0034 | Not UTF-16BE. A byte order mark and trailing NULs are allowed. |
| EGEN0035 | Wrong namespace |
| EGEN0043 | Fails the XSD |
| EGEN0061 | A character other than tab, LF, CR, U+0020-007E, U+0085 and U+00A0-00FF |
| EGEN0081 | Too many characters: {limits} |

| Option | Effect |
|---|---|
| `Codec(official_schemas=Path(...))` | Uses the XSDs in a folder or zip of one catalogue version; \
ours fill in for any that it lacks. The setting is `house.official_schemas`. |
| `Codec(any_encoding=True)` | Also reads UTF-8, UTF-16LE and Windows-1252. \
The setting is `house.accept_any_encoding`. |
| `decode(body, old_catalogue=True)` | Restores the leading zeros that a CNPJ could lose in \
catalogue 5.04. |

`encode(header, message, user_text)` adds a `USERMSG`. `schemas.parts.split(message)` cuts a long
message as described below, and `schemas.parts.join(messages)` undoes that.

## Long messages

A message goes in parts when its `SISMSG` would pass 30,000 characters, or a group would pass the
200 lines that its schema allows. The parts share one NUOp. `Grupo_Seq` numbers them from 1, with
`IndrCont` `S` on all but the last. Each is valid alone, and repeats the tags outside the group,
totals included.

How to cut a nested group is our reading. We end the part there, and start the next one with the
same outer line and the rest of the group. When joining, two such lines become one again, unless
the lines add up to `VlrLanc` as they stand.

Parts may arrive in any order, and wait in the store until all are in. A repeated request gets
every part of its first answer again, when its last part comes. These limits are ours:

| Case | GEN0004 |
|---|---|
| Still incomplete {wait} minutes after a part first arrived. The parts are dropped and an alert \
is raised; the journal keeps their bytes. Send the whole message again | EGEN0047 |
| More than {parts} parts; a part after the last; tags outside the group that differ between \
parts, time stamps aside; a part of a message that has no repeating group | EGEN0047 |
| Other content under a part's number | EGEN0011 |
| More than {messages} messages, or {characters:,} characters, waiting from one sender | EGEN0081 |

## Asking about past messages

The house and the Banco Central stand-in both answer these, for the domain in which they are asked.

| Request | Answer | E form |
|---|---|---|
| GEN0003 | The NUOp and arrival time of the last message taken from the sender. Repeats, \
unreadable messages and GEN0003s do not count | EGEN0027: there is none |
| GEN0012, with `NUOpOr` or `NumCtrlSistOr` | The latest message sent to the asker under that \
number, on any day, as CDATA in `USERMSG`. A message in parts comes as one R1 for each part | \
EGEN0026 or EGEN0027: the asker was sent no such message. EGEN0017: no number |

Both return EGEN0153 if the ISPB inside is not the sender's, and EGEN0009 if `ISPBDestinatario` is
not the receiver's. The values of `TpTransm` are not known to us, so any gets the copy in `USERMSG`.
A GEN0012R1 is not itself copied.

## Layouts

Tags are in wire order, and `?` marks an optional one. Every message starts with `CodMsg`, its code.
A repeating group shows how often it may occur, then its tags. In Python it is a tuple of models,
which can be given as a list of dictionaries.

An E form hands a request back with every tag optional, and a `CodErro` attribute on the faulty tag
or on the whole message. In `ErrorForm.values`, `.errors` and `Document.texts`, a tag inside a group
has a key like `Grupo_LDL0004_ResultLiqd[2]/CNPJNLiqdant`. An E form that would be too long keeps
only the line at fault.
"""

KINDS = {
    "xs:string": "text",
    "xs:integer": "integer",
    "xs:decimal": "decimal",
    "xs:date": "date",
    "xs:dateTime": "date and time",
}


def generated_files():
    files = {ROOT / "schemas" / "xsd" / f"{name}.xsd": write_xsd(name) for name in SCHEMAS}
    return files | {ROOT / "docs/reference/messages.md": messages_page().encode()}


def messages_page():
    limits = ", ".join(f"`{part}` over {limit:,}" for part, limit in PART_LIMITS.items())
    waiting = {"parts": MOST_PARTS, "messages": MOST_MESSAGES, "characters": MOST_CHARACTERS}
    lines = [INTRO.format(version=VERSION, limits=limits, wait=WAIT.seconds // 60, **waiting)]
    lines.append(f"The header, `BCMSG`, holds {tag_list(Header)}.\n")
    lines += table(["Message", "Sender", "Purpose", "Tags"], message_rows())
    lines += ["", "## Tags", ""]
    lines += table(["Tag", "Type", "Meaning"], tag_rows())
    return "\n".join(lines) + "\n"


def table(headings, rows):
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return ["| " + " | ".join(headings) + " |", "|---" * len(headings) + "|", *lines]


def tag_list(model):
    return ", ".join(tag_entry(field, repeats(model).get(field.tag)) for field in layout(model))


def tag_entry(field, repeat):
    if repeat:
        return f"{field.tag} {field.required:d}..{repeat.most or 'n'} ({tag_list(repeat.group)})"
    return field.tag if field.required else f"{field.tag}?"


def message_rows():
    first_with = {}
    for code, model in MESSAGES.items():
        if issubclass(model, ErrorForm):
            tags = f"As {model.request.code}"
        else:
            first = first_with.setdefault(layout(model), code)
            tags = tag_list(model) if first == code else f"As {first}"
        senders = "anyone" if set(model.senders) == set(Role) else ", ".join(model.senders)
        yield f"**{code}**", senders, model.__doc__, tags


def tag_rows():
    models = [Header, *(model for model in MESSAGES.values() if not issubclass(model, ErrorForm))]
    rows = {
        (tag, describe(kind), MEANINGS[tag]) for model in models for tag, kind in all_tags(model)
    }
    return sorted(rows, key=lambda row: (row[0].lower(), row))


def all_tags(model):
    for tag, kind, _ in layout(model):
        yield tag, kind
        if not isinstance(kind, Simple):
            yield from all_tags(kind)


def describe(kind):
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


def main():
    for path, content in generated_files().items():
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
            print(f"wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
