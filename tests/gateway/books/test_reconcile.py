import json
from datetime import timedelta
from decimal import Decimal

import pytest

from tests.gateway.books.weeks import weeks
from tests.support.messages import D0, A, B


def test_the_ledger_agrees_with_what_the_wire_moved(played):
    path = played.write_statement(played.wire)
    report = json.loads(played.ask("reconcile", path, "--json").stdout)
    assert sum(len(each["matched"]) for each in report["accounts"]) == len(played.wire) > 20


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Alfa buys US$ 100,000 from Beta for the same day, and both pay."""
    with weeks(tmp_path_factory.mktemp("day"), 0) as found:
        found.settle_a_trade()
        yield found


def report(house, path, *options, status=1):
    [account] = json.loads(house.ask("reconcile", path, "--json", *options, status=status).stdout)[
        "accounts"
    ]
    return account


def breaks(account):
    return [(x["kind"], *x.get("in", ())) for x in account["breaks"]]


def camt(lines, opening=None, closing=None):
    def amount(figure):
        side = "CRDT" if figure >= 0 else "DBIT"
        return f'<Amt Ccy="{lines[0][0]}">{abs(figure)}</Amt><CdtDbtInd>{side}</CdtDbtInd>'

    body = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{amount(figure)}"
        f"<Dt><Dt>{D0}</Dt></Dt></Bal>"
        for code, figure in (("OPBD", opening), ("CLBD", closing))
        if figure is not None
    )
    for _, on, figure, reference in lines:
        body += f"<Ntry>{amount(figure)}<Sts><Cd>BOOK</Cd></Sts><BookgDt><Dt>{on}</Dt></BookgDt>"
        body += f"<NtryDtls><TxDtls><Refs><EndToEndId>{reference}</EndToEndId></Refs></TxDtls>"
        body += "</NtryDtls></Ntry>"
    space = "urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"
    return (
        f'<Document xmlns="{space}"><BkToCstmrStmt><Stmt>{body}</Stmt></BkToCstmrStmt></Document>'
    )


PLANTED = {
    ("only_in_ledger",): lambda c, d, n, r: [],
    ("only_in_statement",): lambda c, d, n, r: [(c, d, n, r), (c, d, Decimal("-12.50"), "FEE")],
    ("duplicate",): lambda c, d, n, r: [(c, d, n, r)] * 2,
    ("differs", "amount"): lambda c, d, n, r: [(c, d, n + Decimal("0.01"), r)],
    ("differs", "date"): lambda c, d, n, r: [(c, d + timedelta(days=1), n, r)],
    ("differs", "direction"): lambda c, d, n, r: [(c, d, -n, r)],
}


@pytest.mark.parametrize("form", ["csv", "camt"])
@pytest.mark.parametrize("currency", ["BRL", "USD"])
@pytest.mark.parametrize("kind", PLANTED, ids=" ".join)
def test_each_planted_break_is_reported_as_just_that(day, kind, currency, form):
    lines = [line for line in day.wire if line[0] == currency]
    assert len(lines) >= 2
    for at, line in enumerate(lines):
        planted = [*lines[:at], *PLANTED[kind](*line), *lines[at + 1 :]]
        path = day.write_statement(planted)
        if form == "camt":
            path.write_text(camt(planted))
        assert breaks(report(day, path)) == [kind], line


def test_a_credit_under_another_number_differs_in_its_reference(day):
    credit, order = (line for line in day.wire if line[0] == "USD")
    path = day.write_statement([(*credit[:3], "other"), order])
    assert breaks(report(day, path)) == [("differs", "reference")]


@pytest.mark.parametrize(
    ("opening", "closing", "expected"),
    [
        (0, 0, []),
        (5, 5, ["opening_balance"]),
        (0, 5, ["statement_total"]),
        (None, 5, ["closing_balance"]),
    ],
)
def test_balances_are_compared(day, opening, closing, expected):
    (path := day.folder / "usd.xml").write_text(
        camt([x for x in day.wire if x[0] == "USD"], opening, closing)
    )
    assert [x["kind"] for x in report(day, path, status=len(expected))["breaks"]] == expected


def test_a_brazilian_statement_with_no_currency_or_references(day):
    (path := day.folder / "extrato.csv").write_text(
        "Extrato\n\nData;Histórico;Crédito;Débito;Saldo\n"
        "20/10/2026;Pagamento;;100.000,00;0,00\n20/10/2026;Recebido;100.000,00;;100.000,00\n",
        encoding="cp1252",
    )
    account = report(day, path, status=0)
    assert (account["account"], len(account["matched"])) == ("correspondent", 2)
    assert "2 matched, 0 to explain" in day.ask("reconcile", path).stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,amount\n2026-10-20,7\n", "give --currency"),
        ("date,amount\n2026-10-20,seven\n", "row 2, column amount"),
        ("date,reference\n2026-10-20,7\n", "no column amount"),
        ("date,amount,side\n2026-10-20,-7,C\n", "marked as a credit"),
        ("<Document/>", "no camt.053"),
        ("<Document><Stmt><Ntry><Amt Ccy='USD'>1,5</Amt></Ntry></Stmt></Document>", "Amt '1,5'"),
    ],
)
def test_an_unusable_file_is_named_with_its_fault(day, content, cause):
    (path := day.folder / "bad").write_text(content)
    assert cause in day.ask("reconcile", path, status=2).stderr


def test_a_dollar_order_is_unconfirmed_until_it_is_shown_paid(fresh):
    fresh.settle_a_trade()
    [order] = json.loads(fresh.ask("settlement", "--json").stdout)["unconfirmed_orders"]
    assert (order["agent"], order["amount"]) == (A, "100000.00")
    lines = [line for line in fresh.wire if line[0] == "USD"]
    assert report(fresh, fresh.write_statement(lines[:1]))["unconfirmed"] == [order["transfer"]]
    assert report(fresh, fresh.write_statement(lines), status=0)["shown_paid"] == [
        order["transfer"]
    ]
    fresh.do("transfer_outcome", transfer=order["transfer"], outcome="settled")
    assert json.loads(fresh.ask("settlement", "--json").stdout)["unconfirmed_orders"] == []


def test_a_reversal_clears_the_break_that_a_mistaken_deposit_made(fresh):
    fresh.settle_a_trade()
    path = fresh.write_statement([line for line in fresh.wire if line[0] == "BRL"])
    fresh.do("deposit", agent=B, amount=777)
    [found] = report(fresh, path)["breaks"]
    [entry] = found["ledger"]["entries"]
    fresh.do("reverse_entry", entry=entry, reason="typed twice")
    assert report(fresh, path, status=0)["breaks"] == []
    account = json.loads(fresh.ask("statement", "--agent", B, "--json").stdout)["accounts"][0]
    assert [(x["amount"], x["cause"]) for x in account["movements"][-2:]] == [
        ("777.00", "deposit"),
        ("-777.00", f"reversal of entry {entry}: typed twice"),
    ]


def order_dollars(house, amount):
    """The statement's line for a withdrawal of dollars just deposited."""
    house.do("deposit", agent=A, amount=amount, currency="USD")
    house.do("withdraw", agent=A, amount=amount, currency="USD")
    return house.wire[-1]


def test_a_line_that_names_an_old_order_does_not_show_a_new_one_paid(fresh):
    fresh.at(fresh.house.today, 9)
    old = order_dollars(fresh, 500)
    fresh.at(fresh.house.today + timedelta(days=7), 9)
    new = order_dollars(fresh, 500)
    account = report(fresh, fresh.write_statement([(*new[:3], old[3])]))
    assert (account["matched"], account["shown_paid"]) == ([], [])


def test_one_unnamed_debit_shows_neither_of_two_equal_orders_paid(fresh):
    fresh.at(fresh.house.today, 9)
    lines = [(*order_dollars(fresh, 500)[:3], "") for _ in range(2)]
    assert report(fresh, fresh.write_statement(lines[:1]))["shown_paid"] == []
    assert len(report(fresh, fresh.write_statement(lines))["shown_paid"]) == 2


def test_an_entry_with_a_bank_s_own_status_is_not_taken_as_booked(day):
    text = camt([x for x in day.wire if x[0] == "USD"])
    (path := day.folder / "own.xml").write_text(
        text.replace("<Cd>BOOK</Cd>", "<Prtry>ON HOLD</Prtry>")
    )
    assert "'ON HOLD'" in day.ask("reconcile", path, status=2).stderr


def test_entrada_and_saida_are_sides(day):
    (path := day.folder / "sides.csv").write_text(
        "Data;Tipo;Valor\n20/10/2026;Entrada;100.000,00\n20/10/2026;Saída;100.000,00\n", "utf-8"
    )
    assert len(report(day, path, status=0)["matched"]) == 2


def test_daily_balances_are_taken_by_date_when_the_newest_is_first(day):
    (path := day.folder / "newest.csv").write_text(
        "Data;Histórico;Valor\n"
        "21/10/2026;Saldo do dia;-12,50\n21/10/2026;Tarifa;-12,50\n21/10/2026;Saldo anterior;1,00\n"
        "20/10/2026;Saldo do dia;0,00\n20/10/2026;Pago;-100.000,00\n"
        "20/10/2026;Recebido;100.000,00\n20/10/2026;Saldo anterior;0,00\n",
        "utf-8",
    )
    assert breaks(report(day, path)) == [("only_in_statement",)]


def test_a_period_that_leaves_out_every_line_is_no_all_clear(day):
    path = day.write_statement(day.wire)
    assert (
        "none of its lines" in day.ask("reconcile", path, "--from", "2027-10-20", status=2).stderr
    )
