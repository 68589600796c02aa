"""Collateral to link for one agent on one settlement date (risk manual 5.1 to 5.3).

Terms keep the manual's names and signs: negative calls for collateral. Nothing is divided and
only the result is rounded, because an inexact quotient rounded up would add a centavo.
"""

from decimal import Decimal, localcontext
from typing import NamedTuple

from risk.money import EXACT, ZERO, round_up


class Balance(NamedTuple):
    """What an agent will receive, negative when it owes."""

    brl: Decimal = ZERO
    usd: Decimal = ZERO


class Limits(NamedTuple):
    """An agent's LO, LO1 and AG."""

    limit_usd: Decimal
    first_limit_usd: Decimal
    additional: Decimal = ZERO


class Margin(NamedTuple):
    """The collateral to link, and its working. Terms that a group does not use are zero."""

    group: int
    required_brl: Decimal
    plo1_brl: Decimal = ZERO
    plo2_brl: Decimal = ZERO
    rlo_brl: Decimal = ZERO
    rmm_brl: Decimal = ZERO
    rte_brl: Decimal = ZERO
    additional_brl: Decimal = ZERO


_CREDITOR = Margin(1, round_up(ZERO))
_NOTHING = Balance()


def analysed_balance(net: Balance, trade: Balance, paid: Balance = _NOTHING) -> Balance:
    """SLA: the contracted net balance, the trade under analysis and what was already paid."""
    add = EXACT.add
    return Balance(add(add(net.brl, trade.brl), paid.brl), add(add(net.usd, trade.usd), paid.usd))


def margin(
    balance: Balance,
    limits: Limits,
    *,
    rate: Decimal,
    stress: Decimal,
    liquidity_risk: Decimal,
    stress_above_limit: bool = False,
    as_group_2: bool = False,
) -> Margin:
    """GV for an analysed balance at market rate TM, under stress C_P and liquidity risk PRL.

    `stress_above_limit` stresses the whole position, as the manual's second example does. Its
    formula (5.3.2.3) stops at LO, since the excess is already covered in full. `as_group_2`
    uses that group's formula whatever the signs; it never asks for less than the other two.
    """
    brl, usd = balance
    if brl >= ZERO and usd >= ZERO and not as_group_2:
        return _CREDITOR
    limit_usd, first_limit_usd, additional = limits
    with localcontext(EXACT):
        size_usd = abs(usd)
        rmm = usd * rate + brl
        plo1 = plo2 = ZERO
        if brl <= ZERO and usd <= ZERO and not as_group_2:
            # 5.3.3, SLA_BRL + SLA_USD * TM * (1 + C_P), expands to these same two terms.
            group, stressed_usd = 3, size_usd
        else:
            group, within_usd = 2, min(size_usd, limit_usd)
            stressed_usd = size_usd if stress_above_limit else within_usd
            if within_usd > first_limit_usd:
                plo1 = (first_limit_usd - within_usd) * rate * liquidity_risk
            if size_usd > limit_usd:
                plo2 = (limit_usd - size_usd) * rate
        rlo = plo1 + plo2
        rte = -stressed_usd * rate * stress
        at_risk = min(ZERO, rlo + rmm + rte)
        extra = at_risk * additional
        return Margin(group, round_up(abs(at_risk + extra)), plo1, plo2, rlo, rmm, rte, extra)
