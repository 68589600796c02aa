"""The day rolling over."""

import pytest

from tests.support import messages
from tests.support.house import codes, decisions, tags
from tests.support.messages import D0, D1, D2, HOUSE, A, B, Deal

TODAY = Deal(settles=D0)
TOMORROW, NEXT_WEEK = f"{D1}T09:00:00", "2026-10-27T09:00:00"


def test_past_dates_mature_and_free_their_collateral(rig):
    rig.contract(TODAY)
    rig.contract(Deal(2))
    assert rig.agent(A)["adequacy_brl"] == "1750000.00"
    matured = [event.text for event in rig.at(TOMORROW).events if event.name == "matured"]
    assert matured == [
        f"Alfa closed {D0} with R$ -5,000,000.00 and US$ 1,000,000.00",
        f"Beta closed {D0} with R$ 5,000,000.00 and US$ -1,000,000.00",
    ]
    assert set(rig.positions()) == {(A, D2), (B, D2)}
    # What is left is one day away now: 17.5% and 7.5%.
    assert (rig.agent(A)["adequacy_brl"], rig.agent(A)["required_brl"]) == (
        "875000.00",
        "375000.00",
    )


def test_midnight_is_a_deadline_and_the_clock_never_runs_backwards(rig):
    rig.at("18:00")  # The market's close.
    assert rig.house.next_deadline().isoformat() == f"{D1}T00:00:00"
    rig.at(TOMORROW)
    assert rig.at("09:00") is None
    assert tags(rig.submit(Deal()).sent[0])["DtMovto"] == D1


def test_nuops_carry_the_new_date_and_are_never_reused(rig):
    rig.contract(Deal(1))
    rig.at(TOMORROW)
    rig.submit(Deal(2))
    rig.restart()
    rig.at("09:00")  # A restart with the wall clock set back.
    rig.acknowledge()
    counts = {"20261020": 3, "20261021": 5}  # The first day's two BMC0004 go on the second.
    assert [sent.nuop for sent in rig.sent] == [
        f"{HOUSE}{day}{n + 1:07}" for day, count in counts.items() for n in range(count)
    ]


def test_finished_business_leaves_memory_and_stays_counted(rig):
    rig.contract(Deal(1))
    rig.submit(Deal(2, seller=A))
    rig.acknowledge()
    rig.receive(Deal(3).expired(RegOpCaml2=4))
    rig.command("tick", command_id="c1")
    rig.receive("hello")
    rig.at(TOMORROW)
    assert list(rig.book.trades.live) == ["OTC1"]
    rig.at(NEXT_WEEK)
    lasting = ("account", "progress", "totals", "recovery", "balance")
    assert {row.kind for row in rig.store.live()} == {*lasting, "trading_day"}
    assert rig.summary()["trades"] == {"contracted": 1, "rejected": 1, "held": 0, "expired": 1}
    assert [rig.status(n) for n in (1, 2, 3, 4)] == ["contracted", "rejected", "expired", "expired"]


def test_late_duplicates_of_retired_trades_are_still_duplicates(rig):
    rig.contract(TODAY)
    rig.receive(Deal(2).expired())
    rig.at(NEXT_WEEK)
    before = rig.fingerprint()
    for text in (
        TODAY.registered(),
        TODAY.confirmed(sequence=99),
        messages.acknowledgement(rig.last_decision()),
        messages.acknowledgement(rig.last_decision(), DtHrBC=NEXT_WEEK),
        Deal(2).expired(sequence=99),
    ):
        step = rig.receive(text)
        assert (step.outcome, step.sent) == ("duplicate", [])
    assert tags(rig.receive(Deal(usd=7).registered()).sent[0])["ErroGEN"] == "EGEN0011"
    assert (rig.fingerprint(), rig.book.trades.live) == (before, {})


def test_a_duplicate_is_known_before_the_new_day_is_committed(make):
    rig = make()
    rig.contract(TODAY)
    rig.now = rig.now.replace(day=27)  # The clock moves within the next input's commit.
    assert rig.receive(TODAY.confirmed(sequence=99)).outcome == "duplicate"


def test_an_unanswered_acceptance_is_kept_however_long_it_takes(rig):
    original = rig.submit(TODAY).sent
    assert rig.at(NEXT_WEEK).sent == original
    assert (list(rig.book.trades.live), rig.positions()) == (["OTC1"], {})
    assert codes(rig.acknowledge()) == ["BMC0005", "BMC0005"]


@pytest.mark.parametrize(("deal", "open_dates"), [(TODAY, set()), (Deal(), {(A, D2), (B, D2)})])
def test_a_late_acknowledgement_reinstates_a_retired_trade(rig, deal, open_dates):
    rig.submit(deal)
    rig.receive(deal.expired())
    rig.at(TOMORROW)
    assert rig.book.trades.live == {}
    assert codes(rig.acknowledge()) == ["BMC0005", "BMC0005"]
    assert (rig.status(), set(rig.positions())) == ("contracted", open_dates)
    assert rig.summary()["trades"] == {"contracted": 1, "rejected": 0, "held": 0}


def test_releasing_a_matured_trade_corrects_the_past_date(rig):
    rig.contract(Deal(2, usd=10, settles=D0))
    rig.submit(TODAY)
    rig.at(TOMORROW)
    rig.receive(TODAY.expired())
    assert (rig.positions(), rig.book.matured.get(f"{D0} {A}")) == ({}, (-50, 10))


def test_a_retired_trade_can_be_reactivated(rig):
    rig.submit(Deal())
    rig.receive(Deal().expired())
    rig.at(TOMORROW)
    assert decisions(rig.receive(Deal().reactivated(TOMORROW))) == [(1, "S")]
    rig.restart()
    assert (rig.status(), rig.positions()[A, D2]) == ("accepted", (-5_000_000, 1_000_000))


def test_held_trades_are_tried_again_at_midnight(make):
    rig = make(agents={A: {"collateral_brl": 875_000}}, risk={"hold_minutes": 1440})
    rig.submit(Deal(1, usd=2_000_000, settles=D0))
    rig.submit(Deal(2))
    assert decisions(rig.at(f"{D1}T00:00:00")) == [(1, "N"), (2, "S")]
    assert rig.trade(1).reason == f"the settlement date {D0} is past"


def test_a_rejection_just_before_midnight_is_still_resent_and_flagged(make):
    rig = make("23:59", resends=1)
    original = rig.submit(Deal(seller=A)).sent
    assert rig.at(f"{D1}T00:01:00").sent == original
    rig.at(f"{D1}T00:03:00")
    assert len(rig.trade().flags) == 1
