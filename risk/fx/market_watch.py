"""Watching the rate and the concentration of positions (risk manual 7)."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext

from risk.money import EXACT, ZERO

_QUOTIENT = Context(prec=40)


def outside_band(rate: Decimal, analysed_at: Decimal, band: Decimal) -> bool:
    """Whether TM has reached the safety limit LS around TB, the last analysis's rate (7.1)."""
    with localcontext(EXACT):
        return rate >= analysed_at * (1 + band) or rate <= analysed_at * (1 - band)


def concentration(balances_usd: Mapping[str, Decimal]) -> tuple[Decimal, dict[str, Decimal]]:
    """The dollars that change hands on one date, and each agent's share of them (7.2)."""
    volume_usd = sum((usd for usd in balances_usd.values() if usd > 0), ZERO)
    shares = {agent: ratio(abs(usd), volume_usd) for agent, usd in balances_usd.items() if usd}
    return volume_usd, shares


def ratio(part: Decimal, whole: Decimal) -> Decimal:
    """To four decimals, as rates and shares are published. Zero if there is no whole."""
    quotient = _QUOTIENT.divide(part, whole) if whole else ZERO
    return quotient.quantize(Decimal("0.0001"), ROUND_HALF_UP, EXACT)
