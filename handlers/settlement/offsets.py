"""BMC0253: a bank pays its debit out of cash that it has deposited."""

from datetime import date
from decimal import Decimal

from handlers.book.book import FLAT
from handlers.book.settlement import Credit, Currency, Standing, only, part
from handlers.house import USD, House
from handlers.money import ledger
from handlers.money.collateral import supposing
from handlers.money.release import owed_brl
from handlers.node.phrases import phrase
from handlers.node.step import Refusal
from handlers.refusals import requester
from handlers.requests import new_control
from handlers.settlement.billing import due_now
from handlers.settlement.receipts import book_payment, time_of_receipt
from risk.fx import analysed_balance
from schemas.catalogue.dollars import BMC0253, BMC0253R1
from schemas.errors import EBMC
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
    results = []
    for line in lines:
        currency, day = currencies[line.CodMoeda], line.DtLiquid
        obstacle = _obstacle(house, ispb, day, currency, line.VlrTot)
        if line.CodMoeda != line.CodMoedaSldDevdr:
            obstacle = "a debit is paid only in its own currency"
        if obstacle:
            results.append(dict(line, SitReqBMC=codes.request_refused, MotvSitBMC=obstacle))
            continue
        session = house.book.sessions.live[day.isoformat()]
        book_payment(
            house, session, ispb, Credit("", currency, line.VlrTot, time_of_receipt(house, session))
        )
        results.append(dict(line, SitReqBMC=codes.request_accepted, NumCtrlBMC=new_control(house)))
    answer = {
        "NumCtrlIF": request.NumCtrlIF,
        "ISPBIF": ispb,
        "Grupo_BMC0253R1_MoedaDepositada": results,
        "DtHrSit": house.now,
        "DtMovto": house.today,
    }
    house.reply(document, BMC0253R1.model_validate(answer))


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
