"""The result of admission for a trade's two agents, and its working as phrases and as JSON."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from handlers.node.phrases import Phrase, Text, phrase
from handlers.settings import Agent
from risk import fx
from risk.money import EXACT, plain, round_up

_BOTH_PASS = phrase("both_pass")


class Side(NamedTuple):
    agent: Agent
    dates: Sequence[date]  # Of the cover's exposures; the trade's comes first.
    result: fx.Analysis

    @property
    def bank(self) -> Phrase:
        return phrase("bank", ispb=self.agent.ispb, name=self.agent.name)

    def faults(self, controls: Iterable[fx.Control]) -> list[Phrase]:
        cover, limits, potential_usd, *_ = self.result
        name, texts = self.bank, []
        for control in controls:
            if control is fx.Control.LIMIT:
                texts.append(
                    phrase(
                        "over_limit",
                        bank=name,
                        day=self.dates[0],
                        potential=potential_usd,
                        limit=limits.limit_usd,
                    )
                )
                continue
            if control is fx.Control.MARGIN_CALL:
                texts.append(phrase("may_only_reduce", bank=name))
                continue
            adequacy = control is fx.Control.ADEQUACY
            needed = cover.adequacy_brl if adequacy else cover.required_brl
            short = round_up(EXACT.subtract(needed, cover.collateral_brl))
            texts.append(
                phrase("short_for_adequacy", bank=name, amount=short)
                if adequacy
                else phrase("short_to_link", bank=name, amount=short)
            )
        return texts


class TradeAnalysis(NamedTuple):
    market: fx.Market
    buyer: Side
    seller: Side

    @property
    def passes(self) -> bool:
        return self.buyer.result.passes and self.seller.result.passes

    @property
    def failing(self) -> tuple[str, ...]:
        return tuple(
            side.agent.ispb for side in (self.buyer, self.seller) if not side.result.passes
        )

    def how_it_passes(self) -> Phrase:
        reducing = [s.bank for s in (self.buyer, self.seller) if s.result.reducing]
        if reducing:
            return phrase("passes_by_reducing", banks=reducing)
        return _BOTH_PASS

    def why_not_approvable(self) -> Phrase | None:
        """An operator can lift the limit and no more (operations manual 11.2)."""
        obstacles = []
        for side in (self.buyer, self.seller):
            failed = () if side.result.passes else side.result.failed
            if fx.Control.LIMIT in failed:
                # Past the limit the excess is covered in full, so adequacy is not the test.
                waived = (fx.Control.LIMIT, fx.Control.ADEQUACY)
                failed = tuple(control for control in failed if control not in waived)
            obstacles += side.faults(failed)
        return phrase("not_approvable", reasons=obstacles) if obstacles else None

    def reason(self) -> Text:
        failing = [side for side in (self.buyer, self.seller) if not side.result.passes]
        faults = [text for side in failing for text in side.faults(side.result.failed)]
        return phrase("reasons", reasons=faults) if faults else ""

    def as_json(self) -> dict[str, Any]:
        return {
            "market_rate": str(self.market.rate),
            "liquidity_risk": str(self.market.liquidity_risk),
            "buyer": _side_json(self.buyer, self.market),
            "seller": _side_json(self.seller, self.market),
        }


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
                "brl": plain(balance.brl),
                "usd": plain(balance.usd),
                "pending_buy_usd": plain(exposure.pending.buy_usd),
                "pending_sell_usd": plain(exposure.pending.sell_usd),
                **margin_json(margin),
            }
            for day, exposure, balance, margin in zip(
                side.dates, cover.exposures, cover.balances, cover.margins, strict=True
            )
        ],
    }
