"""The positions that stood when a log began, from the results that it announces."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from gateway.replay.survey import Place, Result, Survey
from handlers.calendar import Calendar
from handlers.settings import MAX_SETTLEMENT_DAYS, Settings
from risk.fx import Balance
from risk.fx.pending import plus
from risk.money import CENTAVO, ZERO

MARKET = "ZZMARKET"  # The ISPB of a stand-in for the banks that a log does not name.


@dataclass
class Opening:
    balances: dict[Place, Balance] = field(default_factory=dict)
    estimated: set[Place] = field(default_factory=set)  # The log does not show their dollars.

    def unbalanced(self) -> dict[date, Balance]:
        """What the rest of the market must hold, for each date to add up to nothing."""
        rest: defaultdict[date, Balance] = defaultdict(Balance)
        for (_, day), (brl, usd) in self.balances.items():
            rest[day] = plus(rest[day], Balance(-brl, -usd))
        return {day: balance for day, balance in rest.items() if any(balance)}


def infer_opening(survey: Survey, settings: Settings, bank: str | None) -> Opening:
    """Only what trades before the log can explain, so that a wrong result is still found."""
    opening, first_day = Opening(), survey.first.date()
    agents = {bank} if bank else {agent.ispb for agent in settings.agents}
    rate = survey.first_rate or settings.risk.market_rate
    days = Calendar(settings.calendar, ()).settlement_days(first_day, MAX_SETTLEMENT_DAYS)
    if survey.moves_dates or (survey.has("CAM0008") and not survey.has("BMC0005")):
        return opening  # What its own trades add up to is unknown.
    for day, ahead in days.items():
        earlier = (r for (_, when), r in survey.results.items() if when < day)
        if any(any(r.traded) and not r.is_final for r in earlier):
            break  # That date was never billed, so it may have been postponed to this one.
        results = {p: r for p, r in survey.results.items() if p[1] == day and p[0] in agents}
        found, guessed = {}, set()
        for place, result in results.items():
            brl, usd = result.unexplained_brl, result.unexplained_usd
            # The furthest date opened for trading on the first day, whose list has all its trades.
            is_listed = ahead == MAX_SETTLEMENT_DAYS and (result.listed_only or any(result.traded))
            if brl is None or is_listed:
                found[place] = result.listed_only or Balance()
                continue
            if usd is None and brl:
                usd = _unseen_dollars(result, brl, rate)
                guessed.add(place)
            # A trade moves both currencies. One alone, beside the log's trades, is a wrong result.
            if (brl and usd) or result.listed_only or not any(result.traded):
                found[place] = Balance(brl, usd or ZERO)
        if not bank:
            has_trades = any(any(result.traded) for result in results.values())
            if has_trades and sum((balance.brl for balance in found.values()), ZERO):
                continue
            if len(unknown := guessed & found.keys()) == 1 and len(found) > 1:
                [place] = unknown
                others = sum((b.usd for p, b in found.items() if p != place), ZERO)
                found[place], guessed = Balance(found[place].brl, -others), set()
        opening.balances |= {place: balance for place, balance in found.items() if any(balance)}
        opening.estimated |= guessed & opening.balances.keys()
    return opening


def _unseen_dollars(result: Result, brl: Decimal, rate: Decimal) -> Decimal:
    """No BMC0101 came, so the agent owes none. What it is owed shows only once it is paid."""
    if result.announced_brl >= 0:
        return -result.traded_then.usd
    if result.listed_only is None and abs(brl) < abs(result.traded.brl) / 100:
        return ZERO  # Too small beside the log's own trades to be an earlier one.
    if result.listed_only and result.listed_only.brl == brl:
        return result.listed_only.usd
    return (-brl / rate).quantize(CENTAVO)
