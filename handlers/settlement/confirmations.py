"""What banks and the STR say about the requests: LDL0003, BMC0102, LDL0026 and LDL0002's reply."""

from handlers.book.settlement import Bill, Due, Purpose, Session, Stage, Standing
from handlers.house import House
from handlers.money.charges import charge_later
from handlers.node.general import describe_error
from handlers.node.phrases import phrase
from handlers.node.step import Refusal
from handlers.occurrences import occurrence
from handlers.refusals import requester
from handlers.requests import answered, refused
from handlers.settlement.billing import FINAL, PREVIEW, net_result, side_of
from risk.money import ZERO
from schemas.catalogue.dollars import BMC0102, BMC0102R1
from schemas.catalogue.reais import LDL0002E, LDL0002R1, LDL0003, LDL0003R1, LDL0026, LDL0026R1
from schemas.errors import EBMC, ELDL
from schemas.model import Document, path


def on_reais_confirmed(house: House, document: Document[LDL0003]) -> None:
    reply, ispb = document.message, requester(house, document)
    bill, lines = house.book.bills.get(reply.NumCtrlLDLOr), reply.Grupo_LDL0003_ResultLiqd
    if not bill or (bill.purpose, bill.via or bill.agent, bill.currency) != (
        Purpose.SETTLEMENT,
        ispb,
        "BRL",
    ):
        raise Refusal(ELDL.UNKNOWN_ORIGINAL_NUMBER, "NumCtrlLDLOr", phrase("unknown_ldl0001"))
    if reply.DtLiquid != bill.day:
        raise Refusal(ELDL.BAD_SETTLEMENT_DATE, "DtLiquid", phrase("settles_on", day=bill.day))
    _check_flags(reply)
    disputes = any(line.TpConf_Divg == "D" for line in lines)
    # A disputed line may carry the house's figure or the bank's own.
    if lines and not disputes and sum(x.VlrResultLiqdNLiqdant for x in lines) != reply.VlrLanc:
        raise Refusal(ELDL.LINES_DO_NOT_ADD_UP, "VlrLanc", phrase("lines_do_not_add_up"))
    differs = (reply.VlrLanc, reply.TpDeb_Cred) != (abs(bill.amount), side_of(bill.amount))
    if differs and lines and not disputes:
        raise Refusal(ELDL.AMOUNT_DIFFERS, "VlrLanc", phrase("lines_confirm_other"))
    if house.book.references.get(key := f"LDL0003 {house.today} {ispb} {reply.NumCtrlIF}"):
        raise Refusal(ELDL.CONTROL_NUMBER_EXISTS, "NumCtrlIF", phrase("number_used_today"))
    house.book.references.put(key, reply.NumCtrlLDLOr)
    receipt = LDL0003R1(
        NumCtrlIF=reply.NumCtrlIF, ISPBLDL=house.ispb, DtHrLDL=house.now, DtMovto=house.today
    )
    house.reply(document, receipt)
    due = _confirm(house, reply.NumCtrlLDLOr, bill)
    due.dispute = ""
    if disputes or differs:
        due.dispute = phrase(
            "recognizes",
            theirs=reply.VlrLanc,
            their_side=reply.TpDeb_Cred,
            ours=abs(bill.amount),
            our_side=side_of(bill.amount),
            day=bill.day,
        )
        text = phrase("disputed", bank=house.bank(bill.agent), dispute=due.dispute)
        house.note("disputed", text, alert=True)


def _check_flags(reply: LDL0003) -> None:
    if reply.TpDeb_Cred not in ("D", "C"):
        raise Refusal(
            ELDL.BAD_DEBIT_OR_CREDIT, "TpDeb_Cred", phrase("one_of", first="D", second="C")
        )
    for index, line in enumerate(reply.Grupo_LDL0003_ResultLiqd):
        if line.TpConf_Divg not in ("C", "D"):
            place = path("Grupo_LDL0003_ResultLiqd", index, "TpConf_Divg")
            raise Refusal(ELDL.NOT_IN_LIST, place, phrase("one_of", first="C", second="D"))


def on_dollars_confirmed(house: House, document: Document[BMC0102]) -> None:
    reply, ispb = document.message, requester(house, document)
    bill = house.book.bills.get(reply.NumCtrlBMCOr)
    if not bill or bill.currency != "USD" or bill.purpose is Purpose.EXCHANGE:
        raise Refusal(EBMC.BAD_ORIGINAL_NUMBER, "NumCtrlBMCOr", phrase("unknown_bmc0101"))
    if bill.agent != ispb:
        raise Refusal(EBMC.ORIGINAL_NUMBER_NOT_THE_SENDERS, "NumCtrlBMCOr", phrase("another_banks"))
    receipt = BMC0102R1(
        NumCtrlIF=reply.NumCtrlIF, ISPBIF=ispb, DtHrBMC=house.now, DtMovto=house.today
    )
    house.reply(document, receipt)
    _confirm(house, reply.NumCtrlBMCOr, bill)


def chase_unconfirmed(house: House, session: Session) -> None:
    """Operations manual 14.1.3: these are confirmed by telephone, which may be charged for."""
    for ispb, due in sorted(session.dues.items()):
        if due.unconfirmed:
            occurrence(house, ispb, phrase("requests_unconfirmed", day=session.day))
            charge_later(
                house,
                ispb,
                "extra",
                house.settings.settlement.unconfirmed_fee_brl,
                phrase("memo_unconfirmed", day=session.day),
            )


def on_result_query(house: House, document: Document[LDL0026]) -> None:
    query, ispb = document.message, requester(house, document)
    session = house.book.sessions.get(query.DtLiquid.isoformat())
    due = (session and session.dues.get(ispb)) or Due()
    brl = net_result(house, ispb, query.DtLiquid).brl
    remaining = (
        ZERO if due.standing in (Standing.SETTLED, Standing.DEFAULTED) else brl + due.paid.brl
    )
    line = {
        "CNPJNLiqdant": house.agents[ispb].cnpj,
        "VlrResultLiqdNLiqdant": abs(brl),
        "TpDeb_CredNLiqdant": side_of(brl),
        "VlrRemnstNLiqdant": abs(remaining),
        "TpDeb_CredRemnst": side_of(remaining or brl),
    }
    answer = {
        "NumCtrlIF": query.NumCtrlIF,
        "ISPBIF": ispb,
        "ISPBLDL": house.ispb,
        "TpInf": FINAL if session and Stage.REQUESTS in session.done else PREVIEW,
        "DtHrLDL": house.now,
        "DtLiquid": query.DtLiquid,
        "Grupo_LDL0026R1_ResultLiqd": [line] if brl or remaining else [],
        "DtMovto": house.today,
    }
    house.reply(document, LDL0026R1.model_validate(answer))


def on_results_received(house: House, document: Document[LDL0002R1]) -> None:
    answered(house, document.message.NumCtrlLDL, "LDL0002")


def on_results_refused(house: House, document: Document[LDL0002E]) -> None:
    if refused(house, document, "NumCtrlLDL"):
        house.note("refused", describe_error(document), alert=True)


def _confirm(house: House, control: str, bill: Bill) -> Due:
    session = house.book.sessions.get(bill.day.isoformat())
    if session is None or bill.agent not in session.dues:
        return Due()
    due = session.dues[bill.agent]
    due.unconfirmed = [other for other in due.unconfirmed if other != control]
    house.book.sessions.put(session.key, session)
    return due
