"""The risk manual's formulas as printed, divisions included, in fractions. Slow and obvious."""

from fractions import Fraction
from math import ceil

# Table 1, by the signs of the balance in reais and in dollars.
GROUPS = {
    **dict.fromkeys(["00", "0+", "+0", "++"], 1),
    **dict.fromkeys(["+-", "-+"], 2),
    **dict.fromkeys(["0-", "-0", "--"], 3),
}


def group(brl, usd):
    return GROUPS["".join("+" if value > 0 else "-" if value < 0 else "0" for value in (brl, usd))]


def group_2_terms(brl, usd, lo, lo1, tm, c, prl, stress_above_limit):
    if abs(usd) <= lo1:
        plo1, plo2 = 0, 0
    elif abs(usd) < lo:
        plo1, plo2 = -(abs(usd) - lo1) * tm * prl, 0
    else:
        plo1, plo2 = -(lo - lo1) * tm * prl, -(abs(usd) - lo) * tm
    rmm = usd * (tm - abs(brl / usd))
    rte = -abs(usd) * tm * c if abs(usd) <= lo or stress_above_limit else -lo * tm * c
    return plo1 + plo2, rmm, rte


def linked(brl, usd, days, limits, market):
    lo, lo1, ag = limits
    tm, stresses, _, prl, stress_above_limit = market
    c = stresses[days]
    match group(brl, usd):
        case 1:
            gv = 0
        case 2:
            rlo, rmm, rte = group_2_terms(brl, usd, lo, lo1, tm, c, prl, stress_above_limit)
            gv = min(0, (rlo + rmm + rte) * (1 + ag))
        case 3:
            gv = (brl + usd * tm * (1 + c)) * (1 + ag)
    return Fraction(ceil(-gv * 100), 100)


def potential(usd, buys, sells):
    ov, oc = -sells, buys
    return max(abs(usd + ov), abs(usd + oc))


def analyse(trade, exposure, other_dates, gd, limits, market):
    """The failed controls and the collateral to link."""
    tm, _, cn, _, _ = market
    days, (old_brl, old_usd), buys, sells, *_ = exposure
    brl, usd = old_brl + trade[0], old_usd + trade[1]
    dates = [(days, (brl, usd), buys, sells), *(each[:4] for each in other_dates)]
    gv = sum(linked(*sla, p, limits, market) for p, sla, _, _ in dates)
    holds = {
        "adequacy": gd / tm >= sum(potential(sla[1], oc, ov) * cn[p] for p, sla, oc, ov in dates),
        "limit": limits[0] >= potential(usd, buys, sells),
        "collateral": gd >= gv,
    }
    failed = tuple(name for name, held in holds.items() if not held)
    return failed, gv
