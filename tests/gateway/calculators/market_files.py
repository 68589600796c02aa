"""Invented data in the layouts of the market's files."""

from datetime import date, timedelta

# Weekdays of March 2026 and February's last week, none of them a holiday.
SESSIONS = [d for n in range(37) if (d := date(2026, 2, 23) + timedelta(n)).weekday() < 5]


def quote(day, ticker, close, market="010", strike=0, expiry="99991231", factor=1, quantity=1000):
    return (
        f"01{day:%Y%m%d}02{ticker:<12}{market}{'EMPRESA':<12}{'ON':<10}   R$  "
        + f"{1:013}" * 4
        + f"{round(close * 100):013}"
        + f"{2:013}" * 2
        + f"{50:05}{quantity:018}{round(close * quantity * 100):018}{round(strike * 100):013}"
        + f"0{expiry}{factor:07}{0:013}BR{ticker[:4]}ACNOR1100"
    )


def cotahist(*quotes):
    stamp = "COTAHIST.2026BOVESPA 20260331"
    lines = [f"00{stamp}", *quotes, f"99{stamp}{len(quotes) + 2:011}"]
    return "".join(f"{line:<245}\r\n" for line in lines)


def price_report(day, **tickers):
    records = "".join(
        f'<BizGrp><Document xmlns="urn:bvmf.217.01.xsd"><PricRpt><TradDt><Dt>{day}</Dt></TradDt>'
        f"<SctyId><TckrSymb>{ticker}</TckrSymb></SctyId><FinInstrmAttrbts>"
        + "".join(f"<{tag}>{value}</{tag}>" for tag, value in figures.items())
        + "</FinInstrmAttrbts></PricRpt></Document></BizGrp>"
        for ticker, figures in tickers.items()
    )
    return (
        '\ufeff<?xml version="1.0" encoding="utf-8"?><Document xmlns="urn:bvmf.052.01.xsd">'
        f"<BizFileHdr><Xchg>{records}</Xchg></BizFileHdr></Document>"
    )


def swap_rates(day, rates):
    return "".join(
        f"00000100101{day:%Y%m%d}T1PRE  {'DIxPRE':<15}{term * 7 // 5:05}{term:05}"
        f"+{round(rate * 10**7):014}F{term:05}\r\n"
        for term, rate in rates.items()
    )


def ptax(rates):
    rows = (f"{d:%d%m%Y};220;A;USD;{r - 0.0006:.4f};{r:.4f};1.0000;1.0000\n" for d, r in rates)
    return "".join(rows).replace(".", ",")
