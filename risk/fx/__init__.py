"""The FX clearing house's risk method (B3's FX risk manual, sections 4.2.3 and 5)."""

from risk.fx.controls import (
    Analysis,
    Control,
    Cover,
    Exposure,
    Market,
    analyse_trade,
    cover,
    potential_position,
)
from risk.fx.linked_collateral import Balance, Limits, Margin, analysed_balance, margin

__all__ = [
    "Analysis",
    "Balance",
    "Control",
    "Cover",
    "Exposure",
    "Limits",
    "Margin",
    "Market",
    "analyse_trade",
    "analysed_balance",
    "cover",
    "margin",
    "potential_position",
]
