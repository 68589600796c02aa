"""The 14 layers, the fund's rules of use and annex 1, on cases worked from the manual's text."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest

from risk.b3.attribution import Balances, NetBalance
from risk.b3.chain import Chain, Kind, Link, Resource
from risk.b3.default import Loss, allocate, periods, restitutions


def chain(path):
    return Chain(*path.split("/"))


def held(path, amount, kind="collateral", **terms):
    return Resource(chain(path), Kind(kind), D(amount), **terms)


def loss(path, amount, **terms):
    return Loss(chain(path), D(amount), **terms)


def slm(path, amount, direct=False):
    return NetBalance(chain(path), D(amount), direct)


def paid(losses, resources, balances=()):
    outcomes = allocate(losses, resources, balances)
    return [(p.layer, p.source.payer, p.amount) for o in outcomes for p in o.payments]


LADDER = [
    held("M/P/N/c", 10),
    held("X/Q//c", 50, free=D(10), consent=True),
    held("M/P/N", 10),
    held("M/P", 10),
    held("M/P", 10, "guarantor", guarantor="GP"),
    held("M/P", 10, "fund"),
    held("X/P", 50, free=D(10), consent=True),
    held("X/P", 15, "fund", free=D(10), consent=True, required=D(5)),
    held("M", 10),
    held("M", 10, "guarantor", guarantor="GM"),
    held("M", 10, "fund"),
    held("", 10, "fund"),
    held("X", 5, "fund"),
    held("", 10, "dedicated"),
    held("M/P/N/other", 1000),
]


def test_all_fourteen_layers_in_order():
    payers = ["c", "c", "N", "P", "GP", "P", "P", "P", "M", "GM", "M", "B3"]
    assert paid([loss("M/P/N/c", 150)], LADDER) == [
        *((layer, payer, 10) for layer, payer in enumerate(payers, 1)),
        (13, "X", 5),
        (13, "P", 5),  # What layer 8 left of its contribution under X.
        (14, "B3", 10),
    ]
    assert allocate([loss("M/P/N/c", 150)], LADDER)[0].uncovered == 10


def test_without_consent_only_the_fund_contribution_is_reached_and_as_a_mutual_one():
    found = paid([loss("M/P/N/c", 500)], [replace(r, consent=False) for r in LADDER])
    assert not {2, 7, 8} & {layer for layer, _, _ in found}
    assert (13, "P", 15) in found


@pytest.mark.parametrize(
    ("reaches", "last_layer", "bearer"),
    [(Link.CLIENT, 2, "M/P/N"), (Link.BROKER, 3, "M/P"), (Link.PARTICIPANT, 8, "M")],
)
def test_rule_1_a_solvent_link_bears_the_rest_itself(reaches, last_layer, bearer):
    [outcome] = allocate([loss("M/P/N/c", 150, reaches=reaches)], LADDER)
    assert outcome.payments[-1].layer == last_layer
    assert (outcome.borne, outcome.uncovered) == ({chain(bearer): 150 - 10 * last_layer}, 0)


def test_the_mutual_layer_goes_by_required_contribution_not_by_balance():
    fund = [held("A", 100, "fund", required=D(10)), held("B", 5, "fund", required=D(10))]
    fund.append(held("C", 100, "fund", required=D(20)))
    # 40 in 1:1:2 is 10, 10, 20. B has only 5, so 35 goes 1:2.
    expected = [(13, "A", D("11.67")), (13, "B", 5), (13, "C", D("23.33"))]
    assert paid([loss("M/P//c", 40)], fund) == expected


def test_rule_6_a_contribution_serves_its_own_default_first():
    fund = [held("A", 30, "fund"), held("B", 30, "fund"), held("C", 30, "fund")]
    # B's own default takes 25, so it has 5 for A's 50 - 30, where its share would be 10.
    found = paid([loss("A/P//a", 50), loss("B/Q//b", 25)], fund)
    assert found == [(11, "A", 30), (11, "B", 25), (13, "B", 5), (13, "C", 15)]


def dated(path, amount, first, last):
    return loss(path, amount, declared_on=date(2026, 3, first), closed_on=date(2026, 3, last))


def test_rule_6_overlapping_handling_is_one_period():
    spans = [(2, 9), (3, 4), (9, 12), (13, 13), (13, 14)]
    assert [len(p) for p in periods(dated("M/P//c", 1, *span) for span in spans)] == [3, 2]


def test_rule_3_a_replenishment_covers_only_later_defaults():
    fund = [held("C", 30, "fund"), held("C", 30, "fund", replenishes=date(2026, 3, 2))]
    first, second = allocate([dated("A/P//a", 50, 2, 6), dated("B/Q//b", 50, 9, 9)], fund)
    assert (first.uncovered, second.uncovered) == (20, 20)


def test_rule_5_what_was_drawn_out_of_order_is_restored():
    resources = [held("M/P//c", 40), held("", 100, "fund", drawn=D(50))]
    owed = restitutions(allocate([loss("M/P//c", 50)], resources), resources)
    assert {source.payer: amount for source, amount in owed.items()} == {"B3": 40, "c": -40}


SLMS = [
    slm("M/P/N/a", -300),
    slm("M/P//b", -100),
    slm("M/P//creditor", 50),
    slm("M/P//cel", -900, direct=True),
    slm("M/P//P", -40),
    slm("M/Q//d", -130),
    slm("M/Q//M", -10),
    slm("M/R//e", -700),
    slm("M/R", -700, direct=True),
]


@pytest.mark.parametrize(
    ("failer", "failed", "expected"),
    [
        ("M/P", 240, {"a": 150, "b": 50}),  # 240 - 40 of its own, in 300:100
        ("M/P", 30, {"a": 0, "b": 0}),  # All its own.
        ("M/P", 9000, {"a": 300, "b": 100}),  # Never more than each owes.
        ("M/P/N", 120, {"a": 120}),
        ("M", 114, {"P": 78, "Q": 26}),  # 114 - 10, in 390:130. R paid the house itself.
        ("X", 100, {}),
    ],
)
def test_annex_1(failer, failed, expected):
    shares = Balances(SLMS).attribute(chain(failer), D(failed)).shares
    assert {debtor.name: share for debtor, share in shares.items()} == expected


def test_a_stated_balance_replaces_the_sum_and_loses_the_members_own():
    balances = Balances([slm("M/P", -110), slm("M/P//M", -10), slm("M/Q", -300)])
    assert list(balances.attribute(chain("M"), D(210)).shares.values()) == [50, 150]


UNNAMED = [
    held("M/P/N/a", 1000),
    held("M/P//b", 10),
    held("M/P//creditor", 1000),
    held("M/P//cel", 1000),
    held("M/P//P", 5),
    held("M/P/N", 20),
    held("M/P", 25),
    held("M/P", 10, "fund"),
    held("M/Q//d", 1000),
    held("M", 4),
    held("M", 6, "fund"),
    held("", 1000, "fund"),
]


def test_a_broker_that_names_nobody_pays_before_its_clients():
    # Annex 1 caps a at the 100 that was missed, though the loss is larger.
    found = paid([loss("M/P/N", 130, failed=D(100))], UNNAMED, SLMS)
    assert found == [(3, "N", 20), (1, "a", 100), (4, "P", 10)]


def test_a_participant_that_names_nobody_pays_all_it_has_before_its_clients():
    # 240 - 40 is shared 150 and 50. b has 10, and its other 40 goes on up, not to a.
    assert paid([loss("M/P", 240)], UNNAMED, SLMS) == [
        *((1, "P", 5), (4, "P", 25), (6, "P", 10)),
        *((1, "b", 10), (1, "a", 150)),
        *((9, "M", 4), (11, "M", 6), (12, "B3", 30)),
    ]


def test_a_member_that_names_nobody_then_its_participants_then_their_clients():
    # 530 - 10 falls 390 on P and 130 on Q. P pays 40, leaving 350. It passes on 390 - 40 = 350:
    # 262.50 to a and 87.50 to b, which has 10. So 350 - 272.50 is left for B3.
    assert paid([loss("M", 530)], UNNAMED, SLMS) == [
        *((9, "M", 4), (11, "M", 6), (1, "P", 5), (4, "P", 25), (6, "P", 10)),
        *((1, "b", 10), (1, "a", D("262.50")), (1, "d", 130)),
        (12, "B3", D("77.50")),
    ]


@pytest.mark.parametrize(("failer", "trader"), [("M/P/N", "N"), ("M/P", "P"), ("M", "P")])
def test_an_intermediarys_own_debt_falls_on_its_own_account_before_the_fund(failer, trader):
    # Of the 100 missed, annex 1 attributes 100 - 60 to a. The other 60 is the intermediary's debt
    # as a client, and 2.6.1 and 2.6.3(a) and (d) reach every debtor account before B3's money.
    own = f"M/P/N/{trader}"
    resources = [held(own, 60), held("M/P/N/a", 500), held("", 1000, "fund")]
    found = paid([loss(failer, 100)], resources, [slm(own, -60), slm("M/P/N/a", -40)])
    assert found == [(1, trader, 60), (1, "a", 40)]


def test_under_such_a_member_a_broker_answers_for_its_clients_shortfall():
    resources = [held("M/P/N/a", 30), held("M/P/N", 500), held("", 1000, "fund")]
    found = paid([loss("M", 100)], resources, [slm("M/P/N/a", -60), slm("M/P//b", -40)])
    assert found == [(1, "a", 30), (3, "N", 30), (12, "B3", 40)]


def random_house(rng):
    def money():
        return D(rng.randrange(10_000)) / 100

    clients = {
        Chain(rng.choice("AB"), rng.choice("PQ"), rng.choice(["", "N"]), rng.choice("abcde"))
        for _ in range(12)
    }
    resources = [held("", money(), "fund"), held("", money(), "dedicated")]
    for place in sorted({c.up_to(link) for c in clients for link in Link}):
        for kind in ["collateral"] + ["guarantor", "fund"] * (place.link.height > 1):
            amount = money()
            free = min(amount, money())
            resources.append(Resource(place, Kind(kind), amount, "", free, rng.random() < 0.5))
    return sorted(clients), resources, money


@pytest.mark.parametrize("seed", range(150))
def test_any_losses_sum_to_the_centavo_and_stay_within_every_cap(seed):
    rng = random.Random(seed)
    clients, resources, money = random_house(rng)
    balances = [NetBalance(c, 3 * (money() - 80), rng.random() < 0.1) for c in clients]
    losses = []
    for client in rng.sample(clients, 3):
        named = client.up_to(rng.choice([Link.CLIENT, *Link]))
        tops = [x for x in Link if x.height >= named.link.height and getattr(named, x)]
        losses.append(Loss(named, money() * rng.randrange(12), rng.choice([*tops, Link.MEMBER])))
    [outcome] = allocate(losses, resources, balances)
    total = sum(p.amount for p in outcome.payments) + sum(outcome.borne.values())
    assert total + outcome.uncovered == sum(each.amount for each in losses)

    drawn, lent, as_client, bound = Counter(), Counter(), Counter(), Counter()
    for p in outcome.payments:
        assert p.amount > 0 and p.amount == round(p.amount, 2)
        drawn[p.source[:2]] += p.amount
        lent[p.source[:2]] += p.amount * (p.layer in (2, 7, 8))
        as_client[p.source.chain.client] += p.amount
    for r in resources:
        assert drawn[r.chain, r.kind] <= r.amount
        assert lent[r.chain, r.kind] <= r.free * r.consent
    # A client pays for its own loss or attributed share, and for nobody else's.
    for each in losses:
        bound[each.chain.client] += each.amount
    owed = {b.chain: 0 if b.direct else max(0, -b.amount) for b in balances}
    for debtor, share in (item for a in outcome.attributions for item in a.shares.items()):
        assert not debtor.client or share <= owed[debtor]
        bound[debtor.client] += share
    assert all(as_client[name] <= bound[name] for name in "abcde")

    for rows in (losses, resources, balances):
        rng.shuffle(rows)
    assert allocate(losses, resources, balances)[0].payments == outcome.payments


@pytest.mark.parametrize("seed", range(100))
def test_no_layer_pays_before_the_one_above_is_empty(seed):
    rng = random.Random(seed)
    clients, resources, money = random_house(rng)
    defaulter = rng.choice(clients)
    m, p, n, c = defaulter

    def total(kind, test, lent=False):
        rows = [r for r in resources if r.kind == kind and test(r.chain)]
        return sum(r.free * r.consent if lent else r.amount for r in rows)

    sizes = [
        total("collateral", lambda x: x == defaulter),
        total("collateral", lambda x: x != defaulter and x.client == c, True),
        total("collateral", lambda x: n and x == Chain(m, p, n)),
        total("collateral", lambda x: x == Chain(m, p)),
        total("guarantor", lambda x: x.name == p),
        total("fund", lambda x: x == Chain(m, p)),
        total("collateral", lambda x: x.name == p and x.member != m, True),
        total("fund", lambda x: x.name == p and x.member != m, True),
        *(total(kind, lambda x: x == Chain(m)) for kind in ("collateral", "guarantor", "fund")),
        total("fund", lambda x: not x.member),
    ]
    sizes += [total("fund", lambda x: x.member) - sizes[5] - sizes[7] - sizes[10]]
    sizes += [total("dedicated", lambda x: True)]
    left = money() * 12
    found = paid([Loss(defaulter, left)], resources)
    for layer, size in enumerate(sizes, 1):
        assert sum(amount for number, _, amount in found if number == layer) == min(left, size)
        left -= min(left, size)
