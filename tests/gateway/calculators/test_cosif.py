"""`risk capacity` on Banco Central's file of every institution's trial balance."""

import pytest

from gateway.calculators.line.cosif import warn_of_missing_detail
from tests.support import cli, tables

TITLES = """\
Balancete/Balanco Geral (Documentos: 4010 - 4016)
Data de geracao dos dados: 2026-11-16
Fonte: Instituicoes financeiras
#DATA_BASE;DOCUMENTO;CNPJ;AGENCIA;NOME_INSTITUICAO;COD_CONGL;NOME_CONGL;TAXONOMIA;CONTA;NOME_CONTA;SALDO
"""
BANKS = [
    ("4010", "00000000", "BCO IPÊ S.A.", 1, 10),
    ("4010", "00360305", "BCO JATOBÁ S.A.", 2, 20),
    ("4016", "00360305", "BCO JATOBÁ S.A.", 2, 25),
]


@pytest.fixture
def balances(tmp_path):
    rows = (
        f"202606;{document};{cnpj};;{name};;;B;{account};n;{amount},00\n"
        for document, cnpj, name, cash, equity in BANKS
        for account, amount in (("1100000002", cash), ("6000000004", equity))
    )
    (path := tmp_path / "202606BANCOS.CSV").write_text(TITLES + "".join(rows), "cp1252")
    return path


@pytest.mark.parametrize(
    ("options", "figures"),
    [
        ("--institution 00000000", (1, 10)),
        ("--institution ipe", (1, 10)),
        ("--institution 360305", (2, 20)),
        ("--institution 00.360.305/0001-04", (2, 20)),
        ("--cnpj 00360305 --document 4016", (2, 25)),
    ],
)
def test_one_institution_and_one_document_are_read(balances, options, figures):
    [month] = tables.result("capacity", balances, *options.split())["months"]
    assert (month["afld0"], month["pla"]) == figures


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--institution CNPJ: 00000000 BCO IPÊ S.A., 00360305 BCO JATOBÁ S.A."),
        ("--institution bco", "2 institutions match"),
        ("--institution 99999999", "is not in"),
        ("--institution ipe --document 4016", "no 4016 for this institution"),
    ],
)
def test_a_choice_is_never_guessed(balances, options, cause):
    assert cause in cli.call("risk", "capacity", balances, *options.split(), status=2).stderr


def test_securities_without_their_detail_bring_a_warning(balances):
    with balances.open("a") as stream:
        stream.write("202606;4010;00000000;;BCO IPE S.A.;;;B;1310000007;n;5,00\n")
    assert "may be too high" in cli.call("risk", "capacity", balances, "--cnpj", "0").stderr


def test_a_real_file_in_the_old_chart_is_refused_for_that_reason(reference):
    path = reference / "data/market/202212BANCOS.sample.CSV"
    printed = cli.call("risk", "capacity", path, "--institution", "00000000", status=2)
    assert "chart before 2025" in printed.stderr


def test_sub_accounts_without_their_total_bring_a_warning(caplog):
    warn_of_missing_detail("b.csv", ["1100000002", "1110000009", "6000000004"])
    assert not caplog.text
    warn_of_missing_detail("b.csv", ["1.1.1.00.00.00-9", "6000000004"])
    assert "group 1.1 has sub-accounts but no total" in caplog.text
