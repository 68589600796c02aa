"""Calls (6.4) and withdrawals (6.5.2.2)."""

from datetime import time

import pytest

from tests.risk.b3.books import EARLIER, TODAY, account, asset, deposit, holder, run

ASSETS = [asset("federal_bond", stressed_price=10), asset("filcb"), asset("fic")]
CHAIN = {"member": "M", "participant": "P"}


def out(deposits, accounts, holders=(), **rest):
    """The quantity that may leave each deposit, or the rules that hold it."""
    found = run(ASSETS, deposits, accounts, holders, **rest).withdrawals
    return [" ".join(r.rule for r in each.refusals) or each.quantity for each in found]


def test_deposits_until_13_reduce_the_calls_debit():
    deposits = [
        deposit("a", "brl", 600, deposited_on=EARLIER),
        deposit("a", "brl", 150, deposited_on=TODAY, deposited_at=time(13)),
        deposit("a", "brl", 100, deposited_on=TODAY, deposited_at=time(13, 1)),
    ]
    position = run([], deposits, [account("a", required=900, required_before=1000)]).positions["a"]
    assert (position.call, position.debit, position.shortfall) == (400, 250, 50)


@pytest.mark.parametrize(
    ("terms", "route", "expected"),
    [
        ({"required": 1600}, "reserves", [400, 40]),
        ({"required": 1600, "required_before": 1700}, "reserves", [300, 30]),
        ({"required": 1600, "balance": 999}, "reserves", [400, 40]),
        ({"required": 1600, "balance": -150}, "reserves", [250, 25]),
        ({"required": 1600, "balance": -150}, "window", [400, 25]),
        ({"required": 100}, "reserves", [1000, 100]),
        ({"required": 2000}, "reserves", ["(6.52)", "(6.52)"]),
        ({"required": 1600}, "banco-b3", ["(6.51)", 40]),
    ],
)
def test_a_clients_free_balance(terms, route, expected):
    deposits = [deposit("a", "brl", 1000), deposit("a", "federal_bond", 100)]
    accounts, holders = [account("a", **CHAIN, **terms)], [holder("P", balance=-1)]
    assert out(deposits, accounts, holders, route=route) == expected


@pytest.mark.parametrize(("required", "call"), [(1100, 0), (1600, 450), (2500, 850)])
def test_a_security_leaves_to_be_delivered_and_any_deficit_is_called(required, call):
    # Of 2,000 counted, 85 bonds at 10 are not blocked. The call is 850 less what was spare.
    deposits = [deposit("a", "brl", 1000), deposit("a", "federal_bond", 100, blocked=15)]
    accounts = [account("a", **CHAIN, required=required)]
    cash, bonds = run(ASSETS, deposits, accounts, route="delivery").withdrawals
    assert (bonds.quantity, bonds.value, bonds.call) == (85, 850, call)
    assert (cash.quantity, cash.call) == (max(0, 2000 - required), 0)


def test_blocked_collateral_counts_only_against_its_own_asset():
    deposits = [deposit("a", "brl", 1000), deposit("a", "federal_bond", 100, blocked=15)]
    deposits.append(deposit("b", "fic", 5, blocked=5))
    assert out(deposits, [account("a", required=1600)]) == [400, 25, "6.5.2.2"]


def test_a_deficit_in_any_of_a_clients_accounts_holds_them_all():
    deposits = [deposit("a", "brl", 1000), deposit("other client", "brl", 7)]
    assert out(deposits, [account("a", "c"), account("b", "c", required=1)]) == ["(6.50)", 7]
    assert out(deposits, [account("a", "c"), account("b", "c")]) == [1000, 7]


@pytest.mark.parametrize("name", ["a", "P", "M"])
def test_a_failure_anywhere_in_the_chain_blocks_everything(name):
    found = out([deposit("a", "brl", 9)], [account("a", **CHAIN)], [holder(name, failed=True)])
    assert found == ["6.5.2.2"]


@pytest.mark.parametrize(
    ("required", "haircut", "expected"),
    [(1000, 0, 50), (900, 1, 60), (1100, 0, 40), (1100, 0.5, 30), (1101, 0.5, 29), (1100, 1, 0)],
)
def test_the_quantity_above_a_limit_is_free_beyond_the_deficit(required, haircut, expected):
    # 100 of the 150 count, for 1000. At 1100 and a 50% haircut: 50 - 100 / (10 x 0.5).
    result = run(
        [asset("share", limit=100, stressed_price=10)],
        [deposit("a", "share", 150)],
        [account("a", required=required)],
        parameters={"excess_haircut": haircut},
    )
    assert result.withdrawals[0].quantity == expected


def participant(required, support, fund=80, slm=0, own=0, **rest):
    accounts = [
        account("so", "P", "participant", member="M", required=required, support=support),
        account("fund", "P", "participant", "fund", required=fund),
        account("own", "P", required=own),
        account("member", "M", "member"),
    ]
    deposits = [deposit("so", "brl", 500), deposit("fund", "filcb", 100)]
    deposits.append(deposit("member", "brl", 1000))
    return out(deposits, accounts, [holder("P", balance=slm)], **rest)


def test_a_participant_and_its_member():
    assert participant(700, 300) == [100, 20, 700]  # 500 + 300 - 700; 100 - 80; 1000 - 300
    assert participant(100, 900) == [500, 20, 100]  # Never more than its own.
    assert participant(700, 300, slm=-120)[:2] == [100, 20]
    assert participant(700, 300, slm=-121)[:2] == ["(6.63)"] * 2
    assert participant(700, 300, fund=101)[:2] == ["(6.61)"] * 2
    assert participant(700, 300, own=1)[:2] == ["(6.61)"] * 2
    assert participant(700, 300, slm=-1, route="banco-b3")[:2] == ["(6.62)", 20]
    assert participant(700, 1001)[2] == "(6.69) (6.70)"
    assert participant(700, 300, fund_in_use=True)[:2] == [100, "1.3.5 rule 7"]


def test_a_guarantor_keeps_the_larger_shortfall_of_each_participant():
    holders = [
        holder("P", guarantor="G", assets_shortfall=30, equity_shortfall=50),
        holder("Q", guarantor="G", assets_shortfall=20),
    ]
    assert out([deposit("g", "brl", 100)], [account("g", "G", "guarantor")], holders) == [30]
