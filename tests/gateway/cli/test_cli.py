import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support import cli
from tests.support.house import configuration
from tests.support.messages import A, B, C, Deal
from tests.support.stored import feed, stored_house

EXAMPLE = {"--brl": "-2300000", "--usd": "1000000", "--rate": "2.305", "--stress": "0.10"}
EXAMPLE |= {"--limit": "10000000", "--first-limit": "5000000", "--liquidity-risk": "0.10"}


def margin(*flags, status=0, **changes):
    options = EXAMPLE | {f"--{key.replace('_', '-')}": value for key, value in changes.items()}
    return cli.call(
        "risk", "margin", *(x for pair in options.items() for x in pair), *flags, status=status
    )


def test_the_demo_runs_from_trade_to_settlement_and_its_capture_replays(tmp_path):
    told = cli.call("demo", "--capture", "day.jsonl", cwd=tmp_path).stdout
    assert re.findall(r"OTC70000(\d) ([A-Z]+)", told) == [
        *[("1", "ACCEPTED"), ("1", "CONTRACTED")],
        *[("2", "HELD"), ("2", "ACCEPTED"), ("2", "CONTRACTED")],
        *[("3", "HELD"), ("3", "REJECTED")],
    ]
    assert re.findall(r"ELE1 ([A-Z ]+),", told) == ["ACCEPTED", "TIMED OUT", "CONTRACTED"]
    # Beta sold 5m at 5.41 and 3m at 5.415, and bought 1m at 5.42.
    assert re.search(r"Banco Beta +37,875,000.00 +-7,000,000.00 .* settled\n", told)
    assert re.search(r"Banco Gama .* settled, paid late\n", told)
    assert len(told.splitlines()) < 80

    cli.call("init", cwd=tmp_path)
    replayed = cli.call("replay", "day.jsonl", "--out", "-", cwd=tmp_path).stdout
    capture = (tmp_path / "day.jsonl").read_text().splitlines()
    assert replayed.splitlines() == [line for line in capture if re.search('"out"|"order"', line)]


def test_init_never_overwrites(tmp_path):
    cli.call("init", tmp_path / "new")
    (tmp_path / "new" / "house.toml").write_text("mine")
    assert "already exists" in cli.call("init", tmp_path / "new", status=2).stderr
    assert (tmp_path / "new" / "house.toml").read_text() == "mine"


def test_risk_margin_gives_the_manuals_figures_and_the_working():
    result = json.loads(margin("--json").stdout)
    assert (result["group"], result["required_brl"]) == (2, "225500.00")
    assert re.search(r"RMM +5,000.00 .*\nRTE +-230,500.00", margin(rate="2,305").stdout)
    second = {"brl": "46000000", "usd": "-20.000.000,00"}
    assert "R$ 26,607,500.00" in margin(**second).stdout
    assert "R$ 28,912,500.00" in margin("--stress-above-limit", **second).stdout


@pytest.mark.parametrize(
    "change",
    [{"rate": "0"}, {"stress": "10"}, {"usd": "1.000"}, {"brl": "NaN"}, {"first_limit": "2" * 9}],
)
def test_risk_margin_names_the_option_at_fault(change):
    [key] = change
    assert margin(status=2, **change).stderr.startswith(f"--{key.replace('_', '-')}: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replay day.jsonl --config none.toml", "none.toml: cannot read the configuration"),
        ("replay none.jsonl", "none.jsonl: cannot read the capture"),
        ("serve --amqp localhost", "--amqp: expected a URL"),
        ("serve --amqp amqp://127.0.0.1 --clock tomorrow", "--clock: 'tomorrow' is not"),
        ("command deposit agent=11111111 --amqp amqp://127.0.0.1", "deposit: amount: missing"),
        ("command deposit 11111111 --amqp amqp://127.0.0.1", "11111111: write each field once"),
        ("command tick --id= --amqp amqp://127.0.0.1", "--id: it is empty"),
        ("trades --store=", "--store: the path is empty"),
        ("trades", "spb-gateway.db: there is no store here"),
    ],
)
def test_an_unusable_call_says_what_is_wrong(tmp_path, arguments, message):
    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    done = cli.call(*arguments.split(), cwd=tmp_path, status=2)
    assert (done.stdout, done.stderr[: len(message)]) == ("", message)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_cannot_be_written_gives_no_traceback(unbuffered):
    def demo(stdout):
        environment = cli.ENVIRONMENT | {"PYTHONUNBUFFERED": unbuffered}
        streams = {"stdout": stdout, "stderr": subprocess.PIPE}
        done = subprocess.run([*cli.COMMAND, "demo"], env=environment, text=True, **streams)
        return done.returncode, done.stderr

    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as closed_pipe:
        assert demo(closed_pipe) == (0, "")
    if (full := Path("/dev/full")).exists():
        with full.open("w") as stream:
            assert demo(stream) == (2, "cannot write the output: No space left on device\n")


def test_queries_explain_a_stopped_gateway_and_names_stay_text(tmp_path):
    changes = {"agents": {A: {"name": "[red]Alfa\x1b[2J", "collateral_brl": 1_000_000}}}
    (tmp_path / "house.toml").write_text(cli.toml(configuration(**changes)))
    deals = [Deal(1), Deal(2), Deal(3, B, C, settles="2026-10-24")]
    with stored_house(tmp_path / "spb-gateway.db", **changes) as writer:
        feed(writer, *(leg for deal in deals for leg in (deal.registered(), deal.confirmed())))
        feed(writer, Deal(4).expired(), {"type": "market_rate", "rate": "5.50"}, "junk")

    def ask(*arguments):
        return cli.call(*arguments, cwd=tmp_path).stdout

    listed = ask("trades")
    assert re.findall(r"OTC\d +(\w+)", listed) == ["accepted", "held", "rejected", "expired"]
    assert "[red]Alfa" in listed
    assert "\x1b" not in listed
    assert re.findall(r"OTC\d", ask("trades", "--agent", C)) == ["OTC3"]
    assert re.search(r"adequacy, R\$ +2,000,000.00 +1,000,000.00 +FAILS", ask("why", "2"))
    assert "more than 2 settlement days away" in ask("why", "3")
    assert "CAM0055 from Central Bank" in ask("why", "4")
    # US$ 1m x 5.50 x 20% is R$ 100,000 more than was deposited.
    assert "is R$ 100,000.00 short of collateral" in ask("status")
    assert "-100,000.00" in ask("positions")
    assert "EGEN0001" in ask("quarantine")
    for unknown in ("9", "\udcff"):
        assert "no trade has the number" in cli.run("why", unknown, cwd=tmp_path, status=2).stderr
