"""Seeded damage to valid inputs. SPB_FUZZ_SEED and SPB_FUZZ_SCALE give other and longer runs."""

import os
import random
import re
from contextlib import contextmanager

SEED = os.environ.get("SPB_FUZZ_SEED", "0")
SCALE = float(os.environ.get("SPB_FUZZ_SCALE", "1"))

_VALUES = [
    *("", " ", "0", "-0", "-1", "+1", "1.", ".5", "1,5", "1e5", "1e999999", "NaN", "INF", "true"),
    *("9" * 18, "9" * 5000, "0" * 5000 + "1", "0." + "0" * 400 + "1", "1_0", "\u0663", "\xb2"),
    *("0000-01-01", "0001-01-01", "9999-12-31", "10000-01-01", "-2026-10-20", "2026-02-30"),
    *("2026-10-20Z", "2026-10-20T24:00:00", "2026-10-20T23:59:60", "2026-10-20T09:00:00-14:00"),
    *("0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59.9999999-14:00", "S", "N", "SPB01"),
    *("&#0;", "&#10;", "&#x85;", "&#xD800;", "&#x1F600;", "&x;", "&amp;", "<![CDATA[1]]>"),
    *(
        "1<!-- -->2",
        "1<?x y?>2",
        "<a/>",
        "\0",
        "\x85",
        "\xa0",
        "\ud800",
        "\ufeff",
        "%s{0}",
        "'\"\\",
    ),
]
_MARKUP = [
    *(' CodErro="EGEN0023"', ' CodErro=""', ' xmlns=""', ' xmlns:a="b" a:c="d"', ' xml:lang="x"'),
    ' xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"',
    ' xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="Valor"',
]
_ELEMENTS = [
    *(
        f"<Grupo_Seq><NumSeq>{number}</NumSeq><IndrCont>{more}</IndrCont></Grupo_Seq>"
        for number, more in ((0, "S"), (1, "S"), (1, "N"), (2, "N"), (999, "N"))
    ),
    *("<USERMSG>x</USERMSG>", "<SISMSG/>", "<!DOCTYPE a>", "<!-- <CodMsg>GEN0001</CodMsg> -->"),
]
_LEAF = re.compile(r"<(\w+)[^<>]*>([^<>]*)</\1>")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.){0,60}"|[\w.:+-]+')
_JSON = ["null", "true", "[]", "{}", "[[1]]", '{"a":1}', "1", "-1.5", "1e999", "NaN", '"\\ud800"']


def rounds(name, count):
    """One source of chance for each round, so that a failing round stands alone."""
    return (random.Random(f"{SEED} {name} {number}") for number in range(int(count * SCALE)))


@contextmanager
def showing(data):
    try:
        yield
    except Exception as error:
        error.add_note(f"SPB_FUZZ_SEED={SEED}; the input: {data!r:.6000}")
        raise


def damage_bytes(chance, data):
    for _ in range(chance.choice((1, 1, 2, 8))):
        start = chance.randrange(len(data) + 1)
        end = min(len(data), start + chance.choice((0, 1, 1, 2, 16, 400, len(data))))
        size = end - start
        filler = (
            b"",
            chance.randbytes(size or 1),
            bytes(size),
            b"\xff" * size,
            data[start:end] * 2,
        )
        data = data[:start] + chance.choice(filler) + data[end:]
    return data


def damage_xml(chance, xml):
    """Mostly still well formed, so that it gets past the parser."""
    for _ in range(chance.choice((1, 1, 1, 2, 4))):
        if not (leaves := list(_LEAF.finditer(xml))):
            break
        leaf, other = chance.choice(leaves), chance.choice(leaves)
        start, end, new = chance.choice(
            [
                *[(*leaf.span(2), chance.choice(_VALUES))] * 4,
                (*leaf.span(2), other[2]),
                (*leaf.span(2), f"\n {leaf[2]}\t"),
                (*leaf.span(), chance.choice(("", leaf[0] * 2, other[0]))),
                (leaf.end(1), leaf.end(1), chance.choice(_MARKUP)),
                (leaf.end(), leaf.end(), chance.choice(_ELEMENTS)),
            ]
        )
        xml = xml[:start] + new + xml[end:]
    return xml


def damage_text(chance, text):
    """For JSON and delimited files: a token becomes another value, or another type."""
    for _ in range(chance.choice((1, 1, 2, 4))):
        if not (tokens := list(_TOKEN.finditer(text))):
            break
        token, value = chance.choice(tokens), chance.choice(_VALUES)
        new = chance.choice((value, f'"{value}"', chance.choice(_JSON), chance.choice(tokens)[0]))
        text = text[: token.start()] + new + text[token.end() :]
    return text


def encoded(text, encoding="utf-16-be"):
    return text.encode(encoding, "surrogatepass")
