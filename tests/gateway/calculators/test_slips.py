"""An analyst's slips are named, and harmless habits are let through."""

from decimal import Decimal

import pytest

from gateway import tables as t
from gateway.calculators.fx.stress_files import SAMPLE, read_book
from gateway.errors import Unusable
from gateway.tables.ptax import read_ptax
from tests.gateway.calculators.test_real_files import folder, read, refusal

BALANCES = t.text("client"), t.money("balance"), t.money("margin", default=0)


@pytest.mark.parametrize("sides", [("D", "C"), ("short", "long"), ("Venda", "Compra")])
def test_sides_that_repeat_the_signs_lose_nothing(tmp_path, sides):
    text = "client,balance,margin,D/C\nA,{},0,{}\nB,7,0,{}"
    assert read(tmp_path, text.format(-5, *sides), *BALANCES)["balance"] == [-5, 7]
    with pytest.raises(Unusable, match="gives a side"):
        read(tmp_path, text.format(5, *sides), *BALANCES)


@pytest.mark.parametrize("label", ["Consolidado", "TODOS"])
def test_a_loose_label_is_a_total_only_if_it_adds_up(tmp_path, label):
    text = f"client,balance\nA,100\nB,50\n{label},"
    assert len(read(tmp_path, text + "70", *BALANCES)) == 3
    with pytest.raises(Unusable, match=r"row 4.*row of totals"):
        read(tmp_path, text + "150", *BALANCES)


def test_the_dollar_sign_is_read_in_a_column_of_dollars_alone(tmp_path):
    columns = t.money("brl"), t.money("usd")
    assert read(tmp_path, "brl;usd\n1;US$ (1.000,50)", *columns)["usd"] == [Decimal("-1000.5")]
    with pytest.raises(Unusable, match="column brl"):
        read(tmp_path, "brl;usd\nUS$ 1,00;1", *columns)


def test_a_book_that_lost_its_signs_brings_a_warning(tmp_path, caplog):
    read_book(folder(tmp_path, **SAMPLE), None)
    assert "owes" not in caplog.text
    read_book(folder(tmp_path, positions=SAMPLE["positions"].replace(",-", ",")), None)
    assert "no agent owes anything" in caplog.text


def test_a_mistyped_ptax_rate_brings_a_warning(tmp_path, caplog):
    rows = "04012021;220;A;USD;5,1620;5,1626;1;1\n05012021;220;A;USD;0,5326;0,5327;1;1\n"
    read_ptax(folder(tmp_path, ptax=rows) / "ptax.csv")
    assert "from 5.1626 to 0.5327 on 2021-01-05" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "Tipo Titulo;Data Vencimento;Data Base;Taxa Compra;Taxa Venda;PU Venda Manha\n"
            "Tesouro Prefixado;01/01/2030;25/11/2026;14,10;14,22;660,10\n",
            "no column PU Base Manha",
        ),
        ("202606;4010;11111111;;BANCO;B;1100000002;Caixa;4000,00\n", "not a market file"),
        ("04012021;220;A;USD;5,16;5,17;1;1\n05012021;220;A;U$;5,16;5,17;1;1\n", "not a currency"),
    ],
)
def test_a_file_that_is_not_ptax_is_not_blamed_as_ptax(tmp_path, text, cause):
    assert cause in refusal("market", folder(tmp_path, prices=text) / "prices.csv")
