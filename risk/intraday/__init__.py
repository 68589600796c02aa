"""Intraday risk (Câmara B3's risk manual, chapter 4). CORE's figures are inputs."""

from risk.intraday import acceptance, pre_trade
from risk.intraday.balance import (
    Client,
    Master,
    OperationalBalance,
    Participant,
    master_account_balance,
    operational_balance,
    trading_participant_risk,
)

__all__ = [
    "Client",
    "Master",
    "OperationalBalance",
    "Participant",
    "acceptance",
    "master_account_balance",
    "operational_balance",
    "pre_trade",
    "trading_participant_risk",
]
