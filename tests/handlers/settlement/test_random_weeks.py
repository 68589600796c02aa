"""Weeks of trading with random failures, checked against what the wire alone says.

A failure prints its seed, and `Weeks(seed)` plays it again.
"""

from collections import Counter, defaultdict
from datetime import datetime, time
from decimal import Decimal
from functools import cache
from random import Random

import pytest

from gateway.views.standing import standing
from handlers.commands import UsdCredit
from handlers.money import ledger
from handlers.node.step import Outbound
from tests.support.house import NAMES, tags
from tests.support.messages import C, D
from tests.support.world import World

SEEDS = range(6)
QUOTA = 40_000


class Weeks:
    def __init__(self, seed, *, restarts=False):
        self.random = random = Random(seed)
        line = {
            "line_brl": random.choice([10**6, 10**9]),
            "line_usd": random.choice([10**5, 10**9]),
        }
        correspondents = [{"name": "x", "ispb": ispb, **line} for ispb in (C, D)]
        self.world = World(
            agents={ispb: {"collateral_brl": random.choice([1, 2, 9]) * 10**6} for ispb in NAMES},
            settlement={"correspondents": correspondents[: seed % 3], "fee": "0.00001"},
            collateral={
                "fund_per_limit_usd": "0.002",
                "house_fund_brl": 1000,
                "house_resources_brl": 7,
            },
            house={"confirmation_minutes": 5},
        )
        self.restarts = restarts
        self.contracts = defaultdict(Counter)  # By settlement date: (agent, currency).
        day = self.world.house.today
        for count in range(8):
            self._day(day, calm=count > 4)
            day = self.world.house.calendar.settlement_day(day, 1)

    def _at(self, day, hour, minute=0):
        self.world.until(datetime.combine(day, time(hour, minute)).isoformat())
        if self.restarts:
            self.world.restart()

    def _day(self, day, calm):
        world, random = self.world, self.random
        self._at(day, 9)
        for ispb, bank in world.banks.items():
            fails = not calm and random.random() < 0.4
            bank.unpaid, bank.pays_deposits = [], not fails
            bank.share = Decimal(random.choice(["0", "0.37", "0.99"]) if fails else "1")
            bank.times = 2 if not fails and random.random() < 0.15 else 1
            if world.agent(ispb, "status") != "active":
                self._revive(ispb)
        for _ in range(0 if calm else 5):
            self._trade(day)
        if not calm:
            world.do("market_rate", rate=Decimal(random.randrange(10_000, 120_000)).scaleb(-4))
        for hour, minute in ((13, 10), (13, 40), (15, 0)):
            self._at(day, hour, minute)
            for bank in world.banks.values():
                if random.random() < 0.2:
                    world.send(*bank.catch_up())
        self._at(day, 16)
        for bank in world.banks.values():
            bank.share, bank.times = Decimal(1), 1
            # A correspondent that was slow with its own leg delivers in the end.
            legs = world.seen("BMC0111", "NumCtrlBMC") + world.seen("BMC0111", "NumRefSWIFTBMC")
            world.send(*(bank.pay(debt) for debt in bank.unpaid if debt.reference in legs))
        world.command("cash_call")
        if random.random() < 0.5:
            world.command("end_recovery")
        for transfer in world.loose_ends()["transfers"]:
            world.do("pay", transfer=transfer["transfer"])
        assert world.is_flat()

    def _revive(self, ispb):
        self.world.command("close_default", agent=ispb)
        self.world.command("reinstate", agent=ispb)
        self.world.do("deposit", agent=ispb, amount=1_000_000)

    def _trade(self, day):
        world, random = self.world, self.random
        buyer, seller = random.sample(list(NAMES), 2)
        usd = Decimal(random.randrange(1, 10**8)).scaleb(-2)
        rate = world.house.market.rate + Decimal(random.randrange(-999, 999)).scaleb(-4)
        settles = str(random.choice(list(world.house.settlement_days)))
        trade = world.otc(buyer, seller, usd, rate, settles)
        if world.status(trade) == "held":
            world.do("reject", trade=trade)
        elif world.status(trade) == "contracted":
            brl = Decimal(world.seen("CAM0006", "VlrMN")[-1])
            self.contracts[settles].update({(buyer, "USD"): usd, (seller, "BRL"): brl})
            self.contracts[settles].subtract({(buyer, "BRL"): brl, (seller, "USD"): usd})

    def movements(self):
        """In order: the date, the agent, the currency, and what it got (or paid, if negative)."""
        world = self.world
        reais = dict(world.seen("LDL0001", "NumCtrlLDL", "DtLiquid"))
        dollars = dict(world.seen("BMC0101", "NumRefSWIFTBMC", "DtLiquid"))
        # A correspondent gets the dollars that it bought by the same message as its own result.
        deals = world.seen("BMC0111", "TpReqBMC", "DtLiquid", "ISPBIF", "VlrME")
        legs = [(day, bank, Decimal(usd)) for kind, day, bank, usd in deals if kind in "136"]
        for _, item in world.log:
            if isinstance(item, UsdCredit) and str(item.reference) in dollars:
                yield dollars[str(item.reference)], item.agent, "USD", -item.amount
            elif isinstance(item, Outbound) and item.code in ("LDL0004R2", "LDL0005R2"):
                found = tags(item)
                if day := reais.get(found.get("NumCtrlLDLOr")):
                    sign, bank = (-1, "ISPBIF") if item.code == "LDL0004R2" else (1, "ISPBIFCredtd")
                    yield day, found[bank], "BRL", sign * Decimal(found["VlrLanc"])
            elif isinstance(item, Outbound) and item.code == "BMC0103":
                found = tags(item)
                day, bank, usd = leg = found["DtLiquid"], found["ISPBIF"], Decimal(found["VlrME"])
                if leg in legs:
                    legs.remove(leg)
                else:
                    yield day, bank, "USD", usd
        assert legs == []


played = cache(Weeks)


@pytest.mark.parametrize("seed", SEEDS)
def test_nobody_is_paid_before_paying_and_nobody_who_paid_is_short(seed):
    weeks = played(seed)
    paid, received = defaultdict(Counter), defaultdict(Counter)
    for day, agent, currency, amount in weeks.movements():
        if amount < 0:
            paid[day][agent, currency] -= amount
            continue
        received[day][agent, currency] += amount
        for each in ("BRL", "USD"):
            assert paid[day][agent, each] >= -weeks.contracts[day][agent, each]
    for day, nets in weeks.contracts.items():
        for currency in ("BRL", "USD"):
            assert sum(net for (_, each), net in nets.items() if each == currency) == 0
        for (agent, currency), net in nets.items():
            defaulted = weeks.world.due(agent, day)["standing"] == "defaulted"
            due, got = 0 if defaulted else max(net, 0), received[day][agent, currency]
            # Only a bank that has failed can have some of its pay-out kept back.
            name = weeks.world.house.name(agent)
            failed = any(
                text.startswith((f"{name} has not paid", f"{name} did not pay"))
                for text in weeks.world.events("occurrence")
            )
            assert got == due or (failed and got < due)
    assert weeks.world.positions() == {}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_adds_up_and_every_loss_is_met_to_the_centavo(seed):
    world = played(seed).world
    world.restart()
    for day in played(seed).contracts:
        for ispb, due in getattr(world.house.book.sessions.get(day), "dues", {}).items():
            if due.standing == "defaulted":
                failure = world.due(ispb, day)["failure"]
                met = sum(Decimal(draw["amount_brl"]) for draw in failure["waterfall"])
                loss = max(0, -Decimal(failure["result_brl"]))
                assert met + Decimal(failure["uncovered_brl"]) == loss
    totals = Counter()
    for (kind, key), _ in world.store.rows.items():
        if kind == "entry":
            entry = world.house.book.entries.get(key)
            totals[entry.debit, entry.currency] += entry.amount
            totals[entry.credit, entry.currency] -= entry.amount
    balances = ledger.balances(world.house)
    assert {key: total for key, total in totals.items() if total} == {
        (name, asset): amount
        for name, assets in balances.items()
        for asset, amount in assets.items()
    }
    assert world.is_flat()
    assert not world.events("money_stopped")
    for agent in standing(world.house)["agents"]:
        assert min(Decimal(agent[key]) for key in ("cash_brl", "cash_usd", "fund_brl")) >= 0


@pytest.mark.parametrize("seed", SEEDS)
def test_no_cash_call_passes_its_caps(seed):
    world, by_execution, in_all = played(seed).world, Counter(), Counter()
    execution = 0
    for _, item in world.log:
        execution += type(item).__name__ == "EndRecovery"
        if isinstance(item, Outbound) and item.code == "BMC0252" and tags(item)["TpDep"] == "R":
            found = tags(item)
            by_execution[execution, found["ISPBIF"]] += Decimal(found["VlrTot"])
            in_all[found["ISPBIF"]] += Decimal(found["VlrTot"])
    assert max(by_execution.values(), default=0) <= 2 * QUOTA
    assert max(in_all.values(), default=0) <= 8 * QUOTA


def test_restarts_change_no_byte():
    plain, restarted = played(1).world, Weeks(1, restarts=True).world
    assert (restarted.messages(), restarted.fingerprint()) == (
        plain.messages(),
        plain.fingerprint(),
    )


def test_the_weeks_reach_every_kind_of_failure():
    worlds = [played(seed).world for seed in SEEDS]
    for name in ("operational_debtor", "default", "excess_returned", "fined", "margin_call"):
        assert any(world.events(name) for world in worlds), name
    assert any("safeguards are spent" in text for w in worlds for text in w.events("waterfall"))
    assert any("R" in world.seen("BMC0252", "TpDep") for world in worlds)
    assert {kind for world in worlds for kind in world.seen("BMC0111", "TpReqBMC")} >= {*"12347"}
