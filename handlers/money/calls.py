"""Asking a bank for a deposit: LDL0013 and its breakdown, BMC0252, or BMC0101 for dollars."""

from datetime import date
from decimal import Decimal

from handlers.book.settlement import Bill, Purpose
from handlers.house import USD, House
from handlers.money.notices import quoted_numbers
from handlers.requests import new_control, notify
from risk.money import ZERO
from schemas.catalogue.deposits import BMC0252, LDL0013
from schemas.catalogue.dollars import BMC0101


def call_for(
    house: House,
    ispb: str,
    purpose: Purpose,
    amount: Decimal,
    *,
    rate_difference: Decimal = ZERO,
    correspondents_cost: Decimal = ZERO,
    beneficiary: str = "",
    offer: str = "",
) -> str:
    """Returns the number that the bank's LDL0014 must quote. The keywords are part of `amount`."""
    codes, control = house.settings.codes, new_control(house)
    bill = Bill(purpose, ispb, house.today, amount, beneficiary=beneficiary, sent_at=house.now)
    bill.offer, bill.via = offer, house.via(ispb)
    house.book.bills.put(control, bill)
    line = {"CNPJNLiqdant": house.agents[ispb].cnpj, "VlrNLiqdant": amount}
    request = {
        "NumCtrlLDL": control,
        "ISPBLDL": house.ispb,
        "ISPBIF": bill.via or ispb,
        "DtDep": house.today,
        "VlrLanc": amount,
        "Grupo_LDL0013_Dep": [line | quoted_numbers(house, offer)],
        "DtHrLDL": house.now,
        "DtMovto": house.today,
    }
    notify(house, control, LDL0013.model_validate(request), bill.via or ispb)
    kind = {
        Purpose.COLLATERAL: codes.deposit_collateral,
        Purpose.FUND: codes.deposit_fund,
        Purpose.RECOVERY: codes.deposit_recovery,
    }.get(purpose)
    rest = amount - rate_difference - correspondents_cost
    breakdown = BMC0252(
        NumCtrlBMC=control,
        ISPBIF=ispb,
        TpDep=kind or codes.deposit_charges,
        VlrTot=amount,
        VlrDifTax=rate_difference,
        VlrGar=rest if kind else ZERO,
        VlrCstCorresp=correspondents_cost,
        VlrCstCamr=ZERO if kind else rest,
        DtMovto=house.today,
    )
    notify(house, new_control(house), breakdown, ispb)
    return control


def new_reference(house: House, control: str) -> int:
    """A NumRefSWIFTBMC, by which the message or order with this control number can be found."""
    totals = house.book.change_totals()
    totals.last_reference += 1
    house.book.references.put(f"SWIFT {totals.last_reference:011}", control)
    return totals.last_reference


def call_for_dollars(house: House, ispb: str, purpose: Purpose, usd: Decimal) -> None:
    """An LDL0013 can ask only for reais."""
    control = new_control(house)
    house.book.bills.put(control, Bill(purpose, ispb, house.today, usd, "USD", sent_at=house.now))
    request_dollars(house, control, ispb, house.today, usd, "C")


def request_dollars(
    house: House, control: str, ispb: str, day: date, usd: Decimal, kind: str
) -> None:
    ours = house.settings.house
    request = BMC0101(
        NumCtrlBMC=control,
        ISPBIF=ispb,
        DtLiquid=day,
        CodMoeda=USD,
        VlrME=usd,
        CodSWIFTBcoCorrespBMC=ours.correspondent_bic or "",
        NumRefSWIFTBMC=new_reference(house, control),
        NumCtBcoCorrespBMC=ours.correspondent_account or "",
        TpInf=kind,
        DtMovto=house.today,
    )
    notify(house, control, request, ispb)


def close_bills(house: House, *controls: str) -> None:
    for control in controls:
        if (bill := house.book.bills.get(control)) and bill.open:
            bill.open = False
            house.book.bills.put(control, bill)


def unpaid_bills(house: House, ispb: str, *purposes: Purpose) -> dict[str, Bill]:
    bills = house.book.bills.live.items()
    return dict(
        sorted(
            (k, b)
            for k, b in bills
            if b.open and b.agent == ispb and b.purpose in purposes and b.unpaid > 0
        )
    )
