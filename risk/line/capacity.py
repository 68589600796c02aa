"""Annex B: a participant's economic capacity from its COSIF trial balances, and its stress."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_FLOOR, Decimal, localcontext
from fractions import Fraction
from math import ceil

from risk.money import CENTAVO, EXACT, ZERO

SAMPLE_START = date(2012, 1, 1)

# Each account with its sign, in the chart in force since 2025.
LIQUID_ASSETS = {
    "1.1.0.00.00.00-2": 1,  # (a) cash
    "1.2.0.00.00.00-5": 1,  # (b) interbank investments
    "1.3.0.00.00.00-8": 1,  # (c) securities and derivatives
    "1.3.3.00.00.00-9": -1,  # (d) derivatives
    "1.3.6.00.00.00-0": -1,  # (e) pledged
    "4.2.0.00.00.00-2": -1,  # (f) repo liabilities
    "1.3.1.10.00.00-4": -1,  # (g) fixed income,
    "1.3.1.10.01.00-3": 1,  # other than federal bonds
    "1.3.1.13.00.00-3": -1,  # (h) structured certificates
    "1.3.1.15.00.00-9": -1,  # (i) fund units
    "1.3.1.20.00.00-3": -1,  # (j) equities
    "1.3.1.85.00.00-2": -1,  # (k) securities abroad
    "1.3.4.00.00.00-6": -1,  # (l) tied to Banco Central
    "1.3.9.00.00.00-1": -1,  # (m) tied to loans
    "1.4.2.35.00.00-7": 1,  # (n) other deposits at Banco Central
    "1.3.1.85.10.00-9": 1,  # (o) Treasury bonds abroad
}
EQUITY, INCOME, EXPENSES = "6.0.0.00.00.00-4", "7.0.0.00.00.00-3", "8.0.0.00.00.00-2"
# Spare collateral, which no trial balance shows: items 1.1 to 1.4, and the month's least surplus.
SURPLUSES = (
    "fx_collateral",
    "third_party_bonds",
    "settlement_fund",
    "operational_balance",
    "operational_balance_minimum",
)
_ITEMS = {re.sub(r"\D", "", code)[:9]: code for code in (*LIQUID_ASSETS, EQUITY, INCOME, EXPENSES)}


@dataclass(frozen=True)
class Month:
    month: date
    afld0: Decimal
    pla: Decimal

    @property
    def capacity(self) -> Decimal:
        """Equation B1."""
        return min(self.afld0, self.pla)


@dataclass(frozen=True)
class Shortfall:
    risk: Fraction  # Zero or negative.
    changes: int  # How many monthly changes it rests on.


@dataclass(frozen=True)
class StressedCapacity:
    latest: Month
    afld0_shortfall: Shortfall
    pla_shortfall: Shortfall
    stressed_afld0: Decimal
    stressed_pla: Decimal

    @property
    def capacity(self) -> Decimal:
        """Equation B7."""
        return min(self.stressed_afld0, self.stressed_pla)

    @property
    def binding(self) -> str:
        return "AFLD0" if self.stressed_afld0 <= self.stressed_pla else "PLA"


def item(account: str) -> str | None:
    """The annex's spelling of an account or surplus, or None for one that it does not use."""
    if (name := re.sub(r"[ -]", "_", account.lower())) in SURPLUSES:
        return name
    digits = re.sub(r"[.\s-]", "", account)
    if re.fullmatch(r"[0-9]{7,8}", digits):
        raise ValueError(
            f"{account} is in the chart before 2025; give such months as afld0 and pla"
        )
    if not re.fullmatch(r"[0-9]{9,10}", digits):
        raise ValueError(
            f"{account[:40]!r} is neither a COSIF account, like 1.1.0.00.00.00-2, "
            f"nor one of {', '.join(SURPLUSES)}"
        )
    return _ITEMS.get(digits[:9])


def month_from_balances(month: date, balances: Mapping[str, Decimal]) -> Month:
    """AFLD0 and PLA. Assets, liabilities and equity are positive, and expenses have either sign."""
    held = {name: value for account, value in balances.items() if (name := item(account))}
    if EQUITY not in held:
        raise ValueError(f"no balance for equity, {EQUITY}; the totals of each group are needed")
    for name in (*LIQUID_ASSETS, INCOME):
        if held.get(name, ZERO) < 0:
            raise ValueError(f"{name} is negative; give assets, liabilities and income as positive")
    with localcontext(EXACT):
        afld0 = sum((sign * held.get(code, ZERO) for code, sign in LIQUID_ASSETS.items()), ZERO)
        afld0 += sum(held.get(name, ZERO) for name in SURPLUSES)
        pla = held[EQUITY] + held.get(INCOME, ZERO) - abs(held.get(EXPENSES, ZERO))
    return Month(month, afld0, pla)


def expected_shortfall(changes: Sequence[Fraction]) -> Shortfall:
    """Equation B6: the mean of the changes at or below their 10th percentile, and never a gain."""
    cutoff = sorted(changes)[ceil(Fraction(len(changes), 10)) - 1]
    tail = [change for change in changes if change <= cutoff]
    return Shortfall(min(Fraction(0), sum(tail, Fraction(0)) / len(tail)), len(changes))


def stressed_capacity(history: Sequence[Month]) -> StressedCapacity:
    """For the month after the last one. A change is taken only between consecutive months."""
    months = {m.month.year * 12 + m.month.month: m for m in history}
    if len(months) != len(history):
        raise ValueError("a month appears twice")
    pairs = [(m, months[n + 1]) for n, m in months.items() if n + 1 in months]
    pairs = [pair for pair in pairs if pair[0].month >= SAMPLE_START]
    if not pairs:
        raise ValueError("expected shortfall needs two consecutive months, from January 2012")
    latest = months[max(months)]
    afld0, stressed_afld0 = _stress(latest.afld0, [(a.afld0, b.afld0) for a, b in pairs])
    pla, stressed_pla = _stress(latest.pla, [(a.pla, b.pla) for a, b in pairs])
    return StressedCapacity(latest, afld0, pla, stressed_afld0, stressed_pla)


def _stress(latest: Decimal, pairs: list[tuple[Decimal, Decimal]]) -> tuple[Shortfall, Decimal]:
    # A relative change from zero or less means nothing.
    changes = [Fraction(after) / Fraction(before) - 1 for before, after in pairs if before > 0]
    if not changes and latest > 0:
        raise ValueError("expected shortfall needs a month with a positive figure before the last")
    shortfall = expected_shortfall(changes) if changes else Shortfall(Fraction(0), 0)
    if latest <= 0:  # Scaling it would make a deficit look smaller.
        return shortfall, latest.quantize(CENTAVO, ROUND_FLOOR, EXACT)
    centavos = Fraction(latest) * max(Fraction(0), 1 + shortfall.risk) * 100 // 1
    return shortfall, Decimal(centavos).scaleb(-2, EXACT)
