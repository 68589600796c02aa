"""Weeks with defaults and changes of settings, exported and replayed with no configuration."""

import json
from datetime import datetime, time
from decimal import Decimal
from random import Random

import pytest

from gateway.config.model import Configuration
from gateway.service.inputs import Input
from gateway.simulation.banks.bank import Bank
from gateway.simulation.gateway import SimulatedGateway
from gateway.store.store import open_store
from handlers.commands import Configure, write_command
from handlers.fingerprint import fingerprint
from handlers.recorded import as_recorded
from tests.support import cli
from tests.support.house import NAMES
from tests.support.messages import HOUSE, A, cnpj
from tests.support.network import COMMANDS
from tests.support.world import codec, moment, settling

NEW, SECRET = "55555555", "only-for-tests-0123456789"
EPSILON = {"name": "Epsilon", "ispb": NEW, "cnpj": cnpj(NEW), "sisbacen_code": 1005}
EPSILON |= {"limit_usd": 9_000_000, "first_limit_usd": 9_000_000, "collateral_brl": 9_000_000}


class Weeks:
    def __init__(self, seed, folder):
        self.random, self.config = Random(seed), folder / "house.toml"
        self.data = settling(
            agents={ispb: {"collateral_brl": 2 * 10**6} for ispb in NAMES},
            risk={"analysis_minutes": 600},
            house={"store": str(folder / "house.db")},
            collateral={"fund_per_limit_usd": "0.002"},
            settlement={},
        )
        self.config.write_text(cli.toml(self.data))
        self.data["http"] = {"tokens": [{"name": "ana", "role": "operator", "token": SECRET}]}
        self.events = set()
        with open_store(folder / "house.db", HOUSE, writer=True) as store:
            first = self._read()
            self.net = SimulatedGateway(first, store, moment("08:00"), codec=codec())
            self.net.listener = lambda item: self.events.add(getattr(item, "name", None))
            body = write_command(Configure(settings=as_recorded(first), at_start=True)).encode()
            self.net.take(Input(COMMANDS, body, issuer="host:spb", own=True))
            self.net.writer.reread = self._read
            day = self.net.house.today
            for number in range(7):
                self._day(number, day)
                day = self.net.house.calendar.settlement_day(day, 1)
            self.fingerprint = fingerprint(self.net.house)

    def _read(self):
        return Configuration.model_validate(self.data)

    def _give(self, kind, issuer="ana", **fields):
        body = json.dumps({"type": kind, **fields}, default=str).encode()
        answer = self.net.take(Input(COMMANDS, body, issuer=issuer))
        if answer["outcome"] == "waiting":  # Now and then by its own issuer, which must fail.
            number = self.net.house.book.totals.last_proposal
            self._give("confirm", self.random.choice(["rui", "rui", "rui", "ANA"]), proposal=number)

    def _day(self, number, day):
        net, random, data = self.net, self.random, self.data
        net.run_until(datetime.combine(day, time(9)))
        if number == 1:
            data["agents"].append(dict(EPSILON))
        if number == 3:
            data["four_eyes"] = {"largest_rate_move": "0.1", "operators": ["ana", "rui"]}
            data["agents"][0]["name"] = "Alfa Renamed"
        data["risk"]["liquidity_risk"] = random.choice(["0.05", "0.1"])
        data["settlement"]["fee"] = random.choice(["0", "0.0001"])
        data["collateral"]["house_fund_brl"] = random.choice([0, 1000, 50_000])
        random.choice(data["agents"])["limit_usd"] = random.choice([1, 2, 9]) * 10**7
        self._give("reload")
        net.writer.forget()  # As at a restart.
        net.house = net.writer.node
        if number == 2:
            self._give("deposit", agent=NEW, amount=10**6, fund=True)
        for agent in net.house.agents.values():
            bank = net.banks.setdefault(agent.ispb, Bank(agent, net.settings.house, codec(), day))
            bank.share = Decimal(random.choice(["0", "1", "1", "1"]))
        for count in range(4):
            buyer, seller = random.sample(list(net.house.agents), 2)
            terms = {"usd": random.randrange(1, 10**6), "rate": net.house.market.rate}
            terms["settles_on"] = random.choice(list(net.house.settlement_days))
            self._give(
                "electronic_trade", id=f"{number}x{count}", buyer=buyer, seller=seller, **terms
            )
        self._give("market_rate", rate=Decimal(random.randrange(300, 800)).scaleb(-2))
        net.run_until(datetime.combine(day, time(19)))


def replayed(path, *options, status=0):
    return json.loads(
        cli.call("replay", path, "--json", *options, cwd=path.parent, status=status).stdout
    )


@pytest.mark.parametrize("seed", range(3))
def test_an_export_replays_to_the_live_fingerprint(seed, tmp_path):
    weeks, away = Weeks(seed, tmp_path), tmp_path / "away"
    away.mkdir()
    assert {"default", "settings_changed", "bank_may_trade", "proposal_confirmed"} <= weeks.events
    plain, masked, config = away / "a.jsonl", away / "b.jsonl", ("--config", weeks.config)
    assert weeks.fingerprint in cli.call("export", plain, *config).stdout
    exact = replayed(plain)
    assert exact["fingerprint"] == weeks.fingerprint
    assert not any(word in plain.read_text() for word in (SECRET, "house.db"))
    if seed:
        return
    assert replayed(plain, *config)["fingerprint"] == weeks.fingerprint
    # Replies to trades that are now refused answer nothing, which is a finding.
    none = replayed(
        plain, "--set", "agents.*.status=suspended", "--set", f"agents.{NEW}.name=x", status=1
    )
    assert (none["trades"]["contracted"], exact["trades"]["contracted"] > 0) == (0, True)
    cli.call("replay", plain, "--set", "agents.87654321.name=x", status=2)
    cli.call("export", masked, *config, "--mask", tmp_path / "masked.toml")
    for word in (A, NEW, "Alfa", "Epsilon", "BANKUS30", '"ana"', '"rui"', "host:spb"):
        assert word not in masked.read_text() + (tmp_path / "masked.toml").read_text()
    hidden = replayed(masked)
    assert (hidden["trades"], hidden["inputs"]) == (exact["trades"], exact["inputs"])
