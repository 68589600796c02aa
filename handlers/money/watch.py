"""Margin calls, the safety band and concentration (risk manual 2 and 7).

Whether a call stands is decided after every change, so it is never stale. Its amount is raised
only by an analysis, so that a drifting rate does not send a bank an LDL0013 for every tick.
"""

from datetime import date
from decimal import Decimal

from handlers.book.settlement import Purpose
from handlers.house import House
from handlers.money import notices
from handlers.money.calls import call_for, close_bills
from handlers.money.collateral import supposing
from handlers.node.phrases import phrase
from handlers.occurrences import occurrence
from risk.fx import Cover
from risk.fx.market_watch import concentration, outside_band
from risk.money import CENTAVO, ZERO

_LARGEST_CALL = 10**17 - CENTAVO  # What a message can carry. The next analysis asks for the rest.


def review(
    house: House,
    ispb: str,
    *,
    analysed: bool = True,
    rate_difference: Decimal = ZERO,
    correspondents_cost: Decimal = ZERO,
) -> None:
    """Make, raise or lift an agent's call. The amounts say what a new request is mostly for."""
    book, name = house.book, house.bank(ispb)
    account, cover = book.accounts.live[ispb], house.cover(ispb)
    wanted = cover.shortfall_brl
    if account.covered_rate and cover.free_brl >= 0:
        book.annotate_account(ispb).covered_rate = None
    if wanted and not account.called_at:
        book.annotate_account(ispb).called_at = house.now
        text = phrase("margin_call", bank=name, amount=wanted)
        if house.linking(account, cover).cash_wanted_brl:
            text = phrase("only_cash_will_do", what=text)
        house.note("margin_call", text, alert=True)
        occurrence(house, ispb, phrase("lacked_collateral"))
    elif account.called_at and not wanted:
        book.annotate_account(ispb).called_at = None
        book.hold_retry_due.add(ispb)
        house.note("margin_call_lifted", phrase("margin_call_lifted", bank=name))
    matches = (book.trades.live[key].match for key in book.matched)
    if (has_match := any(match and ispb in match.failing for match in matches)) or wanted:
        wanted = _curable_brl(house, ispb, cover, has_match)

    asked = sum((bill.unpaid for bill in map(book.bills.get, account.calls) if bill), ZERO)
    is_raised = wanted > asked and (analysed or not asked)
    if not wanted and account.calls:
        close_bills(house, *account.calls)
        book.annotate_account(ispb).calls = []
    elif is_raised:
        amount = min(wanted - asked, _LARGEST_CALL)
        cost = min(amount, correspondents_cost)
        control = call_for(
            house,
            ispb,
            Purpose.COLLATERAL,
            amount,
            rate_difference=min(amount - cost, rate_difference),
            correspondents_cost=cost,
        )
        book.annotate_account(ispb).calls.append(control)
        house.note("collateral_called", phrase("collateral_called", bank=name, amount=amount))
    if not (account.called_at or account.calls):
        notices.call_is_met(house, ispb)
    elif is_raised or not account.call_notice:
        total = min(max(wanted, cover.shortfall_brl), _LARGEST_CALL)
        notices.announce_call(house, ispb, total, max(ZERO, total - wanted))


def _curable_brl(house: House, ispb: str, cover: Cover, has_match: bool) -> Decimal:
    """What is missing, less what only dollars can make up: an LDL0013 asks for reais."""

    def missing_brl(of: Cover) -> Decimal:
        return max(ZERO, -of.free_brl) if has_match else of.shortfall_brl

    wanted = missing_brl(cover)
    if not any(margin.plo2_brl for margin in cover.margins):
        return wanted
    paid = supposing(house, ispb, "BRL", wanted)
    return wanted - missing_brl(house.cover(ispb, paid))


def on_new_rate(house: House) -> None:
    book, risk, rate = house.book, house.settings.risk, house.market.rate
    for ispb, account in sorted(book.accounts.live.items()):
        book.hold_retry_due.add(ispb)
        book.margin_review_due.setdefault(ispb, False)
        before = account.analysed_rate or risk.market_rate
        if account.balances and outside_band(rate, before, risk.safety_band):
            book.change_account(ispb)
            text = phrase("safety_band", bank=house.bank(ispb), last_rate=before, rate=rate)
            house.note("safety_band", text)


def analyse_everyone(house: House) -> None:
    for ispb, account in house.book.accounts.live.items():
        if account.balances or account.orders or account.complementary_brl:
            house.book.change_account(ispb)


def shares_by_date(house: House) -> dict[date, tuple[Decimal, dict[str, Decimal]]]:
    """For each open date, the dollars to be delivered and each agent's share of them."""
    by_date: dict[date, dict[str, Decimal]] = {}
    for ispb, account in sorted(house.book.accounts.live.items()):
        for day, balance in account.balances.items():
            # Once its session has begun, payments hide what each agent had to settle.
            session = house.book.sessions.live.get(day.isoformat())
            due = session.dues.get(ispb) if session else None
            by_date.setdefault(day, {})[ispb] = balance.usd - (due.paid.usd if due else ZERO)
    return {day: concentration(balances) for day, balances in sorted(by_date.items())}


def concentrated(house: House) -> list[tuple[date, str, Decimal]]:
    risk = house.settings.risk
    return [
        (day, ispb, share)
        for day, (volume_usd, shares) in shares_by_date(house).items()
        for ispb, share in shares.items()
        if volume_usd >= risk.concentration_from_usd and share > risk.concentration
    ]


def report_concentration(house: House) -> None:
    for day, ispb, share in concentrated(house):
        text = phrase("concentration", bank=house.bank(ispb), share=share, day=day)
        house.note("concentration", text, alert=True)
