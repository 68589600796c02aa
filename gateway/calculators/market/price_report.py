"""B3's price report: BVBG.086, or the simplified BVBG.187."""

from datetime import date
from decimal import Decimal, InvalidOperation
from typing import IO

from lxml import etree

from gateway.calculators.market.data import MarketData
from gateway.errors import Unusable


def read_price_report(name: str, stream: IO[bytes], market: MarketData) -> None:
    # A parent of our own lets records that were cut out of their envelope be read too.
    parser = etree.XMLPullParser(["end"], tag="{*}PricRpt", resolve_entities=False, no_network=True)
    block = stream.read(2**20)
    bare = block.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<PricRpt")
    try:
        parser.feed(b"<Records>" if bare else b"")
        while block:
            parser.feed(block)
            for _, record in parser.read_events():
                if isinstance(record, etree._Element):
                    _add(name, record, market)
                    record.clear()
            block = stream.read(2**20)
        parser.feed(b"</Records>" if bare else b"")
        parser.close()
    except etree.XMLSyntaxError as error:
        raise Unusable(f"{name}: the XML is damaged, or the download broke off: {error}") from None


def _add(name: str, record: etree._Element, market: MarketData) -> None:
    ticker = (record.findtext("{*}SctyId/{*}TckrSymb") or "").strip().upper()

    def figure(tag: str) -> Decimal | None:
        if (text := record.findtext(f"{{*}}FinInstrmAttrbts/{{*}}{tag}")) is None:
            return None
        try:
            if abs(value := Decimal(text)) < 10**18:
                return value
        except InvalidOperation:
            pass
        raise ValueError(f"{tag}: {text[:40]!r} is not a number")

    try:
        day = date.fromisoformat((record.findtext("{*}TradDt/{*}Dt") or "").strip())
        if not market.admits(day):
            return
        if rate := figure("AdjstdQtTax"):
            market.rate_quoted.add(ticker)
        if price := rate or figure("AdjstdQt") or figure("LastPric"):
            market.add_price(ticker, day, price, reserve=True)
        if (interest := figure("OpnIntrst")) is not None:
            market.add_interest(ticker, day, interest)
    except ValueError as error:
        raise Unusable(f"{name}: line {record.sourceline}, {ticker}: {error}") from None
