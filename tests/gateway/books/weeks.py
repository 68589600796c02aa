"""Random weeks with defaults and changes of settings, over a real store."""

import csv
import json
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from random import Random

from gateway.broker.topology import command_queue
from gateway.config.model import Configuration
from gateway.service.inputs import Input
from gateway.simulation.gateway import SimulatedGateway
from gateway.store.store import open_store
from gateway.views.standing import standing
from handlers.commands import Configure, Deposit, UsdCredit, write_command
from handlers.governance.four_eyes import HOST
from handlers.node.step import Outbound
from handlers.recorded import as_recorded
from tests.support import cli
from tests.support.house import NAMES, tags
from tests.support.messages import HOUSE, A
from tests.support.world import codec, moment, settling


class Weeks:
    """`wire` has what the STR and the correspondent moved: currency, day, amount and reference."""

    def __init__(self, folder, store, seed):
        self.folder, self.store, self.random = folder, store, Random(seed)
        self.configuration = settling(
            agents={x: {"collateral_brl": self.random.choice([2, 4, 9]) * 10**6} for x in NAMES},
            settlement={"fee": "0.00001"},
            collateral={"fund_per_limit_usd": "0.002", "house_resources_brl": 10**8},
            house={"confirmation_minutes": 5},
        )
        (folder / "house.toml").write_text(cli.toml(self.configuration))
        self.settings = Configuration.model_validate(self.configuration)
        self.days, self.seen, self.wire = [], {}, []
        self.net = SimulatedGateway(
            self.settings, store, moment("08:00"), self.settings.agents, codec()
        )
        self.net.listener = self._hear

    @property
    def house(self):
        return self.net.house

    def ask(self, *arguments, status=0):
        return cli.call(*arguments, cwd=self.folder, status=status)

    def do(self, kind, **fields):
        self.net.send({"type": kind, **fields})

    def configure(self, recorded):
        """As a start with another configuration does."""
        body = write_command(Configure(settings=recorded, at_start=True)).encode()
        answer = self.net.take(Input(command_queue(HOUSE), body, issuer=HOST + "ana", own=True))
        assert answer["outcome"] == "applied", answer

    def play(self, count):
        day = self.house.today
        self.configure(as_recorded(self.settings))
        for _ in range(count):
            self.days.append(day)
            self._day(day)
            day = self.house.calendar.settlement_day(day, 1)
        return self

    def settle_a_trade(self):
        self.at(today := self.house.today, 9)
        buyer, seller = self.net.banks[A], self.settings.agents[1]
        self.net.send(buyer.buy(seller, Decimal(100_000), Decimal(5), today))
        self.at(today, 16)

    def at(self, day, hour, minute=0):
        self.net.run_until(datetime.combine(day, time(hour, minute)))

    def _note(self):
        self.seen[self.house.now] = standing(self.house)
        self.net.run_until(self.house.now + timedelta(seconds=1))

    def _day(self, day):
        random, banks = self.random, self.net.banks
        self.at(day, 9)
        for ispb, bank in banks.items():
            fails = random.random() < 0.25
            bank.unpaid, bank.pays_deposits = [], not fails
            bank.share = Decimal(random.choice(["0", "0.37"]) if fails else "1")
            bank.times = 2 if not fails and random.random() < 0.2 else 1
            if self.house.status(ispb) != "active":
                self.do("deposit", agent=ispb, amount=random.randrange(10**6, 10**7))
                self.do("close_default", agent=ispb)
                self.do("reinstate", agent=ispb)
        self.do("market_rate", rate=str(self.house.market.rate))
        for number in range(4):
            buyer, seller = random.sample(sorted(banks), 2)
            usd, rate = random.randrange(10**4, 10**6), self.house.market.rate
            settles_on = random.choice(sorted(self.house.settlement_days))
            if number % 2:
                terms = {"usd": usd, "rate": str(rate), "settles_on": str(settles_on)}
                self.do(
                    "electronic_trade",
                    id=f"{day:%m%d}{number}",
                    buyer=buyer,
                    seller=seller,
                    **terms,
                )
            else:
                self.net.send(banks[buyer].buy(banks[seller].agent, Decimal(usd), rate, settles_on))
            self._note()
        self.do("withdraw", agent=random.choice(sorted(banks)), amount=random.randrange(1, 10**5))
        self.do("market_rate", rate=str(Decimal(random.randrange(20_000, 110_000)).scaleb(-4)))
        recorded = as_recorded(self.house.settings)
        recorded["settlement"]["fee"] = random.choice(["0.00001", "0.00003"])
        random.choice(recorded["agents"])["additional_collateral"] = random.choice(["0", "0.1"])
        self.configure(recorded)
        for hour, minute in ((11, 0), (13, 20), (15, 0), (19, 0)):
            self.at(day, hour, minute)
            self._note()

    def _hear(self, item):
        today = self.house.today
        if isinstance(item, UsdCredit):
            self.wire.append(("USD", today, item.amount, item.id))
        elif isinstance(item, Outbound) and not item.is_message:
            order = json.loads(item.xml)
            self.wire.append(("USD", today, -Decimal(order["amount"]), str(order["reference"])))
        elif isinstance(item, Outbound) and item.code in _SIGNS:
            found = tags(item)
            amount = Decimal(found["VlrLanc"]) * _SIGNS[item.code]
            self.wire.append(("BRL", today, amount, found["NumCtrlSTR"]))
        elif isinstance(item, Deposit):
            self.wire.append((item.currency, today, item.amount, ""))

    def write_statement(self, lines, name="statement.csv"):
        with (path := self.folder / name).open("w", newline="") as stream:
            csv.writer(stream).writerows([("currency", "date", "amount", "reference"), *lines])
        return path


_SIGNS = {"LDL0004R2": 1, "LDL0014R2": 1, "LDL0005R2": -1, "LDL0006R2": -1, "LDL0015R2": -1}


@contextmanager
def weeks(folder, seed):
    with open_store(folder / "spb-gateway.db", HOUSE, writer=True) as store:
        yield Weeks(folder, store, seed)
