"""Annex 3's examples, whose figures are in examples.json."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from risk import concentration as c
from risk.concentration.aggregation import add_upper_levels
from tests.support import tables

EXAMPLES = json.loads(Path(__file__).with_name("examples.json").read_text())
LOOSE = {"limit_1": 1, "limit_2": 10**6}


def example(name):
    return EXAMPLES[name]["inputs"], EXAMPLES[name]["expected"]


def pairs(**parameters):
    return {f"{name}_{n}": values[n - 1] for name, values in parameters.items() for n in (1, 2)}


@pytest.fixture
def run(tmp_path):
    """The command's checks, for positions with the terms of their contracts beside them."""

    def run(family, positions, limits, terms=lambda position: {}, *options):
        product = {"family": family, "underlying": "U"}
        contracts, rows = {}, []
        for position in positions:
            contract = product | {"expiry": "E"} | terms(position)
            name = contract.setdefault("contract", " ".join(map(str, contract.values())))
            contracts[name] = contract
            rows.append(
                {key: position.get(key) for key in ("client", "group", "side")}
                | {
                    "participant": position.get("P", 1),
                    "contract": name,
                    "quantity": position["qty"],
                }
            )
        tables.write(tmp_path / "contracts.csv", list(contracts.values()))
        tables.write(tmp_path / "positions.csv", rows)
        tables.write(tmp_path / "limits.csv", [product | row for row in limits])
        return tables.result("concentration", tmp_path, *options, status=1)["checks"]

    return run


def sides(checks, level):
    found = {}
    for check in checks:
        if check["level"] == level:
            entry = found.setdefault(
                check["holder"] or check["participant"], {"long": 0, "short": 0}
            )
            entry[check["side"]] += check["quantity"]
    return found


def excesses(checks, key=lambda check: check["holder"], signed=True):
    return {
        key(check): {
            "qty": check["quantity"] * (-1 if signed and check["side"] == "short" else 1),
            "over_L1": check["over_1"],
            "over_L2": check["over_2"],
        }
        for check in checks
        if check["level"] == "AG2"
    }


def limits_at(checks, level="AG2"):
    [found] = {(k["limit_1"], k["limit_2"]) for k in checks if k["level"] == level}
    return list(found)


def by_loan_side(check):
    return f"{check['holder']}/{'lender' if check['side'] == 'long' else 'borrower'}"


def test_futures(run):
    given, expected = example("A3-1a")
    limits = [pairs(share=given["P"], floor=given["L"])]
    checks = run("future", given["positions"], limits, lambda _: {}, "--whole-market")
    assert limits_at(checks) == expected["limits"]
    assert excesses(checks) == expected["AG2"]
    assert sides(checks, "AG5") == expected["AG5"]
    contract = c.Contract("F", c.Family.FUTURE, "U", "E")
    positions = [c.Position("", "", contract, Decimal(p["qty"])) for p in given["positions"]]
    assert c.open_interest(positions) == {contract.instrument: expected["open_interest"]}


def test_a_group_nets_each_client_across_participants(run):
    given, expected = example("A3-1b")
    assert sides(run("future", given["positions"], [LOOSE]), "AG4") == expected["AG4"]


def test_options_by_delta(run):
    given, expected = example("A3-2a")
    kind = c.OptionType(given["option_type"])
    checks = run(
        "option",
        given["positions"],
        [pairs(share=given["P"], floor=given["L"])],
        lambda position: {"option_type": kind, "delta": position["delta"]},
        "--whole-market",
    )
    assert limits_at(checks) == expected["limits"]
    assert excesses(checks) == expected["AG2"]
    assert (sides(checks, "AG4"), sides(checks, "AG5")) == (expected["AG4"], expected["AG5"])
    interest = c.open_interest(
        c.Position("", "", c.Contract("", c.Family.OPTION, "U", "E", kind, delta=d), q)
        for d, q in ((Decimal(str(p["delta"])), Decimal(p["qty"])) for p in given["positions"])
    )
    assert set(interest.values()) == {expected["open_interest"]}


def test_options_across_expiries(run):
    given, expected = example("A3-2b")
    checks = run(
        "option",
        given["delta_equivalent_positions"],
        [LOOSE, LOOSE | {"expiry": "all"}],
        lambda position: {"option_type": "call", "delta": 1, "expiry": position["expiry"]},
    )

    def within(expiry):
        return [check for check in checks if check["instrument"].endswith(expiry)]

    assert sides(within("all expiries"), "AG2") == expected["by_client"]
    assert sides(within("all expiries"), "AG4") == expected["group"]
    for expiry, quantities in expected["group_by_expiry"].items():
        assert sides(within(expiry), "AG4") == {"G": quantities}


def equity_limits(given, shares):
    market = {"circulation": given["Circ"], "traded": given["Q_neg"]}
    return market | pairs(
        circulation_share=shares["P_circ"], share=shares["P_neg"], floor=shares["L"]
    )


def test_equity_loans(run):
    given, expected = example("A3-3a")
    checks = run("loan", given["positions"], [equity_limits(given, given)])
    assert limits_at(checks) == expected["limits"]
    assert excesses(checks, by_loan_side, signed=False) == expected["by_client"]
    assert (sides(checks, "AG4"), sides(checks, "AG5")) == (expected["by_group"], expected["AG5"])


def test_government_bond_loans(run):
    given, expected = example("A3-4a")
    limits = [{"traded": given["Q_neg"]} | pairs(share=given["P_neg"], floor=given["L"])]
    checks = run("bond_loan", given["positions"], limits)
    assert limits_at(checks) == expected["limits"]
    assert (sides(checks, "AG4"), sides(checks, "AG5")) == (expected["by_group"], expected["AG5"])
    given, expected = example("A3-4b")
    checks = run("bond_loan", given["positions"], [pairs(limit=given["limits"])])
    assert excesses(checks, by_loan_side, signed=False) == expected


def option_terms(position):
    return {"option_type": position["type"], "strike": position["strike_rank"]}


def test_limits_by_level(run):
    given, expected = example("A3-5a")
    limits = [equity_limits(given, given[level]) | {"level": level} for level in expected]
    positions = example("A3-5b")[0]["positions"]
    checks = run("equity_option", positions, limits, option_terms, "--ag5-limit-1")
    assert {level: limits_at(checks, level) for level in expected} == expected


@pytest.mark.parametrize("name", ["A3-5b", "A3-5c", "A3-5d", "A3-5e"])
def test_the_price_scan(run, name):
    given, expected = example(name)
    positions = given["positions"]
    if "Q" in expected:  # The annex pools the client's participants.
        positions = [position | {"P": 1} for position in positions]
        quantities = {
            c.Contract(
                "",
                c.Family.EQUITY_OPTION,
                "U",
                "E",
                c.OptionType(p["type"]),
                strike=p["strike_rank"],
            ): Decimal(p["qty"])
            for p in positions
        }
        assert c.price_scan(quantities, range(1, given["n_strikes"] + 1)) == expected["Q"]
    limits = [pairs(limit=given["limits"]), {"level": "AG1", "limit_1": 1}]
    found = excesses(run("equity_option", positions, limits, option_terms), lambda k: k["side"])
    assert found.get("long", {"qty": 0, "over_L1": 0, "over_L2": 0}) == expected["receipt"]
    assert found["short"] == expected["delivery"]


def test_scanned_positions_add_up_by_side():
    given, expected = example("A3-5f")
    names = {c.Side.LONG: "receipt", c.Side.SHORT: "delivery"}
    exposures = {}
    for row in given["AG1"]:
        for side, name in names.items():
            for level, participant in ((c.Level.AG1, str(row["P"])), (c.Level.AG2, None)):
                holder = c.Holder(level, participant, row["client"], side)
                exposures.setdefault(holder, c.Exposure()).add(c.Exposure(abs(row[name])))
    add_upper_levels(exposures, {row["client"]: row["group"] for row in given["AG1"]})
    found = {"AG4": {}, "AG5": {}}
    for (level, participant, name, side), exposure in exposures.items():
        signed = exposure.quantity * (1 if side is c.Side.LONG else -1)
        found.get(level, {}).setdefault(name or participant, {})[names[side]] = signed
    assert found == expected


def test_a_risk_factor_group(run, tmp_path):
    given, expected = example("A3-6")
    group = {"family": "factor", "underlying": "GF"}
    factors = {position["instrument"]: position["factor"] for position in given["positions"]}
    rows = [group | {"contract": name, "pivot_factor": f} for name, f in factors.items()]
    tables.write(tmp_path / "factors.csv", rows)
    checks = run(
        "future",
        given["positions"],
        [LOOSE, group | pairs(limit=given["limits"])],
        lambda position: {"contract": position["instrument"]},
    )
    checks = [check for check in checks if check["instrument"] == "factor GF"]
    assert sides(checks, "AG5") == expected["AG5"]
    assert {
        name: {"qty": e["qty"], "band_1": e["over_L1"] - e["over_L2"], "band_2": e["over_L2"]}
        for name, e in excesses(checks).items()
    } == expected["AG2"]
