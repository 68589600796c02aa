"""Deposits that a bank starts: LDL1002, and LDL1003 for bonds.

Neither message posts anything. Collateral counts once somebody else says that it has arrived: the
STR for reais, the correspondent for dollars, and Selic, through `deposit_bond`, for bonds.
"""

from datetime import date
from decimal import Decimal
from typing import Any

from handlers.book.movement import Movement
from handlers.book.settlement import CURRENCIES, Bill, Purpose
from handlers.house import USD, House
from handlers.money import asset_lines, notices
from handlers.money.asset_lines import AssetLine, Fault
from handlers.money.calls import call_for, new_reference
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Refusal
from handlers.refusals import why_not_settling
from handlers.requests import new_control
from risk.money import ZERO, round_down
from schemas.catalogue.collateral_deposits import LDL1002, LDL1002R1, LDL1003, LDL1003R1
from schemas.errors import ELDL
from schemas.model import Document, path

_MOST_OPEN = 200  # For one bank. An offer costs it nothing, and stays in memory until the close.
_DELIVERED = "Grupo_LDL1003_Atv"


def on_offer(house: House, document: Document[LDL1002]) -> None:
    request, ispb = document.message, asset_lines.owner(house, document)
    if house.has_left(ispb):
        raise Refusal(Fault.SUSPENDED, "ISPBIF", phrase("agent_excluded"))
    if request.NumCtrlLDLOr and not _is_call(house, ispb, request.NumCtrlLDLOr):
        raise Refusal(ELDL.UNKNOWN_ORIGINAL_NUMBER, "NumCtrlLDLOr", phrase("no_such_call"))
    lines = asset_lines.read_lines(house, ispb, request)
    asset_lines.count_lines(house, ispb, lines)
    decisions = [_decide(house, ispb, request, line) for line in lines]
    results = [
        dict(given) | decision | {"DtHrSit": house.now}
        for given, decision in zip(request.Grupo_LDL1002_Atv, decisions, strict=True)
    ]
    asset_lines.answer(house, document, LDL1002R1, Grupo_LDL1002R1_Atv=results)
    for line, decision in zip(lines, decisions, strict=True):
        if line.asset == "BRL" and (acceptance := decision.get("NumCtrlActeLDL")):
            is_quota = line.purpose == house.settings.codes.purpose_fund
            purpose = Purpose.FUND if is_quota else Purpose.COLLATERAL
            call_for(house, ispb, purpose, line.quantity, offer=acceptance)


def on_delivery(house: House, document: Document[LDL1003]) -> None:
    request, ispb = document.message, asset_lines.owner(house, document)
    asset_lines.check_length(_DELIVERED, lines := request.Grupo_LDL1003_Atv)
    offers, results = [_delivered(house, ispb, request, n) for n in range(len(lines))], []
    for line, offer in zip(lines, offers, strict=True):
        if offer.state == "pending":
            offer.control = request.NumCtrlIF
            for selic in line.Grupo_LDL1003_SEL:
                offer.selic_operation = selic.NumOpSEL
            house.book.movements.put(line.NumCtrlActeLDLOr, offer)
            what = asset_lines.describe(offer.asset, offer.quantity)
            text = phrase("delivery_announced", bank=house.bank(ispb), what=what)
            house.note("delivery_announced", text)
        worth_brl = _worth_brl(house, offer) if offer.state == "done" else ZERO
        state = notices.state_code(house, offer.state)
        results.append(dict(line, VlrActo=worth_brl, SitDep=state, DtHrSit=house.now))
    asset_lines.answer(house, document, LDL1003R1, Grupo_LDL1003R1_Atv=results)


def on_bonds_arrived(house: House, ispb: str, bond: str, quantity: Decimal) -> None:
    """They answer the oldest offer of just that many."""
    for acceptance, offer in _open_offers(house).items():
        if (offer.agent, offer.asset, offer.quantity) == (ispb, bond, quantity):
            notices.end_movement(house, acceptance, "done")
            return


def lapse_offers(house: House, day: date) -> None:
    """At the close. An offer of cash has its bill's time to be paid, which can run to the next."""
    for acceptance, offer in _open_offers(house).items():
        if offer.day < day or (offer.day == day and offer.asset not in CURRENCIES):
            notices.end_movement(house, acceptance, "refused")


def _decide(house: House, ispb: str, request: LDL1002, line: AssetLine) -> dict[str, Any]:
    codes, bank = house.settings.codes, house.bank(ispb)
    what = asset_lines.describe(line.asset, line.quantity)
    if why := _obstacle(house, ispb, line):
        house.note("offer_refused", phrase("offer_refused", bank=bank, what=what, why=why))
        return {"SitActe": codes.request_refused}
    acceptance = new_control(house)
    offer = Movement("deposit", ispb, line.asset, line.quantity, house.today, line.request)
    offer.control, offer.state = request.NumCtrlIF, "pending"
    house.book.movements.put(acceptance, offer)
    asset_lines.use_request_number(house, ispb, line, acceptance)
    house.note("offer_accepted", phrase("offer_accepted", bank=bank, what=what, control=acceptance))
    decision: dict[str, Any] = {"SitActe": codes.request_accepted, "NumCtrlActeLDL": acceptance}
    decision["VlrActo"] = _worth_brl(house, offer)
    if line.asset == "USD":
        decision["Grupo_LDL1002R1_ME"] = [_await_dollars(house, acceptance, offer)]
    elif line.asset != "BRL":
        decision["QtdActo"] = int(line.quantity)
    return decision


def _obstacle(house: House, ispb: str, line: AssetLine) -> Phrase | None:
    if line.asset == "USD" and not house.settings.settles:
        return why_not_settling(house)  # It would not book the correspondent's report.
    if line.asset not in CURRENCIES and line.quantity >= 10**9:  # More than QtdActo can carry.
        return phrase("holding_too_large", bank=house.bank(ispb))
    if sum(offer.agent == ispb for offer in _open_offers(house).values()) >= _MOST_OPEN:
        return phrase("too_many_offers", most=_MOST_OPEN)
    return None


def _await_dollars(house: House, acceptance: str, offer: Movement) -> dict[str, Any]:
    bill = Bill(Purpose.COLLATERAL, offer.agent, house.today, offer.quantity, "USD")
    bill.sent_at, bill.offer = house.now, acceptance
    house.book.bills.put(acceptance, bill)
    return {
        "CodMoeda": USD,
        "VlrME": offer.quantity,
        "CodSWIFTBcoCorresp": house.settings.house.correspondent_bic,
        "NumRefSWIFT": new_reference(house, acceptance),
        "CtCorrespCamr": house.settings.house.correspondent_account,
    }


def _delivered(house: House, ispb: str, request: LDL1003, index: int) -> Movement:
    line = request.Grupo_LDL1003_Atv[index]
    offer = house.book.movements.get(line.NumCtrlActeLDLOr)
    if offer is None or (offer.kind, offer.agent) != ("deposit", ispb):
        place = path(_DELIVERED, index, "NumCtrlActeLDLOr")
        raise Refusal(Fault.BAD_ACCEPTANCE, place, phrase("no_such_offer"))
    if offer.request != line.NumCtrlReqIFOr:
        place = path(_DELIVERED, index, "NumCtrlReqIFOr")
        raise Refusal(ELDL.UNKNOWN_ORIGINAL_NUMBER, place, phrase("no_such_offer"))
    if request.TpAtv != (kind := asset_lines.kind_of(house, offer.asset)):
        raise Refusal(Fault.BAD_ASSET, "TpAtv", phrase("asset_kind_is", kind=kind))
    if offer.asset not in CURRENCIES and not line.Grupo_LDL1003_SEL:
        raise Refusal(Fault.REQUIRED, path(_DELIVERED, index), phrase("selic_accounts_needed"))
    return offer


def _is_call(house: House, ispb: str, control: str) -> bool:
    """An LDL1001 or an LDL0013 of this bank's, even one that has been met since."""
    bill = house.book.bills.get(control)
    return (bill.agent if bill else house.book.references.get(f"LDL1001 {control}")) == ispb


def _open_offers(house: House) -> dict[str, Movement]:
    found = house.book.movements.live.items()
    return dict(sorted((k, x) for k, x in found if (x.kind, x.state) == ("deposit", "pending")))


def _worth_brl(house: House, offer: Movement) -> Decimal:
    return round_down(offer.quantity * house.unit_brl(offer.asset))
