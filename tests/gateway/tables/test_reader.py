from datetime import date, datetime
from decimal import Decimal

import pytest
from openpyxl import Workbook

from gateway import tables
from gateway.errors import Unusable
from gateway.tables import reader, sources

COLUMNS = [
    tables.text("client_name"),
    tables.money("limit", minimum=0),
    tables.day("since", default=None),
    tables.boolean("active", default=True),
]
PLAIN = "client_name,limit,since,active\nJoão,1234.50,2026-10-20,yes\nAna,7,2026-02-01,no\n"
EXPECTED = {
    "client_name": ["João", "Ana"],
    "limit": [Decimal("1234.5"), 7],
    "since": [date(2026, 10, 20), date(2026, 2, 1)],
    "active": [True, False],
}


@pytest.fixture(params=["cell by cell", "in bulk"])
def read(tmp_path, monkeypatch, request):
    if request.param == "in bulk":
        monkeypatch.setattr(reader, "_FEW_VALUES", 0)

    def read(content, columns=COLUMNS, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tables.read_table(path, columns, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(PLAIN.replace(",", separator) for separator in ";\t|"),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,\n")),
        PLAIN.replace("ã", "a\u0303").replace(",", " , "),
        "Limits, October\n\n" + PLAIN,
        "sep=;\nClient Name;LIMIT;Since;Active\n"
        "João;R$ 1.234,50;20/10/2026;Sim\nAna;7;01/02/2026;NÃO",
        'active,since,limit,client_name,note\n1,10/20/2026,"1,234.50",João,x\n0,2/1/2026,7e0,Ana',
    ],
)
def test_ordinary_ways_to_save_give_the_same_table(read, content):
    assert read(content).columns == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x;y\n1.234;0,5", "1234"),
        ("x;y\n1.234;0.5", "1.234"),
        ("x;y\n1,234;1", "1.234"),
        ("x;y\n1,234;1,000,000", "1234"),
        ("x,y\n1.234,1", "1.234"),
        ('x,y\n1.234,"0,5"', "1234"),
        ("x;y\n1.234;1\n" + "1;1\n" * 600 + "1;0,5", "1234"),
        ("x;y\n(1 234,5);1", "-1234.5"),
    ],
)
@pytest.mark.parametrize("kind", [tables.number, tables.real])
def test_other_cells_settle_the_decimal_mark(read, content, expected, kind):
    assert float(read(content, [kind("x"), kind("y")])["x"][0]) == float(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("client_name;limit\nA;500.000", "row 2, column limit: '500.000' is ambiguous"),
        ("client_name,limit\nA,500.000", "row 2, column limit: '500.000' is ambiguous"),
        ('client_name,limit\nA,"500,000"', "row 2, column limit: '500,000' is ambiguous"),
        ("client_name,limit,since\nA,1,01/02/2026", "column since: '01/02/2026' is ambiguous"),
        ("client_name,limit,since\nA,1,2026-02-30", "column since: '2026-02-30' is not a date"),
        ("Title\nclient_name,limit\n\nA,NaN", "row 4, column limit: 'NaN' is not a number"),
        ("client_name,limit\nA,1e99", "out of range"),
        ("client_name,limit\nA,1-2", "'1-2' is not a number"),
        ("client_name,limit\nA,-1", "must be 0 or more"),
        ("client_name,limit\n,1\nA,", "client_name: is empty\n.*row 3, column limit: is empty"),
        ("client_name,limit\n#N/D,1", "spreadsheet error"),
        ("client_name,limit\nA\nB,1,5\n", "row 3: more cells than the 2 headings"),
        ("client_name,limit,\nA,1,5\n", "row 2: more cells than the 2 headings"),
        ("client_name,limit\nA,1,50", "row 2: more cells than the 2 headings"),
        ('client_name,limit\nA,1\n"B,2\nC,3', "row 3: a quotation mark"),
        ("client_name,limt\nA,1", "row 1: no column limit"),
        ("client_name,limit,actve\nA,1,no", "did you mean active"),
        ("client_name,limit,Limit\nA,1,2", "column limit: appears twice"),
        ("A,1", "no row of headings"),
        ("", "the file is empty"),
        (b"PK\x03\x04junk", "not an .xlsx workbook"),
        (PLAIN.encode() + PLAIN.encode("cp1252"), "mixes UTF-8"),
    ],
)
def test_faults_name_the_place_and_cause(read, content, message):
    with pytest.raises(Unusable, match=f"t.csv: .*{message}"):
        read(content)


def test_a_stated_mark_ends_the_doubt(read):
    assert read("client_name;limit\nA;500.000", decimal_mark=",")["limit"] == [500_000]
    assert read("client_name;limit\nA;500.000", decimal_mark=".")["limit"] == [500]


def test_two_spellings_of_a_name_bring_a_warning(read, caplog):
    read("who\nFundo A\nFundo\xa0A\nFundo B", [tables.party("who")])
    assert not caplog.text
    read("who\n123.456-7\nB\n1234567", [tables.party("who")])
    assert "column who: '123.456-7' and '1234567' are counted apart" in caplog.text


def test_size_limits(read, monkeypatch):
    with pytest.raises(Unusable, match="limit of 1 rows"):
        read(PLAIN, max_rows=1)
    with pytest.raises(Unusable, match="a line is longer"):
        read(PLAIN + "," * 2**21)
    monkeypatch.setattr(sources, "MAX_BYTES", 10)
    with pytest.raises(Unusable, match="larger than the limit"):
        read(PLAIN)


def test_rows_keep_their_numbers_across_chunks(read):
    table = read("n,share\n" + "".join(f"{n},5%\n\n" for n in (*range(700), 3)), NUMBERED)
    assert table["n"][:700] == list(range(700))
    assert set(table["share"]) == {Decimal("0.05")}
    with pytest.raises(Unusable, match="row 1402, column n: repeats the n of row 8"):
        table.unique("n")


NUMBERED = [tables.integer("n"), tables.fraction("share")]


def workbook(path, **sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_with_the_headings(tmp_path):
    rows = [
        ["Limits"],
        [],
        [None, "Client name", "Limit", "Since", "Active"],
        [None, "João", 1234.5, datetime(2026, 10, 20), True],
        [None, "Ana", 7, date(2026, 2, 1), False],
    ]
    path = workbook(tmp_path / "b.xlsx", notes=[["x"]], limits=rows)
    assert tables.read_table(path, COLUMNS).columns == EXPECTED
    workbook(path, old=rows, new=[["client_name", "limit"], [12, 1.234]])
    with pytest.raises(Unusable, match="have the same columns"):
        tables.read_table(path, COLUMNS)
    table = tables.read_table(tmp_path / "b.xlsx#new", COLUMNS)
    assert (table["client_name"], table["limit"]) == (["12"], [Decimal("1.234")])


def test_an_uncalculated_formula_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "b.xlsx", s=[["client_name", "limit", "active"], ["A", 1, "=1>2"]])
    with pytest.raises(Unusable, match="formula in cell C2"):
        tables.read_table(path, COLUMNS)


@pytest.mark.parametrize("above", [1, 250])
def test_a_last_row_of_totals_is_refused_but_the_name_may_stand_elsewhere(tmp_path, above):
    path, rows = tmp_path / "t.csv", "".join(f"C{n},1\n" for n in range(above))
    path.write_text(f"client_name,limit\n{rows}Total geral,{above}\n\n")
    with pytest.raises(Unusable, match=f"row {above + 2}, column client_name: looks like a row"):
        tables.read_table(path, COLUMNS)
    path.write_text(f"client_name,limit\nTotal,5\n{rows}")
    assert tables.read_table(path, COLUMNS)["client_name"][0] == "Total"
