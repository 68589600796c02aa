"""Sharing a default's loss, for any clearing house: pro rata splits, waterfalls and cash calls."""

from risk.safeguards.cash_calls import Call, Calls, cash_calls, window_room
from risk.safeguards.shares import UNLIMITED, split
from risk.safeguards.waterfall import Allocation, Draw, Layer, waterfall

__all__ = [
    "UNLIMITED",
    "Allocation",
    "Call",
    "Calls",
    "Draw",
    "Layer",
    "cash_calls",
    "split",
    "waterfall",
    "window_room",
]
