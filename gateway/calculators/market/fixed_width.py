"""B3's files of fixed width: COTAHIST, and the swap rates of TaxaSwap."""

import logging
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import IO

from gateway.calculators.market.data import Listing, MarketData, Turnover
from gateway.errors import Unusable

_COTAHIST_WIDTH, _SWAP_WIDTH = 245, 72
_SPOT, _RIGHTS = b"010", {b"070": "call", b"080": "put"}
_LONGEST_LINE = 1000

log = logging.getLogger(__name__)


def read_cotahist(name: str, stream: IO[bytes], market: MarketData) -> None:
    """Spot closes and each option's last trade. Odd lots, forwards and auctions are left out."""
    shares: dict[bytes, str] = {}
    options: dict[bytes, tuple[int, bytes]] = {}
    count, stated, number = 0, None, 0
    try:
        for number, line in _lines(stream):
            if line.startswith(b"00COTAHIST"):
                count, stated = 0, None
            elif line.startswith(b"99COTAHIST"):
                # B3 has written the total both with and without the header and trailer.
                if (stated := _whole(line[31:42])) not in (count, count + 2):
                    log.warning("%s: has %d quotes, but its trailer counts %d", name, count, stated)
            elif len(line) != _COTAHIST_WIDTH or not line.startswith(b"01"):
                raise ValueError(f"not a quote of {_COTAHIST_WIDTH} characters that starts with 01")
            else:
                count, stated = count + 1, None
                if not market.admits(_day(line[2:10])):
                    continue
                if line[24:27] == _SPOT:
                    shares[line[230:242]] = _add_share(line, market)
                elif line[24:27] in _RIGHTS:
                    known = options.get(line[12:24])
                    if not known or known[1][2:10] <= line[2:10]:
                        options[line[12:24]] = number, line
        if stated is None:
            raise ValueError("the file ends with no trailer; download it again")
        for number, line in options.values():  # noqa: B007
            # An option's row carries the ISIN of its underlying.
            _add_option(line, shares.get(line[230:242]), market)
    except ValueError as error:
        raise Unusable(f"{name}: line {number}: {error}") from None


def _add_share(line: bytes, market: MarketData) -> str:
    ticker, day = line[12:24].decode("latin-1").strip(), _day(line[2:10])
    market.add_price(ticker, day, _unit_price(line, 108))
    market.add_listing(ticker, Listing(day, "equity"))
    value = Decimal(_whole(line[170:188])).scaleb(-2)
    market.turnover[ticker][day] = Turnover(_whole(line[147:152]), _whole(line[152:170]), value)
    return ticker


def _add_option(line: bytes, underlying: str | None, market: MarketData) -> None:
    ticker, day = line[12:24].decode("latin-1").strip(), _day(line[2:10])
    market.add_price(ticker, day, _unit_price(line, 108))
    terms = _day(line[202:210]), _RIGHTS[line[24:27]], _unit_price(line, 188)
    market.add_listing(ticker, Listing(day, "equity_option", underlying, *terms))


def _unit_price(line: bytes, start: int) -> Decimal:
    """Some assets are quoted by the thousand, which the quote factor says."""
    if not (factor := _whole(line[210:217])):
        raise ValueError("the quote factor is zero")
    return Decimal(_whole(line[start : start + 13])).scaleb(-2) / factor


def read_swap_rates(name: str, stream: IO[bytes], market: MarketData) -> None:
    for number, line in _lines(stream):
        try:
            if len(line) != _SWAP_WIDTH or line[51:52] not in b"+-":
                raise ValueError(f"not a swap rate of {_SWAP_WIDTH} characters")
            rate = Decimal(_whole(line[52:66])).scaleb(-7) * (-1 if line[51:52] == b"-" else 1)
            if market.admits(day := _day(line[11:19])):
                curves = market.curves.setdefault(line[21:26].decode("latin-1").strip(), {})
                curves.setdefault(day, {})[_whole(line[46:51])] = rate
        except ValueError as error:
            raise Unusable(f"{name}: line {number}: {error}") from None


def _lines(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    for number, raw in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), b""), 1):
        line = raw.rstrip(b"\r\n\x1a")
        if not line.isascii():  # Saved again as UTF-8, an accent takes two places.
            line = line.decode("utf-8-sig", "replace").encode("latin-1", "replace")
            line = line if len(line) == _COTAHIST_WIDTH or number == 1 else raw.rstrip(b"\r\n")
        if line.strip():
            yield number, line


def _whole(digits: bytes) -> int:
    if not digits.isdigit():
        raise ValueError(f"{digits.decode('latin-1')!r} is not a number")
    return int(digits)


@lru_cache(4096)
def _day(digits: bytes) -> date:
    try:
        return date(_whole(digits[:4]), _whole(digits[4:6]), _whole(digits[6:]))
    except ValueError:
        raise ValueError(f"{digits.decode('latin-1')!r} is not a date") from None
