"""What rules a trade out, whatever its agents' collateral."""

from dataclasses import astuple
from datetime import date, datetime

from handlers.book.book import terms_of
from handlers.book.trade import TERM_TAGS, Terms, Trade
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.settings import MAX_SETTLEMENT_DAYS
from handlers.values import LARGEST_TOTAL
from risk.money import CENTAVO, EXACT


def why_ineligible(
    house: House, trade: Trade, confirmed_at: datetime | None = None
) -> Phrase | None:
    """The reason to reject at once. Without `confirmed_at` the cut-off is taken as met."""
    terms = terms_of(trade)
    if trade.other_terms:
        return _disagreement(terms, trade.other_terms)
    reason = _parties(house, terms) or _amounts(terms) or _dates(house, terms, confirmed_at)
    return reason or why_too_large(house, terms)


def why_too_large(house: House, terms: Terms) -> Phrase | None:
    """Trades that net to nothing pass every control, but BMC0004 must carry their gross sums."""
    if house.book.turnover[terms.settles_on] + max(terms.brl, terms.usd) >= LARGEST_TOTAL:
        return phrase("too_large_for_the_wire", day=terms.settles_on)
    return None


def _disagreement(first: Terms, second: Terms) -> Phrase:
    pairs = zip(TERM_TAGS, astuple(first), astuple(second), strict=True)
    differences = [
        phrase("term_differs", tag=tag, buyers=a, sellers=b) for tag, a, b in pairs if a != b
    ]
    return phrase("notices_disagree", differences=differences)


def _parties(house: House, terms: Terms) -> Phrase | None:
    for side, cnpj in (("buyer", terms.buyer_cnpj), ("seller", terms.seller_cnpj)):
        agent = house.agents_by_cnpj.get(cnpj)
        if agent is None:
            return phrase("party_not_an_agent", side=side, cnpj=cnpj)
        if (status := house.status(agent.ispb)) != "active":
            return phrase("party_is", side=side, bank=house.bank(agent.ispb), status=status)
    return phrase("buyer_is_seller") if terms.buyer_cnpj == terms.seller_cnpj else None


def _amounts(terms: Terms) -> Phrase | None:
    if terms.currency != "USD":
        return phrase("currency_not_cleared", currency=terms.currency)
    for tag, value in (("VlrME", terms.usd), ("TaxCam", terms.rate), ("VlrMN", terms.brl)):
        if value <= 0:
            return phrase("not_positive", tag=tag, value=value)
    product = EXACT.multiply(terms.usd, terms.rate)
    if EXACT.subtract(terms.brl, product).copy_abs() > CENTAVO:
        return phrase("amounts_disagree", brl=terms.brl, product=product)
    return None


def _dates(house: House, terms: Terms, confirmed_at: datetime | None) -> Phrase | None:
    day = terms.settles_on
    if not terms.brl_due_on == terms.usd_due_on == day:
        return phrase(
            "dates_differ", brl_due_on=terms.brl_due_on, usd_due_on=terms.usd_due_on, day=day
        )
    return why_not_on(house, day, confirmed_at)


def why_not_on(house: House, day: date, confirmed_at: datetime | None) -> Phrase | None:
    """What keeps a trade or an order from settling on `day`."""
    if day not in house.settlement_days:
        if day < house.today:
            return phrase("date_past", day=day)
        if day > max(house.settlement_days):
            return phrase("date_too_far", day=day, days=MAX_SETTLEMENT_DAYS)
        return phrase("settlement_date_closed", day=day, why=house.calendar.why_closed(day) or "")
    if day == house.today and confirmed_at and confirmed_at > (cutoff := house.cutoff):
        return phrase("after_cutoff", confirmed_at=confirmed_at, cutoff=cutoff)
    return None
