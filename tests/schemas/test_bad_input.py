import re
import time
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas import InvalidMessage, to_wire
from tests.schemas.samples import ECHO, refusal, xml_of

TRADE = xml_of("CAM0006R3")


def without(tag, xml=ECHO):
    return re.sub(f"<{tag}>.*</{tag}>", "", xml)


def with_dtd(dtd, text="hello"):
    return ECHO.replace("?>", f"?>{dtd}").replace("hello", text)


FAULTS = {
    "EGEN0001": {
        "empty": "",
        "not XML": "hello",
        "cut short": ECHO[:-3],
        "two documents": ECHO + ECHO,
        "another root": ECHO.replace("DOC", "MSG"),
        "nested too deeply": ECHO.replace("hello", "<a>" * 3000 + "</a>" * 3000),
        "undefined entity": ECHO.replace("hello", "&a;"),
        "bare DTD": with_dtd("<!DOCTYPE DOC>"),
        "DTD after a comment": with_dtd("\n<!-- a --><?b c?> <!DOCTYPE DOC>"),
        "internal entity": with_dtd('<!DOCTYPE DOC [<!ENTITY a "b">]>', "&a;"),
        "reference to NUL": ECHO.replace("hello", "&#0;"),
    },
    "EGEN0002": {"no BCMSG": without("BCMSG")},
    "EGEN0003": {"no SISMSG": without("SISMSG"), "empty SISMSG": without("GEN0001")},
    "EGEN0015": {
        "unknown event": ECHO.replace("GEN0001", "GEN9999"),
        "unknown leg": TRADE.replace("CAM0006R3", "CAM0006R4"),
    },
    "EGEN0023": {"year 12026": TRADE.replace("2026-10-22", "12026-10-22")},
    "EGEN0035": {
        "no namespace": re.sub(' xmlns="[^"]*"', "", ECHO),
        "another group's": TRADE.replace("/MES/", "/SPB/"),
        "another event's": TRADE.replace("CAM0006.xsd", "CAM0007.xsd"),
        "the E form's": ECHO.replace("GEN0001.xsd", "GEN0001E.xsd"),
    },
    "EGEN0043": {
        "tag missing": without("VlrME", TRADE),
        "CodMsg missing": without("CodMsg"),
        "tag unknown": ECHO.replace("<MsgECO>", "<Extra/><MsgECO>"),
        "tag repeated": ECHO.replace("<MsgECO>", "<MsgECO/><MsgECO>"),
        "tags out of order": re.sub("(<DomSist>.*)(<NUOp>.*</NUOp>)", r"\2\1", ECHO),
        "another leg's code": TRADE.replace(">CAM0006R3<", ">CAM0006R2<"),
        "text too long": xml_of("GEN0001", MsgECO="a" * 51),
        "a fraction of a centavo": xml_of("CAM0006R3", VlrMN="1.001"),
        "decimal comma": TRADE.replace("9.99<", "9,99<"),
        "no such day": TRADE.replace("2026-10-22", "2026-02-30"),
    },
    "EGEN0061": {
        "euro sign": ECHO.replace("hello", "€"),
        "emoji": ECHO.replace("hello", "\U0001f4b5"),
        "NUL inside": ECHO.replace("hello", "a\0b"),
        "DEL": ECHO.replace("hello", "\x7f"),
        "C1 control": ECHO.replace("hello", "\x9f"),
        "by reference": ECHO.replace("hello", "&#x20AC;"),
        "by reference in CodErro": xml_of("GEN0001E", True).replace("EGEN0023", "EGEN002&#8364;"),
    },
}


@pytest.mark.parametrize(
    ("code", "name"), [(code, name) for code, cases in FAULTS.items() for name in cases]
)
def test_each_fault_has_its_code(codec, code, name):
    assert refusal(codec, to_wire(FAULTS[code][name])).code == code
    assert codec.decode(to_wire(ECHO)).message.MsgECO == "hello"


def test_a_schema_fault_names_the_line_tag_and_value(codec):
    xml = xml_of("CAM0006R3", VlrMN="1.001").replace("<VlrMN>", "\n\n<VlrMN>")
    assert re.match(r"line 3: Element 'VlrMN'.*'1\.001'", refusal(codec, xml).reason)


def test_an_external_entity_is_refused_unread(codec, tmp_path):
    file = tmp_path / "private.txt"
    file.write_text("private")
    xml = with_dtd(f'<!DOCTYPE DOC [<!ENTITY a SYSTEM "{file.as_uri()}">]>', "&a;")
    assert str(refusal(codec, to_wire(xml))) == "EGEN0001: DTDs and entities are not allowed"


def test_a_namespace_that_is_no_uri_is_refused(codec):
    # lxml overlooks the bad URI when a mere warning, here for a relative one, comes after it.
    xml = ECHO.replace("GEN0001.xsd", "a}b").replace("<SISMSG>", '<SISMSG xmlns="relative">')
    assert refusal(codec, xml).code in ("EGEN0001", "EGEN0035")


def test_a_reason_does_not_grow_with_the_input(codec):
    assert len(refusal(codec, f"<{'a' * 40_000}/>").reason) < 100


@pytest.mark.parametrize(("part", "limit"), [("BCMSG", 2_768), ("SISMSG", 30_000)])
@pytest.mark.parametrize("place", ["<{}>", "</{}>"], ids=["at the start", "at the end"])
def test_a_part_may_reach_its_limit_but_not_pass_it(codec, part, limit, place):
    tag = place.format(part)
    room = limit - len(re.search(f"<{part}>(.*)</{part}>", ECHO)[1])

    def padded(spaces):
        return ECHO.replace(tag, " " * spaces + tag if "/" in tag else tag + " " * spaces)

    assert codec.decode(padded(room)).message.MsgECO == "hello"
    assert str(refusal(codec, padded(room + 1))) == (
        ("EGEN0081" if part == "BCMSG" else "EGEN0086")
        + f": {part} has {limit + 1} characters, over the limit of {limit}"
    )


def test_usermsg_may_reach_its_limit_but_not_pass_it(codec):
    def carrying(size):
        return to_wire(ECHO.replace("</DOC>", f"<USERMSG>{'a' * size}</USERMSG></DOC>"))

    assert codec.decode(carrying(2**20)).message.MsgECO == "hello"
    assert refusal(codec, carrying(2**20 + 1)).code == "EGEN0082"


@pytest.mark.parametrize("filler", [b"\xff", "<"], ids=["bytes", "text"])
def test_an_oversize_body_is_refused_unparsed(codec, filler):
    assert refusal(codec, filler * 3_000_000).code == "EGEN0085"


def test_many_namespaces_do_not_stall_the_size_check(codec):
    prefixes = "".join(f' xmlns:a{n}="urn:a"' for n in range(2000))
    xml = ECHO.replace("<DOC", f"<DOC{prefixes}").replace("</SISMSG>", "<a/>" * 2000 + "</SISMSG>")
    start = time.process_time()
    assert refusal(codec, xml).code == "EGEN0043"
    assert time.process_time() - start < 1


SCRAPS = [*"<>&\"'}:-9 \0", "<a/>", "<!--", "<![CDATA[", "&#1;", " xmlns='a'", " xml:space='a'"]
edits = st.tuples(st.integers(0, len(TRADE)), st.integers(0, 5), st.sampled_from(SCRAPS))


@settings(max_examples=300)
@given(st.lists(edits, min_size=1, max_size=3))
def test_a_damaged_message_is_refused_or_read_as_a_valid_one(codec, changes):
    xml = TRADE
    for start, length, scrap in changes:
        xml = xml[:start] + scrap + xml[start + length :]
    with suppress(InvalidMessage):
        header, message, _ = codec.decode(to_wire(xml))
        assert codec.encode(header, message).startswith("<?xml")
