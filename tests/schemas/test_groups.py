"""Repeating groups: reading them, marking faults in them, and cutting them into parts."""

import re
from decimal import Decimal

import pytest

from schemas import to_wire
from schemas.catalogue import MESSAGES
from schemas.catalogue.deposits import LDL0013, Charge, RequestedDeposit
from schemas.catalogue.general import GEN0012R1
from schemas.catalogue.reais import LDL0004, ResultLine
from schemas.error_forms import error_form
from schemas.model import path
from schemas.parts import join, long_groups, numbered, split
from schemas.writing import texts_of
from tests.schemas.samples import CNPJ, HEADER, refusal, sample, xml_of
from tests.schemas.test_official_agreement import load, official  # noqa: F401

GROUPED = {code: model for code, model in MESSAGES.items() if long_groups(model)}
LINES = "Grupo_LDL0004_ResultLiqd"


def lines_of(model, count, inner=2):
    """Lines that all differ in their first amount, date or number."""
    [(tag, (group, _))] = long_groups(model).items()
    line = sample(group, full=True)
    kinds = ("Vlr", "PU", "Dt", "NumCtrlCamr", "NumCtrlReqIF", "CodTitlar")
    key = next(tag for tag in group.model_fields if tag.startswith(kinds))
    nested = lines_of(group, inner) if long_groups(group) else {}
    spell = {"V": Decimal, "N": str, "D": lambda n: getattr(line, key).replace(year=2000 + n)}
    spell |= {"P": Decimal, "C": str}
    values = map(spell[key[0]], range(count))
    return {tag: tuple(line.model_copy(update={key: each, **nested}) for each in values)}


def through_the_wire(codec, message):
    parts = split(message)
    texts = [codec.encode(numbered(HEADER, n, len(parts)), part) for n, part in enumerate(parts, 1)]
    return texts, join([codec.decode(to_wire(xml)).message for xml in texts])


def payment(count):
    lines = [ResultLine(CNPJNLiqdant=CNPJ, VlrResultLiqdNLiqdant=n) for n in range(count)]
    return sample(LDL0004, **{LINES: lines})


@pytest.mark.parametrize("model", GROUPED.values(), ids=GROUPED)
def test_a_long_message_goes_in_valid_parts_and_joins_again(codec, model):
    message = sample(model, full=True, **lines_of(model, 320))
    texts, joined = through_the_wire(codec, message)
    assert joined == message
    places = [re.search("<NumSeq>(.*)</NumSeq><IndrCont>(.)", xml).groups() for xml in texts]
    assert places == [(str(n + 1), "SN"[n + 1 == len(texts)]) for n in range(len(texts))]
    assert all(len(re.search("<SISMSG>(.*)</SISMSG>", xml)[1]) <= 30_000 for xml in texts)


@pytest.mark.parametrize("code", ["BMC0004", "BMC0206R1", "BMC0250R1", "LDL0013"])
def test_a_nested_group_is_cut_too(codec, official, code):  # noqa: F811
    message = sample(MESSAGES[code], **lines_of(MESSAGES[code], 2, inner=201))
    texts, joined = through_the_wire(codec, message)
    assert joined == message
    assert len(texts) > 2
    assert list(load(official[code[:7]]).iter_errors(texts[1])) == []


@pytest.mark.parametrize(("count", "sizes"), [(0, [0]), (200, [200]), (201, [200, 1])])
def test_two_hundred_lines_is_the_most_for_a_bounded_group(count, sizes):
    tag, day = "Grupo_BMC0250R1_DtLiquid", {"DtLiquid": "2026-10-22"}
    parts = split(sample(MESSAGES["BMC0250R1"], **{tag: [day] * count}))
    assert [len(getattr(part, tag)) for part in parts] == sizes


def test_equal_shares_on_both_sides_of_a_cut_stay_two_lines(codec):
    line = sample(RequestedDeposit, VlrNLiqdant=1, Grupo_LDL0013_Camr=[sample(Charge)])
    message = sample(LDL0013, VlrLanc=200, Grupo_LDL0013_Dep=[line] * 200)
    texts, joined = through_the_wire(codec, message)
    assert (len(texts) > 1, joined) == (True, message)


@pytest.mark.parametrize("model", GROUPED.values(), ids=GROUPED)
def test_a_models_texts_are_those_that_reading_gives(codec, model):
    document = codec.decode(xml_of(model.code, full=True))
    assert texts_of(document.message) == document.texts


@pytest.mark.parametrize(
    ("tag", "marked"),
    [
        (path(LINES, 1, "VlrResultLiqdNLiqdant"), '<VlrResultLiqdNLiqdant CodErro="ELDL1015">1<'),
        ("VlrResultLiqdNLiqdant", '<VlrResultLiqdNLiqdant CodErro="ELDL1015">0<'),
        (LINES, f'<{LINES} CodErro="ELDL1015"><CNPJNLiqdant>'),
        ("IdentdPartCamr", '<LDL0004 CodErro="ELDL1015">'),
    ],
)
def test_a_fault_in_a_group_is_marked_where_it_is(codec, tag, marked):
    request = codec.decode(codec.encode(HEADER, payment(3)))
    xml = codec.encode(HEADER, error_form(request, tag, "ELDL1015"))
    assert (xml.count(marked), xml.count("CodErro"), xml.count(f"</{LINES}>")) == (1, 1, 3)


def test_the_e_form_of_a_long_request_keeps_only_the_line_at_fault(codec):
    message = payment(500)
    request = codec.decode(xml_of("LDL0004"))._replace(message=message, texts=texts_of(message))
    xml = codec.encode(HEADER, error_form(request, path(LINES, 400, "CNPJNLiqdant"), "ELDL0003"))
    assert re.findall("<VlrResultLiqdNLiqdant>(.*?)<", xml) == ["400"]
    assert "<NumCtrlIF>" in xml


def test_values_in_a_group_are_read_as_any_others(codec):
    xml = xml_of("BMC0253").replace("<DtLiquid>2026-10-22", "<DtLiquid>2026-10-22-03:00")
    assert codec.decode(xml).message == sample(MESSAGES["BMC0253"])
    far = xml.replace("2026-10-22-", "12026-10-22-")
    assert refusal(codec, far).reason.startswith("DtLiquid: ")
    old = xml_of("LDL0004").replace(CNPJ, "191")
    assert codec.decode(old, old_catalogue=True).message == sample(LDL0004)


def test_user_text_stays_text(codec):
    text = "<a>]]></USERMSG>&amp;</a>"
    assert codec.decode(codec.encode(HEADER, sample(GEN0012R1), text)).texts["USERMSG"] == text
