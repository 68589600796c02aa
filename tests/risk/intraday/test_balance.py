"""Annex 2's examples, whose figures are in examples.json, and the balance's boundaries."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from risk.intraday import Client, Participant, operational_balance, trading_participant_risk
from tests.support import tables

EXAMPLES = json.loads(Path(__file__).with_name("examples.json").read_text())


def clients(inputs, master=""):
    pairs = [(c["core0_balance"], c["additional_margin"]) for c in inputs.get("clients", ())]
    pairs += [(-risk, 0) for risk in inputs.get("client_residual_risks", ())]
    return [
        {"participant": "P", "client": f"{master}c{n}", "master": master}
        | {"collateral_balance": balance, "additional_margin": margin}
        for n, (balance, margin) in enumerate(pairs or [(0, 0)])
    ]


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(tmp_path, name):
    given, expected = EXAMPLES[name]["inputs"], EXAMPLES[name]["expected"]
    masters = given.get("masters", {})
    in_masters = sum(master["risk_unallocated"] for master in masters.values())
    participant = {key: given.get(key) for key in ("LRI", "N_P", "N_Com", "N_CM")} | {
        "participant": "P",
        "member_collateral": given["collateral_MC"],
        "own_collateral": given["collateral_P"],
        "allocated_risk": given["risk_allocated_P"],
        "unallocated_risk": given["risk_unallocated"] + in_masters,
        "unallocated_outside_masters": given["risk_unallocated"],
        "additional_margin": given["additional_margin_P"],
    }
    tables.write(tmp_path / "participants.csv", [participant])
    linked = [row for master, inputs in masters.items() for row in clients(inputs, master)]
    tables.write(tmp_path / "clients.csv", clients(given) + linked)
    if masters:
        rows = [
            {"participant": "P", "master": master, "limit": inputs["LRI"]}
            | {"unallocated_risk": inputs["risk_unallocated"]}
            for master, inputs in masters.items()
        ]
        tables.write(tmp_path / "masters.csv", rows)
    status = int(expected.get("SO", -1) < 0)
    [result] = tables.result("intraday", tmp_path, status=status)["participants"]
    found = result.get("master_model", result)
    found |= {"SO": found["balance"]}
    found |= {"SO_master": {m["master"]: m["balance"] for m in result.get("masters", ())}}
    assert {key: found[key] for key in expected} == expected


def test_utilisation_counts_both_collaterals_and_a_zero_balance_is_no_breach():
    participant = Participant(
        Decimal(50), 1, Decimal(30), Decimal(20), additional_margin=Decimal(40)
    )
    result = operational_balance(participant, [Client("A", Decimal(-60)), Client("B", Decimal(-9))])
    assert (result.balance, result.utilisation, result.breach) == (0, 1, False)
    assert (result.largest_term, result.counted_clients) == ("client_residual", {"A": 60})
    assert operational_balance(Participant(Decimal(0), 1)).utilisation is None


def test_a_clients_accounts_are_one_client_and_a_surplus_covers_no_other():
    held = [Client("A", Decimal(b), master=m) for b, m in ((-4, "1"), (-3, "2"), (50, None))]
    assert trading_participant_risk(Decimal(10), [*held, Client("B", Decimal(-5))], 1) == 17
