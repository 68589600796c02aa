"""The market's own files, in each calculator that takes them."""

import io
import json
import zipfile
from math import erf, exp, log, sqrt

import pytest

from gateway.calculators.market.files import read_market
from tests.gateway.calculators.market_files import (
    SESSIONS,
    cotahist,
    price_report,
    ptax,
    quote,
    swap_rates,
)
from tests.support.cli import call

TODAY = SESSIONS[-1]
# The only rise is one of 10%, on the sixth session.
SHARE = [quote(day, "ABCD3", 20 if n < 5 else 22) for n, day in enumerate(SESSIONS)]
CALL = quote(TODAY, "ABCDE23", 0.80, "070", 23, "20260515")
HELD = "account,instrument,quantity\n"
TREASURY = (
    "Tipo Titulo;Data Vencimento;Data Base;Taxa Compra Manha;PU Compra Manha;PU Base Manha\n"
    + "".join(
        f"Tesouro Prefixado;01/01/2029;{day:%d/%m/%Y};14,00;1,00;{800 if n < 5 else 760},00\n"
        for n, day in enumerate(SESSIONS)
    )
)
INTEREST = "Status do Arquivo: Final\nRptDt;TckrSymb;OpnIntrst;TtlPos\n2026-03-31;DOLK26;20000;\n"


@pytest.fixture
def risk(tmp_path):
    def run(command, market, *flags, status=0, path="book", **tables):
        for folder, files in (("book", tables), ("market", dict(enumerate(market)))):
            (tmp_path / folder).mkdir(exist_ok=True)
            for stem, text in files.items():
                data = text if isinstance(text, bytes) else text.encode()
                (tmp_path / folder / f"{stem}.csv").write_bytes(data)
        given = ["market"] if command == "market" else [path, "--market", "market"]
        done = call("risk", command, *given, "--json", *flags, cwd=tmp_path, status=status)
        return done.stderr if status == 2 else json.loads(done.stdout) | {"stderr": done.stderr}

    return run


def zipped(name, data):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return out.getvalue()


def figure(document, key="risk"):
    return float(document["accounts"][0][key])


@pytest.mark.parametrize("pack", [str, lambda text: zipped("COTAHIST_A2026.TXT", text)])
def test_a_file_of_positions_and_cotahist_give_the_margin(risk, pack):
    positions = HELD + "A,ABCD3,-900\nA,abcd3f,-100\n"
    found = risk("core", [pack(cotahist(*SHARE))], path="book/positions.csv", positions=positions)
    assert figure(found) == 2200  # Sold at 22, and bought back 10% higher.
    assert (found["scenarios"], found["stderr"]) == (len(SESSIONS) - 10, "")
    assert "Day 0 is 2026-03-31." in found["defaults"]


def test_later_prices_are_left_out(risk):
    late = [*SHARE[:-1], quote(TODAY, "ABCD3", 30)]
    found = risk("core", [cotahist(*late)], "--date", "2026-03-30", positions=HELD + "A,ABCD3,-10")
    assert figure(found) == 22


def test_an_option_takes_its_terms_its_rate_and_the_volatility_of_its_price(risk):
    def black_scholes(spot, days, volatility, rate=log(1.14)):  # noqa: B008
        spread = volatility * sqrt(days / 252)
        d1 = (log(spot / 23) + rate * days / 252) / spread + spread / 2
        n1, n2 = ((1 + erf(d / sqrt(2))) / 2 for d in (d1, d1 - spread))
        return spot * n1 - 23 * exp(-rate * days / 252) * n2

    # 33 weekdays to the expiry, less Good Friday, Tiradentes and Labour Day.
    implied = min(range(1000, 9000), key=lambda v: abs(black_scholes(22, 30, v / 1e4) - 0.8)) / 1e4
    files = [cotahist(*SHARE, CALL), swap_rates(TODAY, {1: 14, 252: 14})]
    found = risk("core", files, positions=HELD + "A,ABCDE23,-1000\n")
    assert figure(found) == pytest.approx(1000 * black_scholes(24.2, 28, implied), abs=0.5)


def test_a_dollar_future_has_its_settlement_price_and_the_moves_of_ptax(risk):
    report = price_report(TODAY, DOLK26={"LastPric": 5100, "AdjstdQt": 5000})
    rates = ptax((day, 5 if n < 5 else 5.2) for n, day in enumerate(SESSIONS))
    nested = zipped("PR260331.zip", zipped("BVBG.086.01_1.xml", report))
    assert figure(risk("core", [nested, rates], positions=HELD + "A,DOLK26,-1\n")) == 10_000


def test_ptax_may_be_the_history(tmp_path):
    (tmp_path / "history.csv").write_text(ptax((d, 5 + (d > SESSIONS[4]) / 5) for d in SESSIONS))
    (tmp_path / "positions.csv").write_text(HELD + "A,X,-1\n")
    (tmp_path / "instruments.csv").write_text(
        "instrument,kind,multiplier,price,history\nX,future,50,5000,PTAX\n"
    )
    assert figure(json.loads(call("risk", "core", tmp_path, "--json").stdout)) == 10_000


def test_di1_moves_as_the_swap_rate_of_its_term(risk):
    curves = [swap_rates(d, {1: 9, 252: 10 + (n > 4)}) for n, d in enumerate(SESSIONS)]
    instruments = "instrument,kind,expiry\nD,di1,252\n"
    found = risk("core", curves, positions=HELD + "A,D,-1\n", instruments=instruments)
    assert figure(found) == round(1e5 / 1.11 - 1e5 / 1.121, 2)


def test_a_swap_rate_between_two_terms_is_flat_forward(tmp_path):
    (tmp_path / "t").write_text(swap_rates(TODAY, {252: 10, 756: 12}))
    rate = read_market([tmp_path]).fixed_rates(504)[TODAY]
    assert (1 + rate / 100) ** 2 == pytest.approx(sqrt(1.1 * 1.12**3))


def test_a_bond_as_collateral_is_valued_on_the_treasurys_prices(risk):
    tables = {"positions": HELD + "A,BRL,-1\n", "collateral": HELD + "A,LTN 01/01/2029,10\n"}
    assert figure(risk("core", [TREASURY], **tables), "collateral") == 10 * 760 * 0.95


def test_a_split_and_a_missing_day_are_warned_of(risk):
    other = [quote(day, "WXYZ3", 40 if n < 9 else 20) for n, day in enumerate(SESSIONS) if n != 3]
    found = risk("core", [cotahist(*SHARE, *other)], positions=HELD + "A,ABCD3,1\nA,WXYZ3,1\n")
    assert "WXYZ3 goes from 40 to 20 on 2026-03-06" in found["stderr"]
    assert "WXYZ3: takes an earlier price on 1 dates" in found["stderr"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cotahist(*SHARE)[:-300], "line 28: not a quote of 245"),
        (cotahist(*SHARE)[:-247], "no trailer"),
        (cotahist(*SHARE[:5]), "needs a history of 11 dates"),
        (cotahist(*SHARE, quote(TODAY, "ABCD3", 23)), "both 22.00 and 23.00 on 2026-03-31"),
        (cotahist(quote(TODAY, "WXYZ3", 1)), "row 2: ABCD3 is not in the market's files"),
        (price_report(TODAY, ABCD3={"LastPric": "NaN"}), "LastPric: 'NaN' is not a number"),
        (price_report(TODAY, ABCD3={"LastPric": 1})[:-20], "XML is damaged"),
        (zipped("a.txt", cotahist(*SHARE))[:-30], "zip is damaged"),
        (TREASURY[:-15], "row 28"),
        ("a,b\n1,2\n", "not a market file"),
    ],
    ids=range(10),
)
def test_a_bad_market_file_is_explained(risk, text, message):
    assert message in risk("core", [text], positions=HELD + "A,ABCD3,1\n", status=2)


def test_the_instrument_list_gives_a_futures_terms_and_tells_a_rate(risk):
    listed = (
        "RptDt;TckrSymb;SgmtNm;MktNm;SctyCtgyNm;XprtnDt;CtrctMltplr;ExrcPric;ValTpNm;AsstDesc\n"
        "2026-03-31;BGIK26;AGRIBUSINESS;FUTURE;;2026-05-29;330;;Price;Boi à vista\n"
        "2026-03-31;DAPK27;FINANCIAL;FUTURE;;2027-05-17;0,00025;;Rate;Cupom\n"
    ).encode("latin-1")
    reports = (price_report(d, BGIK26={"AdjstdQt": 300 + 30 * (d > SESSIONS[4])}) for d in SESSIONS)
    assert figure(risk("core", [listed, *reports], positions=HELD + "A,BGIK26,-1\n")) == 330 * 33
    assert "quoted as a rate" in risk("core", [], positions=HELD + "A,DAPK27,1\n", status=2)


def test_sources_that_overlap_are_used_together(risk):
    twice = [price_report(TODAY, ABCD3={"LastPric": 30}, ABCD3T={"LastPric": p}) for p in (1, 2)]
    files = [twice[0], cotahist(*SHARE), twice[1], TREASURY + "  \n"]
    assert figure(risk("core", files, positions=HELD + "A,ABCD3,-1000\n")) == 2200


def test_a_quote_by_the_thousand_and_an_odd_lot(risk):
    text = cotahist(quote(TODAY, "ABCD3", 45.5, factor=1000), quote(TODAY, "ABCD3F", 9, "020"))
    assert [(r["instrument"], r["price"]) for r in risk("market", [text])["instruments"]] == [
        ("ABCD3", "0.0455")
    ]


def test_concentration_takes_contracts_open_interest_and_trading(risk):
    found = risk(
        "concentration",
        [INTEREST, cotahist(*SHARE, CALL)],
        status=1,
        positions="participant,client,contract,quantity\nP,C,DOLK26,5000\nP,C,ABCDE23,-350\n",
        limits="family,underlying,share_1,share_2,floor_1,floor_2,circulation,"
        "circulation_share_1,circulation_share_2\n"
        "future,DOL,20%,50%,1,1,,,\nequity_option,ABCD3,30%,40%,1,1,9000000,1,1\n",
    )
    limits = {(c["instrument"], float(c["limit_2"])) for c in found["checks"]}
    assert limits == {("future DOL K26", 10_000), ("equity_option ABCD3 2026-05-15", 400)}


def test_collateral_takes_prices_and_the_liquidity_screen(risk):
    found = risk(
        "collateral",
        [cotahist(*SHARE), TREASURY],
        *("--date", TODAY),
        assets="asset,kind,issuer,stressed_price,rediscountable,coefficient\n"
        "ABCD3,share,ABCD,15,,0.5\nLTN 2029-01-01,federal_bond,,700,yes,\n",
        accounts="account\nA\n",
        deposits="account,asset,quantity\nA,ABCD3,800\nA,LTN 2029-01-01,10\n",
        parameters="name,value\nmin_days_traded,0.9\nmin_daily_trades,50\nmin_daily_value,22000\n",
        status=1,
    )
    # Half the median of 1,000 a day is accepted.
    assert [float(d["counted_brl"]) for d in found["deposits"]] == [500 * 15, 7000]


def test_pre_trade_limits_value_an_order_at_the_markets_price(risk):
    found = risk(
        "pre-trade",
        [cotahist(*SHARE)],
        status=1,
        instruments="instrument\nABCD3\n",
        limits="check,instrument,quantity,value\norder_size,ABCD3,,2200\nposition,ABCD3,900,\n",
        orders="order,account,instrument,side,quantity\n1,A,ABCD3,buy,100\n2,A,ABCD3,buy,101\n",
    )
    assert {o["order"] for o in found["orders"] if o["outcome"] == "accepted"} == {"1"}


@pytest.mark.parametrize(
    ("file", "name", "expected"),
    [
        ("COTAHIST*", "ABEV3", {"price": "17.21", "date": "2016-01-04", "kind": "equity"}),
        ("COTAHIST*", "ABEVA2", {"underlying": "ABEV3", "strike": "19.25", "expiry": "2017-01-16"}),
        ("BVBG086*", "DOLG18", {"price": "3270.387", "open_interest": "541838"}),
        ("BVBG086*", "DI1F21", {"price": "8.88"}),
        ("BVBG086*", "PETR4", {"price": "16.55"}),
        ("Instr*", "PETRB251", {"underlying": "PETR4", "strike": "19.76", "right": "call"}),
        ("Deriv*", "PETRB252", {"open_interest": "415300"}),
        ("ANBIMA*", "LTN 2026-07-01", {"price": "950.076302", "date": "2026-02-06"}),
        ("Preco*", "LTN 2029-01-01", {"price": "747.25", "prices": 4}),
        ("PTAX*", "PTAX", {"price": "5.0654"}),
    ],
)
def test_the_real_files(reference, file, name, expected):
    [path] = (reference / "data/market").glob(file)
    done = call("risk", "market", path, "--instrument", name, "--json")
    [row] = json.loads(done.stdout)["instruments"]
    assert {key: row[key] for key in expected} == expected


def test_the_real_swap_rates(reference):
    market = read_market([reference / "data/market/TaxaSwap.sample.txt"])
    assert {str(day): rate for day, rate in market.fixed_rates(8).items()} == {
        "2014-12-12": pytest.approx(11.59)
    }


def test_our_pu_is_b3s_settlement_price_for_a_real_di1(reference, tmp_path):
    [path] = (reference / "data/market").glob("BVBG086*")
    (tmp_path / "positions.csv").write_text(HELD + "A,DI1F21,-1\n")
    rows = "".join(f"up,{day},DI1F21,9.88\n" for day in (1, 2, 3))
    (tmp_path / "scenarios.csv").write_text("scenario,day,instrument,price\n" + rows)
    found = json.loads(call("risk", "core", tmp_path, "--market", path, "--json").stdout)
    pu = 77526.27  # B3's, at 8.88%.
    years = log(1e5 / pu) / log(1.0888)
    assert figure(found) == pytest.approx(pu - 1e5 / 1.0988**years, abs=0.02)
