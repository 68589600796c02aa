"""Telling a bank of a call (LDL1001, LDL1026), and of how a movement ended (LDL1027)."""

from decimal import Decimal
from typing import Any

from handlers.book.movement import MovementState
from handlers.house import USD, House
from handlers.requests import new_control, notify
from risk.money import round_up
from schemas.catalogue.collateral_calls import LDL1001, LDL1026, LDL1027
from schemas.model import Message


def announce_call(house: House, ispb: str, total_brl: Decimal, in_dollars_brl: Decimal) -> None:
    """Each LDL1001 states all that is missing. Only dollars can make up `in_dollars_brl` of it."""
    if not house.settings.messages.collateral_notices:
        return
    line = _holder(house, ispb) | {"VlrCobrir": total_brl}
    if in_dollars_brl:
        usd = round_up(in_dollars_brl / house.unit_brl("USD"))
        line["Grupo_LDL1001_ME"] = [{"CodMoeda": USD, "VlrCobrirME": usd}]
    control = _send(house, LDL1001, ispb, VlrTotCobrir=total_brl, Grupo_LDL1001_ColatCobrir=[line])
    house.book.annotate_account(ispb).call_notice = control
    house.book.references.put(f"LDL1001 {control}", ispb)


def call_is_met(house: House, ispb: str) -> None:
    if control := house.book.accounts.live[ispb].call_notice:
        house.book.annotate_account(ispb).call_notice = ""
        if house.settings.messages.collateral_notices:
            lines = [_holder(house, ispb)]
            _send(house, LDL1026, ispb, NumCtrlLDLOr=control, Grupo_LDL1026_ExiglddColat=lines)


def end_movement(house: House, acceptance: str | None, state: MovementState) -> None:
    """An operator's movement has no `acceptance`. One that ends at once is told in its R1."""
    movement = house.book.movements.get(acceptance) if acceptance else None
    if not acceptance or movement is None or movement.state == state:
        return
    was, movement.state = movement.state, state
    house.book.movements.put(acceptance, movement)
    if was != "new" and house.settings.messages.collateral_notices:
        _send(
            house,
            LDL1027,
            movement.agent,
            NumOpSEL=movement.selic_operation,
            NumCtrlIFOr=movement.control,
            SitMovtcAtv=state_code(house, state),
        )


def state_code(house: House, state: MovementState) -> int:
    codes = house.settings.codes
    ended = {"done": codes.movement_done, "refused": codes.movement_refused}
    return ended.get(state, codes.movement_pending)


def quoted_numbers(house: House, acceptance: str | None) -> dict[str, Any]:
    """The tags by which an LDL0013 or an LDL0015 names the request that led to it."""
    movement = house.book.movements.get(acceptance) if acceptance else None
    return {"NumCtrlActeLDLOr": acceptance, "NumCtrlReqIFOr": movement.request} if movement else {}


def usual_tags(house: House, ispb: str) -> dict[str, Any]:
    """With a new control number. Each message takes those of these that it has."""
    return {
        "NumCtrlLDL": new_control(house),
        "ISPBLDL": house.ispb,
        "ISPBIF": ispb,
        **dict.fromkeys(("CNPJEntRespons", "CNPJEntRespons1_2"), house.agents[ispb].cnpj),
        **dict.fromkeys(("DtHrLDL", "DtHrSit"), house.now),
        "DtMovto": house.today,
    }


def _holder(house: House, ispb: str) -> dict[str, Any]:
    codes = house.settings.codes
    return {"TpTitlar": codes.holder, "CodTitlar": ispb, "FinlddCob": codes.purpose_collateral}


def _send(house: House, model: type[Message], ispb: str, **tags: Any) -> str:
    tags |= usual_tags(house, ispb)
    control: str = tags["NumCtrlLDL"]
    notify(house, control, model.model_validate(tags), ispb)
    return control
