"""A session in which everyone pays (operations manual 14 and 15)."""

from datetime import date
from decimal import Decimal

import pytest

from handlers.house import SettingsMismatch
from schemas.catalogue.dollars import BMC0102
from schemas.catalogue.reais import LDL0003
from tests.support.house import tags
from tests.support.messages import D0, D1, D2, HOUSE, A, B, C, D
from tests.support.world import lines

BOTH_PAID = [("BRL", B, 5_000_000), ("USD", A, 1_000_000)]


def test_the_six_stages_net_a_date_and_leave_the_house_flat(world):
    world.trade(A, B, 3_000_000, "5.10")
    world.otc(B, C, 1_000_000, "5.2345")
    world.trade(C, A, 1_000_000, "5.00")
    world.until(f"{D2} 10:44:59")
    net = [(C, "234500.00", "C"), (A, "10300000.00", "D"), (B, "10065500.00", "C")]
    assert world.seen("LDL0001", "ISPBIF", "VlrLanc", "TpDeb_Cred") == net
    assert set(world.times("LDL0001")) == {"10-21 18:00"}  # And not again at 06:00.
    world.until(f"{D2} 14:04:59")
    assert world.seen("LDL0001", "TpInf") == [*"PPPDDD"]
    assert world.seen("BMC0101", "ISPBIF", "VlrME", "TpInf", "NumCtBcoCorrespBMC") == [
        (B, "2000000", kind, "900") for kind in "PD"
    ]
    [report] = world.messages("LDL0002")
    assert lines(report, "Grupo_LDL0002_ResultLiqd") == net
    assert (world.paid_out(), world.agent(A, "required_brl")) == ([], "0.00")
    world.until(f"{D2} 15:31")
    assert world.paid_out() == [("BRL", C, 234_500), ("BRL", B, 10_065_500), ("USD", A, 2_000_000)]
    [order] = world.orders()
    assert world.seen("BMC0103", "ISPBIF", "NumRefSWIFTBMC", "CodSWIFTIF") == [
        (A, str(order["reference"]), "BANKUS30")
    ]
    last = {code: world.times(code)[-1] for code in ("LDL0028", "LDL0002", "LDL0005", "LDL0029")}
    assert [*last.values()] == ["10-22 06:00", "10-22 11:00", "10-22 14:05", "10-22 15:30"]
    assert (world.positions(), world.is_flat(), world.events("occurrence")) == ({}, True, [])


def test_a_trade_after_the_close_is_announced_by_six(world):
    world.until("19:00")
    world.trade(A, B, 1, day=D1)
    world.until(f"{D1} 06:00")
    assert world.times("LDL0001") == ["10-21 06:00"] * 2


def test_the_timetable_is_a_setting(today):
    times = {"requests": "10:20", "confirmations": "10:25", "payments": "10:30", "cover": "10:35"}
    world = today(settlement=times | {"payout": "10:40", "close": "10:45"})
    world.until("10:40")
    assert world.paid_out() == BOTH_PAID
    with pytest.raises(ValueError, match=r"settlement\.payout: 12:00 is before the cover"):
        today(settlement={"payout": "12:00"})


def test_without_the_houses_dollar_account_nothing_moves_and_it_says_why(build):
    world = build(house={"correspondent_bic": None})
    world.trade(A, B, 1, day=D1)
    world.until(f"{D2} 09:00")
    assert "house.correspondent_bic" in world.events("not_settled")[0]
    assert "house.correspondent_bic" in world.refusal("usd_credit", id="1", amount=1)
    assert (world.messages("LDL0001"), world.positions()) == ([], {})


def test_settlement_cannot_be_switched_off_halfway(today):
    world = today()
    world.until("11:00")
    with pytest.raises(SettingsMismatch, match="is being settled"):
        world.restart(settlement={"enabled": False})


def test_dollars_wait_for_an_agent_with_no_account(today):
    world = today(agents={A: {"correspondent_account": None}})
    world.until("16:00")
    [held] = world.loose_ends()["transfers"]
    assert "has no correspondent_bic" in world.refusal("pay", transfer=held["transfer"])
    world.restart(agents={})
    world.do("pay", transfer=held["transfer"])
    assert "is closed" in world.refusal("pay", transfer=held["transfer"])
    assert (world.paid_out(), world.is_flat()) == (BOTH_PAID, True)


class TestASameDayTradeStillBeingFormalized:
    @pytest.fixture
    def world(self, today):
        world = today(house={"confirmation_minutes": 600})
        world.banks[C].confirms = False
        world.id = world.trade(A, C, 200_000, day=D0)
        world.until("10:45")
        return world

    def confirm(self, world):
        [asked] = world.messages("BMC0015", to=C)
        world.send(world.banks[C].confirm_side(world.network.codec.decode(asked.xml).message))

    def test_is_flagged_and_then_gets_a_complementary_request(self, world):
        assert world.seen("LDL0001", "VlrLanc", to=A) == ["5000000.00"]
        assert "still being formalized" in world.flags(world.id)[0]
        world.until("12:00")
        self.confirm(world)
        assert world.seen("LDL0001", "TpInf", "VlrLanc", to=A)[1:] == [("C", "1000000.00")]
        assert world.seen("BMC0101", "TpInf", "VlrME", to=C) == [("C", "200000")]
        world.until("16:00")
        assert world.paid_out()[-1] == ("USD", A, 1_200_000)
        assert (len(world.messages("LDL0002")), world.flags(world.id), world.is_flat()) == (
            2,
            (),
            True,
        )

    @pytest.mark.parametrize("at", ["12:51", "13:05", "13:06"])
    def test_waits_for_an_operator_if_no_time_is_left_to_pay(self, world, at):
        assert "has not missed" in world.refusal("carry_trade", trade=world.id, settles_on=D1)
        world.until(at)
        self.confirm(world)
        world.until(f"{D1} 09:00")
        assert (world.paid_out(), world.is_flat()) == (BOTH_PAID, True)
        assert "needs carry_trade" in world.flags(world.id)[0]
        assert "not a date that is open" in world.refusal(
            "carry_trade", trade=world.id, settles_on=D0
        )
        world.do("carry_trade", trade=world.id, settles_on=D1)
        world.until(f"{D1} 16:00")
        assert ("BRL", C, 1_000_000) in world.paid_out()
        assert (world.positions(), world.flags(world.id)) == ({}, ())

    @pytest.mark.parametrize("command", ["carry_trade", "postpone"])
    def test_left_out_just_before_the_deadline_it_can_be_moved_at_once(self, world, command):
        world.until("13:00")
        self.confirm(world)
        fields = {"trade": world.id, "settles_on": D1}
        world.do(command, **fields if command == "carry_trade" else {"reason": "an outage"})
        world.until(f"{D1} 16:00")
        assert ("BRL", C, 1_000_000) in world.paid_out()
        assert (world.positions(), world.flags(world.id), world.is_flat()) == ({}, (), True)
        assert world.events("operational_debtor") == []


def test_a_dispute_is_recorded_and_silence_is_an_occurrence_that_may_cost(today):
    world = today(settlement={"unconfirmed_fee_brl": 150, "fee": "0.00001"})
    world.banks[A].disputes, world.banks[B].acknowledges = True, False
    world.until("18:00")
    assert world.due(A, D0)["dispute"].startswith("recognizes R$ 0.00 D of the R$ 5,000,000.00 D")
    assert world.events("occurrence") == [f"Beta did not confirm its payment requests for {D0}"]
    assert world.paid_out() == BOTH_PAID
    assert [lines(x, "Grupo_BMC0112_Cst") for x in world.messages("BMC0112")] == [
        [("1", "50.00")],
        [("1", "50.00"), ("2", "150")],
    ]
    assert world.messages("LDL0013") == []
    world.until(f"{D1} 07:00")
    assert world.seen("BMC0252", "ISPBIF", "VlrCstCamr") == [(A, "50.00"), (B, "200.00")]


def test_a_bad_confirmation_gets_its_e_form(today):
    world = today()
    world.until("10:45")
    bank, [mine, theirs] = world.banks[A], world.seen("LDL0001", "NumCtrlLDL")
    line = {"CNPJNLiqdant": bank.agent.cnpj, "VlrResultLiqdNLiqdant": 7, "TpConf_Divg": "C"}
    good = {"NumCtrlLDLOr": mine, "DtLiquid": D0, "VlrLanc": 5_000_000, "TpDeb_Cred": "D"}
    good["DtHrIF"] = world.house.now
    used = world.seen("LDL0003", "NumCtrlIF")[0]
    for model, fields, tag, error in (
        (LDL0003, good | {"NumCtrlLDLOr": theirs}, "NumCtrlLDLOr", "ELDL1016"),
        (LDL0003, good | {"ISPBIF": B}, "ISPBIF", "ELDL1012"),
        (LDL0003, good | {"ISPBLDL": B}, "ISPBLDL", "ELDL0003"),
        (LDL0003, good | {"DtLiquid": D1}, "DtLiquid", "ELDL0021"),
        (LDL0003, good | {"NumCtrlIF": used}, "NumCtrlIF", "ELDL1052"),
        (LDL0003, good | {"Grupo_LDL0003_ResultLiqd": [line]}, "VlrLanc", "ELDL1019"),
        (LDL0003, good | {"Grupo_LDL0003_ResultLiqd": [line], "VlrLanc": 7}, "VlrLanc", "ELDL1015"),
        (BMC0102, {"NumCtrlBMCOr": mine}, "NumCtrlBMCOr", "EBMC0033"),
        (
            BMC0102,
            {"NumCtrlBMCOr": world.seen("BMC0101", "NumCtrlBMC")[0]},
            "NumCtrlBMCOr",
            "EBMC0034",
        ),
    ):
        [answer] = world.ask(bank.request(model, HOUSE, **fields))
        assert tags(answer)[f"{tag}@"] == error


def test_a_bank_can_ask_what_remains_and_when_it_is_due(today):
    world = today()
    world.banks[A].share = Decimal("0.4")
    world.until("11:00")
    [answer] = world.ask(world.banks[A].ask_result())
    assert lines(answer, "Grupo_LDL0026R1_ResultLiqd")[0][1:] == (
        "5000000.00",
        "D",
        "3000000.00",
        "D",
    )
    assert lines(world.ask(world.banks[D].ask_result())[0], "Grupo_LDL0026R1_ResultLiqd") == []
    [answer] = world.ask(world.banks[A].ask_timetable(kind="E"))
    assert lines(answer, "Grupo_LDL0023R1_HrioCamr") == [
        ("BMC01", f"{D0}T06:00:00", f"{D0}T13:05:00", "P"),
        ("BMC02", f"{D0}T14:05:00", f"{D0}T15:30:00", "P"),
    ]
    [answer] = world.ask(world.banks[A].ask_timetable(date(2026, 11, 2)))
    assert tags(answer)["DtRef@"] == "ELDL0020"
