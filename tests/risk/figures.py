"""Short ways to write the risk method's inputs."""

from decimal import Decimal

from risk.fx import Balance, Limits, Market


def balance(brl, usd):
    return Balance(Decimal(brl), Decimal(usd))


def limits(limit_usd, first_limit_usd, additional=0):
    return Limits(Decimal(limit_usd), Decimal(first_limit_usd), Decimal(additional))


def market(rate, stress, trading_stress, liquidity_risk, stress_above_limit=False):
    return Market(
        Decimal(rate),
        [Decimal(share) for share in stress],
        [Decimal(share) for share in trading_stress],
        Decimal(liquidity_risk),
        stress_above_limit,
    )
