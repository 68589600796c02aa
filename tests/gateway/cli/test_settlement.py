"""`settlement`, `report` and `status` on a store in which a bank defaulted."""

import json

import pytest

from gateway.store.store import open_store
from tests.support import cli
from tests.support.messages import D0, HOUSE, A, B
from tests.support.world import World, settling

SETTINGS = {"agents": {A: {"collateral_brl": 750_000}}}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder, world = tmp_path_factory.mktemp("settled"), World(**SETTINGS)
    world.trade(A, B, 1_000_000, day=D0)
    world.banks[A].pays_brl = world.banks[A].pays_deposits = False
    world.central_bank.cue("rejected")
    world.do("market_rate", rate="4.20")
    world.until("16:00")
    world.restart()
    (folder / "house.toml").write_text(cli.toml(settling(**SETTINGS)))
    with open_store(folder / "spb-gateway.db", HOUSE, writer=True) as store:
        store.commit([], (row for row in world.store.rows.values() if row.kind != "sent"))
    return lambda *arguments, status=0: cli.call(*arguments, cwd=folder, status=status)


def test_the_board_shows_who_paid_and_what_is_stuck(ask):
    board = json.loads(ask("settlement", "--ledger", "--json").stdout)
    assert [(a["standing"], a["paid_usd"]) for a in board["agents"]] == [
        ("defaulted", "0.00"),
        ("settled", "1000000.00"),
    ]
    assert [x["amount"] for x in board["entries"] if x["memo"] == f"own_quota of {A}"] == [
        "50000.00"
    ]
    text = ask("settlement", "--date", D0, "--ledger").stdout
    assert "the STR gave it status 5" in text
    assert "-5,000,000.00" in text


def test_the_report_gives_the_failure_and_its_waterfall(ask):
    assert ask("report").stdout.splitlines()[2:] == [
        f"Alfa, ISPB {A}, CNPJ {A}000191: defaulted",
        "  Missing at the deadline: R$ 5,000,000.00 and US$ 0.00",
        "  Sold US$ 1,000,000.00 at 4.20, outright, with the house's treasury",
        "  Result of the close-out: R$ -800,000.00",
        "    R$ 750,000.00 from linked (Alfa)",
        "    R$ 50,000.00 from own quota (Alfa)",
        "  Fine: R$ 50,000.00",
    ]


def test_status_puts_the_stuck_transfer_and_the_default_forward(ask):
    kinds = [x["kind"] for x in json.loads(ask("status", "--json").stdout)["concerns"]]
    assert kinds[:2] == ["transfer", "default"]
    assert "Alfa is in default" in ask("status").stdout


@pytest.mark.parametrize(
    ("day", "cause"), [("2026-10-24", "a weekend"), ("20/10/2026", "like 2026")]
)
def test_a_date_with_no_session_is_explained(ask, day, cause):
    assert cause in ask("settlement", "--date", day, status=2).stderr


def test_commands_lists_each_with_its_fields():
    assert "\nreject trade= [reason=]\n" in cli.call("commands").stdout
