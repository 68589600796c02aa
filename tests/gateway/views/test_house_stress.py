"""The stress tests on the house's own book. Alfa buys US$ 10m from Beta at 5.00, two days ahead."""

import json
from datetime import date

from gateway.views.house_stress import stress_house
from handlers.settings import Settings
from tests.support import cli
from tests.support.house import Rig, configuration
from tests.support.messages import A, B, C, D, Deal
from tests.support.stored import feed, stored_house

DEAL = Deal(usd="10000000")
AGENTS = {ispb: {"collateral_brl": 10_000_000} for ispb in (A, B)}


def correspondent(ispb, millions, **more):
    return {"name": "Bank", "ispb": ispb, "line_brl": 0, "line_usd": millions * 10**6, **more}


def test_a_console_gets_plain_json_without_the_defaulters_lines():
    agents = AGENTS | {B: AGENTS[B] | {"conglomerate": "Beta"}}
    rig = Rig(agents=agents)
    rig.contract(DEAL)
    banks = [correspondent(B, 50), correspondent(C, 20, conglomerate="BETA"), correspondent(D, 4)]
    settings = Settings.model_validate(
        configuration(agents) | {"settlement": {"correspondents": banks}}
    )
    result = stress_house(rig.summary(), settings, date(2026, 10, 20))
    assert json.loads(json.dumps(result)) == result
    dollars = result["liquidity"]["worst"][1]
    assert dollars["defaulters"] == [{"name": f"Beta ({B})", "need": "10000000.00"}]
    assert (dollars["available"], dollars["deficit"]) == ("4000000.00", "6000000.00")
    # Twice the 10% of risk.stress costs R$ 10m, which is just the collateral.
    assert result["credit"]["sufficient"]
    assert (result["scenarios"]["largest_rise"], result["warnings"]) == ("0.200000", [])


def test_the_command_reads_a_store_while_it_is_open(tmp_path):
    config, store, moves = (tmp_path / name for name in ("house.toml", "house.db", "moves.csv"))
    layers = {"collateral": {"house_fund_brl": 500_000, "house_resources_brl": 250_000}}
    config.write_text(cli.toml(configuration(AGENTS) | layers))
    moves.write_text("move\n30%\n")
    with stored_house(store, agents=AGENTS) as writer:
        feed(writer, DEAL.registered(), DEAL.confirmed())
        options = ("--config", config, "--store", store, "--scenarios", moves, "--json")
        result = json.loads(cli.call("risk", "stress", *options, status=1).stdout)
    # Beta loses 15m - 10m - its quota of 1m. Two other quotas and the house's 750,000 remain.
    [worst] = result["credit"]["worst"]
    assert (worst["need"], worst["available"]) == ("4000000.00", "2750000.00")
    assert (result["date"], len(result["warnings"])) == ("2026-10-20", 2)
