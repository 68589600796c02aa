"""The FX house's stress tests, from their inputs to a result that is plain JSON."""

from gateway.stress.house import stress_house
from gateway.stress.report import Scenarios

__all__ = ["Scenarios", "stress_house"]
