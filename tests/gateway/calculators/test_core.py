"""`risk core`, as a user calls it."""

import csv
import doctest
import io
import json
import re
import sys
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.cli import call

PAGE = Path(__file__).parents[3] / "docs/calculators/core.md"
PATHS = {"up": (101, 104, 150), "down": (93, 98, 50)}
ROWS = [(name, day, "F", p) for name, path in PATHS.items() for day, p in enumerate(path, 1)]
FILES = {
    "instruments": "instrument,kind,multiplier,price\nF,future,50,100\nBRL,cash,1,1\n",
    "positions": "account,instrument,quantity\nlong,F,3\nshort,F,-1\nlong,F,-1\n",
    "scenarios": "scenario,day,instrument,price\n"
    + "".join(",".join(map(str, row)) + "\n" for row in ROWS),
}
# The long's 2 x 50 lose 7 on day 1 of "down". The short's 50 lose 4 by day 2 of "up".
RISKS = [("long", "700.00", "down"), ("short", "200.00", "up")]


@pytest.fixture
def core(tmp_path):
    def run(*flags, status=0, **files):
        for stem, text in (FILES | files).items():
            if text is not None:
                (tmp_path / f"{stem}.csv").write_text(text, encoding="utf-8")
        done = call("risk", "core", tmp_path, *flags or ["--json"], status=status)
        return done.stderr if status == 2 else done.stdout if flags else json.loads(done.stdout)

    return run


def risks(document):
    return [(a["account"], a["risk"], a["worst_scenario"]) for a in document["accounts"]]


def test_three_files_are_enough_and_the_defaults_are_stated(core):
    document = core()
    assert risks(document) == RISKS
    long = document["accounts"][0]
    assert long["margin_call"] == "700.00"
    assert long["plan"] == [{"day": 2, "instrument": "F", "quantity": "-2", "reason": "close"}]
    assert [day["cumulative"] for day in long["ladder"]] == ["0.00", "-700.00", "-200.00"]
    stated = " ".join(document["defaults"])
    for default in (
        "last day, 3",
        "day 2",
        "outlives",
        "no liquidity limit",
        "no liquidity resource",
    ):
        assert default in stated


def test_a_brazilian_spreadsheets_files_give_the_same(core):
    scenarios = re.sub(r"(\d)\n", r"\1,00\n", FILES["scenarios"].replace(",", ";"))
    assert risks(core(scenarios="\ufeffCenários\n\n" + scenarios)) == RISKS


def test_rows_for_day_0_may_repeat_todays_price(core):
    assert risks(core(scenarios=FILES["scenarios"] + "up,0,F,100\n")) == RISKS


@pytest.mark.parametrize(
    "arrays",
    [
        dict(zip(("scenario", "day", "instrument", "price"), zip(*ROWS, strict=True), strict=True)),
        {
            "scenario": [*PATHS],
            "instrument": ["F"],
            "price": np.array([*PATHS.values()])[..., None],
        },
    ],
    ids=["columns", "cube"],
)
def test_an_archive_gives_the_same(core, tmp_path, arrays):
    np.savez_compressed(tmp_path / "scenarios.npz", **arrays)
    assert risks(core(scenarios=None)) == RISKS
    assert "keep one" in core(status=2)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"price": [[[99.0], [np.nan]]]}, "instrument F, day 2, scenario 1: the price is missing"),
        ({"price": np.ones((1, 2, 3))}, "expected scenario, day, instrument"),
        ({"price": np.ones((1, 2, 1)), "day": [0, 1]}, "day must count from 1"),
        ({"price": [1.0], "day": [1.5], "scenario": [1]}, "whole numbers"),
        ({"price": np.array([None])}, "plain NumPy arrays"),
        ({}, "named price"),
    ],
)
def test_a_bad_archive_is_explained(core, tmp_path, arrays, message):
    np.savez(tmp_path / "scenarios.npz", instrument=["F"], **arrays)
    assert message in core(status=2, scenarios=None)


HISTORY = "date,instrument,price\n" + "".join(
    f"2026-10-{day},F,{price}\n" for day, price in ((21, 8), (19, 10), (20, 10), (22, 12))
)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize(("order", "dtype"), [("C", "<f8"), ("F", ">f4"), ("C", "i2")])
def test_a_cube_is_read_in_runs_however_it_was_saved(
    core, tmp_path, monkeypatch, save, order, dtype
):
    prices = np.random.default_rng(1).integers(50, 150, (11, 3, 2))
    save(tmp_path / "scenarios.npz", instrument=["G", "F"], price=prices.astype(dtype, order))
    monkeypatch.setattr("risk.core.ledger.WIDTHS", (1, 4))
    # The long's 2 x 50 lose most at the lowest price of days 1 and 2, and the short at the highest.
    used = prices[:, :2, 1]
    expected = [100 * (100 - int(used.min())), 50 * (int(used.max()) - 100)]
    for files in ({}, {"history": HISTORY}):
        assert [Decimal(risk) for _, risk, _ in risks(core(scenarios=None, **files))] == expected


def test_a_damaged_cube_is_refused(core, tmp_path):
    np.savez(path := tmp_path / "scenarios.npz", instrument=["F"], price=np.ones((999, 3, 1)))
    one, two = np.float64(1).tobytes(), np.float64(2).tobytes()
    path.write_bytes(two.join(path.read_bytes().rsplit(one, 1)))
    assert "CRC" in core(status=2, scenarios=None)


def test_history_is_clipped_by_envelopes_and_joins_other_scenarios(core, tmp_path):
    assert risks(core(history=HISTORY)) == [("long", "2000.00", "2026-10-19"), RISKS[1]]
    (tmp_path / "scenarios.csv").unlink()
    files = {"scenarios": None, "history": HISTORY, "parameters": "parameter,value\nhorizon,2\n"}
    assert risks(core(**files)) == [
        ("long", "2000.00", "2026-10-19"),
        ("short", "1000.00", "2026-10-20"),
    ]
    envelopes = "instrument,day,low,high\nF,2,-5%,10%\n"
    assert [risk for _, risk, _ in risks(core(**files, envelopes=envelopes))] == ["500.00"] * 2


def test_one_command_reaches_the_operational_balance(core):
    files = {
        "positions": FILES["positions"] + "desk,F,1\ndesk,F,-1\nc1,F,1\nc2,F,2\nc3,F,3\n",
        "collateral": "account,instrument,quantity\nlong,BRL,100\ndesk,BRL,40\n",
        "accounts": "account,participant,mode,additional_margin\nlong,P,,5\nshort,P,,\n"
        "desk,P,unallocated,\nc1,P,participant,\nc2,P,participant,\nc3,P,participant,\n",
    }
    [found] = core(**files, participants="participant,limit,worst_clients\nP,2665,1\n")[
        "participants"
    ]
    # In "down" each long contract loses 350, and the desk's short loses nothing.
    assert (found["unallocated_risk"], found["allocated_risk"]) == ("350.00", "1750.00")
    assert found["counted_clients"] == {"long": "605.00"}
    assert (found["margin_call"], found["operational_balance"]) == ("2060.00", "0.00")
    lower = "participant,limit,worst_clients\nP,2664.99,1\n"
    assert core(**files, participants=lower, status=1)["participants"][0]["breach"]


def test_a_strategy_table_hedges_what_cannot_be_closed(core):
    header = "instrument,kind,multiplier,price,daily_limit,main_factor,unit_exposure\n"
    instruments = header + "F,future,50,100,0,X,1\nH,future,50,100,,X,1\n"
    scenarios = FILES["scenarios"] + FILES["scenarios"].split("\n", 1)[1].replace("F", "H")
    files = {"instruments": instruments, "scenarios": scenarios}
    assert risks(core(**files))[0][1] == "5000.00"
    assert risks(core(**files, strategy="role,instrument\nhedge,H\n")) == RISKS


def test_losses_by_scenario(core, tmp_path):
    core("--losses", tmp_path / "out.txt", collateral="account,instrument,quantity\nlong,BRL,100\n")
    assert (tmp_path / "out.txt").read_text().splitlines() == [
        "account,scenario,loss,loss_without_collateral",
        "long,up,0.00,0.00",
        "long,down,600.00,700.00",
        "short,up,200.00,200.00",
        "short,down,0.00,0.00",
    ]
    assert "would be overwritten" in core("--losses", tmp_path / "positions.csv", status=2)


def test_names_stay_text_in_the_chart_and_in_csv(core, tmp_path):
    chart, losses = tmp_path / "chart.svg", tmp_path / "out.txt"
    positions = "account,instrument,quantity\n=<b>&,F,2\n"
    printed = core("--csv", "--chart", chart, "--losses", losses, positions=positions)
    assert list(csv.reader(printed.splitlines()))[1][:2] == ["'=<b>&", "700.00"]
    assert "\n'=<b>&,down,700.00" in losses.read_text()
    picture = ElementTree.parse(chart).getroot()
    assert "=<b>&: risk R$ 700.00, scenario down" in picture.itertext()
    assert len(picture.find(".//{*}polyline").get("points").split()) == 3


def test_account_chooses_what_is_explained(core):
    shown = core("--account", "short")
    assert "Close-out of short in scenario up" in shown
    assert "long" not in shown
    assert "nobody is not a client account" in core("--account", "nobody", status=2)


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    from gateway.calculators.core.command import _progress

    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with _progress() as show:
        show(1, 4)
    assert "25%" in terminal.getvalue()


@pytest.mark.parametrize(
    ("stem", "old", "new", "message"),
    [
        (
            "scenarios",
            "down,2,F,98\n",
            "",
            "instrument F, day 2, scenario down: the price is missing",
        ),
        ("scenarios", "98", "NaN", "row 6: instrument F, day 2, scenario down"),
        ("scenarios", "98", "", "row 6: instrument F, day 2, scenario down"),
        ("scenarios", ",F,", ",G,", "instrument F, day 1, scenario up: no price"),
        ("scenarios", "down,3", "down,2", "row 7: instrument F, day 2, scenario down: has a price"),
        ("scenarios", "up,3", "up,0", "not the instrument's price"),
        ("positions", "short,F", "short,G", "row 3: G is not among the instruments"),
        ("instruments", "50,100", "50,", "row 2: F: needs a price"),
        ("instruments", "50,100", ",100", "row 2: F: needs a multiplier"),
        ("parameters", "", "parameter,value\nhorizon,2.5", "whole number"),
        ("parameters", "", "parameter,value\ndefaulting_clients,1", "at least 2"),
        ("participants", "", "participant,limit,worst_clients\nQ,1,1", "the participant Q"),
    ],
)
def test_bad_input_is_named(core, stem, old, new, message):
    error = core(status=2, **{stem: FILES.get(stem, "").replace(old, new)})
    assert f"{stem}.csv: " in error
    assert message in error


def test_an_account_or_participant_missing_from_its_list_is_refused(core):
    assert "row 3: short is not among the accounts" in core(status=2, accounts="account\nlong\n")
    files = {
        "accounts": "account,participant\nlong,P\nshort,p\n",
        "participants": "participant,limit,worst_clients\nP,1,1\n",
    }
    assert "no row for the participant p" in core(status=2, **files)


def test_a_workbook_serves_as_the_folder(tmp_path):
    printed = []
    for name in ("folder", "book.xlsx"):
        call("risk", "core", tmp_path / name, "--sample")
        printed.append(call("risk", "core", tmp_path / name, "--json").stdout)
    assert printed[0] == printed[1]


def test_the_pages_commands_print_what_it_shows(tmp_path):
    text = PAGE.read_text(encoding="utf-8")
    commands, excerpt = (re.search(f"```{k}\n(.*?)```", text, re.S)[1] for k in ("sh", "text"))
    printed = [call(*line.split()[1:], cwd=tmp_path).stdout for line in commands.splitlines()]
    assert excerpt in printed[1]
    for account in json.loads(printed[2])["accounts"]:
        assert Decimal(account["risk"]) == max(0, -Decimal(account["collateral_balance"]))
        assert [key for key in account if f"`{key}`" not in text] == []


def test_the_pages_python_example_runs():
    text = PAGE.read_text(encoding="utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, PAGE.name, str(PAGE), 0)
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 0) == (0, True)
