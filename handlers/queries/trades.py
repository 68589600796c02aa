"""A bank's trades: on request (BMC0205), and at the close (BMC0004). They face the house."""

from collections.abc import Iterable
from datetime import date, datetime
from itertools import groupby
from typing import Any

from handlers.book.account import ClosingLists
from handlers.book.book import due_on, terms_of
from handlers.book.lifecycle import Status
from handlers.book.trade import Trade
from handlers.house import USD, House
from handlers.node.phrases import phrase
from handlers.node.step import Refusal
from handlers.queries.standing import answer
from handlers.refusals import requester
from handlers.requests import new_control
from schemas.catalogue.queries import BMC0004, BMC0205, BMC0205R1
from schemas.errors import EBMC
from schemas.model import Document
from schemas.parts import split

LINES_AT_ONCE = 4_000


def on_query(house: House, document: Document[BMC0205]) -> None:
    query, ispb = document.message, requester(house, document)
    if query.NumCtrlBMCOr or query.ChACAM:
        found = [trade := _one(house, query, ispb)]
        day = trade.dated or house.today
    elif query.DtContr:
        found, day = _made_on(house, ispb, query.DtContr), query.DtContr
    else:
        raise Refusal(EBMC.FIELD_MISSING, "DtContr", phrase("date_needed"))
    lines = [
        {
            "NumCtrlBMC": _number(trade, side),
            "ChACAM": trade.key,
            "DtLiquid": due_on(trade),
            "CodMoeda": USD,
            "SitLancBMC": _status(house, trade),
            "DtHrSit": trade.changed_at or house.now,
            **_terms(trade, side),
        }
        for trade in found
        if (side := _side(house, trade, ispb))
        and query.DtLiquid in (None, due_on(trade))
        and query.SitLancBMC in (None, _status(house, trade))
    ]
    answer(house, document, BMC0205R1, DtContr=day, Grupo_BMC0205R1_OpInterbanc=lines)


def send_lists(house: House, lists: ClosingLists, contracted: list[Trade]) -> bool:
    """Send the next stretch of the BMC0004s, and say whether that was the last.

    A large day's lists are hundreds of megabytes, so each stretch is committed before the next.
    """
    room = LINES_AT_ONCE
    while lists.agents and room > 0:
        ispb = lists.agents[0]
        trades = sorted((t for t in contracted if ispb in (t.buyer, t.seller)), key=due_on)
        stretch = trades[lists.lines_sent : lists.lines_sent + LINES_AT_ONCE]
        lists.control = lists.control or new_control(house)
        groups = [
            _group(house, ispb, day, lines, [t for t in trades if due_on(t) == day])
            for day, lines in groupby(stretch, due_on)
        ]
        tags = {"NumCtrlBMC": lists.control, "ISPBIF": ispb, "DtMovto": lists.dated}
        message = BMC0004.model_validate(tags | {"Grupo_BMC0004_OpContrd": groups})
        parts = [(part, None) for part in split(message)]
        lists.lines_sent += len(stretch)
        more, first = lists.lines_sent < len(trades), lists.parts_sent + 1
        nuop, domain = house.ispb + lists.control, message.domains[0]
        house.send_parts(parts, ispb, nuop, None, domain, first=first, more=more)
        lists.parts_sent += len(parts)
        room -= len(stretch)
        if not more:
            del lists.agents[0]
            lists.control, lists.lines_sent, lists.parts_sent = "", 0, 0
    return not lists.agents


def keep_findable(house: House, retiring: Iterable[Trade]) -> None:
    """Index trades by bank and day as they leave memory."""
    listings = house.book.listings
    for trade in retiring:
        for cnpj in {trade.terms.buyer_cnpj, trade.terms.seller_cnpj} if trade.terms else ():
            if trade.dated and (agent := house.agents_by_cnpj.get(cnpj)):
                listings.put(key := f"{trade.dated} {agent.ispb}", ids := listings.get(key) or [])
                ids.append(trade.id)
    listings.retire_all()


def _one(house: House, query: BMC0205, ispb: str) -> Trade:
    book, number = house.book, query.NumCtrlBMCOr or ""
    key = query.ChACAM or book.references.get(f"BMC0015 {number}") or number
    trade = book.trades.get(book.aliases.get(key) or key)
    if trade is None and not query.ChACAM:
        trade = _announced_by(house, ispb, number)
    # Another bank's trade gets the same answer as one that does not exist.
    if trade is None or not _side(house, trade, ispb):
        tag = "ChACAM" if query.ChACAM else "NumCtrlBMCOr"
        raise Refusal(EBMC.BAD_ORIGINAL_NUMBER, tag, phrase("no_such_trade"))
    return trade


def _announced_by(house: House, ispb: str, control: str) -> Trade | None:
    try:
        day = datetime.strptime(control[:8], "%Y%m%d").date()
    except ValueError:
        return None
    if not date(2000, 1, 1) < day <= house.today:
        return None
    for made_on in (day, house.calendar.bank_day(day, -1)):
        for trade in _made_on(house, ispb, made_on):
            if _number(trade, _side(house, trade, ispb)) == control:
                return trade
    return None


def _made_on(house: House, ispb: str, day: date) -> list[Trade]:
    trades = house.book.trades
    keys = {key for key, trade in trades.live.items() if trade.dated == day}
    keys.update(house.book.listings.get(f"{day} {ispb}") or ())
    found = (trade for trade in map(trades.get, keys) if trade and _side(house, trade, ispb))
    return sorted(found, key=lambda trade: trade.order)


def _side(house: House, trade: Trade, ispb: str) -> str:
    """C or V, or nothing if the trade is not a dollar trade of this agent's."""
    terms, cnpj = trade.terms, house.agents[ispb].cnpj
    if terms is None or terms.currency != "USD":
        return ""
    return "C" if terms.buyer_cnpj == cnpj else "V" if terms.seller_cnpj == cnpj else ""


def _number(trade: Trade, side: str) -> str:
    """The control number of this side's BMC0005, or the ChACAM until there is one."""
    return str(trade.notice + (side == "V")) if trade.notice else trade.key


def _status(house: House, trade: Trade) -> int:
    codes = house.settings.codes
    if trade.status in (Status.RELEASED, Status.EXPIRED, Status.CANCELLED):
        return codes.trade_cancelled
    ended = {Status.CONTRACTED: codes.trade_contracted, Status.REJECTED: codes.trade_rejected}
    return ended.get(trade.status, codes.trade_pending)


def _terms(trade: Trade, side: str) -> dict[str, Any]:
    terms = terms_of(trade)
    return {"TpOpCAM": side, "VlrME": terms.usd, "TaxCam": terms.rate, "VlrMN": terms.brl}


def _group(
    house: House, ispb: str, day: date, listed: Iterable[Trade], whole: list[Trade]
) -> dict[str, Any]:
    """Every part repeats the totals of the `whole` date."""
    sides = ((trade, "C" if trade.buyer == ispb else "V") for trade in listed)
    lines = [
        {"NumCtrlBMCContrd": _number(trade, side), "ISPBIFCtrapart": house.ispb}
        | _terms(trade, side)
        for trade, side in sides
    ]
    bought = [terms_of(trade) for trade in whole if trade.buyer == ispb]
    sold = [terms_of(trade) for trade in whole if trade.buyer != ispb]
    return {
        "CodMoeda": USD,
        "DtLiquid": day,
        "Grupo_BMC0004_OpInterbanc": lines,
        "VlrTotCompraMN": sum(terms.brl for terms in bought),
        "VlrTotCompraME": sum(terms.usd for terms in bought),
        "VlrTotVendaMN": sum(terms.brl for terms in sold),
        "VlrTotVendaME": sum(terms.usd for terms in sold),
    }
