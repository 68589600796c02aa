"""Asking a bank for a deposit: LDL0013, and the BMC0252 that breaks it down."""

from decimal import Decimal

from handlers.book.settlement import Bill, Purpose
from handlers.house import House
from handlers.requests import new_control, notify
from risk.money import ZERO
from schemas.catalogue.deposits import BMC0252, LDL0013


def call_for(
    house: House,
    ispb: str,
    purpose: Purpose,
    amount: Decimal,
    *,
    rate_difference: Decimal = ZERO,
    correspondents_cost: Decimal = ZERO,
    beneficiary: str = "",
) -> str:
    """Returns the number that the bank's LDL0014 must quote. The keywords are part of `amount`."""
    codes, control = house.settings.codes, new_control(house)
    bill = Bill(purpose, ispb, house.today, amount, beneficiary=beneficiary, sent_at=house.now)
    house.book.bills.put(control, bill)
    request = {
        "NumCtrlLDL": control,
        "ISPBLDL": house.ispb,
        "ISPBIF": ispb,
        "DtDep": house.today,
        "VlrLanc": amount,
        "Grupo_LDL0013_Dep": [{"CNPJNLiqdant": house.agents[ispb].cnpj, "VlrNLiqdant": amount}],
        "DtHrLDL": house.now,
        "DtMovto": house.today,
    }
    notify(house, control, LDL0013.model_validate(request), ispb)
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


def close_bills(house: House, *controls: str) -> None:
    for control in controls:
        if (bill := house.book.bills.get(control)) and bill.open:
            bill.open = False
            house.book.bills.put(control, bill)


def unpaid_bills(house: House, ispb: str, *purposes: Purpose) -> dict[str, Bill]:
    bills = sorted(house.book.bills.live.items())
    return {k: b for k, b in bills if b.agent == ispb and b.purpose in purposes and b.unpaid > 0}
