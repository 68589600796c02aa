"""Fines and costs (operations manual 16.3 and 20). They are never part of a net result."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from handlers.book.account import Charge
from handlers.book.book import match_of
from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.settlement import Failure, Purpose, Session, Stage
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money import ledger
from handlers.money.calls import call_for, close_bills, unpaid_bills
from handlers.money.collateral import collect
from handlers.money.losses import take_deposit
from handlers.money.notices import end_movement
from handlers.money.stop import is_stopped
from handlers.node.phrases import Phrase, phrase
from handlers.occurrences import count_delay, occurrence, propose
from handlers.requests import new_control, notify, trade_named
from risk.fx.fines import DEADLINE, fine
from risk.money import EXACT, ZERO, times
from schemas.catalogue.deposits import BMC0112

_DEBTS = (Purpose.FINE, Purpose.COSTS)


def impose_fine(house: House, session: Session, ispb: str, failure: Failure) -> None:
    deadline, due = session.times[Stage.PAYMENTS], session.dues[ispb]
    paid_at: time | None = None
    if failure.paid_at:
        # The table's bands move with the deadline.
        delay = max(failure.paid_at - deadline, timedelta())
        moment = datetime.combine(session.day, DEADLINE) + delay
        if moment.date() <= session.day:
            paid_at = moment.time()
    # What was credited in time is not fined, however late its notice came.
    brl, usd = map(min, failure.late, due.missing_at(deadline))
    late_brl = usd.fma(average_rate_before(house, session.day), brl, EXACT)
    if fine(late_brl, paid_at).fine_brl:
        repeats = count_delay(house, ispb, session.day)
        failure.fine_brl = fine(late_brl, paid_at, repeats).fine_brl
        charge_later(house, ispb, "fine", failure.fine_brl, phrase("memo_fine", day=session.day))
        text = phrase("fined", bank=house.bank(ispb), amount=failure.fine_brl)
        if repeats:
            text = phrase("fine_doubled", what=text, repeats=repeats)
        house.note("fined", phrase("billed_next_day", what=text))


def average_rate_before(house: House, day: date) -> Decimal:
    """The latest TCAM, or the market rate if nothing was ever traded before `day`."""
    rates = house.book.totals.average_rates
    earlier = [each for each in rates if each < day]
    return rates[max(earlier)] if earlier else house.market.rate


def account_for(ispb: str, kind: str) -> str:
    return ledger.of(ledger.FINES if kind == Purpose.FINE else ledger.COSTS, ispb)


def charge_later(house: House, ispb: str, kind: str, amount: Decimal, cause: Phrase) -> None:
    if amount:
        house.book.annotate_account(ispb).charges.append(Charge(house.today, kind, amount))
        ledger.post(house, account_for(ispb, kind), ledger.INCOME, "BRL", amount, cause)


def charge_now(
    house: House,
    ispb: str,
    code: int,
    amount: Decimal,
    cause: Phrase,
    trade: str | None = None,
    most: Decimal | None = None,
) -> None:
    """Take a failure's cost from collateral, and bill what that does not cover.

    With a `trade` it is for that trade's substitute, and otherwise for the house. No more than
    `most` is taken now.
    """
    if not amount:
        return
    owed = account_for(ispb, Purpose.COSTS)
    ledger.post(house, owed, ledger.COMPENSATION if trade else ledger.INCOME, "BRL", amount, cause)
    taken = collect(house, ispb, amount if most is None else min(amount, most), owed, cause)
    pass_on(house, trade or "", taken)
    _send_statement(house, ispb, house.today, {code: amount})
    text = phrase("charged", bank=house.bank(ispb), amount=amount)
    if taken < amount:
        call_for(house, ispb, Purpose.COSTS, amount - taken, beneficiary=trade or "")
        text = phrase("charged_in_part", bank=house.bank(ispb), amount=amount, taken=taken)
    house.note("charged", text, trade)


def pass_on(house: House, beneficiary: str, amount: Decimal = ZERO) -> None:
    """Hand a substitute what was paid for it, once it has gone through with the trade."""
    if beneficiary and beneficiary not in house.agents:
        trade = trade_named(house, beneficiary)
        match = match_of(trade)
        house.book.trades.put(trade.id, trade)
        if trade.status in UNFORMALIZED:
            match.set_aside_brl += amount
            return
        amount, match.set_aside_brl = amount + match.set_aside_brl, ZERO
        stands_in = trade.buyer if match.failed == match.parties[0] else trade.seller
        beneficiary = stands_in if trade.status is Status.CONTRACTED else match.failed
    if beneficiary:
        holding, cause = ledger.collateral(beneficiary), phrase("memo_compensation")
        take_deposit(house, ledger.COMPENSATION, beneficiary, holding, "BRL", amount, cause)


def drop_compensation(house: House, trade: Trade) -> None:
    """The trade is cancelled, so its failed bank owes no substitute anything."""
    failed = match_of(trade).failed
    for control, bill in unpaid_bills(house, failed, Purpose.COSTS).items():
        if bill.beneficiary == trade.id:
            owed, cause = (
                account_for(failed, bill.purpose),
                phrase("memo_compensation_dropped", trade=trade.id),
            )
            ledger.post(house, ledger.COMPENSATION, owed, "BRL", bill.unpaid, cause)
            close_bills(house, control)
    pass_on(house, trade.id)


def state_costs(house: House, day: date, traded_brl: Mapping[str, Decimal]) -> None:
    codes = house.settings.codes
    for ispb, account in sorted(house.book.accounts.live.items()):
        costs = {}
        if ispb in traded_brl:
            costs[codes.cost_basic] = times(traded_brl[ispb], house.settings.settlement.fee)
        if extra := [x.amount_brl for x in account.charges if x.kind == "extra"]:
            costs[codes.cost_extra] = sum(extra, ZERO)
        if costs:
            house.book.annotate_account(ispb).charges = [
                x for x in account.charges if x.kind != "extra"
            ]
            if total := sum(costs.values(), ZERO):
                account.charges.append(Charge(day, "costs", total))
            owed, fee = account_for(ispb, Purpose.COSTS), total - sum(extra)
            ledger.post(house, owed, ledger.INCOME, "BRL", fee, phrase("memo_fee", day=day))
            _send_statement(house, ispb, day, costs)


def bill_charges(house: House) -> None:
    for ispb, account in sorted(house.book.accounts.live.items()):
        totals: defaultdict[Purpose, Decimal] = defaultdict(Decimal)
        for charge in [x for x in account.charges if x.day < house.today and x.kind != "extra"]:
            totals[Purpose(charge.kind)] += charge.amount_brl
            house.book.annotate_account(ispb).charges.remove(charge)
        for purpose, amount in totals.items():
            call_for(house, ispb, purpose, amount)
            house.note(
                "billed",
                phrase("charge_billed", bank=house.bank(ispb), purpose=purpose, amount=amount),
            )


def chase_unpaid(house: House, day: date) -> None:
    if is_stopped(house):
        return  # A payment may have been set aside, so the next close judges.
    latest = house.now - timedelta(minutes=house.settings.settlement.grace_minutes)
    for control, bill in sorted(house.book.bills.live.items()):
        if bill.purpose is Purpose.SETTLEMENT or bill.overdue or not bill.unpaid or bill.day > day:
            continue
        if bill.sent_at and bill.sent_at > latest:
            continue  # It has had no time to pay, so the next close judges it.
        bill.overdue = True
        house.book.bills.put(control, bill)
        if bill.offer or (
            bill.purpose is Purpose.COLLATERAL
            and control not in house.book.accounts.live[bill.agent].calls
        ):
            bill.open = False  # A deposit that it had offered, and did not make.
            end_movement(house, bill.offer, "refused")
            continue
        occurrence(
            house, bill.agent, phrase("bill_not_paid", control=control, purpose=bill.purpose)
        )
        if bill.purpose in _DEBTS:
            propose(house, bill.agent, "suspension", phrase("charges_unpaid"))


def _send_statement(house: House, ispb: str, day: date, costs: Mapping[int, Decimal]) -> None:
    control = new_control(house)
    statement = {
        "NumCtrlBMC": control,
        "ISPBIF": ispb,
        "DtIni": day,
        "DtFim": day,
        "VlrTotCstBMC": sum(costs.values()),
        "Grupo_BMC0112_Cst": [{"IdentcCstBMC": k, "VlrCstBMC": v} for k, v in costs.items()],
        "DtHrBMC": house.now,
        "DtMovto": house.today,
    }
    notify(house, control, BMC0112.model_validate(statement), ispb)
