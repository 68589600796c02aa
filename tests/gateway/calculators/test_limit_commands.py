"""The limit calculators as an analyst runs them."""

import csv
import doctest
import io
import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support import cli, tables

DOCS = Path(__file__).parents[3] / "docs/calculators"
RESIDUAL = "line l.csv --capacities c.csv --chains h.csv --date 2026-10-20"
HEADINGS = "participant,client,account,role,account_type,metric,limit\n"


def risk(folder, command, status=0):
    return cli.call("risk", *command.split(), cwd=folder, status=status)


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("line l.csv", 0),
        (RESIDUAL + " --threshold 7000000", 1),
        (RESIDUAL + " --threshold 7000000,01", 0),
        ("capacity b.csv --history h.csv", 0),
        ("accept r.csv", 1),
        *((f"{name} folder", 1) for name in ("intraday", "pre-trade", "concentration")),
    ],
)
def test_a_sample_gives_one_result_as_csv_as_brazilian_csv_and_as_a_workbook(
    tmp_path, command, status
):
    risk(tmp_path, command + " --sample")
    assert "would overwrite" in risk(tmp_path, command + " --sample", 2).stderr
    done = risk(tmp_path, command + " --json", status)
    assert json.loads(done.stdout)
    assert not done.stderr
    rows = list(csv.reader(io.StringIO(risk(tmp_path, command + " --csv", status).stdout)))
    assert len(rows) > 1
    assert len(set(map(len, rows))) == 1

    for path in tmp_path.rglob("*.csv"):
        text = path.read_text("utf-8").replace(",", ";")
        text = re.sub(r"(?<=;)(-?\d+)\.(\d+)(?=[;\n])", r"\1,\2", text)
        path.write_text("Relatório\n\n" + text, "cp1252", newline="\r\n")
    assert risk(tmp_path, command + " --json", status).stdout == done.stdout

    command = command.replace(".csv", ".xlsx").replace("folder", "book.xlsx")
    risk(tmp_path, command + " --sample")
    assert risk(tmp_path, command + " --json", status).stdout == done.stdout


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("P,C,1,PNP,normal,RMKT,", "row 2, column limit: RMKT needs a limit"),
        ("P,C,1,PNP,normal,,5", "row 2, column metric: is empty"),
        ("P,C,1,,normal,RMKT,5", "row 2, column role: is empty"),
        ("P,C,1,PNP,odd,RMKT,5", "row 2, column account_type: 'odd' is not one of normal"),
        (
            "P,C,,PNP,,SDP,5\nP,C,,PNP,,SDP,6",
            "row 3, column limit: an earlier row sets this SDP to 5",
        ),
        ("P,C,1,PNP,normal,,\nP,C,1,PNP,master,,", "row 3, column account_type: an earlier row"),
        ("", "no rows below the headings"),
    ],
)
def test_a_bad_limit_is_reported_by_row_and_column(tmp_path, rows, message):
    (tmp_path / "l.csv").write_text(HEADINGS + rows)
    done = risk(tmp_path, "line l.csv", 2)
    assert f"l.csv: {message}" in done.stderr
    assert not done.stdout


@pytest.mark.parametrize(
    ("command", "name", "old", "new", "message"),
    [
        (RESIDUAL, "h.csv", "Banco", "Bnco", "row 2, column clearing_member: Bnco has no capacity"),
        (RESIDUAL, "h.csv", "15000000.00", "", "row 2, column participants_cap: is empty"),
        (RESIDUAL, "c.csv", "2023", "2027", "row 5, column as_of: 2027-12-01 is after"),
        ("capacity b.csv", "b.csv", "1.1.0.00.00.00-2", "1.1.0.00.00-6", "row 2, column account"),
        ("capacity b.csv", "b.csv", ",20000000", ",-20000000", "2026-09: 4.2.0.00.00.00-2 is neg"),
        ("accept r.csv", "r.csv", ",0,125000.00", ",0,", "row 3, column residual_after: is needed"),
        ("intraday d", "d/clients.csv", "0,M1", "0,M2", "row 2, column master: M2 is not in"),
        ("intraday d", "d/participants.csv", "2,1\n", ",1\n", "row 2, column worst_master_clients"),
        (
            "intraday d",
            "d/participants.csv",
            "Distribuidora,Banco",
            "TOTAL:,",
            "row 3, column participant: looks like a row of totals",
        ),
        ("pre-trade d", "d/orders.csv", "ABCD3", "ABCD4", "row 4, column instrument: ABCD4 is not"),
        ("concentration d", "d/contracts.csv", ",0.40", ",", "row 3: option needs delta"),
        (
            "concentration d",
            "d/limits.csv",
            "loan,ABCD3",
            "loan,X",
            "loan ABCD3: no limits are given",
        ),
        ("concentration d", "d/caps.csv", ",410000", ",", "row 2, column open_quantity: is empty"),
    ],
)
def test_a_fault_between_tables_names_its_place(tmp_path, command, name, old, new, message):
    risk(tmp_path, command + " --sample")
    path = tmp_path / name
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    assert f"{name}: {message}" in risk(tmp_path, command, 2).stderr


def test_residual_risk_and_the_verdict_appear_only_when_asked_for(tmp_path):
    risk(tmp_path, RESIDUAL + " --sample")
    assert "residual" not in risk(tmp_path, "line l.csv --json").stdout
    assert "breach" not in risk(tmp_path, RESIDUAL + " --json").stdout
    assert "both --capacities and --chains" in risk(tmp_path, "line l.csv --threshold 1", 2).stderr


def test_names_stay_text(tmp_path):
    names = ["=1+1", "@x", "-2+3", 'a"\\%s', "b;=1", "c\x1b[2J"]
    row = dict.fromkeys(HEADINGS.strip().split(","), "") | {"participant": "P", "role": "PNP"}
    rows = [row | {"client": name, "metric": "SFD", "limit": 9 - n} for n, name in enumerate(names)]
    path = tables.write(tmp_path / "l.csv", rows)
    assert [client["client"] for client in tables.result("line", path)["clients"]] == names
    printed = csv.DictReader(io.StringIO(risk(tmp_path, "line l.csv --csv").stdout))
    assert [row["client"] for row in printed][:5] == ["'=1+1", "'@x", "'-2+3", names[3], "b;'=1"]
    assert "\x1b" not in risk(tmp_path, "line l.csv").stdout


def test_a_long_file(tmp_path):
    rows = "".join(f"P, C{n} ,,PNP,,SDP,{n}.04\n" for n in range(2500))
    (tmp_path / "l.csv").write_text(HEADINGS + rows)
    clients = tables.result("line", tmp_path / "l.csv")["clients"]
    assert [(c["client"], c["risk"] * 100) for c in clients[::-1]] == [
        (f"C{n}", 25 * n + 1) for n in range(2500)
    ]


@pytest.mark.parametrize("page", ["line", "intraday", "concentration"])
def test_a_page_runs_as_shown(tmp_path, page):
    text = (DOCS / f"{page}.md").read_text("utf-8")
    shown = re.findall(r"```sh\n(.*?)```\s+```text\n(.*?)```", text, re.S)
    assert shown
    for commands, excerpt in shown:
        for line in commands.replace("\\\n", "").splitlines():
            arguments = shlex.split(line, comments=True)[1:]
            done = cli.call(*arguments, cwd=tmp_path, status=int("# exits 1" in line))
        assert [line for line in excerpt.splitlines() if line not in done.stdout] == []
    example = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page, page, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed
