"""What is rejected at once, whatever the collateral."""

from decimal import Decimal

import pytest

from tests.support.house import Rig, codes, decisions
from tests.support.messages import D0, D1, D2, A, B, Deal

SAME_DAY = Deal(settles=D0)


def rejection(rig, deal, **tags):
    assert decisions(rig.submit(deal, **tags)) == [(1, "N")]
    assert (rig.status(), rig.positions()) == ("rejected", {})
    return rig.trade().reason


@pytest.mark.parametrize(
    ("deal", "tags", "reason"),
    [
        (Deal(buyer="99999999"), {}, "the buyer, CNPJ 99999999000191, is not an agent"),
        (Deal(seller="99999999"), {}, "the seller, CNPJ 99999999000191, is not an agent"),
        (Deal(seller=A), {}, "the buyer is the seller"),
        (Deal(), {"CodMoedaISO": "EUR"}, "the currency is EUR"),
        (Deal(usd=0), {}, "VlrME is 0,"),
        (Deal(usd=-5), {}, "VlrME is -5,"),
        (Deal(rate="0"), {}, "TaxCam is 0,"),
        (Deal(usd=-5, rate="-5"), {}, "not positive"),
        (Deal(usd="0.01", rate="0.1"), {}, "VlrMN is 0.00,"),
        (Deal(), {"VlrMN": "5000000.02"}, "VlrME x TaxCam is 5,000,000.00"),
        (Deal(), {"VlrMN": "4999999.98"}, "VlrME x TaxCam is 5,000,000.00"),
        (Deal(usd=1, rate="5.000000000000001"), {"VlrMN": "4.99"}, "VlrMN is 4.99"),
        (Deal(), {"DtEntrMN": D1}, "differ"),
        (Deal(), {"DtEntrME": D1}, "differ"),
        (Deal(), {"DtLiquid": D1}, "differ"),
        (Deal(settles="2026-10-19"), {}, "is past"),
        (Deal(settles="0001-01-01"), {}, "is past"),
        (Deal(settles="2026-10-23"), {}, "more than 2 settlement days away"),
        (Deal(settles="9999-12-31"), {}, "more than 2 settlement days away"),
    ],
)
def test_faulty_terms(deal, tags, reason):
    assert reason in rejection(Rig(), deal, **tags)


@pytest.mark.parametrize("status", ["suspended", "defaulted"])
@pytest.mark.parametrize("agent", [A, B])
def test_an_agent_that_is_not_active(agent, status):
    assert rejection(Rig(agents={agent: {"status": status}}), Deal()).endswith(f"is {status}")


@pytest.mark.parametrize(
    ("today", "settles", "reason"),
    [
        ("2026-10-23", "2026-10-24", "a weekend"),
        ("2026-11-19", "2026-11-20", "a bank holiday in Brazil"),
        ("2026-11-25", "2026-11-26", "a bank holiday in New York"),
        ("2026-11-26", "2026-11-26", "a bank holiday in New York"),
    ],
)
def test_a_closed_settlement_date(today, settles, reason):
    assert reason in rejection(Rig(f"{today}T09:00:00"), Deal(settles=settles))


def test_closed_days_do_not_count_towards_the_two():
    rig = Rig("2026-11-19T09:00:00")  # Friday the 20th is a holiday.
    assert decisions(rig.submit(Deal(1, settles="2026-11-24"))) == [(1, "S")]
    assert decisions(rig.submit(Deal(2, settles="2026-11-25"))) == [(2, "N")]


@pytest.mark.parametrize("brl", ["4999999.99", "5000000.01"])
def test_a_centavo_off_is_accepted_and_cleared_as_written(rig, brl):
    assert decisions(rig.submit(Deal(), VlrMN=brl)) == [(1, "S")]
    assert rig.positions()[B, D2] == (Decimal(brl), -1_000_000)


def test_an_acknowledged_rejection_tells_the_banks_nothing(rig):
    rejection(rig, Deal(seller=A))
    assert codes(rig.acknowledge()) == []
    assert (rig.status(), rig.trade().flags, rig.at("12:00")) == ("rejected", (), None)


@pytest.mark.parametrize(
    ("clock", "stamped", "answer"),
    [
        ("10:15:00", "10:15:00", "S"),
        ("10:15:01", "10:14:00", "N"),
        ("10:14:00", "10:15:01", "N"),
        ("10:14:00", f"{D0}T13:14:00Z", "S"),
        ("10:14:00", f"{D0}T09:16:00-04:00", "N"),
        ("10:14:00", "2026-10-19T16:00:00", "S"),
        ("10:14:00", "0001-01-01T00:00:00+14:00", "S"),
        ("10:14:00", "9999-12-31T23:59:59-14:00", "S"),
    ],
)
def test_the_cut_off_takes_the_later_of_the_clock_and_a_same_day_stamp(clock, stamped, answer):
    assert decisions(Rig(clock).submit(SAME_DAY, at=stamped)) == [(1, answer)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_late_confirmation_misses_the_cut_off_in_either_order(make, order):
    rig = make("10:14")
    for notice in [SAME_DAY.registered("10:10"), SAME_DAY.confirmed("10:16")][::order]:
        rig.receive(notice)
    assert "confirmed at 10:16:00, after the 10:15 cut-off" in rig.trade().reason


def test_registering_before_the_cut_off_is_not_enough(make):
    rig = make("10:10")
    rig.receive(SAME_DAY.registered("10:10"))
    rig.at("10:16")
    assert decisions(rig.receive(SAME_DAY.confirmed("10:16"))) == [(1, "N")]


def test_the_cut_off_is_a_setting_and_binds_only_same_day_trades():
    assert decisions(Rig("11:00", same_day_cutoff="11:00").submit(SAME_DAY)) == [(1, "S")]
    assert decisions(Rig("16:00").submit(Deal(settles=D1))) == [(1, "S")]
