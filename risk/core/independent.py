"""Independent risk factors (7.10.2): each day's price is the envelope that hurts the portfolio."""

from collections import defaultdict

from risk.core.instruments import CoreError, Instrument, Kind
from risk.core.payoffs import AtEnvelope, BuyIn, ForwardCover
from risk.core.plan import DUST, Plan, Term
from risk.core.portfolio import Envelopes
from risk.core.scenarios import opening_price


def fix_independent_prices(plan: Plan, envelopes: Envelopes) -> None:
    exposure: dict[tuple[str | None, int], float] = defaultdict(float)
    for day, instrument, quantity, _ in plan.trades:
        if factor := instrument.independent_factor:
            # A future that is sold on a day was held on every day up to it.
            for held in range(1 if instrument.kind == Kind.FUTURE else day, day + 1):
                exposure[factor, held] -= quantity

    def price(instrument: Instrument, day: int) -> float:
        if not day:
            return opening_price(instrument)
        factor = instrument.independent_factor or ""
        bounds = envelopes.get((instrument.name, day)) or envelopes.get((factor, day))
        if bounds is None:
            raise CoreError(f"{instrument.name}: the factor {factor} has no envelope for day {day}")
        return opening_price(instrument) * (1 + bounds[0 if exposure[factor, day] > DUST else 1])

    def fixed(term: Term) -> Term:
        paid, amount, source, day = term
        if isinstance(source, Instrument) and source.independent_factor:
            return paid, amount * price(source, day), None, 0
        if isinstance(source, BuyIn | ForwardCover) and source.asset.independent_factor:
            return paid, amount, AtEnvelope(source, price(source.asset, day)), day
        return term

    for terms in (plan.terms, plan.liquid, plan.illiquid, *plan.groups.values()):
        terms[:] = map(fixed, terms)
