"""A sample on RabbitMQ. `spb-gateway certify --amqp URL` runs all of it."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pika
import pytest

from gateway.broker.link import parse_url
from gateway.certify.play import play
from gateway.certify.served import Served
from handlers.trading import eligibility
from tests.gateway.certify.rig import cases, world
from tests.support import cli
from tests.support.broker import connect
from tests.support.messages import BC, HOUSE
from tests.support.network import Network

ROOT = Path(__file__).parents[3]


@pytest.fixture
def net(broker, tmp_path):
    with closing(Network(broker.url, tmp_path)) as network:
        yield network


def test_our_service_with_a_clock_that_the_case_moves(broker, monkeypatch):
    with ExitStack() as stack:
        target = Served(world(), stack, parse_url(broker.url), secure=False)
        with monkeypatch.context() as patch:
            patch.setattr(eligibility, "_amounts", lambda _: None)
            assert play(cases()["reject-amounts-disagree"], target).status == "failed"
        # The queues are the same, and the failure has left nothing in them.
        for name in ("fail-reais-repo", "security-sealed-trade"):
            result = play(cases()[name], target)
            assert result.status == "passed", result.details()
    with connect(broker.url) as connection, pytest.raises(pika.exceptions.ChannelClosedByBroker):
        connection.channel().queue_declare(max(target.queues), passive=True)


def test_a_house_that_someone_else_started(net):
    def certify(*more, status):
        options = ("--running", "--config", net.config, "--amqp", net.url, "--quiet", 0.1)
        return cli.call("certify", *options, "--wait", 60, *more, status=status)

    assert "no clearing house is running" in certify(status=2).stderr
    net.start().ready()
    names = ("otc-accepted", "otc-ispb-is-not-cnpj", "timeout-resend", "electronic-contracted")
    run = json.loads(certify(*names, "--json", status=1).stdout)
    assert run["verdict"] == "incomplete"
    assert [(case["status"], case["reason"]) for case in run["cases"]] == [
        ("passed", ""),
        ("skipped", "the configuration has no cnpj for the party called gama"),
        ("skipped", "it moves the clock, which is not ours to move"),
        ("passed", ""),
    ]
    certify("network-echo", "timeout-resend", "--allow-skips", status=0)
    certify("timeout-resend", "--allow-skips", status=1)
    net.channel.basic_consume(net.own(f"QL.REQ.{HOUSE}.{BC}.02"), lambda *_: None)
    assert "something else reads" in certify(status=2).stderr


def test_the_integration_guide_certifies_the_example(net):
    """Its own commands, under this test's ISPBs for the house and Banco Central."""
    guide = net.own((ROOT / "docs/start/integration.md").read_text(encoding="utf-8"))
    desk = f"back-office.{net.own(HOUSE)}"
    (net.folder / "examples").symlink_to(ROOT / "examples")
    net.config.unlink()
    net.banks = ["11111111", "22222222", "33333333"]
    script = "".join(re.findall(r"```sh\n(.*?)```", guide.partition("## 5.")[2], re.S))
    environment = cli.ENVIRONMENT | {
        "SPB_AMQP_URL": net.url,
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    options = {"cwd": net.folder, "env": environment, "text": True, "stdout": subprocess.PIPE}
    ours = net.own(f"--house {HOUSE} --house-cnpj {HOUSE}000169 --central-bank {BC}").split()
    offices, told = [], []

    def stop_everything():
        for process in [*offices, *(started.process for started in net.processes)]:
            if process.poll() is None:
                process.terminate()
                process.wait(30)

    try:
        for line in script.replace("\\\n", "").replace("back-office.desk", desk).splitlines():
            match shlex.split(line):
                case ["spb-gateway", "init"]:
                    cli.call("init", cwd=net.folder)
                    net.config.write_text(net.own(net.config.read_text()))
                case ["python", *arguments, "&"]:
                    offices.append(subprocess.Popen([sys.executable, *arguments, *ours], **options))
                    assert offices[-1].stdout.readline().startswith("ready")
                case ["kill", *_]:
                    stop_everything()
                case ["spb-gateway", name, *arguments]:
                    more = ["--amqp", net.url, "--quiet", 0.05, "--wait", 60] * (name == "certify")
                    told.append(cli.call(name, *arguments, *more, cwd=net.folder).stdout)
                case _:
                    pytest.fail(f"the guide has a command that this test does not run: {line}")
    finally:
        stop_everything()
        net.reconnect()
        net.channel.queue_delete(desk)
    [certified] = told
    count = sum(case.subject == "bank" for case in cases().values())
    assert f"{count} passed, 0 failed, 0 skipped." in certified
    assert "Certification report: passed" in (net.folder / "bank.html").read_text(encoding="utf-8")
