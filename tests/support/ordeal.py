"""Trades flow while the gateway, and perhaps its broker, are killed at random moments."""

import random
import signal
import time
from collections import Counter, defaultdict
from decimal import Decimal

from tests.support import cli, messages
from tests.support.messages import D2, A, B, C, Deal
from tests.support.network import CLOCK, TO_BC, notices_to

BANKS = (A, B, C)


class Ordeal:
    """It plays Banco Central, and keeps everything that the house sends."""

    account, settles = {}, D2

    def __init__(self, net, seed, store="house.db", trades_per_life=60):
        self.net, self.chance, self.trades_per_life = net, random.Random(seed), trades_per_life
        self.deals, self.received, self.accepted, self.kills = {}, [], [], 0
        # Tight collateral, so that a decision taken twice could well come out differently.
        tight = {bank: {"collateral_brl": 4_000_000, **self.account} for bank in BANKS}
        net.configure(banks=3, store=store, agents=tight, risk={"hold_minutes": 0}, **self.account)
        net.start().ready().stop()

    def life(self, broker=None, clock=CLOCK):
        """The gateway comes up to a backlog, and dies working through it."""
        self._send_trades()
        gateway = self.net.start(clock=clock)
        self._answer_for_a_moment(gateway, 1)
        if broker:
            self._send_trades()
            broker.kill()
            broker.start()
            self.net.reconnect()
            self._answer_for_a_moment(gateway, 2)
        assert gateway.stop(signal.SIGKILL) == -signal.SIGKILL
        self.kills += 1

    def finish(self):
        def finished():
            while self._answer():
                pass
            status = self.net.ask("status")
            done = status["trades"]["contracted"] + status["trades"]["rejected"]
            return done == len(self.deals) and not status["unsent"]

        gateway = self.net.start().ready()
        cli.eventually(finished, 90 + len(self.deals) / 50)
        assert gateway.stop() == 0
        for queue in (TO_BC, *map(notices_to, BANKS)):
            self.received += self.net.drain(queue)

    def check(self):
        """Each trade has one decision, and the notices and positions follow from those."""
        bodies = defaultdict(set)
        for message in self.received:
            bodies[message["NUOp"]].add(message["body"])
        assert [nuop for nuop, versions in bodies.items() if len(versions) > 1] == []

        distinct = list({message["NUOp"]: message for message in self.received}.values())
        decisions = [message for message in distinct if message["CodMsg"] == "CAM0008"]
        assert sorted(int(decision["RegOpCaml"]) for decision in decisions) == sorted(self.deals)
        accepted = [self.deals[int(d["RegOpCaml"])] for d in decisions if d["IndrActe"] == "S"]
        self.accepted = accepted
        assert 0 < len(accepted) < len(self.deals)

        notices = [message for message in distinct if message["CodMsg"] == "BMC0005"]
        assert sorted((int(n["RegOpCaml"]), n["ISPBIF"], n["TpOpCAM"]) for n in notices) == sorted(
            (deal.number, *side)
            for deal in accepted
            for side in ((deal.buyer, "C"), (deal.seller, "V"))
        )
        net_usd = Counter()
        for deal in accepted:
            net_usd.update({deal.buyer: deal.usd, deal.seller: -deal.usd})
        positions = {p["agent"]: Decimal(p["usd"]) for p in self.net.ask("positions")["positions"]}
        assert positions == {bank: usd for bank, usd in net_usd.items() if usd}
        assert self.net.ask("status")["quarantined"] == 0
        assert self.net.ask("store", "verify")["findings"] == []
        return {"accepted": len(accepted), "repeated": len(self.received) - len(distinct)}

    def _send_trades(self):
        for _ in range(0 if self.accepted else self.trades_per_life):
            number, usd = len(self.deals) + 1, self.chance.randrange(1, 30) * 100_000
            parties = self.chance.sample(BANKS, 2)
            deal = self.deals[number] = Deal(number, *parties, usd, settles=self.settles)
            for leg in self.chance.sample([deal.registered(), deal.confirmed()], 2):
                self.net.send(leg)

    def _answer_for_a_moment(self, gateway, links):
        gateway.ready(links)
        deadline = time.monotonic() + 0.35 * self.chance.random() ** 2  # Mostly early, when busy.
        while time.monotonic() < deadline:
            self._answer()

    def _answer(self):
        if decision := self.net.poll(TO_BC):
            self.received.append(decision)
            self.net.send(messages.acknowledgement(decision))
        return decision
