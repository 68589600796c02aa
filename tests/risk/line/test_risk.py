import random
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product

import pytest

from risk.line import (
    AccountType,
    Capacity,
    Chain,
    ClientKind,
    Group,
    Limit,
    LimitBook,
    Metric,
    Role,
    adequate,
    chain_capacity,
    monitor,
)

TODAY = date(2026, 10, 20)
TABLE_1 = {
    ("definitive", 100): "normal give_up_destination error operational_error",
    ("definitive", 35): "give_up_origin",
    ("transitory", 100): "master admincon fintermo market_maker intermediary capture "
    "brokerage_destination",
    ("transitory", 35): "master_give_up_origin master_of_origins brokerage_origin",
}


def limit(account, kind, metric=None, amount=None, role="PNP", client="C"):
    kind, metric = kind and AccountType(kind), metric and Metric(metric)
    return Limit("P", client, account, Role(role), kind, metric, metric and Decimal(amount))


def risk(*limits):
    [result] = LimitBook(limits).risks()
    return result


@pytest.mark.parametrize("kind", AccountType)
@pytest.mark.parametrize("account", ["1", ""])
def test_table_1(kind, account):
    [(group, expected)] = [key for key, kinds in TABLE_1.items() if kind in kinds.split()]
    book = LimitBook([limit(account, kind, "RMKT", 100)])
    assert book.group_risks(*book.risks()) == {group: expected}


def test_without_accounts_the_participant_is_taken_to_settle():
    assert risk(limit("", None, "SPTA", 100)).binding == "settlement: SPTA as PNP"


def test_no_digit_is_lost_to_the_callers_context():
    with localcontext(prec=3):
        result = risk(limit("1", "give_up_origin", "SDP", "123456789012345.67"))
    assert Fraction(result.risk) == Fraction("123456789012345.67") * 35 / 400


def consumable(document, accounts):
    """The most that the accounts can use together, found by trying every way to use them."""
    if document is None:
        return sum(filter(None, accounts))
    ways = product(*(range((document if own is None else own) + 1) for own in accounts))
    return max(sum(way) for way in ways if sum(way) <= document)


@pytest.mark.parametrize("seed", range(40))
def test_risk_is_what_the_limits_let_a_client_use_in_any_order_of_rows(seed):
    pick = random.Random(seed)
    kinds = {"1": "normal", "2": "master", "3": "give_up_origin", "4": "brokerage_origin"}
    rows = [limit(name, kind) for name, kind in kinds.items()] + [limit("5", "normal", role="DREP")]
    settlement = {"RMKT": 100, "RMKTN": 100, "SFD": 100, "SDP": 25, "SPVD": 25, "SPTA": 25}
    execution = {"RMKT": 35, "RMKTN": 35, "SFD": 100, "SDP": 8.75, "SPVD": 8.75}
    received, own, executed = [0], [0], [0]
    for metric in pick.sample(list(Metric), 3):
        given = {name: pick.choice([None, pick.randrange(9)]) for name in ("", *"12345", "D")}
        for name, amount in given.items():
            if amount is not None:
                role = "DREP" if name in ("5", "D") else "PNP"
                rows.append(limit(name.strip("D"), None, metric, amount, role))
        weight = settlement.get(metric, 18)
        received.append(weight * consumable(given["D"], [given["5"]]))
        own.append(weight * consumable(given[""], [given["1"], given["2"]]))
        executed += [execution.get(metric, 0) * consumable(given[""], [given[n]]) for n in "34"]
    result = risk(*rows)
    assert result.risk * 100 == max(max(received) + max(own), max(executed))
    assert risk(*pick.sample(rows, len(rows))) == result


@pytest.mark.parametrize("kind", [None, *AccountType])
def test_a_clients_only_row_gives_what_that_row_twice_does(kind):
    for account, role, metric, amount in product(("", "7"), Role, Metric, (0, 40)):
        first, again = (limit(account, kind, metric, amount, role) for _ in range(2))
        assert risk(first) == risk(first, again)


def test_clients_are_ordered_by_exact_risk_and_then_by_name():
    amounts = {"B": "1e17", "A": "1e17", "Z": "100000000000000000.01", "C": 0}
    rows = [limit("", None, "SFD", amount, client=name) for name, amount in amounts.items()]
    rows.append(rows[0]._replace(participant="O"))
    found = [client.participant + client.client for client in LimitBook(rows).risks()]
    assert found == ["PZ", "OB", "PA", "PB", "PC"]


def capacities(**amounts):
    return {name: Capacity(Decimal(amount), TODAY) for name, amount in amounts.items()}


@pytest.mark.parametrize(
    ("client", "chain", "expected"),
    [
        ("C", Chain("MC", 1000, 1000, "PN"), 30 + 60 + 120 + 80),
        ("C", Chain("P", 1000, 1000, "P"), 30 + 80),
        ("MC", Chain("MC", 1000, 1000), 30 + 60),
        ("C", Chain("MC", 50, 7), 50 + 7),
        ("unknown", Chain("broke", 1000, 1000), 30),
    ],
)
def test_the_chains_capacity(client, chain, expected):
    known = capacities(P=100, MC=200, PN=400, C=800, broke=-50)
    assert chain_capacity("P", client, chain, known, TODAY) == expected


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        *(
            ({"kind": kind}, factor)
            for kind, factor in zip(ClientKind, (30, 20, 20, 20, 15, 15, 10), strict=True)
        ),
        ({"factor": Decimal("0.42")}, 42),
        ({"as_of": date(2024, 10, 20)}, 10),
        ({"as_of": date(2024, 10, 19)}, 0),
    ],
)
def test_a_clients_factor_and_the_age_of_its_figure(figure, expected):
    known = {"C": Capacity(Decimal(100), **{"as_of": TODAY} | figure)}
    assert chain_capacity("P", "C", Chain("P", 0, 1000), known, TODAY) == expected


def test_each_group_has_its_own_worst_client():
    book = LimitBook(
        [
            limit("1", "normal", "RMKT", 100),
            limit("2", "master", "RMKT", 70),
            limit("3", "capture", client="D"),
            limit("", None, "SFD", 90, client="D"),
            limit("4", "normal", "SFD", 5, client="E"),
        ]
    )
    chain = Chain("P", 1000, 1000, collateral=Decimal(10))
    result = monitor(book, lambda *_: chain, capacities(P=100), TODAY)
    assert [(c.risk.client, c.residual, c.by_group) for c in result.clients] == [
        ("C", 130, {"definitive": 60, "transitory": 30}),
        ("D", 50, {"transitory": 50}),
        ("E", 0, {"definitive": 0}),
    ]
    assert [result.worst["P", group].risk.client for group in Group] == ["C", "D"]


def test_the_maximum_itself_is_not_adequate():
    assert [adequate(*pair) for pair in ((9, 10), (10, 10), (0, 0))] == [True, False, True]
