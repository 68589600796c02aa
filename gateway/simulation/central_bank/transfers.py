"""The STR: reais moving between the banks' reserves and the house's settlement account.

Only the house's account has a balance. A bank always has the reserves for what it sends.
"""

from decimal import Decimal
from typing import Any, NamedTuple

from gateway.simulation.central_bank.node import CentralBankNode
from gateway.simulation.central_bank.registry import Cue, Transfer
from handlers.node.step import Refusal
from schemas.catalogue import MESSAGES
from schemas.catalogue.deposits import LDL0014, LDL0015
from schemas.catalogue.reais import LDL0002, LDL0002R1, LDL0004, LDL0005, LDL0006
from schemas.errors import ELDL
from schemas.model import Document, Message, path, repeats

Order = LDL0004 | LDL0005 | LDL0006 | LDL0014 | LDL0015

SETTLED, REJECTED, CANCELLED, PENDING = 1, 5, 14, 17


class _Tags(NamedTuple):
    control: str
    payer: str
    payee: str
    share: str  # A line's amount.


_TAGS = {
    "LDL0004": _Tags("NumCtrlIF", "ISPBIF", "ISPBLDL", "VlrResultLiqdNLiqdant"),
    "LDL0005": _Tags("NumCtrlLDL", "ISPBLDL", "ISPBIFCredtd", "VlrResultLiqdNLiqdant"),
    "LDL0006": _Tags("NumCtrlIF_LDL", "ISPBIF_LDLDebtd", "ISPBIF_LDLCredtd", "VlrNLiqdant"),
    "LDL0014": _Tags("NumCtrlIF", "ISPBIF", "ISPBLDL", "VlrNLiqdant"),
    "LDL0015": _Tags("NumCtrlLDL", "ISPBLDL", "ISPBIF", "VlrNLiqdant"),
}


def on_results(node: CentralBankNode, document: Document[LDL0002]) -> None:
    report = document.message
    control = _admit(node, document, "NumCtrlLDL", "ISPBLDL")
    for index, line in enumerate(report.Grupo_LDL0002_ResultLiqd):
        if line.ISPBPart not in node.parties:
            place = path("Grupo_LDL0002_ResultLiqd", index, "ISPBPart")
            raise Refusal(ELDL.BAD_ISPB, place, "no such bank is on this network")
    node.use_control_number(control)
    node.reply(document, LDL0002R1(**dict(report) | node.stamp(report.DtMovto)))


def on_order(node: CentralBankNode, document: Document[Order]) -> None:
    header, order, _ = document
    tags, house = _TAGS[order.code], node.house.ispb
    control = _admit(node, document, tags.control, tags.payer)
    payer, payee = header.IdentdEmissor, getattr(order, tags.payee)
    if payee not in node.parties or (payer == house) == (payee == house):
        raise Refusal(
            ELDL.BAD_CREDITED_ISPB, tags.payee, "money moves between the house and one of its banks"
        )
    _check_amounts(order, tags.share)
    if isinstance(order, LDL0006):
        _check_return(node, order, payer, payee)
    node.use_control_number(control)
    number = node.state.new_number(node.first_number, "NumCtrlSTR") % 10**9
    transfer = Transfer(
        f"STR{node.today:%Y%m%d}{number:09}",
        payer,
        payee,
        order.VlrLanc,
        header.NUOp,
        order.code,
        order.model_dump_json(exclude_none=True),
    )
    _count_return(node, order, order.VlrLanc)
    cue = node.take_cue(order.code)
    transfer.held = cue is Cue.PENDING
    if cue is Cue.REJECTED:
        _end(node, transfer, REJECTED)
    elif _can_settle(node, transfer):
        _end(node, transfer, SETTLED)
    else:
        node.state.transfers.put(transfer.number, transfer)
        _tell_payer(node, transfer, order, PENDING)


def settle_pending(node: CentralBankNode) -> None:
    """Oldest first, each as soon as the account covers it."""
    for _, transfer in sorted(node.state.transfers.live.items()):
        if _can_settle(node, transfer):
            _end(node, transfer, SETTLED)


def cancel_pending(node: CentralBankNode) -> None:
    """Nothing waits overnight."""
    for _, transfer in sorted(node.state.transfers.live.items()):
        _end(node, transfer, CANCELLED)


def _admit(
    node: CentralBankNode, document: Document[Order | LDL0002], control_tag: str, own_tag: str
) -> str:
    request, sender = document.message, document.header.IdentdEmissor
    if getattr(request, own_tag) != sender:
        raise Refusal(ELDL.ISPB_NOT_THE_SENDERS, own_tag, f"the sender is {sender}")
    if node.settings.central_bank.check_calendar:
        if request.DtMovto != node.today:
            raise Refusal(ELDL.BAD_BUSINESS_DATE, "DtMovto", f"today is {node.today}")
        if not node.calendar.is_bank_day(node.today):
            raise Refusal(ELDL.OUT_OF_HOURS, "DtMovto", "banks are closed today")
    key = f"{request.DtMovto} STR {sender} {getattr(request, control_tag)}"
    if node.state.control_numbers.get(key):
        raise Refusal(ELDL.CONTROL_NUMBER_EXISTS, control_tag, "it was already used that day")
    return key


def _check_amounts(order: Order, share_tag: str) -> None:
    if order.VlrLanc <= 0:
        raise Refusal(ELDL.NOT_POSITIVE, "VlrLanc", "it must be above zero")
    [group] = repeats(type(order))
    shares = [getattr(line, share_tag) for line in getattr(order, group)]
    if shares and sum(shares) != order.VlrLanc:
        raise Refusal(ELDL.LINES_DO_NOT_ADD_UP, "VlrLanc", f"the lines add up to {sum(shares)}")


def _check_return(node: CentralBankNode, order: LDL0006, payer: str, payee: str) -> None:
    first = node.state.transfers.get(order.NumCtrlSTROr)
    if first is None or not first.settled:
        raise Refusal(ELDL.UNKNOWN_STR_NUMBER, "NumCtrlSTROr", "no settled transfer has it")
    if (first.payer, first.payee) != (payee, payer):
        reason = f"{payee} made no such payment to {payer}"
        raise Refusal(ELDL.PARTIES_NOT_REVERSED, "NumCtrlSTROr", reason)
    if order.VlrLanc > (left := first.brl - first.returned_brl):
        raise Refusal(ELDL.AMOUNT_DIFFERS, "VlrLanc", f"{left} of that payment is left to return")


def _count_return(node: CentralBankNode, order: Message, brl: Decimal) -> None:
    if isinstance(order, LDL0006) and (first := node.state.transfers.get(order.NumCtrlSTROr)):
        first.returned_brl += brl
        _file(node, first)


def _can_settle(node: CentralBankNode, transfer: Transfer) -> bool:
    covered = transfer.payer != node.house.ispb or transfer.brl <= node.balance_brl
    return covered and not transfer.held


def _end(node: CentralBankNode, transfer: Transfer, status: int) -> None:
    order = MESSAGES[transfer.code].model_validate_json(transfer.order)
    transfer.settled, transfer.order = status == SETTLED, ""
    _file(node, transfer)
    _tell_payer(node, transfer, order, status)
    if not transfer.settled:
        _count_return(node, order, -transfer.brl)
        return
    node.credit(-transfer.brl if transfer.payer == node.house.ispb else transfer.brl)
    text = f"{transfer.payer} paid R$ {transfer.brl} to {transfer.payee}"
    node.note("transferred", f"{transfer.number}: {text}")
    tags = _for_r2(order.model_dump()) | {"NumCtrlSTR": transfer.number, "DtHrBC": node.now}
    node.send(MESSAGES[f"{order.code}R2"](**tags), transfer.payee, transfer.nuop)


def _file(node: CentralBankNode, transfer: Transfer) -> None:
    node.state.transfers.put(transfer.number, transfer)
    node.state.transfers.retire(transfer.number)


def _tell_payer(node: CentralBankNode, transfer: Transfer, order: Message, status: int) -> None:
    # Each leg takes the tags that it declares and ignores the rest.
    tags = dict(order) | {"NumCtrlSTR": transfer.number, "DtHrSit": node.now}
    tags |= {"SitLancLDL": status, "SitLancSTR": status}
    node.send(MESSAGES[f"{order.code}R1"](**tags), transfer.payer, transfer.nuop)


def _for_r2(tags: dict[str, Any]) -> dict[str, Any]:
    """The same groups go under the R2's names: Grupo_LDL0004_X becomes Grupo_LDL0004R2_X."""
    start = len("Grupo_LDL0004")
    groups = {tag: lines for tag, lines in tags.items() if tag.startswith("Grupo_")}
    return tags | {
        f"{tag[:start]}R2{tag[start:]}": [_for_r2(line) for line in lines]
        for tag, lines in groups.items()
    }
