"""Telling each bank its net result (LDL0001, BMC0101) and Banco Central all of them (LDL0002)."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from handlers.book.book import FLAT, due_on
from handlers.book.settlement import (
    CURRENCIES,
    Bill,
    Credit,
    Currency,
    Due,
    Purpose,
    Session,
    Stage,
    debt_in,
    money,
    only,
    part,
)
from handlers.book.trade import Request, Trade
from handlers.house import House
from handlers.money import ledger
from handlers.money.calls import request_dollars
from handlers.money.doubts import return_of
from handlers.money.losses import take_deposit
from handlers.money.release import release
from handlers.node.phrases import phrase
from handlers.requests import ask, new_control, notify
from handlers.settlement import timetable
from risk.fx import Balance
from risk.fx.pending import minus
from schemas.catalogue.reais import LDL0001, LDL0002

PREVIEW, FINAL, COMPLEMENTARY = "P", "D", "C"
UNBILLED = phrase("unbilled")
STRANDED = phrase("stranded")


def side_of(amount: Decimal) -> str:
    return "D" if amount < 0 else "C"


def net_result(house: House, ispb: str, day: date) -> Balance:
    """Of contracted trades only, and before any payment."""
    session = house.book.sessions.get(day.isoformat())
    due = (session and session.dues.get(ispb)) or Due()
    if session and Stage.PAYMENTS in session.done:
        return due.net
    exposure = house.exposures(ispb).get(day)
    return minus(exposure.balance if exposure else FLAT, due.paid)


def due_now(house: House, session: Session, ispb: str) -> Due:
    """What the agent would be told, whatever it has been told so far."""
    return replace(session.dues.get(ispb) or Due(), net=net_result(house, ispb, session.day))


def unformalized(house: House, day: date) -> list[Trade]:
    trades = (house.book.trades.live[key] for key in sorted(house.book.unformalized))
    return [trade for trade in trades if due_on(trade) == day]


def send_requests(house: House, session: Session, kind: str) -> None:
    """Announce the final net results, or those that have changed."""
    for ispb in sorted(house.agents):
        due, net = session.dues.get(ispb) or Due(), net_result(house, ispb, session.day)
        if net == due.net and not (kind == FINAL and (any(net) or due.credits)):
            continue
        before, due.net, session.dues[ispb] = due.net, net, due
        brl, owed_usd = net.brl, debt_in(net).usd
        if kind == COMPLEMENTARY:
            brl, owed_usd = net.brl - before.brl, owed_usd - debt_in(before).usd
        if brl or kind != COMPLEMENTARY:
            _request_reais(house, session, ispb, kind, brl)
        if owed_usd > 0:
            control = _bill(house, session, ispb, kind, "USD", -owed_usd)
            request_dollars(house, control, ispb, session.day, owed_usd, kind)
        if kind != PREVIEW:
            return_excess(house, session, ispb)
    house.book.sessions.put(session.key, session)


def take_in(house: House, trade: Trade) -> None:
    """Bill a trade that has just been contracted, if its date's requests have gone."""
    if trade.flags:
        house.unflag(trade, UNBILLED)
    day = due_on(trade)
    is_ahead = day > house.today and day not in house.book.totals.suspended_days
    if is_ahead or not house.settings.settles:
        return
    # A past date has no session if the house had nothing to settle then.
    session = house.book.sessions.get(day.isoformat()) or timetable.ended_session(house, day)
    if Stage.REQUESTS not in session.done:
        return
    if takes_no_more(house, session):
        session.stranded.append(trade.id)
        house.book.set_pending(trade, True)  # It must not offset what is billed for that date.
        house.book.sessions.put(session.key, session)
        house.flag(trade, STRANDED)
        return
    send_requests(house, session, COMPLEMENTARY)
    house.note("billed", phrase("billed_by_complement"), trade.id)
    if Stage.CONFIRMATIONS in session.done:
        report_results(house, session)


def takes_no_more(house: House, session: Session) -> bool:
    """A bank must not be declared late over a request that it had no time to meet."""
    last = session.times[Stage.PAYMENTS]
    if Stage.REQUESTS in session.done:
        last -= timedelta(minutes=house.settings.settlement.grace_minutes / 2)
    return Stage.PAYMENTS in session.done or house.now > last


def return_excess(house: House, session: Session, ispb: str) -> None:
    """Hand back what was paid beyond the debt, latest credit first."""
    due = session.dues[ispb]
    for currency in CURRENCIES:
        excess = part(due.paid, currency) - part(debt_in(due.net), currency)
        if excess <= 0:
            continue
        house.book.post(ispb, session.day, only(currency, -excess))
        text = phrase("excess_returned", bank=house.bank(ispb), amount=money(currency, excess))
        house.note("excess_returned", text, alert=True)
        for credit in reversed(due.credits):
            if credit.currency == currency and (amount := min(excess, credit.amount)):
                credit.amount, excess = credit.amount - amount, excess - amount
                hand_back(house, ispb, replace(credit, amount=amount))
    due.credits = [credit for credit in due.credits if credit.amount]


def hand_back(house: House, ispb: str, credit: Credit) -> None:
    source, currency, amount = ledger.agent(ispb), credit.currency, credit.amount
    if credit.id:
        release(house, source, return_of(house, ispb, credit))
    else:  # It was paid out of collateral, and goes back there.
        take_deposit(
            house,
            source,
            ispb,
            ledger.collateral(ispb),
            currency,
            amount,
            phrase("memo_back_to_collateral"),
        )


def report_results(house: House, session: Session) -> None:
    """A second LDL0002 for the same cycle replaces the first."""
    # A bank that settles for others pays and is paid for each apart, so its sides are not netted.
    totals: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for ispb, due in session.dues.items():
        totals[house.settlement_bank(ispb), side_of(due.net.brl)] += abs(due.net.brl)
    lines = [
        {"ISPBPart": bank, "VlrLanc": amount, "TpDeb_Cred": side}
        for (bank, side), amount in sorted(totals.items())
        if amount
    ]
    if lines:
        control = new_control(house)
        report = {
            "NumCtrlLDL": control,
            "ISPBLDL": house.ispb,
            "NumSeqCicloLiquid": 1,
            "DtLiquid": session.day,
            "Grupo_LDL0002_ResultLiqd": lines,
            "DtHrLDL": house.now,
            "DtMovto": house.today,
        }
        ask(house, control, LDL0002.model_validate(report), Request(""))


def _bill(
    house: House, session: Session, ispb: str, kind: str, currency: Currency, amount: Decimal
) -> str:
    control = new_control(house)
    via = house.via(ispb) if currency == "BRL" else None
    bill = Bill(Purpose.SETTLEMENT, ispb, session.day, amount, currency, via=via)
    house.book.bills.put(control, bill)
    if not via and ispb in house.book.totals.in_resolution:
        return control  # It is never sent, so it cannot be confirmed.
    # After downtime, a bank that is left less than half its time is not held to confirming.
    opens, closes = session.times[Stage.REQUESTS], session.times[Stage.CONFIRMATIONS]
    if kind == FINAL and amount and house.now - opens < closes - house.now:
        session.dues[ispb].unconfirmed.append(control)
    return control


def _request_reais(house: House, session: Session, ispb: str, kind: str, brl: Decimal) -> None:
    control = session.dues[ispb].request = _bill(house, session, ispb, kind, "BRL", brl)
    line = {"CNPJNLiqdant": house.agents[ispb].cnpj, "VlrResultLiqdNLiqdant": abs(brl)}
    request = {
        "NumCtrlLDL": control,
        "ISPBLDL": house.ispb,
        "ISPBIF": house.settlement_bank(ispb),
        "TpInf": kind,
        "DtLiquid": session.day,
        "VlrLanc": abs(brl),
        "TpDeb_Cred": side_of(brl),
        "Grupo_LDL0001_ResultLiqd": [line] if brl else [],
        "DtHrLDL": house.now,
        "DtMovto": house.today,
    }
    notify(house, control, LDL0001.model_validate(request), house.settlement_bank(ispb))
