"""`risk backtest`, against counts and sums made by hand."""

import csv
import io
import math
from decimal import Decimal
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from risk.fx.backtest import kupiec
from tests.support import cli, tables
from tests.support.house import configuration
from tests.support.messages import A, B, Deal
from tests.support.stored import feed, stored_house

# Monday 19 to Tuesday 27 October 2026. Daily moves: +2%, -5%, 0, +10%, 0 and -1%.
WEEK = {19: "5", 20: "5.1", 21: "4.845", 22: "4.845", 23: "5.3295", 26: "5.3295", 27: "5.276205"}


def history(folder, rates):
    path = folder / "ptax.csv"
    rows = (f"{day}102026;220;A;USD;{rate};{rate};1;1\n" for day, rate in rates.items())
    path.write_text("".join(rows).replace(".", ","))
    return path


def backtest(path, options, *more, status=0):
    return tables.result("backtest", "--ptax", path, *options.split(), *more, status=status)


def test_a_move_equal_to_the_stress_is_no_exception(tmp_path):
    found = backtest(history(tmp_path, WEEK), "--stress 0.02 --days 1")
    long, short = found["long"], found["short"]
    assert (found["observations"], long["exceptions"], short["exceptions"]) == (6, 1, 1)
    assert (long["largest_exception"], long["largest_from"]) == (Decimal("0.05"), "2026-10-20")
    assert (short["coverage"], short["covering_stress"]) == (Decimal("0.833333"), Decimal("0.1"))


def test_any_level_and_the_mean_exception(tmp_path):
    short = backtest(history(tmp_path, WEEK), "--stress 1% --days 1 --level 80%")["short"]
    assert (short["mean_exception"], short["covering_stress"]) == (Decimal("0.06"), Decimal("0.02"))


def test_kupiec_takes_windows_that_do_not_overlap(tmp_path):
    short = backtest(history(tmp_path, WEEK), "--stress 8% --days 2")["short"]
    assert short["exceptions"] == 2  # From the 21st and from the 22nd, which share the rise.
    assert (short["kupiec"]["windows"], short["kupiec"]["exceptions"]) == (3, 1)


@pytest.mark.parametrize(("level", "accepted"), [("0.99", range(5, 17)), ("0.95", range(38, 65))])
def test_kupiecs_published_regions_for_a_thousand_days(level, accepted):
    tests = {k: kupiec(1000, k, Fraction(level)) for k in range(1001)}
    assert [k for k, test in tests.items() if not test.rejected] == list(accepted)
    assert tests[0].statistic == pytest.approx(-2000 * math.log(float(level)))


def test_no_move_spans_a_missing_bank_day(tmp_path):
    path = history(tmp_path, {day: rate for day, rate in WEEK.items() if day != 22})
    found = backtest(path, "--stress 3% --days 1")
    assert (found["observations"], found["short"]["exceptions"]) == (4, 0)
    assert "2026-10-21 to 2026-10-23" in found["warnings"][0]
    printed = cli.call("risk", "backtest", "--ptax", path, "--days", 1, "--csv")
    assert "2026-10-21 to 2026-10-23" in printed.stderr
    assert [row["side"] for row in csv.DictReader(io.StringIO(printed.stdout))] == ["long", "short"]


def test_by_default_each_horizon_takes_its_own_percentage(tmp_path):
    found = backtest(history(tmp_path, WEEK), "--chart", tmp_path / "chart.svg")["horizons"]
    assert [(x["days"], x["stress"] * 100) for x in found] == [(1, 5), (2, 7.5), (3, 10)]
    assert [x["short"]["exceptions"] for x in found] == [1, 2, 0]
    assert len(ElementTree.parse(tmp_path / "chart.svg").findall(".//{*}circle")) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--stress 5", "write 0.35 or 35%"),
        ("--level 1%", "like 99%"),
        ("--level 100%", "below 100%"),
        ("--days 4", "--stress: needed"),
        ("--days 7 --stress 5%", "needs 8 bank days"),
        ("--days 1 --days 1", "twice"),
        ("--stress 1% --stress 2%", "each of the 3 horizons"),
        ("--chart chart.png", ".svg"),
    ],
)
def test_a_bad_call_is_explained(tmp_path, options, cause):
    path = history(tmp_path, WEEK)
    assert cause in cli.call("risk", "backtest", "--ptax", path, *options.split(), status=2).stderr


def test_each_bank_is_tested_on_the_collateral_that_it_had_that_day(tmp_path):
    agents = {ispb: {"collateral_brl": 1_000_000} for ispb in (A, B)}
    config, store, chart = (tmp_path / name for name in ("house.toml", "house.db", "chart.svg"))
    config.write_text(cli.toml(configuration(agents)))
    deal = Deal(usd=1_000_000, rate="5.00")  # On the 20th, Alfa buys from Beta for the 22nd.
    deposit = {"type": "deposit", "agent": B, "currency": "BRL", "amount": "250000"}
    with stored_house(store, agents=agents) as writer:
        feed(writer, deal.registered(), deal.confirmed())
        feed(writer, deposit, at="2026-10-21T09:00:00")
    path = history(tmp_path, {19: "5", 20: "5", 21: "6.1", 22: "6.2"})
    house = ("--config", config, "--store", store)
    found = backtest(path, "--days 1 --chart", chart, *house, status=1)
    alfa, beta = found["banks"]
    assert (alfa["agent"], alfa["exceptions"]) == (A, 0)
    days = [(x["loss_brl"], x["collateral_brl"], x["shortfall_brl"]) for x in beta["daily"]]
    assert days == [(1_100_000, 1_000_000, 100_000), (1_200_000, 1_250_000, 0)]
    assert (beta["coverage"], beta["covering_extra_brl"]) == (Decimal("0.5"), 100_000)
    assert "the house's rate was 5.00 and PTAX 6.1" in found["warnings"][-1]
    assert "Beta: 1-day losses" in chart.read_text()
    printed = cli.call("risk", "backtest", "--ptax", path, *house, status=1).stdout
    assert "Days on which collateral fell short" in printed
    assert "no 3-day move in the PTAX history are not tested: 2 of 2" in printed


@pytest.mark.parametrize("days", [1, 2, 3, 10])
@pytest.mark.parametrize("basis_points", [50, 100, 200, 300, 500])
def test_it_agrees_with_a_count_in_integers_on_real_rates(reference, days, basis_points):
    path = reference / "data/ptax/period.csv"
    rates = [int(line.split(";")[5].replace(",", "")) for line in path.read_text().split()]
    pairs = [(rates[n], rates[n + days]) for n in range(len(rates) - days)]
    falls = sum((a - b) * 10_000 > a * basis_points for a, b in pairs)
    rises = sum((b - a) * 10_000 > a * basis_points for a, b in pairs)
    found = backtest(path, f"--days {days} --stress {basis_points / 10_000}")
    counts = found["observations"], found["long"]["exceptions"], found["short"]["exceptions"]
    assert counts == (len(pairs), falls, rises)
