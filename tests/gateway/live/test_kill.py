"""kill -9 at random moments, while trades flow."""

import random
import signal
import time
from collections import Counter, defaultdict
from decimal import Decimal

from tests.support import cli, messages
from tests.support.house import FROM_BC
from tests.support.messages import A, B, C, Deal
from tests.support.network import TO_BC, notices_to

SEED, KILLS, TRADES_PER_LIFE = 20261020, 12, 60


def test_each_trade_has_exactly_one_decision(net):
    chance = random.Random(SEED)
    # Tight collateral, so that a decision taken twice could well come out differently.
    tight = {"collateral_brl": 4_000_000}
    net.configure(banks=3, agents=dict.fromkeys((A, B, C), tight), risk={"hold_minutes": 0})
    deals, received = {}, []

    def answer_decisions():
        if decision := net.poll(TO_BC):
            received.append(decision)
            net.send(messages.acknowledgement(decision))
        return decision

    gateway = net.start().ready()
    for life in range(KILLS):
        for _ in range(TRADES_PER_LIFE):
            number = len(deals) + 1
            deal = Deal(number, *chance.sample((A, B, C), 2), chance.randrange(1, 30) * 100_000)
            deals[number] = deal
            for leg in chance.sample([deal.registered(), deal.confirmed()], 2):
                net.send(leg)
        if life:
            # The gateway was down, so it comes up to a backlog and dies working through it.
            gateway = net.start()
            cli.eventually(lambda: net.consumers(FROM_BC))
        deadline = time.monotonic() + 0.35 * chance.random() ** 2  # Mostly early, when it is busy.
        while time.monotonic() < deadline:
            answer_decisions()
        assert gateway.stop(signal.SIGKILL) == -signal.SIGKILL

    def finished():
        while answer_decisions():
            pass
        status = net.ask("status")
        counts = status["trades"]
        return counts["contracted"] + counts["rejected"] == len(deals) and not status["unsent"]

    gateway = net.start().ready()
    cli.eventually(finished, 90)
    assert gateway.stop() == 0
    received += net.drain(TO_BC)
    for bank in (A, B, C):
        received += net.drain(notices_to(bank))

    bodies = defaultdict(set)
    for message in received:
        bodies[message["NUOp"]].add(message["body"])
    assert [nuop for nuop, versions in bodies.items() if len(versions) > 1] == []

    distinct = list({message["NUOp"]: message for message in received}.values())
    decisions = [message for message in distinct if message["CodMsg"] == "CAM0008"]
    assert sorted(int(decision["RegOpCaml"]) for decision in decisions) == sorted(deals)
    accepted = [deals[int(d["RegOpCaml"])] for d in decisions if d["IndrActe"] == "S"]
    assert 0 < len(accepted) < len(deals)

    notices = [message for message in distinct if message["CodMsg"] == "BMC0005"]
    assert sorted((int(n["RegOpCaml"]), n["ISPBIF"], n["TpOpCAM"]) for n in notices) == sorted(
        (deal.number, *side)
        for deal in accepted
        for side in ((deal.buyer, "C"), (deal.seller, "V"))
    )
    net_usd = Counter()
    for deal in accepted:
        net_usd.update({deal.buyer: deal.usd, deal.seller: -deal.usd})
    positions = {p["agent"]: Decimal(p["usd"]) for p in net.ask("positions")["positions"]}
    assert positions == {bank: usd for bank, usd in net_usd.items() if usd}
    assert net.ask("status")["quarantined"] == 0
