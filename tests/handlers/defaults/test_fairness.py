"""The house's own delays are never held against a bank, and a bank's never go unnoticed."""

from datetime import date
from decimal import Decimal

from gateway.simulation.banks.bank import Debt
from gateway.views.attention import concerns
from tests.support.messages import BC, D0, D1, D2, A, B, C

BOTH_PAID = [("BRL", B, 5_000_000), ("USD", A, 1_000_000)]


def test_requests_that_would_be_due_after_hours_go_on_the_next_day(today):
    world = today()
    world.banks[A].pays_brl = False  # The STR has closed.
    world.jump("21:00")
    world.banks[A].pays_brl = True
    world.until(f"{D1} 16:00")
    assert world.events("postponed") == [f"{D0} settles on {D1}: the house was down"]
    assert (world.paid_out(), world.events("occurrence")) == (BOTH_PAID, [])


def test_a_lost_date_does_not_move_to_a_day_that_is_all_but_over(today):
    world = today()
    world.jump(f"{D1} 21:00")
    assert world.events("postponed") == [f"{D0} settles on {D2}: the house was down"]


def test_a_request_sent_at_the_last_moment_need_not_be_confirmed(today):
    world = today()
    world.banks[A].acknowledges = False
    world.jump("10:59:58")
    world.until("12:00")
    assert world.events("occurrence") == []


def test_a_bill_sent_just_before_the_close_is_not_overdue_until_the_next(today):
    world = today(settlement={"fee": "0.00001"})
    world.until("19:00")
    world.banks[A].pays_deposits = False
    world.jump(f"{D1} 18:30")
    assert (len(world.messages("LDL0013", to=A)), world.events("occurrence")) == (1, [])
    world.until(f"{D2} 18:00")
    assert "Alfa did not pay" in world.events("occurrence")[0]


def test_banks_asked_to_confirm_after_downtime_are_not_blamed_for_the_time_out(build):
    world = build(electronic={"retries": 0, "substitute": C})
    world.banks[A].misses = 1
    deliver, queued = world.network._deliver, []
    world.network._deliver = lambda x: (
        queued.append(x) or () if x.code == "CAM0053R1" else deliver(x)
    )
    trade = world.trade(A, B, 1)
    world.network._deliver = deliver
    world.jump("09:29")
    world.send(*queued)
    world.until("09:31")
    assert (world.status(trade), world.agent(A, "status")) == ("contracted", "active")
    assert world.events("occurrence") == []


def test_an_excluded_bank_still_confirms_and_hears_of_the_dates_it_must_settle(today):
    world = today()
    world.do("exclude", agent=B, reason="it asked to leave")
    world.do("reschedule", stage="payments", at="12:00")
    world.until("16:00")
    assert len(world.messages("LDL0024", to=B)) == 1
    assert (world.paid_out(), world.events("occurrence")) == (BOTH_PAID, [])


def test_what_was_credited_in_time_is_not_fined_however_late_its_notice(today):
    world = today()
    world.banks[B].pays_usd = False
    world.until("13:10")
    world.do("usd_credit", id="1", agent=B, amount=600_000, credited_at=f"{D0}T13:00")
    world.do("usd_credit", id="2", agent=B, amount=400_000)
    assert world.due(B, D0)["failure"]["fine_brl"] == "10000.00"  # 0.5% of US$ 400,000 at 5.00.


def test_a_credit_stamped_at_the_edge_of_the_calendar_is_booked(today):
    world = today()
    world.banks[A].share = Decimal(0)
    world.do("reschedule", stage="payments", at="14:00")
    world.until("14:01")
    [request] = world.seen("LDL0001", "NumCtrlLDL", to=A)
    order = world.banks[A].pay(Debt("brl", request, Decimal(5_000_000), date.max))
    notice = next(x for x in world.network._deliver(order) if x.code == "LDL0004R2")
    world.inject(notice.xml.replace(f"{D0}T14:01:00", "0001-01-01T00:00:00"), BC, "01")
    assert world.due(A, D0)["standing"] == "open"


def test_the_cover_deadline_does_not_depend_on_how_promptly_each_timer_ran(today):
    world = today(agents={A: {"collateral_brl": 750_000}})
    world.banks[A].pays_brl = world.banks[A].pays_deposits = False
    world.until("13:00")
    world.do("market_rate", rate="4.60")
    world.jump("13:05:01.9")
    world.jump("13:15:01.1")
    assert world.due(A, D0)["standing"] == "defaulted"


def test_a_transfer_that_was_never_answered_stays_in_view(today):
    world = today()
    world.until("14:04")
    world.central_bank.routes = {}
    world.until("14:06")
    assert concerns(world.house) == []
    world.until("15:00")
    [concern] = concerns(world.house)
    assert (concern["kind"], concern["agent"]) == ("transfer", B)
