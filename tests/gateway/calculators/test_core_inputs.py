"""`risk core` on input as analysts keep it, which must never give a wrong margin in silence."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from tests.gateway.calculators.market_files import SESSIONS
from tests.support.cli import call

HELD = "account,instrument,quantity\n"
INSTRUMENTS = (
    "instrument,kind,multiplier,price,expiry,underlying,right,strike,volatility,rate_factor\n"
    "DOL,future,50,5400,,,,,,\nSHARE,equity,1,32.5,,,,,,\nBRL,cash,1,1,,,,,,\n"
)
OPTION = INSTRUMENTS + "C,equity_option,1,,{},SHARE,{},34,30%,{}\n"


def scenarios(days=10, **prices):
    rows = (f"s,{d},{name},{p}\n" for name, p in prices.items() for d in range(1, days + 1))
    return "scenario,day,instrument,price\n" + "".join(rows)


def history(dates, prices):
    rows = (f"{day},DOL,{price}\n" for day, price in zip(dates, prices, strict=False))
    return "date,instrument,price\n" + "".join(rows)


@pytest.fixture
def core(tmp_path):
    """The first account's risk and the warnings, or else the refusal."""

    def run(*flags, status=0, **files):
        files = {"instruments": INSTRUMENTS, "positions": HELD + "A,DOL,-10\n"} | files
        for stem, text in files.items():
            (tmp_path / f"{stem}.csv").write_text(text)
        done = call("risk", "core", tmp_path, "--json", *flags, status=status)
        if status:
            return done.stderr
        return float(json.loads(done.stdout)["accounts"][0]["risk"]), done.stderr

    return run


@pytest.mark.parametrize("price", [5.7, 57_000, 5_700_000, 0.05, -0.05, 1.05, -300])
def test_scenarios_in_another_unit_are_refused(core, price):
    assert "but 5400 today" in core(scenarios=scenarios(DOL=price), status=2)


def test_so_is_an_archive(core, tmp_path):
    np.savez(tmp_path / "scenarios.npz", instrument=["DOL"], price=np.full((2, 3, 1), 5.7))
    assert "but 5400 today" in core(status=2)


def test_one_far_price_is_warned_of_and_an_unused_one_is_not(core):
    text = scenarios(DOL=5700, SHARE=3250)
    assert core(scenarios=text) == (150_000, "")
    assert "from 5.7 to 5700" in core(scenarios=text.replace("2,DOL,5700", "2,DOL,5.7"))[1]


def test_a_rate_series_is_a_fraction_or_has_its_sign(core):
    files = {"instruments": OPTION.format(38, "call", "R"), "positions": HELD + "A,C,-100\n"}
    assert "a fraction" in core(scenarios=scenarios(SHARE=36, R=14.15), status=2, **files)
    signed, plain = (core(scenarios=scenarios(SHARE=36, R=r), **files) for r in ("14%", 0.14))
    assert signed == plain


@pytest.mark.parametrize("step", [7, 30])
def test_weekly_or_monthly_closes_are_refused(core, step):
    dates = [date(2025, 1, 6) + timedelta(step * n) for n in range(15)]
    assert "daily prices are needed" in core(history=history(dates, [5000] * 15), status=2)


def test_a_move_across_a_gap_is_no_scenario(core):
    dates = [*SESSIONS[:11], *SESSIONS[16:]]
    risk, warning = core(history=history(dates, [5000] * 11 + [6000] + [6060] * 10))
    assert risk == 10 * 50 * 54
    assert "10 scenarios are left out" in warning


def test_a_skipped_session_is_warned_of_and_a_holiday_is_not(core):
    carnival = [date(2026, 2, day) for day in (12, 13, 18, 19, 20)]
    assert core(history=history(carnival + SESSIONS, [5000] * 40))[1] == ""
    assert "skips sessions" in core(history=history(SESSIONS[::2], [5000] * 40))[1]


def test_flows_past_the_horizon_are_warned_of(core):
    bought = HELD + "A,SHARE,10000\n"
    assert "as late as day 4" in core(positions=bought, scenarios=scenarios(2, SHARE=27))[1]
    later = "parameter,value\nhorizon,4\n"
    assert core(positions=bought, parameters=later) == (325_000, "")


@pytest.mark.parametrize("expiry", ["2026-04-24", "24/04/2026", "20260424", "24 abr 2026"])
def test_an_expiry_may_be_a_date(core, expiry):
    files = {"positions": HELD + "A,C,-1000\n", "scenarios": scenarios(SHARE=36)}
    # 18 weekdays, less Good Friday and Tiradentes.
    counted = core(instruments=OPTION.format(16, "call", ""), **files)
    dated = OPTION.format(expiry, "call", "")
    assert core("--date", "2026-03-31", instruments=dated, **files) == counted


@pytest.mark.parametrize(
    ("expiry", "message"), [("2026-03-31", "expires on 2026-03-31"), (46136, "lost its format")]
)
def test_a_past_expiry_or_a_serial_date_is_refused(core, expiry, message):
    instruments = OPTION.format(expiry, "call", "")
    assert message in core("--date", "2026-03-31", instruments=instruments, status=2)


def test_only_a_short_call_can_be_covered_and_it_needs_no_margin(core):
    held = "account,instrument,quantity,covered\nA,C,-1000,{}\n"
    files = {"instruments": OPTION.format(2, "call", ""), "scenarios": scenarios(SHARE=38)}
    assert core(positions=held.format("yes"), **files)[0] == 0
    assert core(positions=held.format("yes") + "A,C,-100,no\n", **files)[0] == 400
    put = OPTION.format(2, "put", "")
    assert "only a short call" in core(positions=held.format("yes"), instruments=put, status=2)


@pytest.mark.parametrize("row", ["DI1F29,di1,,13.5,504", "DI1F29,future,1,13.5,"])
@pytest.mark.parametrize(("quantity", "rate"), [(-100, 14.5), (100, 12.5)])
def test_di1_is_entered_as_it_trades(core, row, quantity, rate):
    risk, _ = core(
        *("--date", "2026-12-24"),
        instruments=f"instrument,kind,multiplier,price,expiry\n{row}\n",
        positions=HELD + f"A,DI1F29,{quantity}\n",
        scenarios=scenarios(DI1F29=rate),
    )
    assert risk == pytest.approx(1e7 * abs(1.135**-2 - (1 + rate / 100) ** -2), abs=0.01)


@pytest.mark.parametrize(("row", "past"), [("di1,,13.5", 77_000), ("future,1,77000", 13.5)])
def test_a_di1s_rate_and_its_pu_are_not_mixed(core, row, past):
    assert "one is a rate and one a PU" in core(
        *("--date", "2026-03-31"),
        instruments=f"instrument,kind,multiplier,price\nDI1F29,{row}\n",
        positions=HELD + "A,DI1F29,1\n",
        history=history(SESSIONS, [past] * 30).replace("DOL", "DI1F29"),
        status=2,
    )


def test_a_di1_traded_today_pays_the_difference_in_pu(core):
    risk, _ = core(
        instruments="instrument,kind,multiplier,price,expiry\nD,di1,,10,252\n",
        positions="account,instrument,quantity,trade_price\nA,D,1,11\n",
        scenarios=scenarios(D=10),
    )
    assert risk == round(1e5 / 1.10 - 1e5 / 1.11, 2)
