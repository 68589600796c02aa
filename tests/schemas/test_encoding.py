import pytest

from schemas import Codec, to_wire
from schemas.encoding import printable
from tests.schemas.samples import refusal, xml_of

XML = xml_of("GEN0001", MsgECO="Câmbio")
WIRE = XML.encode("utf-16-be")


def declaring(encoding):
    return XML.replace("?>", f' encoding="{encoding}"?>')


ALLOWED = {
    "plain": WIRE,
    "byte order mark": b"\xfe\xff" + WIRE,
    "NUL padding": WIRE + bytes(6),
    "odd NUL padding": WIRE + bytes(3),
    "mark and padding": b"\xfe\xff" + WIRE + bytes(1),
    "no declaration": to_wire(XML.partition("?>")[2]),
    "declared UTF-16BE": to_wire(declaring("UTF-16BE")),
    "declared utf-16": to_wire(declaring("utf-16")),
}
OTHERS = {
    "UTF-8": XML.encode(),
    "UTF-8 with a mark": XML.encode("utf-8-sig"),
    "Latin-1": declaring("ISO-8859-1").encode("latin-1"),
    "UTF-16LE": XML.encode("utf-16-le"),
    "UTF-16LE with a mark": b"\xff\xfe" + XML.encode("utf-16-le"),
    "UTF-32BE with a mark": b"\0\0\xfe\xff" + XML.encode("utf-32-be"),
    "UTF-32LE with a mark": b"\xff\xfe\0\0" + XML.encode("utf-32-le"),
    "UTF-16BE declared as UTF-8": to_wire(declaring("UTF-8")),
}
BROKEN = {
    "half a character": WIRE[:-1] + b">>",
    "a lone surrogate": WIRE.replace(b"\0\xe2", b"\xd8\0"),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_utf_16be_is_read(codec, name):
    assert codec.decode(ALLOWED[name]).message.MsgECO == "Câmbio"


@pytest.mark.parametrize("name", OTHERS | BROKEN)
def test_anything_else_is_egen0034(codec, name):
    assert refusal(codec, (OTHERS | BROKEN)[name]).code == "EGEN0034"


@pytest.mark.parametrize("name", ALLOWED | OTHERS)
def test_a_lenient_codec_reads_them_all(name):
    assert Codec(any_encoding=True).decode((ALLOWED | OTHERS)[name]).message.MsgECO == "Câmbio"


@pytest.mark.parametrize("name", BROKEN)
def test_a_lenient_codec_does_not_guess_at_broken_bytes(name):
    assert refusal(Codec(any_encoding=True), BROKEN[name]).code == "EGEN0061"


def test_text_is_read_whatever_it_declares(codec):
    assert codec.decode("\ufeff\n" + declaring("ISO-8859-1")).message.MsgECO == "Câmbio"


def test_printable_text_fits_a_field():
    assert printable("ação €\0 and more", 7) == "ação ??"
