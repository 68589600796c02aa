"""Whether the house accepts a request (4.1 and 4.3.4 to 4.3.8).

A figure named `_after` supposes the request granted. `residual` is a client's residual risk (4.6).
Positions are the client's under one participant, and `limit_2` is concentration Limit 2. The
manual's boundaries differ from rule to rule, and are kept as printed.
"""

from dataclasses import dataclass
from decimal import Decimal, localcontext

from risk.money import EXACT, grouped


@dataclass(frozen=True)
class Decision:
    accepted: bool
    section: str
    reason: str
    assets_locked: bool = False


def exchange_trade() -> Decision:
    return Decision(True, "4.1", "accepted when matched")


def equity_forward() -> Decision:
    return Decision(True, "4.1", "accepted when registered")


def otc_trade(
    *, collateral_balance: Decimal, position_after: Decimal, limit_2: Decimal
) -> Decision:
    """One party to a swap, flexible option or currency forward, on the day after registration."""
    return _all(
        "4.1.1.1",
        _covered("collateral", collateral_balance),
        _compare("position", position_after.copy_abs(), "Limit 2", limit_2),
    )


def otc_early_settlement(*, collateral_balance: Decimal, settlement_value: Decimal) -> Decision:
    return _all(
        "4.1.1.1",
        _compare(
            "settlement value", settlement_value, "the collateral balance", collateral_balance
        ),
    )


def swap_transfer(*, collateral_balance: Decimal, destination_balance: Decimal) -> Decision:
    return _all(
        "4.1.1.2",
        _covered("origin's collateral", collateral_balance),
        _covered("destination's collateral", destination_balance),
    )


def registered_loan(
    *, position: Decimal, position_after: Decimal, limit_2: Decimal, compulsory: bool = False
) -> Decision:
    """One of six positions that must all pass: each party's as lender and as either borrower."""
    if compulsory:
        return Decision(True, "4.1.2", "a compulsory loan is exempt")
    return _all("4.1.2", _loan_position(position, position_after, limit_2))


def loan_release(
    *,
    collateral_balance: Decimal,
    liquidity_resource: Decimal,
    additional_margin: Decimal,
    loan_balance: Decimal,
) -> Decision:
    """Whether a loan's assets reach the borrower free (equation 4.1). Never a refusal."""
    with localcontext(EXACT):
        before = collateral_balance - additional_margin
        after = before + liquidity_resource + loan_balance
        # As printed, (d) takes a deficit from a negative balance, and so would always hold.
        free, why = _residual("", max(-before, Decimal(0)), max(-after, Decimal(0)))
    return Decision(True, "4.1.2", f"assets {'free' if free else 'locked'}: {why}", not free)


def cancel_allocation(
    *,
    standalone_risk: Decimal,
    threshold: Decimal,
    operational_balance: Decimal,
    operational_balance_after: Decimal,
    residual: Decimal,
    residual_after: Decimal,
) -> Decision:
    """`threshold` is RC_P."""
    small, why = _compare("stand-alone risk", standalone_risk, "RC", threshold)
    if small:
        return Decision(True, "4.3.4", why)
    before, after = operational_balance, operational_balance_after
    balance = (
        after >= 0 or after >= before,
        f"operational balance goes from {grouped(before)} to {grouped(after)}",
    )
    return _all("4.3.4", balance, _residual("", residual, residual_after))


def transfer(
    *,
    standalone_risk: Decimal,
    threshold: Decimal,
    residual: Decimal,
    residual_after: Decimal,
    destination_residual: Decimal,
    destination_residual_after: Decimal,
) -> Decision:
    """Of positions or collateral. `threshold` is RT_P."""
    small, why = _compare("stand-alone risk", standalone_risk, "RT", threshold)
    if small:
        return Decision(True, "4.3.5", why)
    return _all(
        "4.3.5",
        _residual("origin's ", residual, residual_after),
        _residual("destination's ", destination_residual, destination_residual_after),
    )


def change_cover(
    *,
    residual: Decimal,
    residual_after: Decimal,
    position: Decimal,
    position_after: Decimal,
    limit_2: Decimal,
) -> Decision:
    """The position is the uncovered short."""
    before, after = position.copy_abs(), position_after.copy_abs()
    size = (after <= before or after <= limit_2, _movement(before, after, limit_2))
    return _all("4.3.6", _residual("", residual, residual_after), size)


def amend_loan(*, residual: Decimal, residual_after: Decimal, lendable: bool = True) -> Decision:
    """`lendable` is false for a government bond that is no longer eligible."""
    if not lendable:
        return Decision(False, "4.3.7", "the bond can no longer be lent")
    return _all("4.3.7", _residual("", residual, residual_after))


def settle_loan_early(*, position: Decimal, position_after: Decimal, limit_2: Decimal) -> Decision:
    """The position is the uncovered borrower's."""
    return _all("4.3.8", _loan_position(position, position_after, limit_2))


_Condition = tuple[bool, str]


def _all(section: str, *conditions: _Condition) -> Decision:
    failed = [text for holds, text in conditions if not holds]
    return Decision(not failed, section, "; ".join(failed or (text for _, text in conditions)))


def _compare(name: str, value: Decimal, bound_name: str, bound: Decimal) -> _Condition:
    relation = "within" if value <= bound else "above"
    return value <= bound, f"{name} {grouped(value)} is {relation} {bound_name} {grouped(bound)}"


def _covered(name: str, balance: Decimal) -> _Condition:
    if balance >= 0:
        return True, f"{name} suffices"
    return False, f"{name} is {grouped(balance.copy_abs())} short"


def _residual(whose: str, before: Decimal, after: Decimal) -> _Condition:
    text = f"{whose}residual risk goes from {grouped(before)} to {grouped(after)}"
    return after == 0 or after <= before, text


def _loan_position(position: Decimal, position_after: Decimal, limit_2: Decimal) -> _Condition:
    before, after = position.copy_abs(), position_after.copy_abs()
    return not (after >= before and after >= limit_2), _movement(before, after, limit_2)


def _movement(before: Decimal, after: Decimal, limit_2: Decimal) -> str:
    return f"position goes from {before:,f} to {after:,f}, with Limit 2 at {limit_2:,f}"
