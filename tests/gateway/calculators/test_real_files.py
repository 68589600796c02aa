"""Files as analysts keep them are read rightly, or the cause is named."""

import json
from decimal import Decimal

import pytest
from openpyxl import Workbook

from gateway import tables as t
from gateway.errors import Unusable
from tests.support import cli
from tests.support.tables import result

PRICES = "".join(f"down,{day},DOL,5100\ndown,{day},PETR4,30\n" for day in range(1, 11))
CORE = {
    "instruments": "instrument,kind,multiplier,price\n"
    "DOL,future,50,5400\nPETR4,equity,1,32.5\nBRL,cash,1,1",
    "scenarios": "scenario,day,instrument,price\n" + PRICES,
}
LONG_TEN = 10 * 50 * (5400 - 5100)
HOLDING = "account,instrument,quantity\n"
CLIENTS = "participant;client;collateral_balance\n"
PARTICIPANTS = "participant,limit,worst_clients,unallocated_risk\nP,10000000,2,0"


def folder(path, **tables):
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text, "utf-8")
    return path


def risk(path, *options):
    return result("core", path, *options)["accounts"][0]["risk"]


def refusal(*arguments):
    return cli.call("risk", *arguments, status=2).stderr


def read(path, text, *columns):
    return t.read_table(folder(path, t=text) / "t.csv", columns)


@pytest.mark.parametrize(
    ("positions", "options"),
    [
        ("Conta;Ativo;Qtde\nA;DOL;10", ()),
        ("Conta;Ativo;Quantidade;C/V\nA;DOL;14;C\nA;DOL;4;V", ()),
        ("account,instrument,quantity,side\nA,DOL,14,Compra\nA,DOL,-4,sell", ()),
        ("account,Conta,instrument,quantity\nA,x,DOL,10", ()),
        (
            "Carteira;Ativo;Lotes\nA;DOL;10",
            ("--column=account=Carteira", "--column=quantity=lotes"),
        ),
        ("Conta;Ativo;Qtd;Op\nA;DOL;14;C\nA;DOL;4;V", ("--column", "side=Op")),
        ("Conta;Ativo;Qtd;Op\nA;DOL;6;C\nA;DOL;4;V", ("--skip-column", "Op")),
    ],
)
def test_headings_and_sides(tmp_path, positions, options):
    assert risk(folder(tmp_path, **CORE, Posições=positions), *options) == LONG_TEN


@pytest.mark.parametrize("mark", ["comma", "positions=comma", "positions.csv=comma"])
def test_each_file_has_its_decimal_mark(tmp_path, mark):
    folder(tmp_path, **CORE, positions="account;instrument;quantity\nA;DOL;1.500")
    assert "--decimal-mark positions=comma" in refusal("core", tmp_path)
    assert risk(tmp_path, "--decimal-mark", mark) == 150 * LONG_TEN


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"positions": "Conta;Ativo;Qtd;Op\nA;DOL;6;C\nA;DOL;4;V"}, "'Op' gives a side"),
        ({"collateral": "Conta;Ativo;Qtd;Lado\nJoão;BRL;6;C"}, "'Lado' gives a side"),
        ({"positions": "Conta;Ativo;Qtd;Lado\nA;PETR4;6;Tomador"}, "'Tomador' is not one of"),
        ({"colateral": HOLDING + "João,BRL,1"}, "colateral.csv: is not read"),
        ({"collateral (1)": HOLDING + "João,BRL,1"}, "if it is the table collateral"),
        ({"collateral": HOLDING + "JOAO,BRL,1"}, "'João' is spelt 'JOAO'"),
        ({"collateral": HOLDING + "1234,BRL,1"}, "'001234' is spelt '1234'"),
    ],
)
def test_what_would_be_lost_is_refused(tmp_path, tables, message):
    positions = HOLDING + "João,DOL,1\n001234,DOL,1"
    assert message in refusal("core", folder(tmp_path, **CORE | {"positions": positions} | tables))


def test_warnings_reach_every_format(tmp_path):
    folder(tmp_path, participants=PARTICIPANTS, clients=CLIENTS, extra="x")
    printed = cli.call("risk", "intraday", tmp_path, "--json", "--column", "master=Mestre")
    listed = "\n".join(json.loads(printed.stdout)["warnings"])
    assert "master=Mestre: fits no table" in listed
    for text in (listed, printed.stderr, cli.call("risk", "intraday", tmp_path, "--csv").stderr):
        assert "clients.csv: no rows below the headings" in text
        assert "tables not read: extra.csv" in text


@pytest.mark.parametrize(
    "rows",
    [
        "P;a;4\nP;b;3\nP;Total P;7\nQ;c;1",
        "P;a;4\nP;Subtotal 1;9\nQ;c;1",
        "P;a;4\nP;TOTAL:;4\nQ;c;1",
        "P;a;4\nP;a Total;4\nQ;c;1",
        "Q;c;1\nP;a;4\nP;b;3\nP;Total da mesa;7",
        "P;Total;7\nP;a;4\nP;b;3",
        "".join(f"P;c{n};1\n" for n in range(1500)) + "P;Total do participante P;1500\nQ;c;1",
    ],
    ids=range(7),
)
def test_a_subtotal_is_refused_anywhere(tmp_path, rows):
    folder(tmp_path, participants=PARTICIPANTS, clients=CLIENTS + rows)
    assert "column client: looks like a row of totals" in refusal("intraday", tmp_path)


def test_a_fund_may_have_total_in_its_name(tmp_path):
    rows = "P;a;-4\nP;Total Return FIM;-4\nP;TotalEnergies;-1\nP;Grupo Soma;-2"
    found = result("intraday", folder(tmp_path, participants=PARTICIPANTS, clients=CLIENTS + rows))
    assert found["participants"][0]["risk"] == 8
    assert "'Total Return FIM'" in found["warnings"][0]


def test_the_accounting_format(tmp_path):
    text = "Saldo (R$);y\n R$ -   ;1\n -   ;1\nR$ (1.234,50);1\n-R$ 4,00;1\n(R$ 2,00 );1"
    assert read(tmp_path, text, t.money("balance"))["balance"] == [0, 0, Decimal("-1234.5"), -4, -2]
    with pytest.raises(Unusable, match="'-' is not a number"):
        read(tmp_path, "limit\n-", t.money("limit", default=None))
    with pytest.raises(Unusable, match="did you mean limit"):
        read(tmp_path, "x;Limite (R$ mil)\n1;1", t.money("x"), t.money("limit", default=None))


def test_percentages_against_fractions(tmp_path):
    share = t.fraction("share", maximum=None)
    assert read(tmp_path, "share (%)\n20\n0.5", share)["share"] == [
        Decimal(2) / n for n in (10, 400)
    ]
    for text, message in (("share (%)\n0.5", "ambiguous"), ("share\n20", "'20' is 2000%")):
        with pytest.raises(Unusable, match=message):
            read(tmp_path, text, share)


def test_a_percentage_in_an_option():
    options = "--brl -1000000 --usd -200000 --rate 5.45 --limit 20000000 --first-limit 12000000"
    found = result("margin", *options.split(), "--stress", "10%", "--liquidity-risk", "10,0 %")
    assert found["required_brl"] == 1_000_000 + 200_000 * Decimal("5.45") * Decimal("1.1")


@pytest.mark.parametrize("merge", ["A3:A4", "B3:B4", "A3:B3"])
def test_a_merged_name_holds_for_its_rows_and_a_merged_figure_is_refused(tmp_path, merge):
    book, path = Workbook(), tmp_path / "b.xlsx"
    for row in (["Limits"], ["account", "limit"], [101, 8], [102, 2], [None, 1]):
        book.active.append(row)
    book.active.merge_cells("A1:B1")
    book.active.merge_cells(merge)
    book.save(path)
    columns = [t.text("account", default=""), t.money("limit", default=None)]
    if merge == "A3:A4":
        assert t.read_table(path, columns)["account"] == ["101", "101", ""]
    else:
        with pytest.raises(Unusable, match=f"column limit: the cells {merge} are merged"):
            t.read_table(path, columns)


@pytest.mark.parametrize("cell", ["1,23457E+13", "N/A", "-"])
def test_a_rounded_code_or_a_mark_for_nothing_is_no_name(tmp_path, cell):
    with pytest.raises(Unusable, match="row 3, column account"):
        read(tmp_path, f"account;x\n1E5;1\n{cell};1", t.text("account"), t.money("x"))


@pytest.mark.parametrize(
    ("command", "table", "row", "status"),
    [("concentration", "trades", "L-19,ZZZ,loans,19,1,no", 1), ("cover", "groups", "ZZZ,G", 0)],
)
def test_a_row_that_meets_no_other_table_brings_a_warning(tmp_path, command, table, row, status):
    cli.call("risk", command, tmp_path, "--sample")
    assert "warnings" not in result(command, tmp_path, status=status)
    with (tmp_path / f"{table}.csv").open("a") as stream:
        print(row, file=stream)
    assert "ZZZ" in result(command, tmp_path, status=status)["warnings"][0]


@pytest.mark.parametrize(("last", "twins"), [("99999", False), ("7", True), ("000007", True)])
def test_a_twin_is_found_among_many_padded_codes(tmp_path, caplog, last, twins):
    codes = "".join(f"{number:05}\n" for number in range(2000))
    read(tmp_path, f"account\n{codes}{last}", t.text("account"))
    assert ("'00007'" in caplog.text) == twins
