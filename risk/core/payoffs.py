"""Asset positions whose cash is not linear in the price. Each is one unit's debit."""

from dataclasses import dataclass

import numpy as np

from risk.core.instruments import DAYS_A_YEAR, Instrument
from risk.core.scenarios import Array, Market


@dataclass(frozen=True, slots=True)
class BuyIn:
    """The debtor's side of a buy-in's reversal (eq. 3.4), at the price of `day`."""

    asset: Instrument
    day: int
    debtor_price: float
    creditor_price: float

    def at(self, price: Array, market: Market) -> Array:
        worst = np.maximum(price, max(self.creditor_price, self.debtor_price))
        return self.debtor_price - worst

    def cash(self, market: Market) -> dict[int, Array]:
        return {self.day: self.at(market.price(self.asset, self.day), market)}


@dataclass(frozen=True, slots=True)
class ForwardCover:
    """A forward sale past the horizon, covered by a forward purchase on `day` (7.4.2.4(b))."""

    asset: Instrument
    day: int
    sale_price: float
    maturity: int

    def at(self, price: Array, market: Market) -> Array:
        years = (self.maturity - self.day) / DAYS_A_YEAR
        growth = np.exp(market.rate(self.asset, self.day) * years)
        return np.asarray(np.minimum(self.sale_price - price * growth, 0))

    def cash(self, market: Market) -> dict[int, Array]:
        return {self.day: self.at(market.price(self.asset, self.day), market)}


@dataclass(frozen=True, slots=True)
class AtEnvelope:
    """A payoff on an asset whose price is the same in every scenario."""

    payoff: BuyIn | ForwardCover
    price: float

    def cash(self, market: Market) -> dict[int, Array]:
        prices = np.full(market.stop - market.start, self.price)
        return {self.payoff.day: self.payoff.at(prices, market)}
