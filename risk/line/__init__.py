"""B3's monitoring of the limits granted in LiNe Clearing and BTB (technical note, version 8)."""

from risk.line.accounts import AccountType, Group, Metric, Role
from risk.line.book import BadLimit, Limit, LimitBook
from risk.line.capacity import Month, StressedCapacity, month_from_balances, stressed_capacity
from risk.line.client_risk import ClientRisk
from risk.line.residual import (
    Capacity,
    Chain,
    ClientKind,
    ClientResidual,
    Monitoring,
    adequate,
    chain_capacity,
    monitor,
)

__all__ = [
    "AccountType",
    "BadLimit",
    "Capacity",
    "Chain",
    "ClientKind",
    "ClientResidual",
    "ClientRisk",
    "Group",
    "Limit",
    "LimitBook",
    "Metric",
    "Monitoring",
    "Month",
    "Role",
    "StressedCapacity",
    "adequate",
    "chain_capacity",
    "monitor",
    "month_from_balances",
    "stressed_capacity",
]
