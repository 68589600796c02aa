"""CAM0053 from the house and a CAM0054 from each bank. A bank never learns who the other is."""

from gateway.simulation.central_bank import contracts
from gateway.simulation.central_bank.node import CentralBankNode
from gateway.simulation.central_bank.registration import (
    EVENT_NUMBERS,
    NATURE,
    check_parties,
    check_terms,
)
from gateway.simulation.central_bank.registry import Confirmation, Contract, Match
from handlers.node.step import Refusal
from schemas.catalogue.electronic import CAM0053, CAM0053R1, CAM0054, CAM0054R1, CAM0054R2
from schemas.catalogue.expiry import CAM0055
from schemas.errors import ECAM
from schemas.model import Document

_TERMS = ("CodMoedaISO", "VlrME", "TaxCam", "VlrMN", "DtEntrMN", "DtEntrME", "DtLiquid")


def on_match(node: CentralBankNode, document: Document[CAM0053]) -> None:
    terms = document.message
    control = node.admit(document)
    if node.state.matches.get(terms.ChACAM):
        raise Refusal(ECAM.CHACAM_TAKEN, "ChACAM", "each attempt needs a new one")
    check_parties(node, terms)
    check_terms(terms)
    node.use_control_number(control)
    buyer, seller = (node.banks_by_cnpj[c].ispb for c in (terms.CNPJIFCompdor, terms.CNPJIFVendd))
    numbers = {bank: node.state.new_number(node.first_number) for bank in (buyer, seller)}
    match = Match(buyer, seller, numbers, terms)
    node.state.schedule(node.state.matches, terms.ChACAM, match, node.confirmation_deadline())
    trade = node.step.trade = terms.ChACAM
    node.note("registered", f"{buyer} buys {terms.CodMoedaISO} {terms.VlrME} from {seller}", trade)
    node.reply(document, CAM0053R1(**dict(terms) | node.stamp(terms.DtMovto)))


def on_confirmation(node: CentralBankNode, document: Document[CAM0054]) -> None:
    header, request, _ = document
    bank = header.IdentdEmissor
    control = node.admit(document)
    match = _awaiting(node, request, bank)
    node.use_control_number(control)
    match.confirmed[bank] = Confirmation(header.NUOp, request.NumCtrlIF)
    trade = node.step.trade = request.ChACAM
    node.note("confirmed", f"by {bank}", trade)
    if len(match.confirmed) == 2:
        match.deadline = None
        buyer, seller, numbers = match.buyer, match.seller, match.numbers
        contracts.record(node, Contract(node.now, numbers[buyer], match.terms, buyer=buyer))
        contracts.record(node, Contract(node.now, numbers[seller], match.terms, seller=seller))
    node.state.matches.put(trade, match)

    # Whoever confirmed first gets a second R1, now that both have.
    for told in sorted(match.confirmed, key=lambda ispb: ispb != bank):
        node.send(_receipt(node, match, told), told, match.confirmed[told].nuop, trade)
    tags = dict(request) | NATURE | EVENT_NUMBERS | node.stamp(request.DtMovto)
    notice = CAM0054R2(**tags, RegOpCaml=match.numbers[bank])
    node.send(notice, node.house.ispb, header.NUOp, trade)


def on_time_up(node: CentralBankNode, match: Match) -> None:
    match.expired = True
    trade, house = match.terms.ChACAM, node.house.ispb
    silent = " and ".join(
        bank for bank in (match.buyer, match.seller) if bank not in match.confirmed
    )
    node.note("expired", f"{silent} did not confirm", trade)
    for ispb in (match.buyer, match.seller, house):
        notice = CAM0055(
            CNPJBaseIF_Camr=node.base_of(ispb),
            ChACAM=trade,
            RegOpCaml=match.numbers[match.buyer if ispb == house else ispb],
            RegOpCaml2=match.numbers[match.seller] if ispb == house else None,
            **node.stamp(match.terms.DtMovto),
        )
        node.send(notice, ispb, node.new_nuop(), trade)


def _awaiting(node: CentralBankNode, request: CAM0054, bank: str) -> Match:
    """The match that waits for exactly this confirmation."""
    if node.parties[bank].cnpj != request.CNPJIF:
        raise Refusal(ECAM.CNPJ_NOT_THE_SENDERS, "CNPJIF", "a bank confirms its own side only")
    if request.CNPJBaseCamr != node.house.cnpj_base:
        raise Refusal(
            ECAM.HOUSE_NOT_AUTHORISED, "CNPJBaseCamr", f"the house's is {node.house.cnpj_base}"
        )
    match = node.state.matches.get(request.ChACAM)
    if match is None:
        raise Refusal(ECAM.CHACAM_UNKNOWN, "ChACAM", "the house has not registered it")
    if bank not in match.numbers:
        raise Refusal(ECAM.OPERATION_UNKNOWN_OR_NOT_YOURS, "ChACAM", "the sender is no party to it")
    if match.expired:
        raise Refusal(ECAM.EXPIRED, "ChACAM", "the operation has expired")
    if bank in match.confirmed:
        raise Refusal(ECAM.ALREADY_CONFIRMED, "ChACAM", "the sender has confirmed it")
    expected = {"TpOpCAM": "C" if bank == match.buyer else "V"}
    for tag, value in (expected | {tag: getattr(match.terms, tag) for tag in _TERMS}).items():
        if getattr(request, tag) != value:
            raise Refusal(ECAM.CONFIRMATION_DIFFERS, tag, f"the house registered {value}")
    return match


def _receipt(node: CentralBankNode, match: Match, bank: str) -> CAM0054R1:
    tags, both = NATURE | node.stamp(match.terms.DtMovto), len(match.confirmed) == 2
    if both:
        usd = match.terms.VlrME
        tags |= EVENT_NUMBERS | node.move_position(bank, usd if bank == match.buyer else -usd)
    return CAM0054R1(
        NumCtrlIF=match.confirmed[bank].control,
        CNPJBaseIF=node.base_of(bank),
        RegOpCaml=match.numbers[bank],
        IndrConfcCtrapart="S" if both else "N",
        **tags,
    )
