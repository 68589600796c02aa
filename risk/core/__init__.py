"""CORE, B3's close-out risk method (Câmara B3's risk manual, chapter 7 and annex 4)."""

from risk.core.clients import AccountRisk
from risk.core.engine import Result, calculate
from risk.core.instruments import CoreError, Instrument, Kind, Model, Right
from risk.core.participants import ParticipantRisk
from risk.core.portfolio import (
    Account,
    Collateral,
    Contract,
    Mode,
    Parameters,
    Position,
    Role,
    Rule,
)
from risk.core.scenarios import Scenarios, historical_scenarios

__all__ = [
    "Account",
    "AccountRisk",
    "Collateral",
    "Contract",
    "CoreError",
    "Instrument",
    "Kind",
    "Mode",
    "Model",
    "Parameters",
    "ParticipantRisk",
    "Position",
    "Result",
    "Right",
    "Role",
    "Rule",
    "Scenarios",
    "calculate",
    "historical_scenarios",
]
