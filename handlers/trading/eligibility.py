"""What rules a trade out, whatever its agents' collateral."""

from dataclasses import astuple
from datetime import date, datetime

from handlers.book.book import terms_of
from handlers.book.trade import TERM_TAGS, Terms, Trade
from handlers.house import House
from handlers.settings import MAX_SETTLEMENT_DAYS
from risk.money import CENTAVO, EXACT, grouped


def why_ineligible(house: House, trade: Trade, confirmed_at: datetime | None = None) -> str | None:
    """The reason to reject at once. Without `confirmed_at` the cut-off is taken as met."""
    terms = terms_of(trade)
    if trade.other_terms:
        return _disagreement(terms, trade.other_terms)
    return _parties(house, terms) or _amounts(terms) or _dates(house, terms, confirmed_at)


def _disagreement(first: Terms, second: Terms) -> str:
    pairs = zip(TERM_TAGS, astuple(first), astuple(second), strict=True)
    differences = ", ".join(f"{tag} ({a} and {b})" for tag, a, b in pairs if a != b)
    return f"CAM0006R3 and CAM0007R3 disagree on {differences}"


def _parties(house: House, terms: Terms) -> str | None:
    for side, cnpj in (("buyer", terms.buyer_cnpj), ("seller", terms.seller_cnpj)):
        agent = house.agents_by_cnpj.get(cnpj)
        if agent is None:
            return f"the {side}, CNPJ {cnpj}, is not an agent"
        if (status := house.status(agent.ispb)) != "active":
            return f"the {side}, {agent.name}, is {status}"
    return "the buyer is the seller" if terms.buyer_cnpj == terms.seller_cnpj else None


def _amounts(terms: Terms) -> str | None:
    if terms.currency != "USD":
        return f"the currency is {terms.currency}, and only USD is cleared"
    for tag, value in (("VlrME", terms.usd), ("TaxCam", terms.rate), ("VlrMN", terms.brl)):
        if value <= 0:
            return f"{tag} is {value}, which is not positive"
    product = EXACT.multiply(terms.usd, terms.rate)
    if EXACT.subtract(terms.brl, product).copy_abs() > CENTAVO:
        return f"VlrMN is {grouped(terms.brl)}, but VlrME x TaxCam is {grouped(product)}"
    return None


def _dates(house: House, terms: Terms, confirmed_at: datetime | None) -> str | None:
    day = terms.settles_on
    if not terms.brl_due_on == terms.usd_due_on == day:
        return f"DtEntrMN {terms.brl_due_on}, DtEntrME {terms.usd_due_on} and DtLiquid {day} differ"
    return why_not_on(house, day, confirmed_at)


def why_not_on(house: House, day: date, confirmed_at: datetime | None) -> str | None:
    """What keeps a trade or an order from settling on `day`."""
    if day not in house.settlement_days:
        if day < house.today:
            return f"the settlement date {day} is past"
        if day > max(house.settlement_days):
            return f"{day} is more than {MAX_SETTLEMENT_DAYS} settlement days away"
        return f"the settlement date {day} is {house.calendar.why_closed(day)}"
    if day == house.today and confirmed_at and confirmed_at > (cutoff := house.cutoff):
        return (
            f"same-day settlement was confirmed at {confirmed_at:%H:%M:%S}, "
            f"after the {cutoff:%H:%M} cut-off"
        )
    return None
