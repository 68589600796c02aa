import base64
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import httpx
import pytest

from gateway.config import load_settings
from gateway.security import load_seals
from handlers.node.step import Outbound
from tests.support import cli
from tests.support.broker import free_port
from tests.support.envelopes import file_everyone
from tests.support.network import Network
from tests.support.sandbox import (
    ALFA,
    BC,
    BETA,
    GAMA,
    HOUSE,
    START,
    TERMS,
    Sandbox,
    confirmation,
    tag,
)

ROOT = Path(__file__).parents[4]
TO_BC, FROM_BC = f"QL.REQ.{ALFA}.{BC}.02", f"QL.RSP.{BC}.{ALFA}.02"
SALE = {"buyer": BETA, "seller": ALFA, **TERMS}


@pytest.fixture
def net(broker, tmp_path):
    """The starter's configuration, under this test's ISPBs for the house and Banco Central."""
    with closing(Network(broker.url, tmp_path)) as network:
        network.banks = [ALFA, BETA, GAMA]
        network.config.write_text(network.own((ROOT / "gateway/config/starter.toml").read_text()))
        yield network


def shell(script, folder, **variables):
    """With this checkout's `spb-gateway` on the PATH. What the script leaves running is ended."""
    (folder / "bin").mkdir()
    (command := folder / "bin" / "spb-gateway").write_text(
        f'#!/bin/sh\nexec "{sys.executable}" -m gateway "$@"\n'
    )
    command.chmod(0o755)
    environment = cli.ENVIRONMENT | variables
    environment |= {"PATH": f"{command.parent}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
    environment |= {"no_proxy": f"127.0.0.1,{os.environ.get('no_proxy', '')}"}
    with (output := folder / "output").open("w") as stream:
        options = {"cwd": folder, "env": environment, "stdout": stream, "stderr": stream}
        process = subprocess.Popen(["bash", "-ec", script], start_new_session=True, **options)
    try:
        assert process.wait(200) == 0, output.read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return output.read_text()


def run_page(net, text):
    """A page's commands, on this test's port, broker and ISPBs."""
    address = f"127.0.0.1:{free_port()}"
    script = net.own("".join(re.findall(r"```sh\n(.*?)```", text, re.S)))
    script = script.replace("127.0.0.1:8080", address)
    script = script.replace("sandbox --clock", f"sandbox --http {address} --clock")
    script = script.replace("amqp://guest:guest@localhost/", net.url)
    script = script.replace("docker compose up --wait", "")
    wait = f"curl -fs --retry 60 --retry-delay 1 --retry-connrefused http://{address}/healthz"
    script = script.replace('# Wait for it to log "ready"', wait)
    variables = {"SPB_CONFIG": str(net.config), "SPB_SANDBOX_URL": f"http://{address}"}
    return shell(script, net.folder, **variables)


def test_the_guide_settles_a_trade_with_curl_and_another_with_node(net):
    if missing := [tool for tool in ("curl", "jq", "node", "npm") if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"install {', '.join(missing)}")
    shutil.copytree(ROOT / "examples/node", net.folder / "examples/node")
    program = net.folder / "examples/node/first_trade.mjs"
    program.write_text(net.own(program.read_text()))
    guide = (ROOT / "docs/start/integration.md").read_text(encoding="utf-8")
    output = run_page(net, guide.partition("## 4.")[0].replace("npm install", "npm i --no-audit"))
    assert re.search("CAM0006R2\n.*BMC0005\n.*BMC0101\n.*LDL0005R2\n", output, re.S), output
    assert '"error"' not in output
    assert "Contracted as 700001" in output
    assert "Settled: paid R$ 5410000.00 and got US$ 1000000.00" in output


def test_the_readmes_walk_through_holds_a_trade_cures_it_and_settles(net):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    output = run_page(net, readme.partition("## On RabbitMQ")[2].partition("\n## ")[0])
    assert re.search("OTC700001 held.*OTC700001 accepted", output, re.S), output
    assert re.search(f'"amount": "3000000.00".*"agent": "{GAMA}"', output, re.S), output


def test_the_pytest_fixture_runs_its_example(tmp_path):
    shutil.copytree(ROOT / "examples/pytest", tmp_path / "tests")
    assert "2 passed" in shell(f'"{sys.executable}" -m pytest -q tests', tmp_path)


@pytest.mark.broker
def test_a_reset_empties_the_queues_and_keeps_the_consumers(net):
    options = ["--config", net.config, "--amqp", net.url, "--clock", START, "--bank", ALFA]
    with closing(Sandbox(net.folder / "log", *options)) as box:
        net.channel.basic_consume(net.own(f"QL.RSP.{HOUSE}.{ALFA}.01"), lambda *_: None, True)

        def play():
            box.post("/trades", **SALE)
            net.send(confirmation(), TO_BC)
            box.post("/clock", by="1h")  # It would expire, had the confirmation been left behind.
            return net.drain(FROM_BC)

        first = play()
        assert [x["CodMsg"] for x in first] == ["CAM0006R2", "CAM0007R1", "CAM0008R2"]
        box.post("/trades", **SALE)
        net.send(confirmation("700002", 2), TO_BC)
        box.post("/reset")
        assert net.depth(FROM_BC) == 0
        assert net.consumers(f"QL.RSP.{HOUSE}.{ALFA}.01") == 1
        assert play() == first

        box.post("/trades", **SALE)
        assert [tag(xml, "RegOpCaml") for xml in box.take(net.own(FROM_BC))] == ["700002"]
        assert net.ask("command", "market_rate", "rate=5.5")["outcome"] == "applied"

        net.channel.queue_delete(net.own(TO_BC))
        box.ready(times=2)
        net.send(confirmation("700002", 2), TO_BC)
        assert net.take(FROM_BC)["CodMsg"] == "CAM0007R1"
        rival = cli.run("sandbox", "--http", 0, *options, status=2)
        assert "is using these queues" in rival.stderr
        assert box.stop() == 0


def test_with_security_only_sealed_messages_pass(net):
    file_everyone(net.folder / "certificates", [net.own(HOUSE), net.own(BC), ALFA])
    net.config.write_text(net.config.read_text() + '\n[security]\ncertificates = "certificates"\n')
    seals, now = load_seals(load_settings(net.config), ALFA), datetime.fromisoformat(START)
    options = ["--config", net.config, "--amqp", net.url, "--clock", START, "--bank", ALFA]
    with closing(Sandbox(net.folder / "log", *options)) as box:

        def opened(queue):
            messages = box.post(f"/queues/{net.own(queue)}/take")["messages"]
            bodies = (base64.b64decode(message["body_base64"]) for message in messages)
            return [tag(seals.open(body, now).decode("utf-16-be"), "CodMsg") for body in bodies]

        box.post("/trades", **SALE)
        net.send(confirmation(), TO_BC)
        net.send(confirmation(to=HOUSE), f"QL.REQ.{ALFA}.{HOUSE}.02")
        assert opened(FROM_BC) == ["CAM0006R2", "GEN0004"]
        assert opened(f"QL.RSP.{HOUSE}.{ALFA}.02") == ["GEN0004"]
        plain = Outbound(net.own(TO_BC), "CAM0007", "", net.own(confirmation()))
        net.send(seals.seal(plain, now), TO_BC)
        assert opened(FROM_BC) == ["CAM0007R1", "CAM0008R2"]
        new = {"name": "Banco Novo", "ispb": "44444444", "cnpj": "44444444000191"}
        assert "needs a certificate" in box.post("/banks", status=422, **new)["error"]


def test_separate_processes_warn_of_their_clocks_and_have_no_reset(net):
    house = net.start("serve", "--http", "0").ready()
    central_bank = net.start("central-bank", clock="2026-10-21T11:00").ready()
    cli.call("try-trade", "--amqp", net.url, "--config", net.config, "--clock", START, "--wait", 60)
    house.logged("the clocks disagree: a message from Banco Central says 2026-10-21T11:0")
    central_bank.logged("the clocks disagree: a message from the house says 2026-10-20")

    address, token = re.search(r"open (\S+)#token=(\S+)", house.log.read_text()).groups()
    with httpx.Client(headers={"Authorization": f"Bearer {token}"}, trust_env=False) as http:
        assert http.get(f"{address}api/status").status_code == 200
        assert http.post(f"{address}api/sandbox/reset", json={}).status_code == 404
