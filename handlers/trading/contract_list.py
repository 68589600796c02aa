"""CAM0056: Banco Central's own list of contracts, for an unanswered request and at the close.

A contract in the list is proof, and is booked as the lost reply would have booked it. Absence
proves less, since a request can still be on its way, so it never undoes a contract.
"""

from datetime import date, datetime, time, timedelta

from handlers import requests
from handlers.book.book import terms_of
from handlers.book.lifecycle import Status
from handlers.book.trade import Attempt, Request, Trade
from handlers.house import House
from handlers.node.general import describe_error
from handlers.node.phrases import phrase
from handlers.node.step import Outcome
from handlers.trading.electronic import formalization as electronic
from handlers.trading.electronic.attempts import key_of
from handlers.trading.otc import formalization as otc
from schemas.catalogue.contracts import CAM0056, CAM0056E, CAM0056R1, ListedContract
from schemas.model import Document

_CLOCKS_MAY_DIFFER = timedelta(minutes=5)
_MOST_NAMED = 20  # In one alert.


def on_reply_overdue(house: House, request: Request) -> None:
    is_last = request.resends >= house.settings.house.resends
    requests.on_reply_overdue(house, request)
    if not (is_last and request.pending):
        return
    control = requests.control_number(request.pending.nuop)
    day = date.fromisoformat(control[:8])
    if request.code == "CAM0053":
        _ask(house, day, request.trade, key_of(control))
    elif request.code == "CAM0008" and request.accepts:
        number = requests.trade_named(house, request.trade).numbers[0]
        _ask(house, day, request.trade, number=number)


def on_attempt_overdue(house: House, attempt: Attempt) -> None:
    is_silent = not attempt.expired
    electronic.on_attempt_overdue(house, attempt)
    if is_silent:
        _ask(house, (attempt.started_at or house.now).date(), attempt.trade, attempt.key)


def ask_for_day(house: House, day: date) -> None:
    _ask(house, day, "", day.isoformat())


def on_list(house: House, document: Document[CAM0056R1]) -> None:
    reply, control = document.message, document.message.NumCtrlIF_Camr
    house.check_is_ours("CNPJBaseIF_Camr", reply.CNPJBaseIF_Camr)
    request = requests.answered(house, control, "CAM0056")
    if request.acknowledged:
        house.step.end(Outcome.DUPLICATE, phrase("already_acknowledged"))
        return
    request.acknowledged = True
    house.book.requests.put(control, request)
    listed: dict[str, list[ListedContract]] = {}
    strangers = []
    for line in reply.Grupo_CAM0056R1_Contrto:
        if trade := _trade_of(house, line):
            listed.setdefault(trade.id, []).append(line)
        else:
            strangers.append(line.RegOpCaml)
    agrees = [_take(house, requests.trade_named(house, k), lines) for k, lines in listed.items()]
    house.step.outcome = Outcome.APPLIED  # Even if a trade still waits for one that it is tied to.
    if strangers:
        named = [str(number) for number in strangers[:_MOST_NAMED]]
        text = phrase("unknown_contracts", count=len(strangers), numbers=named)
        house.note("contracts_differ", text, alert=True)
    subject = house.book.references.get(f"CAM0056 {control}") or ""
    if reply.IdentdArq:
        house.note(
            "contracts_unchecked", phrase("list_is_a_file", file=reply.IdentdArq), alert=True
        )
    elif reply.SitCons != house.settings.codes.query_answered:
        text = phrase("list_not_given", query_status=reply.SitCons)
        house.note("contracts_unchecked", text, alert=True)
    elif not request.trade:
        day = date.fromisoformat(subject)
        if not _flag_unlisted(house, day, control, set(listed)) and all(agrees) and not strangers:
            house.note("contracts_agree", phrase("contracts_agree", day=day, count=len(listed)))
    elif request.trade not in listed:
        _on_absent(house, requests.trade_named(house, request.trade), subject)


def on_refused(house: House, document: Document[CAM0056E]) -> None:
    if found := requests.refused(house, document, "NumCtrlIF_Camr"):
        text = phrase("list_refused", why=describe_error(document))
        house.note("contracts_unchecked", text, found[1].trade or None, alert=True)


def _ask(house: House, day: date, trade: str, subject: str = "", number: int | None = None) -> None:
    """`subject` is the attempt's ChACAM, or the day if it is about no one trade."""
    if not house.settings.messages.contract_queries:
        return
    query = CAM0056(
        NumCtrlIF_Camr=(control := requests.new_control(house)),
        CNPJBaseIF_Camr=house.settings.house.cnpj_base,
        TpRet="M",
        DtMovtoCAM=day,
        HrIni=_since(house, subject) if trade else None,
        RegOpCaml=number,
        DtMovto=house.today,
    )
    house.book.references.put(f"CAM0056 {control}", subject)
    requests.ask(house, control, query, Request(trade))


def _since(house: House, key: str) -> time | None:
    """CAM0056 cannot name a ChACAM, so the list is kept short by time."""
    attempt = house.book.attempts.get(key)
    if attempt is None or attempt.started_at is None:
        return None
    midnight = datetime.combine(attempt.started_at, time.min)
    return max(midnight, attempt.started_at - _CLOCKS_MAY_DIFFER).time().replace(microsecond=0)


def _trade_of(house: House, line: ListedContract) -> Trade | None:
    if attempt := house.book.attempts.get(line.ChACAM or ""):
        return requests.trade_named(house, attempt.trade)
    return house.book.find_trade(line.RegOpCaml)


def _take(house: House, trade: Trade, lines: list[ListedContract]) -> bool:
    """Book a listed contract that waits only for its reply. Whether the book then agrees."""
    attempt = house.book.attempts.get(lines[0].ChACAM or trade.key) if trade.match else None
    if not trade.terms or any(_differs(trade, attempt, line) for line in lines):
        house.flag(trade, phrase("listed_with_other_terms", number=lines[0].RegOpCaml))
        return False
    if len({line.ChACAM for line in lines} - {None}) > 1:
        house.flag(trade, phrase("listed_twice"))
        return False
    if attempt and len(attempt.numbers) < 2:
        _confirm(house, trade, attempt, lines)
    elif not trade.match and trade.status is not Status.CONTRACTED:
        decisions = [house.book.requests.get(control) for control in trade.requests]
        if decisions and all(decision and decision.accepts for decision in decisions):
            for control in trade.requests:
                requests.answered(house, control, "CAM0008")
            otc.contract(house, trade)
    if trade.status is Status.CONTRACTED or (trade.match and trade.match.confirmed):
        return True
    house.flag(trade, phrase("listed_but_not_booked", status=trade.status))
    return False


def _confirm(house: House, trade: Trade, attempt: Attempt, lines: list[ListedContract]) -> None:
    """Each bank has a contract with the house, and so a line that names that bank."""
    numbers = dict(attempt.numbers)
    for line in lines:
        for ispb, cnpj in ((attempt.buyer, line.CNPJIFCompdor), (attempt.seller, line.CNPJIFVendd)):
            if cnpj == house.agents[ispb].cnpj and line.RegOpCaml not in numbers.values():
                numbers.setdefault(ispb, line.RegOpCaml)
    if len(numbers) == 2:
        requests.answered(house, attempt.key[1:], "CAM0053")
        attempt.numbers = numbers
        house.book.attempts.put(attempt.key, attempt)
        electronic.on_both_confirmed(house, trade, attempt)


def _differs(trade: Trade, attempt: Attempt | None, line: ListedContract) -> bool:
    terms = terms_of(trade)
    day = attempt.settles_on if attempt else terms.settles_on
    theirs = line.CodMoedaISO, line.VlrME, line.TaxCam, line.VlrMN, line.DtLiquid
    return theirs != (terms.currency, terms.usd, terms.rate, terms.brl, day) or not (
        trade.match  # Its lines can name the house as the other party.
        or (
            line.CNPJIFCompdor in (None, terms.buyer_cnpj)
            and line.CNPJIFVendd in (None, terms.seller_cnpj)
        )
    )


def _on_absent(house: House, trade: Trade, key: str) -> None:
    house.note("not_listed", phrase("not_listed_yet"), trade.id)
    attempt = house.book.attempts.get(key)
    if attempt and not (attempt.asked or attempt.abandoned or attempt.expired or attempt.numbers):
        # No bank was asked to confirm it, so it can never become a contract.
        requests.answered(house, key[1:], "CAM0053")
        electronic.on_expired(house, key)


def _flag_unlisted(house: House, day: date, control: str, listed: set[str]) -> bool:
    """Those that were contracted that day before we asked. A hedge is registered by hand."""
    first = int(f"{day:%Y%m%d}") * 10**7
    numbers = range(first, min(first + 10**7, int(control)))
    missing = [
        trade
        for trade in house.book.trades.live.values()
        if trade.notice and trade.notice in numbers and trade.numbers and trade.id not in listed
    ]
    for trade in sorted(missing, key=lambda trade: trade.order):
        house.flag(trade, phrase("not_in_list", day=day))
    return bool(missing)
