"""CAM0053 from the house and a CAM0054 from each bank. A bank never learns who the other is."""

from gateway.simulation.central_bank.node import Desk
from gateway.simulation.central_bank.registration import (
    EVENT_NUMBERS,
    NATURE,
    check_parties,
    check_terms,
)
from gateway.simulation.central_bank.registry import Confirmation, Match
from handlers.node.step import Refusal
from schemas.catalogue.electronic import CAM0053, CAM0053R1, CAM0054, CAM0054R1, CAM0054R2
from schemas.catalogue.expiry import CAM0055
from schemas.errors import ECAM, EGEN
from schemas.model import Document

_TERMS = ("CodMoedaISO", "VlrME", "TaxCam", "VlrMN", "DtEntrMN", "DtEntrME", "DtLiquid")


def on_match(desk: Desk, document: Document[CAM0053]) -> None:
    terms = document.message
    control = desk.admit(document)
    if desk.state.matches.get(terms.ChACAM):
        raise Refusal(ECAM.CHACAM_EXISTS, "ChACAM", "each attempt needs a new one")
    check_parties(desk, terms)
    check_terms(terms)
    desk.use_control_number(control)
    buyer, seller = (desk.banks_by_cnpj[c].ispb for c in (terms.CNPJIFCompdor, terms.CNPJIFVendd))
    numbers = {bank: desk.state.new_number(desk.first_number) for bank in (buyer, seller)}
    match = Match(buyer, seller, numbers, terms)
    desk.state.schedule(desk.state.matches, terms.ChACAM, match, desk.confirmation_deadline())
    trade = desk.step.trade = terms.ChACAM
    desk.note("registered", f"{buyer} buys {terms.CodMoedaISO} {terms.VlrME} from {seller}", trade)
    desk.reply(document, CAM0053R1(**dict(terms) | desk.stamp(terms.DtMovto)))


def on_confirmation(desk: Desk, document: Document[CAM0054]) -> None:
    header, request, _ = document
    bank = header.IdentdEmissor
    control = desk.admit(document)
    match = _awaiting(desk, request, bank)
    desk.use_control_number(control)
    match.confirmed[bank] = Confirmation(header.NUOp, request.NumCtrlIF)
    trade = desk.step.trade = request.ChACAM
    desk.note("confirmed", f"by {bank}", trade)
    if len(match.confirmed) == 2:
        match.deadline = None
    desk.state.matches.put(trade, match)

    # Whoever confirmed first gets a second R1, now that both have.
    for told in sorted(match.confirmed, key=lambda ispb: ispb != bank):
        desk.send(_receipt(desk, match, told), told, match.confirmed[told].nuop, trade)
    tags = dict(request) | NATURE | EVENT_NUMBERS | desk.stamp(request.DtMovto)
    notice = CAM0054R2(**tags, RegOpCaml=match.numbers[bank])
    desk.send(notice, desk.house.ispb, header.NUOp, trade)


def on_time_up(desk: Desk, match: Match) -> None:
    match.expired = True
    trade, house = match.terms.ChACAM, desk.house.ispb
    silent = " and ".join(
        bank for bank in (match.buyer, match.seller) if bank not in match.confirmed
    )
    desk.note("expired", f"{silent} did not confirm", trade)
    for ispb in (match.buyer, match.seller, house):
        notice = CAM0055(
            CNPJBaseIF_Camr=desk.base_of(ispb),
            ChACAM=trade,
            RegOpCaml=match.numbers[match.buyer if ispb == house else ispb],
            RegOpCaml2=match.numbers[match.seller] if ispb == house else None,
            **desk.stamp(match.terms.DtMovto),
        )
        desk.send(notice, ispb, desk.new_nuop(), trade)


def _awaiting(desk: Desk, request: CAM0054, bank: str) -> Match:
    """The match that waits for exactly this confirmation."""
    if desk.parties[bank].cnpj != request.CNPJIF:
        raise Refusal(EGEN.SENDER_DIFFERS_INSIDE, "CNPJIF", "a bank confirms its own side only")
    if request.CNPJBaseCamr != desk.house.cnpj_base:
        raise Refusal(EGEN.BAD_CONTENT, "CNPJBaseCamr", f"the house's is {desk.house.cnpj_base}")
    match = desk.state.matches.get(request.ChACAM)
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


def _receipt(desk: Desk, match: Match, bank: str) -> CAM0054R1:
    tags, both = NATURE | desk.stamp(match.terms.DtMovto), len(match.confirmed) == 2
    if both:
        usd = match.terms.VlrME
        tags |= EVENT_NUMBERS | desk.move_position(bank, usd if bank == match.buyer else -usd)
    return CAM0054R1(
        NumCtrlIF=match.confirmed[bank].control,
        CNPJBaseIF=desk.base_of(bank),
        RegOpCaml=match.numbers[bank],
        IndrConfcCtrapart="S" if both else "N",
        **tags,
    )
