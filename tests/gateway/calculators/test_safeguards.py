"""`risk stress`, `fine`, `default`, `fund`, `cover`, `delivery`, `buy-in` and `collateral`."""

import csv
import doctest
import json
import re
from collections import Counter
from dataclasses import fields
from decimal import Decimal
from pathlib import Path

import pytest

from risk.b3.collateral import model
from tests.support.cli import call

DOCS = Path(__file__).parents[3] / "docs/calculators"
DATE = ("--date", "2026-10-20")


def risk(*arguments, status=0):
    return json.loads(call("risk", *arguments, "--json", status=status).stdout)


@pytest.fixture
def sample(tmp_path):
    def write(command, *edits):
        call("risk", command, tmp_path / command, "--sample")
        for stem, old, new in edits:
            path = tmp_path / command / f"{stem}.csv"
            text = path.read_text() if path.exists() else ""
            assert old in text
            path.write_text(text.replace(old, new, 1))
        return tmp_path / command

    return write


@pytest.mark.parametrize("page", ["stress.md", "b3-defaults.md", "b3-collateral.md"])
def test_a_pages_commands_print_what_it_shows(tmp_path, page):
    text, printed = (DOCS / page).read_text(encoding="utf-8"), ""
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.S)).splitlines():
        findings = any(word in line for word in ("--history", "--call", "vault --date"))
        printed += call(*line.split()[1:], cwd=tmp_path, status=int(findings)).stdout
    assert printed
    assert all(shown in printed for shown in re.findall(r"```text\n(.*?)```", text, re.S))


def test_the_python_example_runs():
    text = (DOCS / "b3-defaults.md").read_text(encoding="utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, "b3-defaults.md", None, 0)
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 0) == (0, True)


def test_a_refusal_for_a_missing_fact_says_what_to_mark(sample):
    folder = sample("collateral", ("assets", "rediscountable", "notes"))
    assert "not marked as rediscountable" in call("risk", "collateral", folder, status=1).stdout


def test_every_collateral_column_kind_and_parameter_is_documented():
    text = (DOCS / "b3-collateral.md").read_text(encoding="utf-8")
    records = (model.Asset, model.Holder, model.Account, model.Deposit, model.Parameters)
    names = [*(field.name for record in records for field in fields(record)), *model.Kind]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_fine():
    assert risk("fine", "--amount", "2.000.000,00", "--paid-at", "13:20")["fine_brl"] == "10000.00"
    # US$ 400,000 x 5.4321 x 0.75% x 2
    options = ("--amount", "400000", "--tcam", "5.4321", "--paid-at", "13h21", "--repeats", 1)
    assert risk("fine", *options)["fine_brl"] == "32592.60"
    assert "Fine: R$ 0.00" in call("risk", "fine", "--amount", 9, "--paid-at", "9:00").stdout


BUY_IN = ("buy-in", "--price", "12,5", "--creditor-price", "10", "--debtor-price", "9.25")


def test_buy_in():
    due = risk(*BUY_IN, "--quantity", 1000)
    assert due == {"creditor_brl": "2500.00", "debtor_brl": "3250.00", "house_brl": "750.00"}


def test_a_price_may_have_three_decimals_but_not_a_comma_before_them():
    prices = ("--creditor-price", "10.125", "--debtor-price", "9")
    due = risk("buy-in", "--quantity", 1000, "--price", "12.345", *prices)
    assert (due["creditor_brl"], due["debtor_brl"]) == ("2220.00", "3345.00")
    refused = call("risk", "buy-in", "--quantity", 1, "--price", "12,345", *prices, status=2)
    assert "--price: 12,345 is ambiguous" in refused.stderr


def test_a_single_result_prints_as_csv():
    printed = call("risk", *BUY_IN, "--quantity", 1000, "--csv").stdout
    assert printed == "creditor_brl,debtor_brl,house_brl\n2500.00,3250.00,750.00\n"
    printed = call("risk", "fine", "--amount", 9, "--paid-at", "16:00", "--csv").stdout
    assert next(csv.DictReader(printed.splitlines()))["fine_brl"] == "10000.00"


@pytest.mark.parametrize(
    ("command", "status"), [("stress", 1), ("default", 0), ("fund", 0), ("collateral", 1)]
)
def test_a_workbook_serves_as_the_folder(sample, tmp_path, command, status):
    call("risk", command, book := tmp_path / "book.xlsx", "--sample")
    dated = DATE if command in ("fund", "collateral") else ()
    results = [risk(command, path, *dated, status=status) for path in (sample(command), book)]
    spelt = {"scenarios": None, "market_rate": None}  # The file's name, and 5.40 for 5.4.
    assert results[0] | spelt == results[1] | spelt


def test_delivery_counts_the_exchanges_days():
    # From 15 December, without the 24th, 25th, 31st and New Year's Day.
    options = ("delivery", "--market", "government-bond", "--failed-on", "2026-12-15")
    assert risk(*options)["steps"][-1]["date"] == "2027-01-04"
    assert risk(*options, "--holiday", "2026-12-16")["steps"][-1]["date"] == "2027-01-05"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fine", "--amount", "-1", "--paid-at", "14:00"), "--amount: must be zero or more"),
        (("fine", "--amount", "1", "--paid-at", "24:00"), "--paid-at: '24:00' is not a time"),
        ((*BUY_IN, "--quantity", "1.000"), "--quantity: 1.000 is ambiguous"),
        (("delivery", "--market", "equity", "--failed-on", "2026-12-24"), "not a business day"),
        (("stress", "--credit-days", "5/3"), "--credit-days"),
        (("stress", "--severity", "2"), "--severity: needs"),
    ],
)
def test_a_bad_option_is_named(arguments, message):
    assert message in call("risk", *arguments, status=2).stderr


def test_stress_on_an_analysts_tables(sample):
    result = risk("stress", folder := sample("stress"), status=1)
    # At 6.75, Alfa loses 27m - 12m, and Beta 13.5m - 4m - 500,000 x 5.94. 2m + 5m remain.
    [worst] = result["credit"]["worst"]
    assert [d["need"] for d in worst["defaulters"]] == ["15000000.00", "6530000.00"]
    assert (worst["deficit"], result["credit"]["confidence"]) == ("14530000.00", "0.25")
    assert [case["available"] for case in result["liquidity"]["worst"]] == [
        "220000000.00",
        "25000000.00",
    ]
    assert risk("stress", folder, "--other-resources", 14_530_000)["credit"]["sufficient"]


def test_a_deficit_that_only_a_smaller_debtor_shows_is_reported(sample):
    folder = sample("stress", ("lines", "Delta,Delta", "Delta,BETA"), ("lines", "15000000", "0"))
    printed = call("risk", "stress", folder, "--other-resources", 10**9, status=1).stdout
    assert re.search(r"liquidity, any defaulter +USD +calm +Beta .* 9,500,000.00\n", printed)


def test_stress_on_ptax_history(sample, tmp_path):
    days = {4: "5,00", 5: "5,10", 6: "5,20", 7: "5,50", 8: "5,10", 28: "9,00"}
    rows = (f"{day}032024;220;A;USD;{rate};{rate};1;1\n" for day, rate in days.items())
    (tmp_path / "ptax.csv").write_text("".join(rows))
    options = ("--ptax", tmp_path / "ptax.csv", "--severity", 2)
    result = risk("stress", sample("stress"), *options, status=1)
    assert result["scenarios"]["count"] == 2
    assert result["credit"]["worst"][0]["moves"] == ["0.040000", "0.080000", "0.200000"]


def test_the_history_keeps_one_row_a_day(sample, tmp_path):
    folder, path = sample("stress"), tmp_path / "history.csv"
    headings = "date;credit_deficit_brl;liquidity_deficit_brl;liquidity_deficit_usd"
    path.write_text(f"{headings}\n16/10/2026;20000000,50;0;0\n")
    for rule, due in (("3/20", False), ("2/20", True)):
        past = risk("stress", folder, "--history", path, "--credit-days", rule, status=1)
        assert past["credit"]["history"]["must_adjust"] is due
    assert past["credit"]["history"]["largest_deficits"] == {"BRL": "20000000.50"}
    assert path.read_text().splitlines()[1:] == [
        "2026-10-16,20000000.50,0.00,0.00,no",
        "2026-10-20,14530000.00,0.00,0.00,no",
    ]
    path.write_text(noted := f"{headings};note\n16/10/2026;1;0;0;mine\n")
    assert "would lose" in call("risk", "stress", folder, "--history", path, status=2).stderr
    assert path.read_text() == noted


def test_default(sample):
    result = risk("default", sample("default"))
    # 870m is met before layer 13, where 30m is shared 20:10:30.
    assert [(p["payer"], p["amount_brl"]) for p in result["payments"] if p["layer"] == 13] == [
        ("M2", "10000000.00"),
        ("P2", "5000000.00"),
        ("M3", "15000000.00"),
    ]


def test_default_with_no_client_named(sample):
    result = risk("default", sample("default", ("losses", "Ana,900000000", ",80000000")))
    # N1's 5m, and then 75m in 700:100.
    assert [(p["payer"], p["amount_brl"], p["rule"]) for p in result["payments"]] == [
        ("N1", "5000000.00", "1.5"),
        ("Ana", "65625000.00", "annex 1"),
        ("Bruno", "9375000.00", "annex 1"),
    ]


def test_default_points_out_a_name_with_no_resources(sample):
    result = risk("default", sample("default", ("losses", "Ana", "Anna")), status=0)
    assert result["without_resources"] == ["Anna"]


def test_fund(sample):
    options = ("--defaulter", "M1", "--call", 56_000_000, "--execution", "october")
    result = risk("fund", sample("fund"), *DATE, *options, status=1)
    rows = {(r["member"], r["participant"]): r for r in result["contributions"]}
    # Shares of 20m and 36m, with 40m - 25m and 72m - 45m of room. M2 may replenish 60m - 50m.
    assert [rows[name, ""]["call_brl"] for name in ("M2", "M3")] == ["15000000.00", "27000000.00"]
    assert result["uncovered_brl"] == "14000000.00"
    assert rows["M2", ""]["replenish_brl"] == "10000000.00"


def test_cover(sample):
    folder = sample("cover", ("lines", "1000000000", "900000000"))
    result = risk("cover", folder, "--client-groups", 1, status=1)
    # 500m - 40m - 20m and 350m - 20m. Then 1,200m + 700m, against all but M1's own line.
    assert result["credit"]["worst"][0]["need"] == "770000000.00"
    assert result["liquidity"]["worst"][0]["deficit"] == "20000000.00"
    assert result["liquidity"]["must_adjust"]
    for option in (("--threshold", 20_000_000), ("--in-use",)):
        assert not risk("cover", folder, *option, status=1)["liquidity"]["must_adjust"]
    rows = (f"M{n},{s},{n * 7 - 10}" for n in (1, 2, 3) for s in ("rally", "crash"))
    (folder / "balances.csv").write_text("member,scenario,balance\n" + "\n".join(rows))
    assert risk("cover", folder)["liquidity"]["worst"][0]["need"] == "3.00"


def test_cover_takes_the_losses_that_core_writes(sample, tmp_path):
    call("risk", "core", tmp_path / "core", "--sample")
    call("risk", "core", tmp_path / "core", "--losses", losses := tmp_path / "losses.csv")
    rows = list(csv.DictReader(losses.read_text().splitlines()))
    accounts = "".join(f"{name},M1,P9\n" for name in {row["account"] for row in rows})
    (sample("cover") / "accounts.csv").write_text("account,member,participant\n" + accounts)
    owed = Counter()
    for row in rows:
        owed[row["scenario"]] += Decimal(row["loss_without_collateral"])
    [worst] = risk("cover", tmp_path / "cover", "--losses", losses)["liquidity"]["worst"]
    assert Decimal(worst["need"]) == max(owed.values()) > 0


def test_collateral(sample):
    folder = sample("collateral", ("parameters", "liquidity_available,1000000000", ""))
    result = risk("collateral", folder, *DATE, status=1)
    # 700,000 + 50,000 x 28 + 500 x 1100 x 0.98, less 2,000,000 and the SLM of 100,000.
    assert result["accounts"][0]["free_brl"] == "539000.00"
    assert result["deposits"][1]["may_withdraw"] == "29250.00"  # 10,000 + 539,000 / 28
    assert [d["rules"] for d in result["deposits"][3:6]] == ["6.1.1", "(6.2)", "(6.50)"]
    assert result["debit_brl"] == "300000.00"
    assert result["unchecked"] == [{"missing": "liquidity_available", "rule": "(6.41)"}]


@pytest.mark.parametrize(
    ("command", "edit", "message"),
    [
        ("stress", ("positions", "Beta", "Zeta"), "row 3, column agent: Zeta is not in"),
        ("stress", ("scenarios", "8%", "8"), "row 4, column move_0: must be 2 or less"),
        ("stress", ("scenarios", "0.5%", ""), "row 2, column move_0: is empty"),
        ("default", ("losses", "Ana", "ANA"), "'ANA' is spelt 'Ana'"),
        ("default", ("losses", "900000000", "0.0001"), "more than two decimals"),
        ("default", ("losses", "M1,P1", "M1,"), "row 2: Ana needs a participant"),
        ("default", ("resources", "Bruno,collateral", "Bruno,fund"), "row 4: only a participant"),
        (
            "cover",
            ("lines", "Banco Quatro", "Total"),
            "row 5, column provider: looks like a row of",
        ),
        ("fund", ("payments", "M3", "M9"), "row 4: M9 is not in"),
        ("cover", ("losses", "A4,crash", "A3,crash"), "'A3' has 2 rows for scenario 'crash'"),
        ("cover", ("losses", "A4,crash", "A9,crash"), "row 5, column account: 'A9'"),
        ("collateral", ("deposits", "LTN29", "LTN30"), "row 2, column asset: LTN30"),
        ("collateral", ("parameters", "25%", "25"), "must be a fraction"),
        ("collateral", ("parameters", "linked_share", "link_share"), "did you mean linked_share"),
        ("collateral", ("deposits", "2026-09-01", "2099-09-01"), "row 2, column deposited_on"),
    ],
)
def test_a_bad_table_is_refused_at_its_place(sample, command, edit, message):
    dated = DATE if command in ("fund", "collateral") else ()
    refused = call("risk", command, sample(command, edit), *dated, status=2)
    assert f"{edit[0]}.csv" in refused.stderr
    assert message in refused.stderr
