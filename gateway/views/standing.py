"""The book at a glance: each agent's positions and collateral, and the safeguards."""

from typing import Any

from gateway.wording import worded
from handlers.book.lifecycle import Status
from handlers.fingerprint import fingerprint
from handlers.house import House
from handlers.money import losses
from handlers.money.collateral import unlinked_brl
from handlers.money.movements import fund_is_frozen
from handlers.money.release import owed_brl
from handlers.money.watch import shares_by_date
from risk import fx
from risk.money import ZERO, plain, round_down

_ALWAYS_COUNTED = (Status.CONTRACTED, Status.REJECTED, Status.HELD)


def summarise(house: House) -> dict[str, Any]:
    return {
        "trades": trade_counts(house),
        "fingerprint": fingerprint(house),
        **standing(house),
    }


def trade_counts(house: House) -> dict[str, int]:
    counts = house.book.totals.trades
    shown = (*_ALWAYS_COUNTED, *(status for status in Status if counts.get(status)))
    return {status.value: counts.get(status, 0) for status in shown}


def standing(house: House) -> dict[str, Any]:
    """Each agent's open positions and collateral, at the last market rate."""
    positions: list[dict[str, str]] = []
    agents: list[dict[str, Any]] = []
    for ispb, account in sorted(house.book.accounts.live.items()):
        cover, exposures = house.cover(ispb), house.exposures(ispb)
        positions += (
            {
                "agent": ispb,
                "settles_on": day.isoformat(),
                "brl": plain(account.balances[day].brl),
                "usd": plain(account.balances[day].usd),
                "required_brl": plain(margin.required_brl),
                **_firm_and_pending(exposure),
            }
            for (day, exposure), margin in zip(exposures.items(), cover.margins, strict=True)
            if day in account.balances
        )
        agents.append(_agent(house, ispb, cover))
    layers = losses.house_layers(house)
    layers[losses.OTHER_SAFEGUARDS] += sum(losses.called_cash(house).values())
    quotas_brl = sum((x.fund_brl or ZERO for x in house.book.accounts.live.values()), ZERO)
    return {
        "market_rate": str(house.market.rate),
        "stress": list(map(str, house.market.stress)),
        "average_rates": {str(day): str(x) for day, x in house.book.totals.average_rates.items()},
        "positions": positions,
        "agents": agents,
        "concentration": [
            {"settles_on": day.isoformat(), "agent": ispb, "share": str(share)}
            for day, (_, shares) in shares_by_date(house).items()
            for ispb, share in shares.items()
        ],
        "house_fund_brl": plain(layers[losses.HOUSE_QUOTA]),
        "safeguards_brl": {name: plain(left) for name, left in layers.items()},
        "safeguards_total_brl": plain(sum(layers.values(), quotas_brl)),
        "uncovered_brl": plain(losses.uncovered_brl(house)),
        "fund_frozen": fund_is_frozen(house),
    }


def _firm_and_pending(exposure: fx.Exposure) -> dict[str, str]:
    if not exposure.pending.items:
        return {}
    return {
        "firm_brl": plain(exposure.balance.brl),
        "firm_usd": plain(exposure.balance.usd),
        "pending_buy_usd": plain(exposure.pending.buy_usd),
        "pending_sell_usd": plain(exposure.pending.sell_usd),
    }


def _agent(house: House, ispb: str, cover: fx.Cover) -> dict[str, Any]:
    account, limits = house.book.accounts.live[ispb], house.limits(ispb)
    days, linking = list(house.exposures(ispb)), house.linking(account, cover)
    deposited_brl, free_brl = house.deposited_brl(account), house.free_brl(ispb)
    complementary_brl = sum(account.complementary_brl.values(), ZERO)
    usable_brl = round_down(cover.collateral_brl)
    return {
        "agent": ispb,
        "name": house.name(ispb),
        "status": house.status(ispb),
        "conglomerate": house.agents[ispb].conglomerate,
        "limit_usd": plain(limits.limit_usd),
        "first_limit_usd": plain(limits.first_limit_usd),
        "limit_changes": [
            {"effective_on": x.effective_on.isoformat(), "limit_usd": plain(x.limit_usd)}
            for x in account.limit_changes
        ],
        "cash_brl": plain(account.collateral_brl),
        "cash_usd": plain(account.collateral_usd),
        "bonds": dict(sorted(account.bonds.items())),
        "collateral_brl": plain(deposited_brl),
        "adequacy_brl": plain(cover.adequacy_brl),
        "required_brl": plain(cover.required_brl),
        "complementary_brl": plain(complementary_brl),
        # In whole centavos, so that each step from what is deposited to what is free adds up.
        "deposited_brl": plain(round_down(deposited_brl)),
        "unusable_brl": plain(round_down(deposited_brl) - complementary_brl - usable_brl),
        "usable_brl": plain(usable_brl),
        "needed_brl": plain(usable_brl - cover.free_brl),
        "for_orders_brl": plain(cover.free_brl - free_brl),
        "unlinked_brl": plain(unlinked_brl(house, ispb)),
        "free_brl": plain(free_brl),
        "margin_call_brl": plain(cover.shortfall_brl),
        "linked": [
            {
                "settles_on": days[x.exposure].isoformat(),
                "asset": x.asset,
                "brl": plain(x.takes_brl),
            }
            for x in linking.links
        ],
        "potential": [
            {"settles_on": day.isoformat(), "usd": plain(fx.potential_position(exposure))}
            | {"buy_orders_usd": plain(exposure.buy_orders_usd)}
            | {"sell_orders_usd": plain(exposure.sell_orders_usd)}
            for day, exposure in zip(days, cover.exposures, strict=True)
        ],
        "fund_brl": plain(account.fund_brl or ZERO),
        "quota_brl": plain(house.quota_brl(ispb)),
        "debt_brl": plain(account.debt_brl),
        "owed_brl": plain(owed_brl(house, ispb)),
        "proposed_penalties": {k: worded(why) for k, why in account.conduct.proposals.items()},
    }
