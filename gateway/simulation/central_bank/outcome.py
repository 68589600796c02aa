"""How an operation ends: the house's CAM0008, or a CAM0055 that a CAM0005 can undo."""

from decimal import Decimal

from gateway.simulation.central_bank.node import Desk, expect, not_yours
from gateway.simulation.central_bank.registration import EVENT_NUMBERS
from gateway.simulation.central_bank.registry import Operation, Stage
from handlers.node.step import Refusal
from schemas.catalogue.expiry import CAM0005, CAM0005R1, CAM0005R2, CAM0005R3, CAM0055
from schemas.catalogue.otc import CAM0008, CAM0008R1, CAM0008R2
from schemas.errors import ECAM, EGEN
from schemas.model import Document


def on_decision(desk: Desk, document: Document[CAM0008]) -> None:
    decision = document.message
    control = desk.admit(document)
    operation = desk.operation(decision.RegOpCaml)
    if decision.IndrActe not in ("S", "N"):
        raise Refusal(EGEN.BAD_CONTENT, "IndrActe", "it must be S or N")
    if decision.RegOpCaml in operation.answered:
        raise Refusal(ECAM.ALREADY_CONFIRMED, "RegOpCaml", "the house has already answered it")
    # With a number for each side, the first N decides and the second is only acknowledged.
    second_no = operation.stage is Stage.REJECTED and decision.IndrActe == "N"
    if not second_no:
        expect(operation, Stage.CONFIRMED)
    desk.use_control_number(control)
    operation.answered += (decision.RegOpCaml,)
    desk.state.operations.put(operation.key, operation)
    desk.reply(document, CAM0008R1(**dict(decision) | desk.stamp(decision.DtMovto)))
    both = {operation.number, operation.seller_number} <= set(operation.answered)
    if not second_no and (both or decision.IndrActe == "N"):
        _conclude(desk, operation, document)


def _conclude(desk: Desk, operation: Operation, document: Document[CAM0008]) -> None:
    decision = document.message
    accepted = decision.IndrActe == "S"
    operation.stage, operation.deadline = Stage.ACCEPTED if accepted else Stage.REJECTED, None
    desk.note(operation.stage, "by the clearing house", desk.step.trade)
    usd = operation.terms.VlrME if accepted else Decimal(0)
    for bank, number, change in (
        (operation.buyer, operation.number, usd),
        (operation.seller, operation.seller_number, -usd),
    ):
        notice = CAM0008R2(
            CNPJBaseIF=desk.base_of(bank),
            RegOpCaml=number,
            IndrActe=decision.IndrActe,
            **desk.move_position(bank, change),
            **(EVENT_NUMBERS if accepted else {}),
            **desk.stamp(decision.DtMovto),
        )
        desk.send(notice, bank, document.header.NUOp, desk.step.trade)


def on_time_up(desk: Desk, operation: Operation) -> None:
    operation.expired, operation.answered = True, ()
    trade = str(operation.number)
    desk.note("expired", f"it was {operation.stage}, and the next step did not come", trade)
    for ispb in (operation.buyer, operation.seller, desk.house.ispb):
        notice = CAM0055(
            CNPJBaseIF_Camr=desk.base_of(ispb),
            RegOpCaml=operation.number,
            RegOpCaml2=operation.second_number,
            **desk.stamp(operation.terms.DtMovto),
        )
        desk.send(notice, ispb, desk.new_nuop(), trade)


def on_reactivation(desk: Desk, document: Document[CAM0005]) -> None:
    request, nuop = document.message, document.header.NUOp
    control = desk.admit(document)
    operation = desk.operation(request.RegOpCaml)
    if document.header.IdentdEmissor != operation.buyer:
        raise not_yours(request.RegOpCaml)
    if not operation.expired:
        raise Refusal(ECAM.NOT_EXPIRED, "RegOpCaml", f"the operation is {operation.stage}")
    desk.use_control_number(control)
    operation.expired = False
    desk.start_waiting(operation)
    trade, stamp = desk.step.trade, desk.stamp(request.DtMovto)
    desk.note("reactivated", f"by {operation.buyer}", trade)

    desk.reply(document, CAM0005R1(**dict(request) | stamp))
    tags = stamp.copy()
    tags.update(RegOpCaml=operation.number, RegOpCaml2=operation.second_number)
    seller = operation.seller
    desk.send(CAM0005R2(CNPJBaseIF=desk.base_of(seller), **tags), seller, nuop, trade)
    desk.send(CAM0005R3(CNPJBaseCamr=desk.house.cnpj_base, **tags), desk.house.ispb, nuop, trade)
