"""Collateral by message. The rate is 5.00, and US$ 1m two days ahead needs R$ 1m to be free."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from handlers.money import ledger
from tests.support.house import tags
from tests.support.messages import D0, D1, D2, A, B, D
from tests.support.world import World, lines

BOND = {"code": "LTN29", "selic_code": 100000, "price_brl": 800, "haircut": "0.05"}
NOTICES = {"collateral_notices": True}


def make(messages=NOTICES, bonds=(BOND,), **changes):
    world = World(
        forgetful=True,
        agents={A: {"collateral_brl": 2_000_000}},
        collateral={"bonds": bonds},
        messages=messages,
        **changes,
    )
    return world, world.banks[A]


def held(world, asset="BRL", account=ledger.collateral):
    return ledger.held(world.house, account(A), asset)


def asset_of(world, name):
    return world.house.bonds.get(name, name)


def answer(world, request):
    return tags(world.ask(request)[0])


@pytest.mark.parametrize("name", ["BRL", "USD", "LTN29"])
def test_an_asset_comes_and_goes_by_messages_alone(name):
    world, alfa = make()
    before, cash = held(world, name), ledger.balance(world.house, ledger.CASH, name)
    world.send(alfa.offer(asset_of(world, name), Decimal(700)))
    assert held(world, name) == before + 700
    assert world.seen("LDL1027", "SitMovtcAtv") == ["1"]
    world.send(alfa.withdraw(asset_of(world, name), Decimal(300)))
    assert held(world, name) == before + 400
    assert ledger.balance(world.house, ledger.CASH, name) == cash + 400
    assert world.seen("LDL0015R2", "VlrLanc") == ["300"] * (name == "BRL")
    assert [Decimal(x["amount"]) for x in world.orders()] == [300] * (name == "USD")


@pytest.mark.parametrize("name", ["BRL", "USD", "LTN29"])
def test_a_banks_own_word_creates_nothing_and_lapses_at_the_close(name):
    world, alfa = make()
    alfa.pays_deposits = alfa.pays_usd = False
    before = ledger.balances(world.house)[ledger.collateral(A)].copy()
    world.send(alfa.offer(asset_of(world, name), Decimal(700)))
    assert world.seen("LDL1003R1", "SitDep", "VlrActo") == [("3", "0")] * (name == "LTN29")
    wanted = held(world, name) + 1
    assert answer(world, alfa.withdraw(asset_of(world, name), wanted))["SitRetir"] == "2"
    world.until(f"{D1} 08:00")
    assert ledger.balances(world.house)[ledger.collateral(A)] == before
    assert world.seen("LDL1027", "SitMovtcAtv") == ["2"]
    assert not world.house.book.movements.live
    assert answer(world, alfa.withdraw("BRL", Decimal(1)))["SitRetir"] == "3"


def test_ldl0013_ldl0014_and_ldl0015_quote_the_requests_numbers():
    world, alfa = make()
    world.send(alfa.offer("BRL", Decimal(700)), alfa.withdraw("BRL", Decimal(5)))
    given, quoted = ("NumCtrlActeLDL", "NumCtrlReqIF"), ("NumCtrlActeLDLOr", "NumCtrlReqIFOr")
    assert world.seen("LDL0013", *quoted) == world.seen("LDL1002R1", *given)
    assert world.seen("LDL0014", *quoted) == world.seen("LDL1002R1", *given)
    assert world.seen("LDL0015", *quoted) == world.seen("LDL1006R1", *given)


def test_the_fund_takes_a_deposit_and_gives_back_only_its_excess():
    world, alfa = make()
    world.send(alfa.offer("BRL", Decimal(700), fund=True))
    assert (held(world), held(world, account=ledger.quota)) == (2_000_000, 1_000_700)
    assert answer(world, alfa.ask_holdings(fund=True))["VlrTotUtz"] == "1000000.00"
    assert answer(world, alfa.withdraw("BRL", Decimal("700.01"), fund=True))["SitRetir"] == "2"
    world.send(alfa.withdraw("BRL", Decimal(700), fund=True))
    assert held(world, account=ledger.quota) == 1_000_000


def test_a_withdrawal_with_a_minimum_gets_just_what_is_free():
    world, alfa = make()
    world.otc(A, B, 1_000_000)
    everything = Decimal(2_000_000)
    assert answer(world, alfa.withdraw("BRL", everything, Decimal("1000000.01")))["SitRetir"] == "2"
    assert answer(world, alfa.withdraw("BRL", everything, Decimal(1)))["Vlr"] == "1000000.00"
    assert held(world) == 1_000_000


def test_nothing_leaves_while_money_is_stopped_or_for_a_defaulter():
    world, alfa = make()
    world.do("stop_payments", reason="a drill")
    assert answer(world, alfa.withdraw("BRL", Decimal(1)))["SitRetir"] == "2"
    world.do("resume_payments", reason="over")
    world.do("declare_default", agent=A, reason="liquidated")
    assert answer(world, alfa.withdraw("BRL", Decimal(1)))["SitRetir"] == "2"
    assert world.messages("LDL0015") == []


def test_a_withdrawal_that_the_str_rejects_is_collateral_again_and_the_bank_is_told():
    world, alfa = make()
    world.central_bank.cue("rejected", "LDL0015")
    world.send(request := alfa.withdraw("BRL", Decimal(5)))
    assert held(world) == 2_000_000
    assert world.seen("LDL1027", "NumCtrlIFOr", "SitMovtcAtv") == [
        (tags(request)["NumCtrlIF"], "2")
    ]


def test_after_a_restore_a_repeated_withdrawal_waits_for_an_operator():
    world, alfa = make()
    world.do("restored", reason="backup", until=f"{D0}T09:00", sequence=5000, reference=5000)
    world.do("resume_payments", reason="reconciled")
    world.send(alfa.withdraw("BRL", Decimal(5)))
    assert world.messages("LDL0015") == []
    [control] = world.house.book.transfers.live
    world.do("not_paid", transfer=control)
    assert world.seen("LDL0015R2", "VlrLanc") == ["5"]


def test_one_bank_cannot_deliver_under_anothers_offer():
    world, alfa = make()
    alfa.pays_deposits = False
    [reply] = world.ask(alfa.offer(asset_of(world, "LTN29"), Decimal(7)))
    [accepted] = world.network.codec.decode(reply.wire).message.Grupo_LDL1002R1_Atv
    assert answer(world, world.banks[B].deliver(accepted))["NumCtrlActeLDLOr@"] == "ELDL1040"


@pytest.mark.parametrize(
    ("old", "new", "tag", "code"),
    [
        ("<QtdTit>7<", "<QtdTit>-7<", "QtdTit", "ELDL1006"),
        ("<QtdMinTit>7<", "<QtdMinTit>8<", "QtdMinTit", "ELDL1002"),
        (">100000<", ">210100<", "IdentdTitSEL", "ELDL1038"),
        ("<DtVenc>2029-01-01</DtVenc>", "", "DtVenc", "ELDL1044"),
        ("<FinlddCob>1<", "<FinlddCob>2<", "FinlddCob", "ELDL1026"),
    ],
)
def test_a_faulty_line_comes_back_marked(old, new, tag, code):
    later = BOND | {"code": "LTN30", "matures_on": date(2030, 1, 1)}
    world, alfa = make(bonds=[BOND | {"matures_on": date(2029, 1, 1)}, later])
    good = alfa.withdraw(asset_of(world, "LTN29"), Decimal(7))
    faulty = replace(good, xml=good.xml.replace(old, new))
    assert answer(world, faulty)[f"{tag}@"] == code


@pytest.mark.parametrize("both", [False, True])
def test_a_debit_is_paid_once_and_by_bmc0253_alone_unless_both_are_required(both):
    world, alfa = make({"require_ldl1006": both})
    world.otc(A, B, 1_000, day=D0)
    [reply] = world.ask(alfa.use_collateral(Decimal(5_000), 790))
    assert held(world) == (2_000_000 if both else 1_995_000)
    [use] = world.network.codec.decode(reply.wire).message.Grupo_BMC0253R1_MoedaDepositada
    more = use.model_copy(update={"VlrTot": Decimal(5_001)})
    assert answer(world, alfa.confirm_offset(more))["Vlr@"] == "ELDL1015"
    assert answer(world, world.banks[B].confirm_offset(use))["NumCtrlLDLOr@"] == "ELDL1016"
    good = alfa.confirm_offset(use)
    as_withdrawal = replace(good, xml=good.xml.replace("<FinlddCob>12<", "<FinlddCob>1<"))
    assert answer(world, as_withdrawal)["FinlddCob@"] == "ELDL1026"
    assert answer(world, alfa.confirm_offset(use))["SitRetir"] == "1"
    assert (held(world), world.messages("LDL0015")) == (1_995_000, [])


@pytest.mark.parametrize("both", [False, True])
def test_a_bmc0253_repeated_under_a_new_nuop_takes_nothing_more(both):
    world, alfa = make({"require_ldl1006": both})
    alfa.confirms_offsets = True
    world.otc(A, B, 1_000, day=D0)
    first, second = (alfa.use_collateral(Decimal(2_000), 790) for _ in range(2))
    world.send(first)
    xml = first.xml.replace(first.nuop, second.nuop)
    assert answer(world, replace(second, xml=xml))["SitReqBMC"] == "2"
    assert held(world) == 1_998_000
    world.send(alfa.use_collateral(Decimal(2_000), 790))
    assert held(world) == 1_996_000


def test_two_waiting_offsets_cannot_pay_one_debit_twice():
    world, alfa = make({"require_ldl1006": True})
    alfa.confirms_offsets = True
    world.otc(A, B, 1_000, day=D0)
    world.send(*(alfa.use_collateral(Decimal(5_000), 790) for _ in range(2)))
    assert world.seen("LDL1006R1", "SitRetir") == ["1", "2"]
    assert held(world) == 1_995_000


@pytest.mark.parametrize("asked", [False, True])
def test_new_notices_go_only_when_the_configuration_asks(asked):
    keys = ("collateral_notices", "contract_queries", "interruptions")
    world, alfa = make(dict.fromkeys(keys, True) if asked else {})
    world.otc(A, B, 1_000_000)
    world.do("set_complementary", agent=A, settles_on=D2, amount=1_600_000)
    world.send(alfa.offer("BRL", Decimal(1)))
    world.do("stop_payments", reason="a drill")
    world.do("resume_payments", reason="over")
    world.until("19:00")
    new = {"LDL1001", "LDL1026", "LDL1027", "LDL0030", "LDL0031", "CAM0056"}
    assert {x.code for x in world.messages()} & new == (new if asked else set())
    assert world.seen("LDL1001", "VlrTotCobrir") == ["100000.00"] * asked
    assert world.seen("LDL1026", "NumCtrlLDLOr") == world.seen("LDL1001", "NumCtrlLDL")


def many(request, count):
    """The same line, under different request numbers."""
    line = re.search("<Grupo_LDL1006_Atv>.*</Grupo_LDL1006_Atv>", request.xml)[0]
    number = tags(request)["NumCtrlReqIF"]
    copies = "".join(line.replace(number, f"{number}-{n}") for n in range(count))
    return replace(request, xml=request.xml.replace(line, copies))


def test_each_line_is_decided_after_those_before_it():
    world, alfa = make()
    [reply] = world.ask(many(alfa.withdraw("BRL", Decimal(900_000)), 3))
    assert [line[2] for line in lines(reply, "Grupo_LDL1006R1_Atv")] == ["3", "3", "2"]
    assert held(world) == 200_000


def test_one_bank_cannot_use_up_the_days_numbers():
    world, alfa = make()
    world.forgetful = False
    assert world.ask(many(alfa.withdraw("USD", Decimal(1)), 51))[0].code == "LDL1006E"
    for _ in range(40):
        assert world.ask(many(alfa.withdraw("USD", Decimal(1)), 50))[0].code == "LDL1006R1"
    assert answer(world, alfa.offer("BRL", Decimal(1)))["CodMsg@"] == "EGEN0301"
    assert answer(world, world.banks[B].offer("BRL", Decimal(1)))["SitActe"] == "1"


def test_a_call_that_only_dollars_can_meet_asks_for_them_and_is_met_by_an_offer():
    delta = {"name": "Delta", "ispb": D, "line_brl": 1, "line_usd": 1}
    world = World(messages=NOTICES, settlement={"correspondents": [delta]})
    world.otc(B, A, 5_000_000)
    # Alfa now owes US$ 1m above its limit, which is more than the correspondent's line.
    world.do("set_limit", agent=A, limit_usd=4_000_000, first_limit_usd=4_000_000)
    assert [Decimal(x) for x in world.seen("LDL1001", "VlrCobrirME")] == [1_000_000]
    assert world.seen("LDL1002", "NumCtrlLDLOr") == world.seen("LDL1026", "NumCtrlLDLOr")
    assert (held(world, "USD"), len(world.messages("LDL1026"))) == (1_000_000, 1)
