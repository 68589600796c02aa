import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.support import cli, messages
from tests.support.captures import as_text, contracted, line
from tests.support.envelopes import file_everyone
from tests.support.house import FROM_BC, queue_of
from tests.support.messages import A, B, Deal, stamp
from tests.support.network import COMMANDS, Network

DAY = [
    *contracted(Deal(1)),
    {"at": stamp("09:10"), "command": {"type": "deposit", "agent": A, "amount": "7"}},
    *contracted(Deal(2, B, A), "09:20"),
    line(messages.echo().replace('"1.0"', '"1.0" encoding="UTF-8"'), "09:30"),
]


@pytest.fixture
def net(broker, tmp_path):
    with closing(Network(broker.url, tmp_path)) as network:
        (tmp_path / "day.jsonl").write_text(network.own(as_text(DAY)))
        yield network


def publish(net, *options, status=0):
    return cli.call(
        "publish", "day.jsonl", "--amqp", net.url, *options, cwd=net.folder, status=status
    )


def test_inputs_reach_their_queues_at_the_recorded_pace_times_the_speed(net, monkeypatch):
    from gateway.replay import publish as module

    waits = []

    async def idle(self, seconds):
        waits.append(seconds)

    monkeypatch.setattr(module._Publisher, "_idle", idle)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: sum(waits)))
    assert publish(net, "--speed", "60").stdout == "Inputs: 8 published\n"
    assert waits == [10, 10, 10]
    assert [m["CodMsg"] for m in net.drain(FROM_BC)] == ["CAM0006R3", "CAM0007R3", "CAM0008R1"] * 2
    assert net.take(queue_of(A))["body"].decode("utf-16-be") == net.own(messages.echo())
    assert net.depth(COMMANDS) == 1
    assert "--speed: 0" in publish(net, "--speed", "0", status=2).stderr


def test_following_a_secured_gateway_contracts_the_trades_and_its_export_replays(net):
    file_everyone(net.folder / "keys", [*net.names.values(), A, B])
    net.config.write_text(net.config.read_text() + '[security]\ncertificates = "keys"\n')
    net.start().ready()
    publish(net, "--speed", "max", "--follow", "--wait", "60")

    def ask(*arguments):
        return cli.call(*arguments, cwd=net.folder).stdout

    def exported():
        said = ask("export", "live.jsonl")
        result = json.loads(ask("replay", "live.jsonl", "--compare", "--json"))
        assert result["fingerprint"] in said
        return result["sent"].get("BMC0005") == 4 and "GEN0001R1" in result["sent"]

    cli.eventually(exported)
