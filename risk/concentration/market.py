"""The caps on a whole market's open positions in one underlying (5.2.7)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext
from enum import StrEnum

from risk.concentration.products import Contract, Family, Instrument, Position
from risk.concentration.scan import market_deliveries
from risk.money import EXACT, ZERO


class Market(StrEnum):
    OPTIONS = "options"
    FORWARDS = "forwards"
    LOANS = "loans"
    TOTAL = "total"


@dataclass(frozen=True)
class Registration:
    """An open forward or loan. A later one has a higher `sequence`."""

    trade: str
    sequence: int
    quantity: Decimal
    rollover: bool = False


@dataclass(frozen=True)
class MarketCheck:
    underlying: str
    market: Market
    quantity: Decimal
    cap: Decimal

    @property
    def breach(self) -> bool:
        """Registration of forwards and loans stops as soon as their cap is reached."""
        stops = self.market in (Market.FORWARDS, Market.LOANS)
        return self.quantity >= self.cap if stops else self.quantity > self.cap

    def to_close(self, registrations: Iterable[Registration]) -> list[Registration]:
        """The newest that are not rollovers, until the market is below its cap or none is left."""
        remaining, closed = self.quantity, []
        for entry in sorted(registrations, key=lambda entry: entry.sequence, reverse=True):
            if remaining >= self.cap and not entry.rollover:
                closed.append(entry)
                remaining = EXACT.subtract(remaining, entry.quantity)
        return closed


def market_totals(positions: Iterable[Position]) -> Mapping[tuple[str, Market], Decimal]:
    """By underlying and market, if these are all the market's positions. The total is 5.31."""
    totals: defaultdict[tuple[str, Market], Decimal] = defaultdict(Decimal)
    options: dict[Instrument, dict[str, dict[Contract, Decimal]]] = {}
    markets = {Family.FORWARD: Market.FORWARDS, Family.LOAN: Market.LOANS}
    with localcontext(EXACT):
        for position in positions:
            contract = position.contract
            if contract.family in markets and not position.early_settlement:
                totals[contract.underlying, markets[contract.family]] += max(
                    ZERO, position.quantity
                )
            elif contract.family is Family.EQUITY_OPTION and not position.covered_call:
                held = options.setdefault(contract.instrument, {}).setdefault(position.client, {})
                held[contract] = held.get(contract, ZERO) + position.quantity
        for instrument, clients in options.items():
            totals[instrument.underlying, Market.OPTIONS] += market_deliveries(clients.values())
        for (underlying, _), quantity in list(totals.items()):
            totals[underlying, Market.TOTAL] += quantity
    return dict(totals)
