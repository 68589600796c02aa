"""How an operation ends: the house's CAM0008, or a CAM0055 that a CAM0005 can undo."""

from decimal import Decimal

from gateway.simulation.central_bank import contracts
from gateway.simulation.central_bank.node import CentralBankNode, expect, not_yours
from gateway.simulation.central_bank.registration import EVENT_NUMBERS
from gateway.simulation.central_bank.registry import Contract, Operation, Stage
from handlers.node.step import Refusal
from schemas.catalogue.expiry import CAM0005, CAM0005R1, CAM0005R2, CAM0005R3, CAM0055
from schemas.catalogue.otc import CAM0008, CAM0008R1, CAM0008R2
from schemas.errors import ECAM, EGEN
from schemas.model import Document


def on_decision(node: CentralBankNode, document: Document[CAM0008]) -> None:
    decision = document.message
    control = node.admit(document)
    operation = node.operation(decision.RegOpCaml)
    if decision.IndrActe not in ("S", "N"):
        raise Refusal(EGEN.BAD_CONTENT, "IndrActe", "it must be S or N")
    if decision.RegOpCaml in operation.answered:
        raise Refusal(ECAM.ALREADY_CONFIRMED, "RegOpCaml", "the house has already answered it")
    # With a number for each side, the first N decides and the second is only acknowledged.
    second_no = operation.stage is Stage.REJECTED and decision.IndrActe == "N"
    if not second_no:
        expect(operation, Stage.CONFIRMED)
    node.use_control_number(control)
    operation.answered += (decision.RegOpCaml,)
    node.state.operations.put(operation.key, operation)
    node.reply(document, CAM0008R1(**dict(decision) | node.stamp(decision.DtMovto)))
    both = {operation.number, operation.seller_number} <= set(operation.answered)
    if not second_no and (both or decision.IndrActe == "N"):
        _conclude(node, operation, document)


def _conclude(node: CentralBankNode, operation: Operation, document: Document[CAM0008]) -> None:
    decision = document.message
    accepted = decision.IndrActe == "S"
    operation.stage, operation.deadline = Stage.ACCEPTED if accepted else Stage.REJECTED, None
    node.note(operation.stage, "by the clearing house", node.step.trade)
    if accepted:
        for number in sorted({operation.number, operation.seller_number}):
            parties = operation.buyer, operation.seller
            contracts.record(node, Contract(node.now, number, operation.terms, *parties))
    usd = operation.terms.VlrME if accepted else Decimal(0)
    for bank, number, change in (
        (operation.buyer, operation.number, usd),
        (operation.seller, operation.seller_number, -usd),
    ):
        notice = CAM0008R2(
            CNPJBaseIF=node.base_of(bank),
            RegOpCaml=number,
            IndrActe=decision.IndrActe,
            **node.move_position(bank, change),
            **(EVENT_NUMBERS if accepted else {}),
            **node.stamp(decision.DtMovto),
        )
        node.send(notice, bank, document.header.NUOp, node.step.trade)


def on_time_up(node: CentralBankNode, operation: Operation) -> None:
    operation.expired, operation.answered = True, ()
    trade = str(operation.number)
    node.note("expired", f"it was {operation.stage}, and the next step did not come", trade)
    for ispb in (operation.buyer, operation.seller, node.house.ispb):
        notice = CAM0055(
            CNPJBaseIF_Camr=node.base_of(ispb),
            RegOpCaml=operation.number,
            RegOpCaml2=operation.second_number,
            **node.stamp(operation.terms.DtMovto),
        )
        node.send(notice, ispb, node.new_nuop(), trade)


def on_reactivation(node: CentralBankNode, document: Document[CAM0005]) -> None:
    request, nuop = document.message, document.header.NUOp
    control = node.admit(document)
    operation = node.operation(request.RegOpCaml)
    if document.header.IdentdEmissor != operation.buyer:
        raise not_yours(request.RegOpCaml)
    if not operation.expired:
        raise Refusal(ECAM.NOT_EXPIRED, "RegOpCaml", f"the operation is {operation.stage}")
    node.use_control_number(control)
    operation.expired = False
    node.start_waiting(operation)
    trade, stamp = node.step.trade, node.stamp(request.DtMovto)
    node.note("reactivated", f"by {operation.buyer}", trade)

    node.reply(document, CAM0005R1(**dict(request) | stamp))
    tags = stamp.copy()
    tags.update(RegOpCaml=operation.number, RegOpCaml2=operation.second_number)
    seller = operation.seller
    node.send(CAM0005R2(CNPJBaseIF=node.base_of(seller), **tags), seller, nuop, trade)
    node.send(CAM0005R3(CNPJBaseCamr=node.house.cnpj_base, **tags), node.house.ispb, nuop, trade)
