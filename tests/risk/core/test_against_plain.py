"""Seeded random portfolios, against the plain implementation."""

from dataclasses import replace
from math import inf
from random import Random

import numpy as np
import pytest

from risk.core import (
    Account,
    Collateral,
    Instrument,
    Mode,
    Parameters,
    Position,
    Scenarios,
    calculate,
    ledger,
)
from risk.core.participants import worst_clients
from tests.risk.core import plain

CONTRACTS = "spot spot failure forward lend lend borrow borrow repo buy_in corporate_event"


def market(random):
    horizon = random.choice([2, 3, 6, 10, 10, 10])

    def make(name, kind, **more):
        limits = {
            "first_day": random.choice([None, None, 3]),
            "daily_limit": random.choice([inf, 4]),
        }
        return Instrument(name, kind, price=50, **({} if "flex" in kind else limits), **more)

    def option(name, kind, **more):
        right, strike = random.choice(["call", "put"]), random.uniform(42, 58)
        terms = {"right": right, "strike": strike, "expiry": random.randint(1, 16)}
        return make(name, kind, multiplier=3, **terms, **more)

    assets = [
        make(
            kind,
            kind,
            liquidity_group=random.choice([None, "a", "b"]),
            accepted=random.random() < 0.7,
            illiquid=random.random() < 0.5,
            rate=0.1,
        )
        for kind in plain.ASSETS
    ]
    levels = {"up_in": 53, "down_in": 47, "up_out": 56, "down_out": 44}
    barriers = dict(random.sample(sorted(levels.items()), 2), knocked_in=random.random() < 0.2)
    derivatives = [
        make("future", "future", multiplier=2, expiry=random.choice([None, 1, 3, 7])),
        make("swap", "swap", expiry=random.choice([1, 4, 30])),
        option("on-future", "option", underlying="future", model="black_76", volatility=0.3),
        option("supplied", "option", underlying="future"),
        option("on-share", "equity_option", underlying="equity", volatility=0.4, rate=0.1),
        option("income", "equity_option", underlying="equity", volatility=0.2, dividend_yield=0.05),
        option(
            "moving", "option", underlying="equity", volatility_factor="vol", rate_factor="rate"
        ),
        option("flexible", "flexible_option", underlying="equity", volatility=0.3),
        option("barrier", "flexible_option", underlying="equity", rebate=1.5, **barriers),
    ]
    starts = dict.fromkeys([*plain.ASSETS, "future"], 50)
    starts |= {"swap": -9, "supplied": 4, "barrier": 3, "vol": 0.3, "rate": 0.1}
    steps = np.random.default_rng(random.getrandbits(32)).normal(0, 0.04, (len(starts), horizon, 5))
    prices = np.array([*starts.values()])[:, None, None] * np.exp(steps.cumsum(axis=1))
    parameters = Parameters(
        liquidity_resource=random.choice([0, 100, 5000]),
        unallocated_liquidity_resource=random.choice([0, 100, 5000]),
        participant_liquidity_resource=random.choice([0, 100, 5000]),
        expiry_window=random.choice([0, 4]),
        defaulting_clients=random.choice([2, 3]),
    )
    return assets, derivatives, Scenarios(list(starts), prices), parameters


CASH = Instrument("cash", "cash")


def position(random, assets, derivatives):
    quantity = random.choice([-1, 1]) * random.randint(1, 14)
    if (draw := random.random()) < 0.35:
        return Position(random.choice(derivatives), quantity)
    if draw < 0.4:
        return Position(CASH, 20 * quantity, day=random.randint(1, 3))
    contract = random.choice(CONTRACTS.split())
    return Position(
        random.choice([assets[0], *assets]),
        abs(quantity) if contract == "lend" else quantity,
        contract,
        random.choice([1, 2] if contract in ("spot", "failure") else [1, 2, 4, 5, 8, 10, 12, 15]),
        random.uniform(45, 55),
        covered=quantity < 0 and contract != "lend" and random.random() < 0.15,
        recallable=random.random() < 0.5,
        grace_end=random.choice([0, 0, 3, 9]),
        to_collateral=contract == "lend" and random.random() < 0.3,
        creditor_price=random.uniform(45, 55),
    )


@pytest.fixture(params=["in one run", "in runs and batches"])
def sizes(request, monkeypatch):
    if request.param != "in one run":
        monkeypatch.setattr(ledger, "WIDTHS", (2, 2))
        monkeypatch.setattr(ledger, "CHUNK_VALUES", 1)
        monkeypatch.setattr(ledger, "BATCH_VALUES", 60)
    return request.param


def test_clients(sizes):
    for seed in range(40):
        random = Random(f"{sizes} {seed}")
        assets, derivatives, scenarios, parameters = market(random)
        accounts = [
            Account(
                str(number),
                [position(random, assets, derivatives) for _ in range(random.randint(0, 12))],
                [
                    Collateral(asset, random.randint(1, 12))
                    for asset in (*assets, CASH)
                    if asset.accepted and random.random() < 0.4
                ],
                intermediation=random.random() < 0.2,
            )
            for number in range(3)
        ]
        result = calculate(accounts, scenarios, parameters, keep_losses=True)
        prices = plain.lookups(scenarios)
        for row, (account, found) in enumerate(zip(accounts, result.accounts, strict=True)):
            expected = plain.core0(account, scenarios.days, prices, parameters)
            loss, balance = min(expected)
            assert (found.risk, found.losses.balance) == near((-loss, balance)), seed
            assert expected[int(found.scenario) - 1] == near((loss, balance)), seed
            assert list(result.losses[row]) == near([-each for each, _ in expected]), seed
            if not any(deposit.instrument.daily_limit < inf for deposit in account.collateral):
                bare = plain.core0(
                    replace(account, collateral=[]), scenarios.days, prices, parameters
                )
                assert found.risk_without_collateral == near(-min(bare)[0]), seed
                assert result.losses_without_collateral[row].max() == near(-min(bare)[0]), seed


def test_participants(sizes):
    for seed in range(15):
        random = Random(f"{sizes} {seed}")
        assets, derivatives, scenarios, parameters = market(random)
        held = [[position(random, assets, derivatives) for _ in range(5)] for _ in range(10)]
        held[0][:2] = [replace(leg, structure="spread") for leg in held[0][:2]]
        unallocated = [
            Account(str(n), held[n], mode=Mode.UNALLOCATED, participant="P", master=master)
            for n, master in enumerate([None, None, "a", "b", "c"])
        ]
        allocated = [
            Account(str(n), held[n], mode=Mode.PARTICIPANT, participant="P")
            for n in range(5, random.randint(6, 10))
        ]
        [found] = calculate(unallocated + allocated, scenarios, parameters).participants
        for module, accounts, slow in (
            (found.unallocated, unallocated, plain.core1),
            (found.allocated, allocated, plain.core2),
        ):
            losses = [
                slow(accounts, scenarios.days, p, parameters) for p in plain.lookups(scenarios)
            ]
            assert module.risk == near(-min(losses)), seed
            assert losses[int(module.scenario) - 1] == near(min(losses)), seed
        assert sum(part.loss for part in found.unallocated.parts) == near(found.unallocated.risk)


def test_the_core2_shortcut_finds_the_worst_subset():
    generator = np.random.default_rng(4)
    for clients in range(1, 9):
        for count, cap in ((2, 0), (2, 60), (3, 100), (4, 1000)):
            permanent, transient = np.minimum(generator.normal(-30, 50, (2, clients, 40)), 0)
            expected = [
                plain.worst_subset(list(zip(p, t, strict=True)), count, cap)
                for p, t in zip(permanent.T, transient.T, strict=True)
            ]
            assert list(worst_clients(permanent, permanent + transient, count, cap)) == near(
                expected
            )


def near(value):
    return pytest.approx(value, abs=1e-6)
