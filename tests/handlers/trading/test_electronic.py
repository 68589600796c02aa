"""Formalizing an electronic trade: the operations manual's figures 3 to 5, and what goes wrong."""

import pytest

from tests.support import messages
from tests.support.house import codes, tags
from tests.support.messages import BC, D0, D2, HOUSE, A, B, C, D, cnpj, nuop, stamp
from tests.support.world import ROOMY

WITH_SUBSTITUTE = {"electronic": {"substitute": D}}
ATTEMPT = ["CAM0053", "CAM0053R1", "BMC0015", "BMC0015"]


def conversation(world):
    """What the house sent and received about the trade."""
    wanted = (*ATTEMPT, "CAM0054R2", "CAM0055", "BMC0005")
    return [x.code for x in world.messages() if x.code in wanted and HOUSE in x.queue]


def confirmation(key, bank, number):
    fields = {"CNPJBaseCamr": HOUSE, "CNPJBaseIF": bank, "ChACAM": key, "RegOpCaml": number}
    fields |= {"NumSeqEvtCAMContr": 1, "NumSeqEvtCAMLiquid": 2, "DtLiquid": D2}
    fields |= {"CodFatoNatu": "90302", "CodCliNatu": "00", "IndrAvalNatu": "N"}
    fields |= {"CodPagdr_RecbdrExtrNatu": "00", "CodGrpNatu": "90"}
    fields |= {"DtHrBC": stamp("09:00"), "DtMovto": D0}
    return messages.document("CAM0054R2", fields, nuop(bank, number))


def unconfirmed(world):
    """A trade that waits for both banks, and its ChACAM."""
    world.banks[A].confirms = world.banks[B].confirms = False
    return world.trade(A, B, 1_000_000), world.seen("CAM0053", "ChACAM")[-1]


def test_figure_3(world):
    trade = world.trade(A, B, 1_000_000, "5.4321")
    assert conversation(world) == [*ATTEMPT, "CAM0054R2", "CAM0054R2", "BMC0005", "BMC0005"]
    [key] = world.seen("CAM0053", "ChACAM")
    assert world.seen("BMC0015", "ISPBIF", "TpOpCAM", "ChACAM", "VlrMN", "CodMoeda") == [
        (A, "C", key, "5432100.00", "220"),
        (B, "V", key, "5432100.00", "220"),
    ]
    numbers = world.seen("CAM0054R2", "CNPJBaseIF", "RegOpCaml")
    assert world.seen("BMC0005", "ISPBIF", "RegOpCaml") == numbers
    assert {world.house.book.look_up(name).id for name in (key, "1", numbers[1][1])} == {trade}


def test_figure_4(world):
    world.banks[B].misses = 1
    trade = world.trade(A, B, 1_000_000)
    assert (world.status(trade), world.positions()[A, D2]) == ("formalizing", (-5e6, 1e6))
    world.until("09:31")
    assert conversation(world) == [
        *(*ATTEMPT, "CAM0054R2", "CAM0055"),
        *(*ATTEMPT, "CAM0054R2", "CAM0054R2", "BMC0005", "BMC0005"),
    ]
    first, second = world.seen("CAM0053", "ChACAM")
    assert first != second
    assert world.seen("BMC0005", "ChACAM") == [second, second]
    assert world.agent(B, "status") == "active"


def test_figure_5_and_no_bank_ever_learns_another(build):
    world = build(**WITH_SUBSTITUTE)
    world.banks[B].confirms = False
    trade = world.trade(A, B, 1_000_000)
    world.do("market_rate", rate="5.02")
    world.until("10:01")
    assert world.seen("CAM0053", "CNPJIFVendd") == [cnpj(B), cnpj(B), cnpj(D)]
    assert world.seen("BMC0005", "ISPBIF") == [A, D]
    assert world.positions() == {(A, D2): (-5e6, 1e6), (D, D2): (5e6, -1e6)}
    # Selling at 5.00 costs R$ 20,000 at 5.02, and the fee is 0.1% of R$ 5m.
    assert world.agent(B, "status", "cash_brl") == ("defaulted", "99975000.00")
    assert world.agent(D, "cash_brl") == "100025000.00"
    assert world.seen("BMC0112", "ISPBIF", "VlrTotCstBMC") == [(B, "25000.00")]
    assert (world.status(trade), world.flags(trade)) == ("contracted", ())
    world.ask(world.banks[A].ask_trades())
    world.until("18:00")
    for message in world.messages(to=A):
        assert not any(secret in message.xml for secret in (B, D, "Beta", "Delta"))


def test_the_cost_comes_from_unlinked_collateral_then_the_quota_and_then_a_bill(build):
    world = build(agents={B: {"collateral_brl": 1_000_000, "fund_brl": 200_000}}, **WITH_SUBSTITUTE)
    world.banks[B].confirms = world.banks[B].pays_deposits = False
    trade = world.trade(A, B, 1_000_000)
    world.do("market_rate", rate="6.50")
    world.do("substitute", trade=trade, agent=B)
    assert world.agent(B, "cash_brl", "fund_brl") == ("0.00", "0.00")
    # R$ 1,500,000 and the fee of R$ 5,000, less the R$ 1,200,000 taken.
    assert world.seen("LDL0013", "VlrLanc", to=B)[-1] == "305000.00"
    world.send(world.banks[B].pay(world.banks[B].unpaid[-1]))
    assert world.agent(D, "cash_brl") == "101505000.00"


def test_with_no_substitute_a_correspondent_steps_in_or_else_an_operator(build):
    correspondents = {"correspondents": [{"name": "Gama", "ispb": C, **ROOMY}]}
    for changes, heir in (({"settlement": correspondents}, C), ({}, D)):
        world = build(electronic={"retries": 0}, **changes)
        world.banks[A].confirms = False
        trade = world.trade(A, B, 1_000_000)
        world.until("09:31")
        if heir == D:
            assert "needs retry_formalization or substitute" in world.flags(trade)[0]
            assert "name one with by" in world.refusal("substitute", trade=trade, agent=A)
            assert "already a party" in world.refusal("substitute", trade=trade, agent=A, by=B)
            world.do("substitute", trade=trade, agent=A, by=D)
        assert (world.seen("BMC0005", "ISPBIF"), world.flags(trade)) == ([heir, B], ())


def test_two_silent_banks_are_not_declared_in_default(build):
    world = build(**WITH_SUBSTITUTE)
    trade, _ = unconfirmed(world)
    world.until("10:10")
    assert [world.agent(ispb, "status") for ispb in (A, B)] == ["active", "active"]
    assert (len(world.flags(trade)), world.positions()[A, D2]) == (1, (-5e6, 1e6))
    world.banks[A].confirms = world.banks[B].confirms = True
    world.do("retry_formalization", trade=trade)
    assert (world.status(trade), world.flags(trade)) == ("contracted", ())


def test_a_trade_that_both_banks_default_on_is_cancelled(build):
    world = build(**WITH_SUBSTITUTE)
    trade, _ = unconfirmed(world)
    world.do("substitute", trade=trade, agent=A)
    world.do("substitute", trade=trade, agent=B)
    assert (world.status(trade), world.positions()) == ("cancelled", {})


def test_a_confirmation_behind_the_cam0055_clears_its_bank(build):
    world = build(electronic={"substitute": D, "retries": 0})
    _, key = unconfirmed(world)
    world.until("09:30:30")
    step = world.inject(confirmation(key, A, 41), BC)
    assert [world.agent(ispb, "status") for ispb in (A, B)] == ["active", "defaulted"]
    assert tags(step.sent[-1])["CNPJIFVendd"] == cnpj(D)


def test_late_legs_of_an_abandoned_attempt(world):
    trade, old = unconfirmed(world)
    world.do("retry_formalization", trade=trade)
    new = world.seen("CAM0053", "ChACAM")[-1]
    assert world.inject(confirmation(old, A, 41), BC).sent == []
    assert world.inject(confirmation(new, B, 52), BC).sent == []  # Legs of two attempts never pair.
    assert codes(world.inject(confirmation(old, B, 42), BC)) == ["BMC0005", "BMC0005"]
    assert world.seen("BMC0005", "ChACAM", "RegOpCaml") == [(old, "41"), (old, "42")]
    assert world.inject(confirmation(new, A, 51), BC).sent == []
    assert "have Banco Central void it" in world.flags(trade)[-1]
    world.until("11:00")  # Both attempts expire at the stand-in, which heard none of this.
    assert (len(world.messages("CAM0053")), world.positions()[A, D2]) == (2, (-5e6, 1e6))
    world.do("clear_flags", trade=trade, reason="voided by telephone")
    assert world.flags(trade) == ()


def test_confirmations_that_fit_nothing_are_set_aside(world):
    _, key = unconfirmed(world)
    world.inject(confirmation(key, A, 41), BC)
    for text, error in (
        (confirmation("E1", A, 1), "EGEN0027"),
        (confirmation(key, C, 2), "EGEN0023"),
        (confirmation(key, A, 3), "EGEN0023"),
    ):
        assert tags(world.inject(text, BC).sent[0])["ErroGEN"] == error


@pytest.mark.parametrize(("error", "attempts"), [("ECAM0120", 2), ("ECAM0903", 2), ("ECAM0593", 1)])
def test_a_refused_registration_goes_again_only_if_new_numbers_can_help(rig, error, attempts):
    terms = {"buyer": A, "seller": B, "usd": 1, "rate": 5, "settles_on": D2}
    sent = tags(rig.command("electronic_trade", id="t", **terms).sent[0])
    fields = {"NumCtrlCamr": sent["NumCtrlCamr"], "ChACAM": sent["ChACAM"]}
    rig.receive(messages.document("CAM0053E", fields, sent["NUOp"], marks={"ChACAM": error}))
    trade = rig.book.look_up("t")
    assert (len(rig.sent), trade.status, len(trade.flags)) == (
        attempts,
        "formalizing",
        2 - attempts,
    )
    rig.at("09:02")  # Only the live attempt is sent again, byte for byte.
    assert rig.sent[attempts:] == rig.sent[1:attempts]


def test_a_bank_that_refuses_bmc0015_is_the_one_replaced(build):
    world = build(electronic={"substitute": D, "retries": 0})
    unconfirmed(world)
    asked = tags(world.messages("BMC0015", to=B)[0])
    for sender, outcome in ((C, "quarantined"), (B, "applied")):
        form = messages.document(
            "BMC0015E",
            {"VlrME": asked["VlrME"]},
            asked["NUOp"],
            sender=sender,
            domain="SPB01",
            marks={"VlrME": "EBMC0050"},
        )
        step = world.inject(form, sender, "01")
        assert (step.outcome, step.sent) == (outcome, [])
    world.until("09:33")
    assert [world.agent(ispb, "status") for ispb in (A, B)] == ["active", "defaulted"]


class TestAMatchThatFailsTheAnalysis:
    @pytest.fixture
    def world(self, build):
        world = build(agents={A: {"collateral_brl": 600_000}}, **WITH_SUBSTITUTE)
        world.banks[A].pays_deposits = False
        world.id = world.trade(A, B, 1_000_000)
        return world

    def test_binds_the_house_and_calls_for_collateral(self, world):
        assert (world.status(world.id), world.positions()[B, D2]) == ("matched", (5e6, -1e6))
        assert (world.seen("LDL0013", "VlrLanc"), world.messages("CAM0053")) == (["400000.00"], [])
        assert "is bound" in world.refusal("reject", trade=world.id)
        assert "short for collateral adequacy" in world.refusal("approve", trade=world.id)
        world.send(*world.banks[A].catch_up())
        assert world.status(world.id) == "contracted"

    def test_is_cured_by_its_reversal(self, world):
        world.do("place_order", id="r", agent=A, side="sell", usd=1_000_000, settles_on=D2)
        world.do("cancel_order", id="r")
        reversal = world.trade(C, A, 1_000_000)
        assert [world.status(trade) for trade in (world.id, reversal)] == ["contracted"] * 2
        assert world.loose_ends()["bills"] == []

    def test_puts_its_agent_in_default_when_time_is_up(self, world):
        world.until("09:24:59")
        assert world.status(world.id) == "matched"
        world.until("09:25")
        assert (world.agent(A, "status"), world.seen("BMC0005", "ISPBIF")) == ("defaulted", [D, B])


def test_an_operator_may_approve_a_match_over_the_limit(world):
    trade = world.trade(A, B, 21_000_000)
    assert (world.status(trade), world.messages("LDL0013")) == ("matched", [])
    world.do("approve", trade=trade)
    assert world.status(trade) == "contracted"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seller": A}, "the buyer is the seller"),
        ({"buyer": "99999999"}, "no agent"),
        ({"settles_on": "2026-10-19"}, "is past"),
        ({"usd": "0.01", "rate": "0.1"}, "out of range"),
        ({"usd": 10**16}, "out of range"),
    ],
)
def test_a_match_that_is_no_trade_is_refused(world, change, reason):
    terms = {"id": "t", "buyer": A, "seller": B, "usd": 1, "rate": 5, "settles_on": D2}
    assert reason in world.refusal("electronic_trade", **terms | change)
