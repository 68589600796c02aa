"""The risk analysis of a trade's two agents, and its working in words and in JSON."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from handlers.book import FLAT, legs, terms_of
from handlers.house import House
from handlers.settings import Agent
from handlers.trade import Trade
from risk import fx
from risk.fx.controls import trade_ceiling_usd
from risk.money import EXACT, grouped, plain, round_up


class Side(NamedTuple):
    agent: Agent
    dates: Sequence[date]  # Of the cover's exposures; the trade's comes first.
    result: fx.Analysis

    def faults(self, controls: Iterable[fx.Control]) -> list[str]:
        cover, limits, potential_usd, *_ = self.result
        name, texts = self.agent.name, []
        for control in controls:
            if control is fx.Control.LIMIT:
                texts.append(
                    f"{name} would be over its limit on {self.dates[0]}: "
                    f"US$ {grouped(potential_usd)} against US$ {grouped(limits.limit_usd)}"
                )
                continue
            adequacy = control is fx.Control.ADEQUACY
            needed = cover.adequacy_brl if adequacy else cover.required_brl
            short = round_up(EXACT.subtract(needed, cover.collateral_brl))
            what = "for collateral adequacy" if adequacy else "of the collateral to link"
            texts.append(f"{name} is R$ {grouped(short)} short {what}")
        return texts


class TradeAnalysis(NamedTuple):
    market: fx.Market
    buyer: Side
    seller: Side

    @property
    def passes(self) -> bool:
        return self.buyer.result.passes and self.seller.result.passes

    def reason(self) -> str:
        failing = [side for side in (self.buyer, self.seller) if not side.result.passes]
        return "; ".join(text for side in failing for text in side.faults(side.result.failed))

    def as_json(self) -> dict[str, Any]:
        return {
            "market_rate": str(self.market.rate),
            "liquidity_risk": str(self.market.liquidity_risk),
            "buyer": _side_json(self.buyer, self.market),
            "seller": _side_json(self.seller, self.market),
        }


def analyse(house: House, trade: Trade) -> TradeAnalysis:
    """Both agents with the trade added. It must be eligible, and not yet in their positions."""
    terms, market = terms_of(trade), house.market
    bought, sold = legs(terms)
    return TradeAnalysis(
        market,
        _side(house, trade.buyer, bought, terms.settles_on, market),
        _side(house, trade.seller, sold, terms.settles_on, market),
    )


def ceiling_usd(house: House, ispb: str, day: date, buying: bool) -> Decimal:
    """No larger trade can pass for this agent as it stands."""
    (exposure, others), market = _exposures(house, ispb, day), house.market
    collateral_brl, limits = house.collateral_brl(ispb, market.rate), house.limits(ispb)
    return trade_ceiling_usd(buying, exposure, others.values(), collateral_brl, limits, market)


def _exposures(house: House, ispb: str, day: date) -> tuple[fx.Exposure, dict[date, fx.Exposure]]:
    others = house.exposures(ispb)
    return others.pop(day, None) or fx.Exposure(house.settlement_days[day], FLAT), others


def _side(house: House, ispb: str, leg: fx.Balance, day: date, market: fx.Market) -> Side:
    exposure, others = _exposures(house, ispb, day)
    collateral_brl = house.collateral_brl(ispb, market.rate)
    result = fx.analyse_trade(
        leg, exposure, list(others.values()), collateral_brl, house.limits(ispb), market
    )
    return Side(house.agents[ispb], (day, *others), result)


def margin_json(margin: fx.Margin) -> dict[str, Any]:
    return dict(zip(margin._fields, (margin.group, *map(plain, margin[1:])), strict=True))


def _side_json(side: Side, market: fx.Market) -> dict[str, Any]:
    cover, limits, potential_usd, failed, reducing = side.result
    return {
        "agent": side.agent.ispb,
        "name": side.agent.name,
        "failed": list(failed),
        "reducing": reducing,
        "collateral_brl": plain(cover.collateral_brl),
        "adequacy_brl": plain(cover.adequacy_brl),
        "required_brl": plain(cover.required_brl),
        "potential_usd": plain(potential_usd),
        "limit_usd": plain(limits.limit_usd),
        "first_limit_usd": plain(limits.first_limit_usd),
        "additional_collateral": str(limits.additional),
        "dates": [
            {
                "settles_on": day.isoformat(),
                "stress": str(market.stress[exposure.days]),
                "trading_stress": str(market.trading_stress[exposure.days]),
                "brl": plain(exposure.balance.brl),
                "usd": plain(exposure.balance.usd),
                **margin_json(margin),
            }
            for day, exposure, margin in zip(
                side.dates, cover.exposures, cover.margins, strict=True
            )
        ],
    }
