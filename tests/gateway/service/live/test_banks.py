"""`try-trade --electronic` and `banks`, with the gateway and the stand-in on a real broker."""

import asyncio
from datetime import datetime

import pytest

from gateway.broker.link import parse_url
from gateway.config import load_settings
from gateway.service.clock import Clock
from gateway.simulation.banks.client import BanksClient
from gateway.simulation.banks.runner import BanksRunner, prepare
from handlers.node.queues import queue_names
from tests.support import cli
from tests.support.messages import BC, D1, HOUSE, A, B
from tests.support.network import CLOCK, ORDERS

ACCOUNT = {"correspondent_bic": "TESTUS33", "correspondent_account": "1"}
QUEUES = [*queue_names(("REQ", "RSP"), (HOUSE, BC), (A, B)), ORDERS]


def wait_for_readers_to_leave(net):
    cli.eventually(lambda: not any(map(net.consumers, QUEUES)))


def play(net, until, cues):
    """What the banks say, until each text in `until` has come as often as it is listed."""
    wait_for_readers_to_leave(net)
    settings, lines = load_settings(net.config), []
    client = BanksClient(
        settings, settings.agents, Clock(datetime.fromisoformat(CLOCK)), lines.append
    )
    for ispb, bank in client.banks.items():
        prepare(bank, settings.codes, cues.get(ispb, ()))

    async def run():
        market = asyncio.create_task(BanksRunner(client, 0).run(parse_url(net.url), 60))
        while not market.done() and any("".join(lines).count(x) < until.count(x) for x in until):
            await asyncio.sleep(0.02)
        market.cancel()
        await asyncio.wait([market])
        assert market.cancelled(), (market.result(), lines)

    asyncio.run(run())
    return "\n".join(lines)


def test_an_electronic_trade_is_contracted_and_settled(net):
    net.configure(agents={A: ACCOUNT, B: ACCOUNT}, **ACCOUNT)
    house, stand_in = net.start(), net.start("central-bank")
    options = ("--config", net.config, "--amqp", net.url, "--clock", CLOCK)
    house.ready(), stand_in.ready()
    trade = ("try-trade", "--electronic", *options, "--wait", 30, "--settles-on", D1)
    told = cli.call(*trade).stdout
    assert [told.count(text) for text in ("BMC0015", "CAM0054 ", "is contracted")] == [2, 2, 2]

    house.stop()
    house = net.start(clock=f"{D1}T10:45:00").ready()
    play(net, ["LDL0004R1", *["US$ 500,000.00 came from Beta"] * 2], {B: ["half"]})
    house.stop()
    net.start(clock=f"{D1}T14:05:00").ready()
    told = play(net, ["LDL0005R2", "BMC0103", "pays US$ 1,000,000.00"], {})
    assert "to Alfa" in told
    wait_for_readers_to_leave(net)
    assert "ready: Beta, the" in cli.call("banks", *options, "--without", A, "--for", 0).stdout


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--cue", f"{A}:late"], "with one of no-confirm, "),
        (["--cue", f"{A}:half", "--without", A], "not one of the simulated banks"),
        (["--without", "99999999"], "99999999 is not an agent"),
        ([], "start `spb-gateway serve` first"),
    ],
)
def test_banks_says_why_it_cannot_start(net, flags, complaint):
    done = cli.call("banks", "--config", net.config, "--amqp", net.url, *flags, status=2)
    assert complaint in done.stderr
