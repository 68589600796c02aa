"""The quick way through a file of one-row clients prints what the plain way does."""

import random

from gateway.calculators.line import command
from risk.line import AccountType, Metric
from tests.support import cli, tables

# Ties, zeros, and two limits that are the same float.
LIMITS = ("0", "100", "400", "25.5", "0.01", "90071992547409920.01", "90071992547409920.02")


def limits():
    pick = random.Random(3)
    rows = [
        {
            "participant": pick.choice(("P", "Ação", 'Q "1"')),
            "client": f"c\\{pick.randrange(10**6)}x{number}",
            "account": pick.choice(("", "7", 'é"\\u0000')),
            "role": pick.choice(("PNP", "DREP")),
            "account_type": pick.choice(("", *AccountType)),
            "metric": pick.choice(list(Metric)),
            "limit": pick.choice(LIMITS),
        }
        for number in range(3000)
    ]
    rows += [row | {"account": "other", "limit": "300"} for row in rows[::30]]
    return [*rows, rows[0] | {"client": "idle", "account": "1", "metric": "", "limit": ""}]


def test_both_ways_print_the_same(tmp_path, monkeypatch):
    path = tables.write(tmp_path / "limits.csv", [row | {"note": "x"} for row in limits()])
    quick = cli.call("risk", "line", path, "--json").stdout
    monkeypatch.setattr(command, "_FEW_CLIENTS", 10**9)
    assert quick.splitlines() == cli.call("risk", "line", path, "--json").stdout.splitlines()
    assert quick.count('"client":') == 3001


def test_a_bad_row_is_named_and_nothing_is_printed(tmp_path):
    rows = limits()
    rows[1234]["role"] = ""
    path = tables.write(tmp_path / "limits.csv", rows)
    printed = cli.call("risk", "line", path, "--json", status=2)
    assert "row 1236, column role" in printed.stderr
    assert not printed.stdout
