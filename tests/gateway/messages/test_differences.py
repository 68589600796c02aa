from gateway.messages.differences import differences
from gateway.messages.fields import glance, join_parts, read_fields
from tests.support.messages import Deal


def line(bank, amount):
    return {"ISPBPart": bank, "VlrLanc": amount, "TpDeb_Cred": "D"}


def test_amounts_compare_by_value_and_identifiers_by_text():
    one = {
        "VlrME": "1.50",
        "TaxCam": "+5.",
        "VlrMN": "-0.00",
        "CNPJIF": "191",
        "ISPBIF": "00000001",
    }
    two = {"VlrME": "1.5", "TaxCam": "5", "VlrMN": "0", "CNPJIF": "00000000000191", "ISPBIF": "1"}
    assert differences(one, two) == [("ISPBIF", "00000001", "1")]
    assert differences({"VlrME": "100"}, {"VlrME": "1"})
    assert differences({"VlrME": "1e0"}, {"VlrME": "1"})


def test_a_groups_entries_pair_in_any_order():
    three = {"G": [line("A", "1"), line("B", "2"), line("C", "3")]}
    assert differences(three, {"G": [line("C", "3.0"), line("B", "2.01"), line("A", "1")]}) == [
        ("G[2]/VlrLanc", "2", "2.01")
    ]
    two = {"G": [line("B", "2.01"), line("C", "3")]}
    assert differences(three, two) == [
        ("G[1]", "ISPBPart A, VlrLanc 1, TpDeb_Cred D", None),
        ("G[2]/VlrLanc", "2", "2.01"),
    ]
    assert [d.path for d in differences(two, three)] == ["G[1]/VlrLanc", "G[1]"]


def test_parts_join_wherever_they_were_cut():
    def part(*days):
        outer = [{"DtLiquid": day, "In": [{"VlrME": n} for n in inner]} for day, inner in days]
        return {"Grupo_Seq": [{"NumSeq": "1"}], "ISPBIF": "A", "Out": outer}

    cut = join_parts([part(("d1", "12"), ("d2", "3")), part(("d2", "4"), ("d3", "5"))])
    assert cut == join_parts([part(("d1", "12"), ("d2", "34"), ("d3", "5"))])


def test_the_quick_reading_agrees_with_the_parser():
    xml = Deal().registered()
    for spelled in (xml, xml.replace("><", ">\n <"), xml.replace(">USD<", "><!-- x -->&#85;SD<")):
        assert glance(spelled) == read_fields(spelled) == read_fields(xml)
