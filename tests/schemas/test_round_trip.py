from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from schemas import Header, SchemaSetError, to_wire
from schemas.catalogue.general import GEN0001, GEN0001E
from schemas.catalogue.otc import CAM0006, CAM0008
from tests.schemas.samples import ECHO, HEADER, every_message, minimal_and_full, sample, xml_of

ALLOWED = [chr(code) for code in (9, 10, 13, *range(0x20, 0x7F), 0x85, *range(0xA0, 0x100))]


@every_message
@minimal_and_full
def test_what_we_write_reads_back_the_same(codec, model, full):
    header, message = sample(Header, full), sample(model, full)
    xml = codec.encode(header, message)
    document = codec.decode(to_wire(xml))
    assert (document.header, document.message) == (header, message)
    assert codec.encode(document.header, document.message) == xml


def test_the_exact_bytes_of_a_decision(codec):
    header = Header(
        IdentdEmissor="60934221",
        IdentdDestinatario="00038166",
        DomSist="MES01",
        NUOp="60934221202610200000001",
    )
    decision = CAM0008(
        NumCtrlCamr="C1", CNPJBaseCamr="60934221", RegOpCaml=42, IndrActe="S", DtMovto="2026-10-20"
    )
    assert to_wire(codec.encode(header, decision)) == (
        '<?xml version="1.0"?><DOC xmlns="http://www.bcb.gov.br/MES/CAM0008.xsd"><BCMSG>'
        "<IdentdEmissor>60934221</IdentdEmissor><IdentdDestinatario>00038166</IdentdDestinatario>"
        "<DomSist>MES01</DomSist><NUOp>60934221202610200000001</NUOp></BCMSG><SISMSG><CAM0008>"
        "<CodMsg>CAM0008</CodMsg><NumCtrlCamr>C1</NumCtrlCamr><CNPJBaseCamr>60934221</CNPJBaseCamr>"
        "<RegOpCaml>42</RegOpCaml><IndrActe>S</IndrActe><DtMovto>2026-10-20</DtMovto></CAM0008>"
        "</SISMSG></DOC>"
    ).encode("utf-16-be")


@pytest.mark.parametrize(
    "text",
    ["</MsgECO><MsgECO>", "<!DOCTYPE a>", "<!-- a -->", "]]>", "&amp;&#x20AC;", " \r\n\t\x85 ", ""],
)
def test_markup_in_a_users_text_stays_text(codec, text):
    xml = codec.encode(HEADER, sample(GEN0001, MsgECO=text))
    assert [echo.text or "" for echo in etree.fromstring(xml).iter("{*}MsgECO")] == [text]
    assert codec.decode(to_wire(xml)).message.MsgECO == text


@given(st.text(ALLOWED, max_size=50))
def test_any_allowed_text_survives_a_message_and_its_error_form(codec, text):
    for message in (sample(GEN0001, MsgECO=text), GEN0001E(values={"MsgECO": text})):
        assert codec.decode(to_wire(codec.encode(HEADER, message))).message == message


def test_an_error_code_cannot_leave_its_attribute(codec):
    form = GEN0001E(values={}, CodErro='" a="<&>')
    assert codec.decode(codec.encode(HEADER, form)).message == form


def test_an_error_form_hands_back_the_request_with_its_fault_marked(codec):
    texts = codec.decode(ECHO).texts
    xml = codec.encode(HEADER, GEN0001E(values=texts, errors={"MsgECO": "EGEN0023"}))
    assert '/GEN0001E.xsd"' in xml
    assert "<GEN0001><CodMsg>GEN0001E</CodMsg>" in xml
    assert '<MsgECO CodErro="EGEN0023">hello</MsgECO>' in xml
    assert codec.decode(xml).message.faults() == "EGEN0023 on MsgECO"


def test_amounts_are_written_without_an_exponent(codec):
    xml = codec.encode(HEADER, sample(CAM0006, VlrME=Decimal("1E+6"), TaxCam=Decimal("1E-7")))
    assert "<VlrME>1000000</VlrME><TaxCam>0.0000001</TaxCam>" in xml


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"VlrME": Decimal("0.001")}, "VlrME"),
        ({"NumCtrlIF": "1" * 21}, "NumCtrlIF"),
        ({"NumCtrlIF": "€"}, r"U\+20AC"),
    ],
)
def test_an_invalid_message_is_never_written(codec, changes, reason):
    with pytest.raises(SchemaSetError, match=f"CAM0006 does not fit our schema: .*{reason}"):
        codec.encode(HEADER, sample(CAM0006, **changes))


@pytest.mark.parametrize(
    ("tag", "text", "value"),
    [
        ("RegOpCaml", " +007\n", 7),
        ("VlrME", " +.50 ", Decimal("0.5")),
        ("VlrME", "5.", Decimal(5)),
        ("VlrME", "1<!-- split -->2<![CDATA[3]]>", Decimal(123)),
        ("DtLiquid", "2026-10-22-03:00", date(2026, 10, 22)),
        ("DtHrBC", "2026-12-31T24:00:00", datetime(2027, 1, 1)),
        ("DtHrBC", "2026-10-20T09:00:00.5-03:00", datetime(2026, 10, 20, 12, 0, 0, 500_000, UTC)),
    ],
)
def test_other_spellings_that_xsd_allows(codec, tag, text, value):
    before, _, rest = xml_of("CAM0006R3").partition(f"<{tag}>")
    xml = f"{before}<{tag}>{text}{rest[rest.index('<') :]}"
    assert getattr(codec.decode(xml).message, tag) == value


def test_prefixes_and_indentation_change_nothing(codec):
    body = ECHO.partition("?>")[2].replace("<", "<spb:").replace("<spb:/", "</spb:")
    xml = body.replace("xmlns=", "xmlns:spb=").replace("><", ">\r\n  <")
    assert codec.decode(to_wire(xml)) == codec.decode(ECHO)
