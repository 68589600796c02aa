import json
import re
from pathlib import Path

import pytest
from lxml import etree

from gateway.messages.shapes import Catalogue
from gateway.messages.validation import validate
from tests.support import cli, messages
from tests.support.captures import as_text, contracted, line
from tests.support.house import configuration, tags
from tests.support.messages import BC, HOUSE, A, B, Deal, cnpj, document, nuop
from tests.support.stored import feed, stored_house

R3 = Deal().registered()
BODY = "/DOC/SISMSG/CAM0006R3"
STATEMENT = {
    "code": "bmc0201r1",
    "header": {"nuop": nuop(A, 1), "IdentdDestinatario": A, "IdentdEmissor": HOUSE},
    "message": {
        "DtMovto": "2026-10-20",
        "ISPBIF": A,
        "NumCtrlIF": "a<b&c",
        "Grupo_BMC0201R1_Sld": [
            {"DtLiquid": f"2026-10-2{day}", "CodMoeda": 220, "VlrMN": 5.1, "VlrME": "1.00"}
            | {"TpDeb_CredMN": "D", "TpDeb_CredME": "C"}
            for day in (1, 2)
        ],
    },
}
# A message that we do not declare.
CAM0009 = document("CAM0009", {"NumCtrlIF": "", "CNPJBaseIF": "1"}, nuop(A, 1), sender=A, to=BC)


@pytest.fixture
def run(tmp_path):
    def call(command, content, *options, status=0):
        data = content if isinstance(content, bytes | str) else json.dumps(content)
        (tmp_path / "m").write_bytes(data if isinstance(data, bytes) else data.encode())
        return cli.call(command, "m", *options, cwd=tmp_path, status=status)

    return call


def test_validate_lists_every_fault_with_line_path_value_and_rule(run):
    xml = Deal().registered(
        CNPJCamr=None, RegOpCaml=None, VlrME="1.005", TaxCam="5,4", DtLiquid="20/10", IndrGiro="X"
    )
    xml = xml.replace("CodMoedaISO", "CodMoedaIso").replace("<IndrLinha>N", '<IndrLinha a="1">€')
    xml = xml.replace("<DomSist>MES01</DomSist>", "").replace(
        "<BCMSG>", "<BCMSG><DomSist>SPB01</DomSist>"
    )
    text = "\n\n" + xml.replace("><", ">\n<")
    [result] = json.loads(run("validate", text, "--json", status=1).stdout)["messages"]

    def at(tag):
        return text[: text.index(f"<{tag}")].count("\n") + 1

    assert [tuple(fault.values())[:4] for fault in result["faults"]] == [
        (
            at("DomSist"),
            "/DOC/BCMSG/DomSist",
            "SPB01",
            "is out of order; it belongs after IdentdDestinatario",
        ),
        (at("NumSeqEvt"), f"{BODY}/CNPJCamr", None, "this field is required"),
        (at("NumSeqEvt"), f"{BODY}/RegOpCaml", None, "this field is required"),
        (
            at("CodMoeda"),
            f"{BODY}/CodMoedaIso",
            "USD",
            "CAM0006R3 has no such field; did you mean CodMoedaISO?",
        ),
        (at("VlrME"), f"{BODY}/VlrME", "1.005", "must have at most 2 decimals"),
        (at("TaxCam"), f"{BODY}/TaxCam", "5,4", "must be a number like 1234.56"),
        (at("DtLiquid"), f"{BODY}/DtLiquid", "20/10", "must be a date like 2026-10-20"),
        (at("IndrGiro"), f"{BODY}/IndrGiro", "X", "must match S|N"),
        (at("IndrLinha"), f"{BODY}/IndrLinha", "€", "the character U+20AC is not allowed"),
        (at("IndrLinha"), f"{BODY}/IndrLinha/@a", "1", "this attribute is not allowed"),
        (at("IndrLinha"), f"{BODY}/IndrLinha", "€", "must match S|N"),
    ]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "m:1: there is no XML message in it"),
        ("<DOC>\n<a></DOC>", "m:2: malformed XML: "),
        ("<html/>", "the root must be DOC"),
        (R3.replace("?>", '?><!DOCTYPE DOC [<!ENTITY a "b">]>'), "DTDs and entities"),
        (R3.replace("/MES/", "/SPB/"), "the namespace must be http://www.bcb.gov.br/MES/CAM0006"),
        (R3.replace(">CAM0006R3<", ">CAM0007R3<"), 'CodMsg is "CAM0007R3": must be CAM0006R3'),
        (R3.replace("<VlrME>", "<VlrME>1</VlrME><VlrME>"), "may appear at most once"),
        (R3.replace("<SISMSG>", "<SISMSG>" + " " * 30_000), "over the limit of 30000"),
        (CAM0009, "we have no schema for CAM0009; give Banco Central's with --schemas"),
        (as_text([line(R3), line(R3.replace(">USD", "\n>US"))]), "m:2: " + BODY + "/CodMoedaISO"),
    ],
)
def test_validate_explains(run, content, said):
    assert said in run("validate", content, status=1).stdout


def test_a_valid_message_passes_in_any_encoding_and_a_doubtful_one_is_warned_of(run):
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1"):
        assert (
            run("validate", messages.echo(MsgECO="é").encode(encoding)).stdout
            == "1 valid, 0 invalid\n"
        )
    assert "warning: /DOC/BCMSG/DomSist" in run("validate", R3.replace("MES01", "SPB01")).stdout
    assert "cannot read the file" in run("validate", R3, "missing.xml", status=2).stderr


def test_each_broken_field_is_blamed_and_no_other():
    catalogue = Catalogue()
    for tag, text in re.findall(r"<(\w+)>([^<]+)</", R3):
        for broken in ("", f"<{tag}>{text}{'x' * 30}</{tag}>", f"<{tag}><a/></{tag}>"):
            [fault] = validate(R3.replace(f"<{tag}>{text}</{tag}>", broken), catalogue).faults
            assert fault.path.endswith(f"/{tag}")


def test_describe_gives_meanings_and_names(run, tmp_path):
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    assert re.search(
        rf"CNPJIFVendd +{cnpj(B)} \(Beta\) +The seller's CNPJ", run("describe", R3).stdout
    )
    refusal = messages.refusal(tags(type("Sent", (), {"xml": contracted(Deal())[2]["xml"]})))
    assert re.search(r"\n  @CodErro +ECAM0904 \(expired\)", run("describe", refusal).stdout)
    described = run("describe", refusal, "--json").stdout
    run("build", described, "--wire", "--out", "wire")
    assert (tmp_path / "wire").read_bytes() == refusal.encode("utf-16-be")
    assert "m:1: malformed XML" in run("describe", R3[:99], status=1).stderr


def test_build_puts_tags_in_order_and_describe_reads_them_back(run):
    xml = run("build", STATEMENT).stdout
    assert [etree.QName(x).localname for x in etree.fromstring(xml)[1][0]] == [
        *("CodMsg", "NumCtrlIF", "ISPBIF", "Grupo_BMC0201R1_Sld", "Grupo_BMC0201R1_Sld", "DtMovto")
    ]
    [read] = json.loads(run("describe", xml, "--json").stdout)["messages"]
    assert (read["message"]["NumCtrlIF"], read["header"]["DomSist"]) == ("a<b&c", "SPB01")
    assert read["message"]["Grupo_BMC0201R1_Sld"][1]["VlrMN"] == "5.1"


def test_build_names_every_fault_and_writes_nothing(run, tmp_path):
    faulty = STATEMENT | {"message": {"ISPBIF": "1", "Dtmov": 1}}
    assert len(run("build", faulty, "--out", "x", status=1).stderr.splitlines()) == 3
    assert not (tmp_path / "x").exists()
    for content in ("{", [], {"code": "X"}, STATEMENT | {"message": {"<a>": 1}}, "[" * 9999):
        assert run("build", content, status=2).stderr.startswith("m: ")


def test_any_official_message_can_be_validated_described_and_built(run, reference, tmp_path):
    official = ("--schemas", reference / "official-xsd" / "5.11")
    said = run("validate", CAM0009, *official, status=1).stdout
    assert 'CNPJBaseIF is "1": must match [0-9A-Z]{8}; must have 8 characters' in said
    assert "CAM0009/CNPJIFCompdor: this field is required" in said
    blank = json.loads(cli.call("build", "GEN0019", *official).stdout)
    assert (blank["message"]["DtMovto"], blank["header"]["NUOp"]) == ("", "")
    delivery = document("CAM0009", {"CodFormaEntrMoeda": 65}, nuop(A, 1))
    said = run("describe", delivery, *official).stdout
    assert re.search(r"CodFormaEntrMoeda +65 +.*[Ee]ntrega", said)
    old = R3.replace(cnpj(A), "191")
    run("validate", old, "--schemas", reference / "official-xsd" / "5.04")
    assert (
        "differ" in run("validate", old, "--schemas", reference / "official-xsd", status=2).stderr
    )


def test_a_conversation_is_the_same_from_a_store_and_from_its_export(tmp_path):
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    with stored_house(tmp_path / "spb-gateway.db") as writer:
        for deal in (Deal(1), Deal(11, B, A)):
            _, step = feed(writer, deal.registered(), deal.confirmed())
            feed(writer, messages.acknowledgement(tags(step.sent[0])))
    cli.call("export", "day.jsonl", cwd=tmp_path)

    def talk(*options, status=0):
        return cli.call("conversation", *options, cwd=tmp_path, status=status).stdout

    stored, captured = (
        json.loads(talk(*options, "--json"))["messages"]
        for options in (["1"], ["otc1", "--capture", "day.jsonl"])
    )
    assert [(m["code"], m["receiver"]) for m in stored] == [
        *[("CAM0006R3", HOUSE), ("CAM0007R3", HOUSE), ("CAM0008", BC), ("CAM0008R1", HOUSE)],
        *[("BMC0005", A), ("BMC0005", B)],
    ]
    assert [m["xml"] for m in captured] == [m["xml"] for m in stored]
    assert re.search(r"CAM0007R3 .*\n +accepted: ", talk("1", "--report", "talk.html"))
    assert (tmp_path / "talk.html").read_text().count('class="arrow"') == 6
    talk("2", status=2)


def test_the_pages_examples_run(run, tmp_path):
    page = (Path(__file__).parents[3] / "docs/start/inspect.md").read_text()
    commands, example = (
        re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("sh", "json")
    )
    for command in commands.splitlines():
        done = cli.call(*command.split()[1:], cwd=tmp_path)
    assert "BMC0005" in done.stdout
    assert "<MsgECO>hello</MsgECO>" in run("build", example).stdout
