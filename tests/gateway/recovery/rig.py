"""A settlement day on a real broker, and a host whose clock a test can set."""

import json
import sys
import time
from datetime import datetime

from gateway.store.location import store_path
from handlers.values import BRASILIA
from tests.gateway.service.live.test_settlement import (
    ACCOUNT,
    FROM_STR,
    TO_STR,
    final_request,
    reais_paid,
)
from tests.support import cli, messages
from tests.support.messages import D0, A, B, Deal, stamp
from tests.support.network import ORDERS, TO_BC, Process
from tests.support.stored import sql

_SHIFTED = """
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from gateway.cli import main
from gateway.service import clock
shift = Path(sys.argv.pop(1))
clock.host_time = lambda: datetime.now(UTC) + timedelta(seconds=float(shift.read_text()))
main()
"""


class Day:
    """Alfa buys US$ 1,000,000 from Beta for R$ 5,000,000, to settle today."""

    def __init__(self, net, store="house.db"):
        self.net = net
        self.use(store)

    def use(self, store):
        self.net.configure(store=store, agents={A: ACCOUNT, B: ACCOUNT}, **ACCOUNT)
        self.place = store_path(store) if "://" in store else self.net.folder / store

    def start(self, at, *options):
        return self.net.start("serve", *options, clock=stamp(at)).ready()

    def stop(self, gateway):
        cli.eventually(lambda: not sql(self.place, "SELECT 1 FROM outbox WHERE NOT sent"))
        assert gateway.stop() == 0

    def trade(self):
        gateway = self.start("09:00")
        self.net.submit(Deal(settles=D0))
        self.net.send(messages.acknowledgement(self.net.take(TO_BC)))
        self.stop(gateway.logged("OTC1 contracted"))

    def bill(self):
        gateway = self.start("10:46")
        self.reais = final_request(self.net, A, "LDL0001")
        self.dollars = final_request(self.net, B, "BMC0101")
        return gateway

    def pay_reais(self):
        self.net.send(reais_paid(self.reais), FROM_STR)

    def report_dollars(self):
        reference = self.dollars["NumRefSWIFTBMC"]
        when = f"{D0}T12:00"
        self.do("usd_credit", id="C1", reference=reference, amount=1_000_000, credited_at=when)

    def do(self, name, status=0, **fields):
        return self.net.ask(
            "command", name, *(f"{k}={v}" for k, v in fields.items()), status=status
        )

    def store(self, *arguments, status=0):
        done = cli.call("store", *arguments, "--config", self.net.config, "--json", status=status)
        return json.loads(done.stdout)

    def export(self, name):
        cli.call("export", path := self.net.folder / name, "--config", self.net.config)
        return path

    def events(self, name):
        return [text for (text,) in sql(self.place, f"SELECT text FROM events WHERE name='{name}'")]

    def concerns(self, kind):
        return [x["text"] for x in self.net.ask("status")["concerns"] if x["kind"] == kind]

    def orders(self):
        def take():
            return self.net.channel.basic_get(self.net.own(ORDERS), auto_ack=True)[2]

        return [json.loads(body) for body in iter(take, None)]

    def reais_sent(self):
        return [x for x in self.net.drain(TO_STR) if x["CodMsg"] in ("LDL0005", "LDL0015")]

    def check_replay(self):
        """An export must lead to the live book, whatever the accident."""
        path, config = self.net.folder / "whole.jsonl", ("--config", self.net.config)
        exported = cli.call("export", path, *config)
        replayed = json.loads(cli.call("replay", path, *config, "--json").stdout)
        assert replayed["fingerprint"] in exported.stdout + exported.stderr


class Host:
    """Its gateways run on the real clock, which shows whatever it is set to."""

    def __init__(self, net, monkeypatch):
        self._net, self._shift = net, net.folder / "shift"
        monkeypatch.setattr(cli, "COMMAND", [sys.executable, "-c", _SHIFTED, str(self._shift)])

    def set(self, at):
        wanted = datetime.fromisoformat(stamp(at)).replace(tzinfo=BRASILIA)
        (new := self._shift.with_suffix(".new")).write_text(str(wanted.timestamp() - time.time()))
        new.replace(self._shift)

    def start(self, *options):
        net = self._net
        arguments = map(str, ("serve", "--config", net.config, "--amqp", net.url, *options))
        log = net.folder / f"serve-{len(net.processes)}.log"
        net.processes.append(Process(list(arguments), log, forked=False))
        return net.processes[-1]


def refusal(gateway):
    assert gateway.process.wait(60) == 2
    return gateway.log.read_text()
