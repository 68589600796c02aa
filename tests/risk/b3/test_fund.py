"""Indexation, replenishment, increases and cash calls. Every weekday is a business day here."""

from datetime import date
from decimal import Decimal as D

from risk.b3.chain import Chain
from risk.b3.fund import Fund, Paid, Requirement, indexed

A, B, P, HOUSE = Chain("A"), Chain("B"), Chain("A", "P"), Chain()


def march(day):
    return date(2026, 3, day)


def fund(requirements, paid, today):
    return Fund(requirements, paid, march(today), lambda day: day.weekday() < 5)


def test_indexation_is_66_percent_of_selic():
    assert indexed(D(600_000_000), D("0.10")) == D(639_600_000)
    assert indexed(D("1000.00"), D("0.1325")) == D("1087.45")


def test_replenishment_stops_at_three_contributions_in_20_business_days():
    paid = [Paid(A, march(day), D(amount)) for day, amount in ((2, 100), (9, 100), (16, 70))]
    paid.append(Paid(A, march(17), D(200), "a cash call, which is counted apart"))

    def due(today):
        top_up = fund([Requirement(A, D(100))], paid, today).top_ups({A: D(10)})[A]
        return top_up.replenish, top_up.deferred

    assert due(27) == (30, 60)  # 2 to 27 March is 20 business days: 300 - 270.
    assert due(30) == (90, 0)


def test_the_cap_is_on_the_contribution_at_the_windows_start_and_spares_b3():
    requirements = [Requirement(A, D(10)), Requirement(A, D(100), march(16))]
    paid = [Paid(A, march(10), D(25)), Paid(HOUSE, march(10), D(9000))]
    due = fund([*requirements, Requirement(HOUSE, D(600))], paid, 20).top_ups({A: 0, HOUSE: 0})
    # 90 is the increase, due 20 business days after 16 March. Of the other 10, 3 x 10 - 25 fits.
    assert (due[A].replenish, due[A].deferred, due[A].increase) == (5, 5, 90)
    assert due[A].increase_due_on == date(2026, 4, 13)
    assert due[HOUSE].replenish == 600


def test_cash_calls_fall_on_solvent_members_only():
    amounts = {A: 100, B: 300, P: 500, HOUSE: 600, Chain("C"): 700}
    requirements = [Requirement(chain, D(amount)) for chain, amount in amounts.items()]
    paid = [
        Paid(A, march(2), D(150), "x"),
        Paid(B, march(3), D(2200), "w"),
        Paid(B, march(3), D(9)),
    ]
    calls = fund(requirements, paid, 4).cash_call(D(400), "x", ["C"])
    # Shares of 100 and 300. A has 2 x 100 - 150 left, and B 8 x 300 - 2200.
    assert (calls.amounts, calls.uncovered) == ({"A": 50, "B": 200}, 150)
