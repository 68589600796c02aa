"""CAM0006 from the buyer and CAM0007 from the seller."""

from decimal import MAX_PREC, Context, Decimal
from typing import Any

from gateway.simulation.central_bank.node import CentralBankNode, expect, not_yours
from gateway.simulation.central_bank.registry import Operation, Stage, key_of
from handlers.node.step import Refusal
from schemas.catalogue import otc
from schemas.catalogue.electronic import CAM0053
from schemas.errors import ECAM, EGEN
from schemas.model import Document

# Illustrative: the real classification of an interbank trade is Banco Central's to assign.
NATURE: dict[str, Any] = {
    "CodFatoNatu": "90302",
    "CodCliNatu": "00",
    "IndrAvalNatu": "N",
    "CodPagdr_RecbdrExtrNatu": "00",
    "CodGrpNatu": "90",
}
EVENT_NUMBERS: dict[str, Any] = {"NumSeqEvtCAMContr": 1, "NumSeqEvtCAMLiquid": 2}

_EXACT = Context(prec=MAX_PREC)


def on_registration(node: CentralBankNode, document: Document[otc.CAM0006]) -> None:
    terms, buyer, nuop = document.message, document.header.IdentdEmissor, document.header.NUOp
    control = node.admit(document)
    if terms.CNPJIFCompdor != node.parties[buyer].cnpj:
        raise Refusal(ECAM.CNPJ_NOT_THE_SENDERS, "CNPJIFCompdor", "only the buyer registers")
    check_parties(node, terms)
    check_terms(terms)
    node.use_control_number(control)
    number = seller_number = node.state.new_number(node.first_number)
    if node.house.registration == "per_side":
        seller_number = node.state.new_number(node.first_number)
        node.state.seller_numbers.put(key_of(seller_number), number)
    seller = node.banks_by_cnpj[terms.CNPJIFVendd].ispb
    operation = Operation(number, seller_number, buyer, seller, terms)
    node.start_waiting(operation)
    trade = node.step.trade = str(number)
    node.note("registered", f"{buyer} buys {terms.CodMoedaISO} {terms.VlrME} from {seller}", trade)

    # Each leg takes the tags that it declares and ignores the rest.
    tags = dict(terms) | NATURE | node.stamp(terms.DtMovto)
    node.reply(document, otc.CAM0006R1(**tags, RegOpCaml=number))
    tags |= {"CNPJBaseIF": node.base_of(seller), "RegOpCaml": seller_number}
    node.send(otc.CAM0006R2(**tags), seller, nuop, trade)
    tags |= EVENT_NUMBERS | {"CNPJBaseCamr": node.house.cnpj_base, "RegOpCaml": number}
    node.send(otc.CAM0006R3(**tags), node.house.ispb, nuop, trade)


def on_confirmation(node: CentralBankNode, document: Document[otc.CAM0007]) -> None:
    request, nuop = document.message, document.header.NUOp
    control = node.admit(document)
    operation = node.operation(request.RegOpCaml)
    sender = document.header.IdentdEmissor
    if (sender, request.RegOpCaml) != (operation.seller, operation.seller_number):
        raise not_yours(request.RegOpCaml)
    expect(operation, Stage.REGISTERED)
    node.use_control_number(control)
    operation.stage = Stage.CONFIRMED
    node.start_waiting(operation)
    trade, stamp = node.step.trade, node.stamp(request.DtMovto)
    node.note("confirmed", f"by {sender}", trade)

    node.reply(document, otc.CAM0007R1(**dict(request) | stamp))
    base = node.base_of(operation.buyer)
    notice = otc.CAM0007R2(CNPJBaseIF=base, RegOpCaml=operation.number, **stamp)
    node.send(notice, operation.buyer, nuop, trade)
    tags = dict(operation.terms) | NATURE | EVENT_NUMBERS | stamp
    tags |= {"CNPJBaseCamr": node.house.cnpj_base, "RegOpCaml": operation.seller_number}
    node.send(otc.CAM0007R3(**tags), node.house.ispb, nuop, trade)


def check_parties(node: CentralBankNode, terms: otc.CAM0006 | CAM0053) -> None:
    if terms.CNPJIFVendd == terms.CNPJIFCompdor:
        raise Refusal(ECAM.BUYER_IS_SELLER, "CNPJIFVendd", "the buyer is the seller")
    for tag in ("CNPJIFCompdor", "CNPJIFVendd"):
        if getattr(terms, tag) not in node.banks_by_cnpj:
            raise Refusal(EGEN.BAD_CONTENT, tag, "no such bank is on this network")
    if terms.CNPJCamr != node.house.cnpj:
        raise Refusal(
            ECAM.HOUSE_NOT_AUTHORISED, "CNPJCamr", f"the clearing house is {node.house.cnpj}"
        )


def check_terms(terms: otc.CAM0006 | CAM0053) -> None:
    for tag in ("VlrME", "TaxCam", "VlrMN"):
        if getattr(terms, tag) <= 0:
            raise Refusal(ECAM.AMOUNT_NOT_POSITIVE, tag, "it must be above zero")
    product = _EXACT.multiply(terms.VlrME, terms.TaxCam)
    if _EXACT.subtract(product, terms.VlrMN).copy_abs() > Decimal("0.01"):
        raise Refusal(ECAM.AMOUNTS_AND_RATE_DISAGREE, "VlrMN", f"VlrME x TaxCam is {product}")
    for tag in ("DtEntrMN", "DtEntrME"):
        if getattr(terms, tag) != terms.DtLiquid:
            raise Refusal(ECAM.DATES_DIFFER, tag, f"DtLiquid is {terms.DtLiquid}")
    if terms.DtLiquid < terms.DtMovto:
        raise Refusal(ECAM.SETTLEMENT_DATE_OUT_OF_RANGE, "DtLiquid", "it is before DtMovto")
