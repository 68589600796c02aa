"""Days on which a bank once left its loss to others. Each figure is worked out by hand.

The rate opens at 5.00. A quota is R$ 0.05 for each dollar of limit, and the correspondent's spread
is 0.2%. Alfa and Delta pay only when a test makes them.
"""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from gateway.views.standing import standing
from tests.money.outside import D0, D1, D2, Bank, Outside, at

M = 1_000_000
_BANKS = {  # The ISPB's digit, then the limit and the collateral in millions.
    "alfa": ("1", 20, 20),
    "beta": ("2", 20, 30),
    "gama": ("3", 100, 0),
    "sigma": ("7", 100, 100),
}


class Case(Outside):
    def __init__(self, collateral=None, digits=None, **changes):
        banks = []
        for name in _BANKS | changes:
            digit, *usual = _BANKS.get(name, ("4" if name == "delta" else "8",))
            if figures := changes.get(name, usual):
                ispb = (digits or {}).get(name, digit) * 8
                bank = Bank(name.title(), ispb, figures[0] * M, figures[1] * M)
                bank.pays = name not in ("alfa", "delta")
                setattr(self, name, bank)
                banks.append(bank)
        correspondents = [bank for bank in banks if bank.name in ("Sigma", "Tau")]
        super().__init__(banks, correspondents, "09:00", xml=True, collateral=collateral or {})

    def to(self, day, clock):
        self.until(at(day, clock))

    def got(self, code, bank):
        sent = (x for _, each, x in self.sent if each == code and self._bank_in(x) is bank)
        return [Decimal(x["amount"]) if isinstance(x, dict) else x.VlrLanc for x in sent]

    def house_quota(self):
        return Decimal(standing(self.house)["house_fund_brl"])

    def nobody_lost(self):
        self.to(D2, "16:00")
        assert not [x for x in self.events if x.name == "money_stopped"]
        assert [self.shown(bank, "debt_brl") for bank in self.banks] == [0] * len(self.banks)
        assert self.house_quota() == 10 * M


def long_20m(day, **changes):
    """Alfa buys US$ 20m from Beta at 5.00."""
    case = Case(**changes)
    assert case.otc(case.alfa, case.beta, 20 * M, "5", day).state == "contracted"
    return case


def test_a_failing_match_is_not_cured_by_a_reversal_at_a_loss():
    case = Case(alfa=(10, 0), beta=(10, 0))
    case.beta.pays = False
    first = case.match(case.alfa, case.beta, 100 * M, "5", D1)
    second = case.match(case.beta, case.alfa, 100 * M, "1", D1)
    assert (first.state, second.state) == ("waiting", "refused")
    case.nobody_lost()
    assert not case.got("LDL0005", case.beta)


def test_a_bank_never_ends_with_the_reversal_alone():
    case = Case(alfa=(10, 0), beta=(10, 0))
    case.beta.pays = False
    case.match(case.alfa, case.beta, 80 * M, "5", D2, silent=(case.alfa,))
    sale = case.otc(case.beta, case.alfa, 80 * M, "5", D2)
    assert sale.state == "waiting"
    case.to(D2, "09:00")
    case.set_rate("5.2")
    case.nobody_lost()
    assert sale.state == "refused"


def test_trading_down_at_a_loss_waits_for_that_loss_in_collateral():
    case = long_20m(D2)
    case.command("set_limit", agent=case.alfa, limit_usd=0, first_limit_usd=0)
    sale = case.otc(case.beta, case.alfa, 20 * M, "0.01", D2)
    case.deposit(case.alfa, Decimal("79799999.99"))  # 20m x 4.99, less the 20m that it has.
    assert sale.state == "waiting"
    case.deposit(case.alfa, Decimal("0.01"))
    assert sale.state == "contracted"
    case.nobody_lost()


@pytest.mark.parametrize(("price", "state"), [("3.49", "waiting"), ("4.10", "contracted")])
def test_trading_down_cannot_give_away_a_stress_margin_never_deposited(price, state):
    case = long_20m(D2)
    case.set_rate("4.10")
    assert case.otc(case.beta, case.alfa, 20 * M, price, D2).state == state
    case.nobody_lost()


def test_an_early_payment_that_covers_a_trade_does_not_all_go_back():
    case = Case(alfa=(20, 9), beta=(20, 20))
    case.otc(case.alfa, case.beta, 10 * M, "5", D1)
    case.to(D1, "09:00")
    case.pay(case.alfa, "BRL", Decimal(50 * M), D1)
    assert case.otc(case.beta, case.alfa, 20 * M, "2.65", D1).state == "contracted"
    case.to(D1, "10:46")
    # Without the payment it needs 47m + 2.5m, and has 9m.
    assert case.got("LDL0006", case.alfa) == [9_500_000]
    assert case.shown(case.alfa, "cash_brl") == 49_500_000
    case.nobody_lost()


def test_a_reversal_that_is_not_formalized_frees_no_collateral():
    case = long_20m(D2, gama=(100, 40))
    sale = case.otc(case.gama, case.alfa, 20 * M, "5", D2, answered=False)
    assert sale.state == "accepted"
    assert not case.withdraw(case.alfa, "0.01")
    case.expire(sale)
    case.to(D2, "09:00")
    case.set_rate("4.60")
    case.nobody_lost()
    assert case.shown(case.alfa, "cash_brl") == 20 * M - 8_184_000  # 20m x (5 - 4.5908)


def test_a_reversal_that_the_bank_never_confirms_frees_no_collateral():
    case = long_20m(D2, gama=(100, 40))
    sale = case.match(case.gama, case.alfa, 20 * M, "5", D2, silent=(case.alfa,))
    assert sale.state == "accepted"
    assert not case.withdraw(case.alfa, "0.01")
    case.to(D0, "09:50")
    case.set_rate("4.60")
    case.nobody_lost()


def test_a_reversal_that_is_not_formalized_frees_no_limit():
    case = long_20m(D2, beta=(100, 90), gama=(100, 90))
    case.otc(case.gama, case.alfa, 20 * M, "5", D2, answered=False)
    assert case.otc(case.alfa, case.beta, 20 * M, "5", D2).state == "waiting"


def test_a_match_far_off_the_market_never_reaches_a_substitute():
    case = Case(alfa=(20, 0), beta=(20, 20), sigma=(10, 30))
    assert case.match(case.alfa, case.beta, 20 * M, "25", D1).state == "refused"
    case.nobody_lost()
    assert not case.got("LDL0005", case.beta)
    assert case.shown(case.sigma, "cash_brl") == 30 * M


def test_a_substitution_does_not_let_the_other_failing_bank_in():
    case = Case(alfa=(10, 0), beta=(10, 0))
    case.beta.pays = False
    deal = case.match(case.alfa, case.beta, 80 * M, "5", D1)
    assert not case.command("approve", trade=deal.id)
    case.command("substitute", trade=deal.id, agent=case.alfa)
    assert deal.state == "waiting"
    case.to(D1, "09:00")
    case.set_rate("5.30")
    case.nobody_lost()


@pytest.mark.parametrize("price", ["25", "5"])
def test_a_substitute_that_does_not_confirm_loses_nothing(price):
    """At 25.00 the match is refused. At the market it passes from Sigma to Tau."""
    case = Case(alfa=(20, 0), beta=(20, 20), sigma=(20, 30), tau=(20, 30))
    deal = case.match(case.alfa, case.beta, 20 * M, price, D1, silent=(case.sigma,))
    case.to(D0, "11:00")
    ending = ("contracted", case.tau) if price == "5" else ("refused", case.alfa)
    assert (deal.state, deal.buyer) == ending
    assert case.shown(case.sigma, "status") == "active"
    assert case.shown(case.sigma, "cash_brl") >= 30 * M
    assert case.shown(case.sigma, "fund_brl") == M
    case.nobody_lost()


def test_a_defaulter_that_is_short_is_paid_nothing():
    case = long_20m(D0, alfa=(20, 40), beta=(20, 90), gama=(100, 90))
    case.otc(case.alfa, case.gama, 10 * M, "4", D1)
    case.otc(case.gama, case.alfa, 10 * M, "6", D1)
    case.otc(case.alfa, case.gama, 20 * M, "5", D2)
    case.to(D0, "11:00")
    case.set_rate("3")
    case.to(D2, "16:00")
    assert not case.got("LDL0005", case.alfa)
    assert case.shown(case.alfa, "debt_brl") == 19_240_000  # 2 x 40.12m - 40m - 1m - 20m


def test_a_defaulters_late_dollars_are_kept_and_repay_the_others():
    case = Case()
    case.otc(case.beta, case.alfa, 20 * M, "5", D1)
    case.to(D1, "09:00")
    case.set_rate("6.5")
    case.to(D1, "13:40")
    assert case.shown(case.alfa, "debt_brl") == 9_260_000  # 20m x 1.513 - 20m - 1m
    case.pay(case.alfa, "USD", Decimal(20 * M), D1)
    assert not case.got("usd_return", case.alfa)
    assert case.shown(case.alfa, "cash_usd") == 20 * M
    case.to(D1, "16:00")
    assert case.command("close_default", agent=case.alfa)
    case.nobody_lost()


def test_a_repayment_refills_the_layers_last_first():
    case = long_20m(D1)
    case.to(D1, "09:00")
    case.set_rate("3.1")
    case.to(D1, "16:00")
    assert case.shown(case.alfa, "debt_brl") == 17_124_000  # 20m x (5 - 3.0938) - 21m
    case.pay(case.alfa, "BRL", Decimal(7_124_000), D1)
    survivors = [case.shown(bank, "fund_brl") for bank in (case.beta, case.gama, case.sigma)]
    assert (survivors, case.house_quota()) == ([M, 5 * M, 5 * M], 0)
    case.pay(case.alfa, "BRL", Decimal(10 * M), D1)
    case.command("close_default", agent=case.alfa)
    case.command("reinstate", agent=case.alfa)
    assert not case.withdraw(case.alfa, "0.01")
    case.nobody_lost()
    assert not case.got("LDL0013", case.gama)


def test_a_debt_that_was_repaid_holds_no_later_payout():
    case = long_20m(D1, gama=(100, 50))
    case.to(D1, "09:00")
    case.set_rate("3.9")
    case.to(D1, "16:00")
    assert case.shown(case.alfa, "debt_brl") == 1_156_000  # 20m x (5 - 3.8922) - 21m
    case.command("close_default", agent=case.alfa)
    case.command("reinstate", agent=case.alfa)
    case.deposit(case.alfa, 20 * M)
    assert case.otc(case.alfa, case.beta, 10 * M, "3.9", D2).state == "contracted"
    assert case.command("suspend", agent=case.alfa, reason="another matter")
    case.to(D2, "11:30")
    case.pay(case.alfa, "BRL", Decimal(39 * M), D2)
    case.to(D2, "14:05")
    assert case.got("usd_payment", case.alfa) == [10 * M]
    case.nobody_lost()


@pytest.mark.parametrize("digits", [{}, {"alfa": "4", "delta": "1"}])
def test_two_defaults_share_a_loss_alike_whatever_their_numbers(digits):
    changes = {"beta": (40, 80), "delta": (100, 40), "collateral": {"house_fund_brl": 0}}
    case = long_20m(D1, digits=digits, **changes)
    case.otc(case.delta, case.beta, M, "5", D1)
    case.to(D1, "13:14:30")
    case.command("quote", correspondent=case.sigma, bid="3.7", ask="3.8")
    case.to(D1, "16:00")
    # Alfa leaves 20m x 1.30 - 21m, of which Beta's quota bears 2 parts in 12.
    assert case.shown(case.beta, "fund_brl") - Decimal("1166666.66") in (0, Decimal("0.01"))
    assert case.shown(case.delta, "fund_brl") == 5 * M


@pytest.mark.parametrize("outcome", ["expired", "contracted"])
def test_an_operator_records_the_answer_that_never_came(outcome):
    case = Case()
    deal = case.otc(case.alfa, case.beta, 20 * M, "5", D1, answered=False)
    case.to(date(2026, 11, 3), "09:00")
    assert not case.withdraw(case.beta, 30 * M)
    assert case.command("trade_outcome", trade=deal.number, outcome=outcome)
    if outcome == "contracted":
        assert deal.state == "contracted"
        assert case.carry(deal, date(2026, 11, 4))
        case.alfa.pays = True
        case.to(date(2026, 11, 4), "14:05")
        assert case.got("LDL0005", case.beta) == [100 * M]
    assert case.withdraw(case.beta, 30 * M)
    assert case.command("declare_default", agent=case.alfa, reason="a court order")
    assert case.command("close_default", agent=case.alfa)


@pytest.mark.parametrize(
    ("paid", "down", "fines"),
    [("13:05:00", False, []), ("13:05:45", False, [50_000]), ("13:05:45", True, [50_000])],
)
def test_a_payment_after_the_deadline_is_fined_by_the_second(paid, down, fines):
    case = long_20m(D1, gama=None)
    case.to(D1, "13:00" if down else paid)
    if down:  # On coming back, the house reads its queues before it runs its timers.
        case.now = at(D1, paid)
        case.house.advance(case.now + timedelta(minutes=20), timers=False)
    case.pay(case.alfa, "BRL", Decimal(100 * M), D1)
    case.jump(at(D1, "13:30"))
    case.to(D2, "08:00")
    assert case.got("LDL0013", case.alfa) == fines  # 0.5% of 100m, capped.


def test_a_bank_cannot_leave_before_its_fine_is_billed():
    case = long_20m(D1, gama=None)
    case.to(D1, "15:40")
    assert case.command("close_default", agent=case.alfa)
    assert case.command("exclude", agent=case.alfa, reason="its default")
    # The close-out took 200,000 of its 21m, and the fine is 1% of 100m, capped at 200,000.
    for amount in (19_800_000, 19_600_000):
        case.withdraw(case.alfa, amount)
    for amount in (M, 800_000):
        case.withdraw(case.alfa, amount, fund=True)
    assert sum(case.got("LDL0015", case.alfa)) == 20_600_000
    case.to(D2, "09:00")
    case.command("collect", agent=case.alfa)
    assert case.shown(case.alfa, "cash_brl") + case.shown(case.alfa, "fund_brl") == 0


def test_a_bank_that_ignores_a_cash_call_cannot_withdraw():
    empty = {"house_fund_brl": 0, "house_resources_brl": 0}
    case = long_20m(D1, gama=(100, 50), collateral=empty)
    case.gama.pays = case.sigma.pays = case.sigma.delivers = False
    case.to(D1, "09:00")
    case.set_rate("3")
    case.to(D1, "16:00")
    assert case.command("cash_call")
    case.to(date(2026, 10, 23), "09:00")
    assert sorted(case.got("LDL0013", case.gama)) == [Decimal("3690909.09"), 5 * M]
    assert not case.withdraw(case.gama, 50 * M)
    assert not case.withdraw(case.sigma, 100 * M)


def test_trading_down_counts_the_resting_orders():
    case = Case(alfa=(10, 11), beta=(100, 90))
    case.otc(case.alfa, case.beta, 10 * M, "5", D2)
    assert case.order(case.alfa, "sell", 20 * M, D2)
    assert case.otc(case.beta, case.alfa, 19 * M, "5", D2).state == "waiting"
