"""A result as JSON-ready records. Here floats become amounts, to the nearest centavo."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from math import inf
from typing import Any

from gateway.calculators.core.accounts import Holdings
from gateway.calculators.core.folder import SETTINGS
from risk import intraday
from risk.core import AccountRisk, Kind, Parameters, ParticipantRisk, Result
from risk.core.instruments import ASSETS, OPTIONS
from risk.core.participants import ModuleRisk
from risk.core.plan import Plan
from risk.money import CENTAVO, EXACT, ZERO

Record = dict[str, Any]
NOTICE = "This is B3's method on your scenarios and parameters, not B3's actual margin."


def reais(value: float) -> Decimal:
    # Six places first, so that float error cannot decide an exact half centavo.
    return Decimal(f"{value:.6f}").quantize(CENTAVO, ROUND_HALF_UP, EXACT) or ZERO


def _quantity(value: float) -> str:
    return f"{value:.8f}".rstrip("0").rstrip(".")


def summary(found: AccountRisk) -> Record:
    return {
        "account": found.account.name,
        "risk": reais(found.risk),
        "margin_call": reais(found.margin_call),
        "risk_without_collateral": reais(found.risk_without_collateral),
        "collateral": reais(found.losses.collateral),
        "collateral_balance": reais(found.losses.balance),
        "worst_scenario": found.scenario,
    }


def account(found: AccountRisk) -> Record:
    losses = found.losses
    return summary(found) | {
        "worst_day": losses.worst_day,
        "sub_portfolio": found.sub_portfolio,
        "permanent_loss": reais(losses.permanent),
        "transient_loss": reais(losses.transient),
        "aggregate_loss": reais(losses.aggregate),
        "liquidity_used": reais(losses.liquidity_used),
        "illiquid_excess": reais(losses.illiquid_excess),
        "potential_liquidity": reais(losses.potential_liquidity),
        "minimum_option_margin": reais(found.minimum_margin),
        "sub_portfolio_balances": {name: reais(value) for name, value in found.balances.items()},
        "plan": trades(found.plan),
        "failures": [
            {"day": day, "instrument": asset.name, "quantity": _quantity(size), "delivered": late}
            for day, asset, size, late in found.plan.failures
        ],
        "ladder": ladder(found),
    }


def trades(plan: Plan) -> list[Record]:
    return [
        {"day": day, "instrument": traded.name, "quantity": _quantity(size), "reason": reason}
        for day, traded, size, reason in sorted(plan.trades, key=lambda trade: trade.day)
    ]


def ladder(found: AccountRisk) -> list[Record]:
    usable = found.losses.collateral - found.losses.illiquid_excess
    days = zip(found.ladder.positions, found.losses.running, strict=True)
    return [
        {
            "day": day,
            "positions": reais(cash),
            "collateral": reais(usable if day == 1 else 0),
            "cumulative": reais(running),
        }
        for day, (cash, running) in enumerate(days, 1)
    ]


def participants(result: Result, holdings: Holdings) -> Iterator[Record]:
    for found in result.participants:
        record = {
            "participant": found.participant,
            "unallocated_risk": reais(found.unallocated.risk),
            "allocated_risk": reais(found.allocated.risk),
            "collateral": reais(found.collateral),
            "collateral_balance": reais(found.balance),
            "margin_call": reais(found.margin_call),
        }
        if found.participant in holdings.limits:
            record |= _operational(found, result, holdings)
        yield record | {"core1": _module(found.unallocated), "core2": _module(found.allocated)}


def _module(found: ModuleRisk) -> Record:
    return {
        "worst_scenario": found.scenario,
        "sub_portfolio": found.sub_portfolio,
        "parts": [
            {"name": part.name, "loss": reais(part.loss), "plan": trades(part.plan)}
            for part in found.parts
        ],
    }


def _operational(found: ParticipantRisk, result: Result, holdings: Holdings) -> Record:
    given = holdings.limits[found.participant]
    participant = replace(
        given,
        own_collateral=EXACT.add(given.own_collateral, reais(max(0, found.collateral))),
        allocated_risk=reais(found.allocated.risk),
        unallocated_risk=reais(found.unallocated.risk),
    )
    clients = [
        intraday.Client(name, reais(client.losses.balance), holdings.additional_margins[name])
        for client in result.accounts
        for name in [client.account.name]
        if client.account.participant == found.participant
    ]
    balance = intraday.operational_balance(participant, clients)
    return {
        "limit": balance.limit,
        "client_residual": balance.terms["client_residual"],
        "counted_clients": dict(balance.counted_clients),
        "intraday_risk": balance.risk,
        "operational_balance": balance.balance,
        "breach": balance.breach,
    }


def settings(parameters: Parameters, horizon: int) -> Record:
    values = {name: getattr(parameters, name) for name in SETTINGS} | {"horizon": horizon}
    amounts = {name: reais(value) for name, value in values.items() if "resource" in name}
    return values | amounts | {"minimum_delta": _quantity(parameters.minimum_delta)}


def defaults(holdings: Holdings, given: set[str], result: Result) -> list[str]:
    """What was assumed, among the things that bear on these positions."""
    horizon, accounts = result.horizon, holdings.accounts
    positions = [position for account in accounts for position in account.positions]
    held = {position.instrument for position in positions}
    posted = {deposit.instrument for account in accounts for deposit in account.collateral}
    traded = {instrument for instrument in held | posted if instrument.kind != Kind.CASH}
    notes = [] if "horizon" in given else [f"The horizon is the scenarios' last day, {horizon}."]
    for kind, day in sorted({(i.kind, i.opens(horizon)) for i in traded if i.first_day is None}):
        notes.append(f"Each {kind.replace('_', ' ')} with no first_day closes from day {day}.")
    options = [instrument for instrument in held if instrument.kind in OPTIONS]
    spot = [p for p in positions if p.instrument.kind in ASSETS and p.contract == "spot"]
    assumed = {
        "A contract with no expiry outlives the horizon.": any(
            i.expiry is None and i.kind not in ASSETS for i in traded
        ),
        "An instrument with no daily_limit has no liquidity limit.": any(
            i.daily_limit == inf for i in traded
        ),
        "An account with no liquidity_resource has no liquidity resource.": (
            "liquidity_resource" not in given
            and any(found.account.liquidity_resource is None for found in result.accounts)
        ),
        "An asset with no liquidity_group cannot use the liquidity resource.": any(
            i.kind in ASSETS and not i.liquidity_group for i in held
        ),
        "A spot trade with no trade_price was made at the instrument's price.": any(
            p.trade_price is None for p in spot
        ),
        "A spot trade with no day was made today.": any(p.day is None for p in spot),
        "An option with no rate is priced at a rate of zero.": any(
            o.has_volatility and not (o.rate or o.rate_factor) for o in options
        ),
        "There is no minimum option margin.": options and "minimum_delta" not in given,
        "No sub-portfolio leaves out contracts near expiry.": (
            "expiry_window" not in given and any(i.expiry for i in held)
        ),
    }
    return notes + [note for note, applies in assumed.items() if applies]
