"""PTAX files in each published shape, with invented rates, and the `ptax` command."""

import json
from datetime import date
from decimal import Decimal as D

import pytest
from openpyxl import Workbook

from gateway.errors import Unusable
from gateway.tables.ptax import Quote, read_ptax, unbroken_runs
from tests.support.cli import call

EXPECTED = [
    Quote(date(2024, 3, 4), D("4.949"), D("4.9496")),
    Quote(date(2024, 3, 13), D("4.9994"), D(5)),
]
PERIOD = """\
04032024;220;A;USD;4,9490;4,9496;1,0000;1,0000
13032024;220;A;USD;4,9994;5,0000;1,0000;1,0000
"""
SHAPES = {
    "period": PERIOD,
    "daily": "04/03/2024;978;B;EUR;5,30000000;5,30100000;1,08000000;1,08010000\r\n"
    "13/03/2024;220;A;USD;4,99940000;5,00000000;1,00000000;1,00000000\r\n\r\n"
    "04/03/2024;220;A;USD;4,94900000;4,94960000;1,00000000;1,00000000\r\n",
    "odata": 'cotacaoCompra,cotacaoVenda,dataHoraCotacao\n"4,949","4,9496",2024-03-04 13:04:11.5\n'
    '"4,9994",5,2024-03-13 13:08:27.786\n',
    "bulletins": "paridadeCompra,cotacaoCompra,cotacaoVenda,dataHoraCotacao,tipoBoletim\n"
    "1,4.91,4.92,2024-03-04 10:04:00,Abertura\n1,4.949,4.9496,2024-03-04 13:04:00,Fechamento\n"
    "1,4.9994,5,2024-03-13 13:04:00,Fechamento PTAX\n",
    "resaved": "Dólar\n\nData;Código;Tipo;Moeda;Compra;Venda\n4032024;220;A;USD;4,949;4,9496\n"
    "13032024;220;A;usd;4,9994;5\n;;;;;\n",
    "month first": "3/4/2024,220,A,USD,4.949,4.9496,1,1\n3/13/2024,220,A,USD,4.9994,5,1,1\n",
}


def saved(folder, text, encoding="utf-8"):
    (folder / "ptax.csv").write_bytes(text.encode(encoding))
    return folder / "ptax.csv"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_quotes(tmp_path, shape, encoding):
    assert read_ptax(saved(tmp_path, SHAPES[shape], encoding)) == EXPECTED


def test_a_workbook(tmp_path):
    book = Workbook()
    book.active.append([4032024, 220, "A", "USD", 4.949, 4.9496, 1, 1])
    book.active.append([date(2024, 3, 13), 220, "A", "USD", 4.9994, 5, 1, 1])
    book.save(tmp_path / "ptax.xlsx")
    assert read_ptax(tmp_path / "ptax.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html>Service unavailable</html>", "not a PTAX file"),
        (PERIOD.replace("USD", "EUR"), "no closing rate"),
        (SHAPES["bulletins"].replace("\n1,", "\n1.08,"), "no closing rate"),
        (PERIOD.replace("USD", "US D", 1), "row 1: 'US D' is not a currency"),
        (PERIOD[:-20], "row 2: cells are missing"),
        (PERIOD.replace(";", ","), "row 1: cells are missing or split"),
        (PERIOD.replace("4,9496", "49496"), "row 1: '49496' is not a rate"),
        (PERIOD.replace("4,9496", "4,9"), "not a buying and a selling rate"),
        (PERIOD.replace("13032024", "31022024"), "row 2: '31022024' is not a date"),
        (PERIOD.replace("13032024", "04032024"), "row 2: a second, different rate"),
    ],
)
def test_a_bad_file_is_refused_at_its_row(tmp_path, text, message):
    with pytest.raises(Unusable, match=message):
        read_ptax(saved(tmp_path, text))


def test_carnival_is_no_gap_but_a_missing_week_is():
    quotes = [Quote(date(2024, 2, day), D(5), D(5)) for day in (8, 9, 14, 15, 22)]
    assert [len(run) for run in unbroken_runs(quotes)] == [4, 1]


def test_banco_centrals_own_files(reference):
    folder = reference / "data/ptax"
    for name in ("daily", "odata"):
        assert read_ptax(folder / f"{name}.csv")[-1].day == date(2026, 10, 20)
    assert len(read_ptax(folder / "period.csv")) == 123
    assert read_ptax(folder / "period-resaved.csv")[1].day == date(2023, 4, 3)


def test_the_command_shows_a_dates_rate(tmp_path):
    path = saved(tmp_path, SHAPES["resaved"])
    assert call("ptax", path).stdout == "PTAX of 2024-03-13: buy 4.9994, sell 5.0000\n"
    shown = json.loads(call("ptax", path, "--date", "2024-03-04", "--json").stdout)
    assert shown == {"date": "2024-03-04", "buy": "4.9490", "sell": "4.9496"}
    assert "no rate for 2024-03-05" in call("ptax", path, "--date", "2024-03-05", status=2).stderr


def test_an_old_rate_is_not_sent_by_accident(tmp_path):
    path = saved(tmp_path, PERIOD)
    assert "needs --amqp" in call("ptax", path, "--send", status=2).stderr
    refused = call("ptax", path, "--send", "--amqp", "never opened", status=2)
    assert "add --date 2024-03-13" in refused.stderr


def test_the_odata_services_json_is_read_and_refused_if_cut(tmp_path):
    keys = ("cotacaoCompra", "cotacaoVenda", "dataHoraCotacao")
    rows = [(4.949, 4.9496, "2024-03-04 13:04:11.5"), (4.9994, 5, "2024-03-13 13:08:27.786")]
    text = json.dumps({"value": [dict(zip(keys, row, strict=True)) for row in rows]})
    (path := tmp_path / "ptax.json").write_text(text)
    assert read_ptax(path) == EXPECTED
    path.write_text(text[:-20])
    with pytest.raises(Unusable, match="broke off"):
        read_ptax(path)


@pytest.mark.parametrize(
    "text",
    [SHAPES["odata"][:-15], "data;compra;venda\n04/03/2024;4,9490;4,9496\n13/03/2024;4,9901;4,999"],
)
def test_a_download_that_broke_off_in_its_last_cell_is_refused(tmp_path, text):
    (path := tmp_path / "ptax.csv").write_text(text)
    with pytest.raises(Unusable, match="row 3: the download broke off"):
        read_ptax(path)
