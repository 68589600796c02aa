"""Changing rates, prices, limits and stresses. Each change brings a new analysis."""

from decimal import Decimal

from handlers import commands
from handlers.book.account import LimitChange
from handlers.house import House
from handlers.money import watch
from handlers.money.movements import check_bond
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, known_agent

_NOTICE_DAYS = 2  # Operations manual 11.2.


def market_rate(house: House, command: commands.MarketRate) -> Phrase:
    for ispb, account in house.book.accounts.live.items():
        if account.balances and not account.covered_rate:  # The review clears it, if still covered.
            house.book.annotate_account(ispb).covered_rate = house.market.rate
    house.book.change_totals().market_rate = command.rate
    watch.on_new_rate(house)
    return phrase("market_rate_set", rate=command.rate)


def bond_price(house: House, command: commands.BondPrice) -> Phrase:
    check_bond(house, command.bond)
    house.book.change_totals().bond_prices[command.bond] = command.price
    for ispb, account in house.book.accounts.live.items():
        if command.bond in account.bonds:
            house.book.change_account(ispb)
    return phrase("bond_price_set", bond=command.bond, amount=command.price)


def set_limit(house: House, command: commands.SetLimit) -> Phrase:
    first_usd = _first_limit(house, command)
    return _apply_limit(house, command.agent, command.limit_usd, first_usd)


def request_limit(house: House, command: commands.RequestLimit) -> Phrase:
    first_usd, day = (
        _first_limit(house, command),
        house.calendar.bank_day(house.today, _NOTICE_DAYS),
    )
    change = LimitChange(day, command.limit_usd, first_usd)
    house.book.annotate_account(command.agent).limit_changes.append(change)
    return phrase(
        "limit_from", day=day, limit=_limit_text(house, command.agent, command.limit_usd, first_usd)
    )


def apply_requested_limits(house: House) -> None:
    for ispb, account in sorted(house.book.accounts.live.items()):
        while account.limit_changes and account.limit_changes[0].effective_on <= house.today:
            _, limit_usd, first_usd = account.limit_changes.pop(0)
            house.note("limit_changed", _apply_limit(house, ispb, limit_usd, first_usd))


def set_additional(house: House, command: commands.SetAdditional) -> Phrase:
    agent = known_agent(house, command.agent)
    house.book.change_account(agent.ispb).additional = command.fraction
    return phrase("additional_set", bank=house.bank(agent.ispb), fraction=command.fraction)


def set_stress(house: House, command: commands.SetStress) -> Phrase:
    market, days = house.market, command.days
    floor = command.stress + market.liquidity_risk
    if command.trading_stress < floor:
        raise CommandRefused(phrase("trading_stress_too_low", floor_rate=floor))
    totals = house.book.change_totals()
    totals.stress = (*market.stress[:days], command.stress, *market.stress[days + 1 :])
    earlier = market.trading_stress
    totals.trading_stress = (*earlier[:days], command.trading_stress, *earlier[days + 1 :])
    watch.analyse_everyone(house)
    house.book.hold_retry_due.update(house.agents)
    return phrase(
        "stress_set",
        days=days,
        stress_rate=command.stress,
        trading_stress_rate=command.trading_stress,
    )


def analyse(house: House, command: commands.Analyse) -> Phrase:
    ispbs = [known_agent(house, command.agent).ispb] if command.agent else list(house.agents)
    short = []
    for ispb in ispbs:
        house.book.change_account(ispb)
        if shortfall_brl := house.cover(ispb).shortfall_brl:
            short.append(phrase("is_short", bank=house.bank(ispb), amount=shortfall_brl))
    watch.report_concentration(house)
    return phrase("analysed", rate=house.market.rate, findings=short or [phrase("nothing_missing")])


def _first_limit(house: House, command: commands.Limit) -> Decimal:
    agent, first_usd = known_agent(house, command.agent), command.first_limit_usd
    if first_usd is None:
        first_usd = house.limits(agent.ispb).first_limit_usd
    if first_usd > command.limit_usd:
        raise CommandRefused(phrase("first_limit_too_high", amount=first_usd))
    return first_usd


def _apply_limit(house: House, ispb: str, limit_usd: Decimal, first_usd: Decimal) -> Phrase:
    account = house.book.change_account(ispb)
    account.limit_usd, account.first_limit_usd = limit_usd, first_usd
    return _limit_text(house, ispb, limit_usd, first_usd)


def _limit_text(house: House, ispb: str, limit_usd: Decimal, first_usd: Decimal) -> Phrase:
    return phrase("limit_set", bank=house.bank(ispb), limit=limit_usd, first_limit=first_usd)
