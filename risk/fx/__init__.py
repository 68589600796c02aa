"""The FX clearing house's risk method (B3's FX risk manual, sections 4.2.3 and 5)."""

from risk.fx.controls import Analysis, Control, Cover, analyse_trade, cover
from risk.fx.exposure import Exposure, Market, potential_position
from risk.fx.linked_collateral import Balance, Limits, Margin, analysed_balance, margin
from risk.fx.pending import Pending

__all__ = [
    "Analysis",
    "Balance",
    "Control",
    "Cover",
    "Exposure",
    "Limits",
    "Margin",
    "Market",
    "Pending",
    "analyse_trade",
    "analysed_balance",
    "cover",
    "margin",
    "potential_position",
]
