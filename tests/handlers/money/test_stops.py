"""What a stop of outgoing money, or a transfer sent again, must not change."""

import pytest

from handlers.money import ledger
from tests.support.messages import D0, D1, D2, A, B, C, D


def test_a_date_does_not_settle_ahead_of_one_that_waits(today):
    world = today()
    world.trade(C, D, 2_000_000, day=D1)
    world.banks[A].pays_brl = False
    world.until("12:00")
    world.do("stop_payments", reason="checking")
    world.until(f"{D1} 14:30")
    world.banks[A].pays_brl = True
    # The others have paid, and their payments go along with the postponed dates.
    for ispb in (B, C, D):
        world.banks[ispb].pays_brl = world.banks[ispb].pays_usd = False
    world.do("resume_payments", reason="checked")
    world.until(f"{D2} 16:00")
    assert sorted(world.paid_out()) == [
        ("BRL", B, 5_000_000),
        ("BRL", D, 10_000_000),
        ("USD", C, 2_000_000),
        ("USD", A, 1_000_000),
    ]
    assert (world.messages("LDL0006"), world.orders("usd_return")) == ([], [])
    assert (world.positions(), world.is_flat()) == ({}, True)


def test_no_bill_falls_overdue_while_money_is_stopped(build):
    world = build(agents={A: {"collateral_brl": 1_000_000}})
    world.banks[A].pays_deposits = False
    world.trade(A, B, 1_000_000)
    world.do("market_rate", rate="4.00")
    world.do("stop_payments", reason="a payment was set aside")
    world.until("19:00")
    assert [bill["overdue"] for bill in world.loose_ends()["bills"]] == [False]
    world.do("resume_payments", reason="it was another bank's")
    world.until(f"{D1} 19:00")
    assert [bill["overdue"] for bill in world.loose_ends()["bills"]] == [True]


@pytest.mark.parametrize("stopped", [False, True])
def test_a_fee_is_kept_once_from_a_pay_out_that_was_held(build, stopped):
    world = build(
        agents={A: {"collateral_brl": 2_000_000}}, settlement={"unconfirmed_fee_brl": 1_000}
    )
    world.banks[A].pays_deposits = world.banks[A].acknowledges = False
    world.trade(B, A, 1_000_000, day=D0)
    world.trade(A, B, 1_000_000)
    world.until("13:30")
    world.do("market_rate", rate="3.00")  # Alfa is under a margin call.
    if stopped:
        world.do("stop_payments", reason="checking")
    world.until("14:10")
    if stopped:
        world.do("resume_payments", reason="checked")
    assert ("BRL", A, 4_999_000) in world.paid_out()


def test_a_refused_resumption_changes_nothing(world):
    world.do("stop_payments", reason="checking")
    book = world.house.book
    book.ledger.put(ledger.INCOME, {"BRL": ledger.balance(world.house, ledger.CASH)})
    world.restart()
    world.do("tick")
    assert "resume_payments" in world.refusal("resume_payments", reason="too soon")
    assert world.events("money_resumed") == []
