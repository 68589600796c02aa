"""Concentration limits on open positions (Câmara B3's risk manual, chapter 5)."""

from risk.concentration.aggregation import Exposure, Holder, aggregate, open_interest
from risk.concentration.charges import Margins, Waiver, additional_margins, waiver_test
from risk.concentration.checks import Assessment, Check, assess
from risk.concentration.market import Market, MarketCheck, Registration, market_totals
from risk.concentration.parameters import Limit, Parameters, Setting, limits
from risk.concentration.products import (
    ALL_EXPIRIES,
    Contract,
    FactorMember,
    Family,
    Instrument,
    Level,
    OptionType,
    Position,
    Side,
)
from risk.concentration.scan import price_scan

__all__ = [
    "ALL_EXPIRIES",
    "Assessment",
    "Check",
    "Contract",
    "Exposure",
    "FactorMember",
    "Family",
    "Holder",
    "Instrument",
    "Level",
    "Limit",
    "Margins",
    "Market",
    "MarketCheck",
    "OptionType",
    "Parameters",
    "Position",
    "Registration",
    "Setting",
    "Side",
    "Waiver",
    "additional_margins",
    "aggregate",
    "assess",
    "limits",
    "market_totals",
    "open_interest",
    "price_scan",
    "waiver_test",
]
