"""BMC0253: a bank pays its debit out of cash that it has deposited.

The catalogue has an LDL1006 follow it. The debit is paid once: on the BMC0253, or on the LDL1006
where the configuration requires both.
"""

from datetime import date
from decimal import Decimal
from typing import cast

from handlers.book.book import FLAT
from handlers.book.movement import Movement
from handlers.book.settlement import Credit, Currency, Standing, money, only, part
from handlers.house import USD, House
from handlers.money import asset_lines, ledger, withdrawals
from handlers.money.asset_lines import PAYS_A_DEBIT, Fault
from handlers.money.collateral import supposing
from handlers.money.release import owed_brl
from handlers.node.phrases import Text, phrase
from handlers.node.step import Refusal
from handlers.refusals import requester
from handlers.requests import new_control
from handlers.settlement.billing import due_now
from handlers.settlement.receipts import book_payment, time_of_receipt
from risk.fx import analysed_balance
from schemas.catalogue.collateral_withdrawals import LDL1006, LDL1006R1
from schemas.catalogue.dollars import BMC0253, BMC0253R1
from schemas.errors import EBMC, ELDL
from schemas.model import Document, path

_GROUP = "Grupo_BMC0253_MoedaDepositada"


def on_request(house: House, document: Document[BMC0253]) -> None:
    request, ispb, codes = document.message, requester(house, document), house.settings.codes
    currencies: dict[int, Currency] = {USD: "USD", codes.brl: "BRL"}
    lines = request.Grupo_BMC0253_MoedaDepositada
    if house.book.accounts.live[ispb].default_open:
        raise Refusal(EBMC.PARTICIPANT_NOT_ACTIVE, "ISPBIF", phrase("agent_in_default"))
    for place, line in enumerate(lines):
        for tag in ("CodMoedaSldDevdr", "CodMoeda"):
            if getattr(line, tag) not in currencies:
                raise Refusal(
                    EBMC.BAD_CURRENCY, path(_GROUP, place, tag), phrase("not_reais_or_dollars")
                )
        if line.VlrTot <= 0:
            raise Refusal(EBMC.BAD_AMOUNT, path(_GROUP, place, "VlrTot"), phrase("not_above_zero"))
    key = f"BMC0253 {house.today} {ispb} {request.NumCtrlIF}"
    results, earlier = [], house.book.references.get(key)
    for line in lines:
        currency, day = currencies[line.CodMoeda], line.DtLiquid
        obstacle = _obstacle(house, ispb, day, currency, line.VlrTot)
        if line.CodMoeda != line.CodMoedaSldDevdr:
            obstacle = "a debit is paid only in its own currency"
        if earlier:  # The same request under another NUOp must take no more collateral.
            obstacle = f"that NumCtrlIF was already accepted today, as {earlier}"
        if obstacle:
            results.append(dict(line, SitReqBMC=codes.request_refused, MotvSitBMC=obstacle))
            continue
        offset = Movement("offset", ispb, currency, line.VlrTot, day, state="pending")
        if not house.settings.messages.require_ldl1006:
            _pay(house, offset, currency)
        house.book.movements.put(control := new_control(house), offset)
        house.book.references.put(key, control)
        results.append(dict(line, SitReqBMC=codes.request_accepted, NumCtrlBMC=control))
    answer = {
        "NumCtrlIF": request.NumCtrlIF,
        "ISPBIF": ispb,
        "Grupo_BMC0253R1_MoedaDepositada": results,
        "DtHrSit": house.now,
        "DtMovto": house.today,
    }
    house.reply(document, BMC0253R1.model_validate(answer))


def on_withdrawal(house: House, document: Document[LDL1006]) -> None:
    request = document.message
    if all(line.FinlddCob != PAYS_A_DEBIT for line in request.Grupo_LDL1006_Atv):
        withdrawals.on_request(house, document)
        return
    ispb, control = asset_lines.owner(house, document), request.NumCtrlLDLOr or ""
    line, *more = asset_lines.read_lines(house, ispb, request)
    offset = house.book.movements.get(control)
    if more:
        raise Refusal(Fault.BAD_PURPOSE, path("Grupo_LDL1006_Atv", 1), phrase("offset_goes_alone"))
    if offset is None or (offset.kind, offset.agent) != ("offset", ispb):
        raise Refusal(ELDL.UNKNOWN_ORIGINAL_NUMBER, "NumCtrlLDLOr", phrase("no_such_offset"))
    if offset.request:
        raise Refusal(Fault.REQUEST_REPEATED, "NumCtrlLDLOr", phrase("offset_has_its_request"))
    if (line.asset, line.quantity) != (offset.asset, offset.quantity):
        what = asset_lines.describe(offset.asset, offset.quantity)
        raise Refusal(ELDL.AMOUNT_DIFFERS, line.amount_path, phrase("offset_was_for", what=what))
    if offset.state == "pending":
        _pay_if_still_possible(house, offset)
    acceptance, is_paid = new_control(house), offset.state == "done"
    if is_paid:
        offset.request = line.request
        house.book.movements.put(control, offset)
        asset_lines.use_request_number(house, ispb, line, acceptance)
    result = withdrawals.result_line(house, line, acceptance, "done" if is_paid else "refused")
    asset_lines.answer(house, document, LDL1006R1, Grupo_LDL1006R1_Atv=[result])


def _pay_if_still_possible(house: House, offset: Movement) -> None:
    """Nothing was reserved by the BMC0253, so the debit may be paid or the cash needed by now."""
    ispb, currency = offset.agent, cast(Currency, offset.asset)
    why: Text = _obstacle(house, ispb, offset.day, currency, offset.quantity)
    if house.book.accounts.live[ispb].default_open:
        why = phrase("agent_in_default")
    if why:
        what = money(currency, offset.quantity)
        text = phrase("withdrawal_refused", bank=house.bank(ispb), what=what, why=why)
        house.note("withdrawal_refused", text)
    else:
        _pay(house, offset, currency)


def _pay(house: House, offset: Movement, currency: Currency) -> None:
    session, offset.state = house.book.sessions.live[offset.day.isoformat()], "done"
    credit = Credit("", currency, offset.quantity, time_of_receipt(house, session))
    book_payment(house, session, offset.agent, credit)


def _obstacle(house: House, ispb: str, day: date, currency: Currency, amount: Decimal) -> str:
    """MotvSitBMC, which goes on the wire and so is in words."""
    session, account = house.book.sessions.live.get(day.isoformat()), house.book.accounts.live[ispb]
    if session is None or session.next_stage is None:
        return "that date is not being settled"
    due = due_now(house, session, ispb)
    if due.standing is Standing.DEFAULTED:
        return "that date was closed out"
    if amount > -part(due.remaining, currency):
        return "that is more than the debit"
    if amount > ledger.held(house, ledger.collateral(ispb), currency):
        return "that is more than the cash deposited"
    balance = analysed_balance(account.balances.get(day, FLAT), only(currency, amount))
    after = supposing(house, ispb, currency, -amount)
    after.balances = account.balances | {day: balance}
    return "the collateral is needed" if house.free_brl(ispb, after) < owed_brl(house, ispb) else ""
