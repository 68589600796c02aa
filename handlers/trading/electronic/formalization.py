"""What answers a CAM0053: its R1, the banks' confirmations, an error, or running out of time."""

from datetime import datetime, timedelta

from handlers.book.book import match_of, terms_of
from handlers.book.lifecycle import Move, Status
from handlers.book.trade import Attempt, Trade, trade_id
from handlers.house import USD, House
from handlers.money.charges import pass_on
from handlers.node.general import describe_error, on_error
from handlers.node.phrases import phrase
from handlers.node.step import BrokenInvariant, Outcome
from handlers.occurrences import occurrence
from handlers.requests import (
    answered,
    new_control,
    notify,
    our_control,
    refused,
    stop_waiting,
    trade_named,
)
from handlers.trading.contract import announce_contract
from handlers.trading.electronic.attempts import (
    STALLED,
    abandon_attempt,
    key_of,
    start_attempt,
)
from handlers.trading.electronic.substitution import replace_agents
from handlers.values import bank_time
from schemas.catalogue.electronic import BMC0015, BMC0015E, CAM0053E, CAM0053R1, CAM0054R2
from schemas.catalogue.expiry import CAM0055
from schemas.errors import ECAM, EGEN, InvalidMessage
from schemas.model import Document

_SILENT = phrase("confirmations_overdue")
_CURED_BY_NEW_NUMBERS = {ECAM.CHACAM_EXISTS, ECAM.CHACAM_TAKEN, ECAM.CONTROL_NUMBER_REUSED}


def on_registered(house: House, document: Document[CAM0053R1]) -> None:
    reply = document.message
    house.check_is_ours("CNPJBaseCamr", reply.CNPJBaseCamr)
    answered(house, reply.NumCtrlCamr, "CAM0053")
    attempt, trade = _attempt(house, key_of(reply.NumCtrlCamr))
    if attempt.asked:
        house.step.end(Outcome.DUPLICATE, phrase("already_acknowledged"))
    elif attempt.abandoned or attempt.expired or trade.status is not Status.FORMALIZING:
        house.step.detail = phrase("attempt_over", key=attempt.key)
    else:
        allowed = timedelta(minutes=house.settings.house.confirmation_minutes)
        since = bank_time(reply.DtHrBC)
        attempt.asked = True
        attempt.hurried = house.now - max(since, attempt.started_at or house.now) > allowed / 2
        # Banco Central expires what is not confirmed. We wait twice as long, for its word.
        house.book.schedule(house.book.attempts, attempt.key, attempt, house.now + 2 * allowed)
        for ispb, side in ((attempt.buyer, "C"), (attempt.seller, "V")):
            _ask_to_confirm(house, trade, attempt, ispb, side, since)


def on_confirmed(house: House, document: Document[CAM0054R2]) -> None:
    notice = document.message
    house.check_is_ours("CNPJBaseCamr", notice.CNPJBaseCamr)
    attempt, trade = _attempt(house, notice.ChACAM)
    parties = (attempt.buyer, attempt.seller)
    sides = [ispb for ispb in parties if house.agents[ispb].cnpj_base == notice.CNPJBaseIF]
    if not sides:
        raise InvalidMessage(EGEN.BAD_CONTENT, f"{notice.CNPJBaseIF} is no party to {attempt.key}")
    if any(attempt.numbers.get(ispb) == notice.RegOpCaml for ispb in sides):
        house.step.end(Outcome.DUPLICATE, phrase("already_confirmed"))
        return
    ispb = next((ispb for ispb in sides if ispb not in attempt.numbers), None)
    if ispb is None:
        reason = f"that side of {attempt.key} was confirmed under another RegOpCaml"
        raise InvalidMessage(EGEN.BAD_CONTENT, reason)
    attempt.numbers[ispb] = notice.RegOpCaml
    house.book.attempts.put(attempt.key, attempt)
    if len(attempt.numbers) == 2:
        on_both_confirmed(house, trade, attempt)
    elif attempt.expired and not attempt.abandoned:
        _give_up(house, trade, attempt)  # Now we know which bank it was.
    else:
        house.step.end(Outcome.WAITING, phrase("awaiting_other_confirmation"))


def is_about_a_match(house: House, notice: CAM0055) -> bool:
    return bool(notice.ChACAM and house.book.attempts.get(notice.ChACAM))


def on_expired(house: House, key: str) -> None:
    attempt, trade = _attempt(house, key)
    if attempt.expired:
        house.step.end(Outcome.DUPLICATE, phrase("already_expired"))
        return
    attempt.expired, attempt.deadline = True, None
    house.book.attempts.put(attempt.key, attempt)
    stop_waiting(house, attempt.key[1:])
    if trade.confirmed and attempt.key == trade.key:
        house.flag(trade, phrase("expiry_after_contract"))
    elif attempt.abandoned:
        house.step.detail = phrase("attempt_given_up", key=attempt.key)
    else:
        house.unflag(trade, _SILENT)
        house.note("timed_out", phrase("attempt_expired", key=attempt.key), trade.id)
        if attempt.hurried:
            start_attempt(house, trade)
            text = phrase("asked_too_late", key=trade.key)
            house.note("retried", text, trade.id)
        elif _retry(house, trade):
            for ispb in _absent(attempt) if attempt.asked else ():
                occurrence(house, ispb, phrase("unconfirmed_in_time", trade=trade.id))
        elif len(_absent(attempt)) == 1:
            _give_up(house, trade, attempt)
        else:
            # One bank's confirmation may be behind the CAM0055, and a default is hard to undo.
            wait = timedelta(seconds=house.settings.house.reply_seconds)
            house.book.schedule(house.book.attempts, attempt.key, attempt, house.now + wait)


def on_attempt_overdue(house: House, attempt: Attempt) -> None:
    trade = trade_named(house, attempt.trade)
    if attempt.expired:
        _give_up(house, trade, attempt)
    else:
        house.flag(trade, _SILENT)


def on_refused(house: House, document: Document[CAM0053E]) -> None:
    if found := refused(house, document, "NumCtrlCamr"):
        (attempt, trade), form = _attempt(house, key_of(found[0])), document.message
        house.note("refused", describe_error(document), trade.id, alert=True)
        # Once it was acknowledged, the error can only be about a resend.
        if attempt.asked or attempt.abandoned or trade.status is not Status.FORMALIZING:
            return
        abandon_attempt(house, trade)
        codes = {*form.errors.values(), form.CodErro}
        if not (codes & _CURED_BY_NEW_NUMBERS and _retry(house, trade)):
            house.flag(trade, STALLED)


def on_declined(house: House, document: Document[BMC0015E]) -> None:
    """The bank may yet confirm, and only Banco Central's clock ends the attempt."""
    sender, values = document.header.IdentdEmissor, document.message.values
    asked = house.book.references.get(f"BMC0015 {our_control(house, document.header.NUOp)}")
    attempt = house.book.attempts.get(asked or values.get("ChACAM", ""))
    if attempt is None or sender not in (attempt.buyer, attempt.seller):
        on_error(house, document)
        return
    house.step.trade = attempt.trade
    if sender not in attempt.refused_by:
        attempt.refused_by += (sender,)
        house.book.attempts.put(attempt.key, attempt)
        house.note("declined", describe_error(document), attempt.trade, alert=True)


def _attempt(house: House, key: str) -> tuple[Attempt, Trade]:
    attempt = house.book.attempts.get(key)
    if attempt is None:
        raise InvalidMessage(EGEN.MESSAGE_NOT_FOUND, f"no CAM0053 has ChACAM {key}")
    house.step.trade = attempt.trade
    return attempt, trade_named(house, attempt.trade)


def _ask_to_confirm(
    house: House, trade: Trade, attempt: Attempt, ispb: str, side: str, since: datetime
) -> None:
    terms, reference, control = terms_of(trade), match_of(trade).reference, new_control(house)
    if trade.dated is None:
        raise BrokenInvariant(f"{trade.id} has no date")
    request = BMC0015(
        NumCtrlBMC=control,
        ISPBIF=ispb,
        ChACAM=attempt.key,
        CanOpInterbanc=house.settings.codes.channel,
        IdentdNegBMC=reference if len(reference) <= 11 else None,
        CodSISBACENIF=house.agents[ispb].sisbacen_code,
        CodMoeda=USD,
        VlrME=terms.usd,
        TaxCam=terms.rate,
        VlrMN=terms.brl,
        TpOpCAM=side,
        DtContr=trade.dated,
        DtEntrMN=attempt.settles_on,
        DtEntrME=attempt.settles_on,
        DtLiquid=attempt.settles_on,
        IndrGiro=terms.turnover,
        IndrLinha=terms.credit_line,
        DtHrBCOr=since,
        DtHrBMC=house.now,
        DtMovto=house.today,
    )
    house.book.references.put(f"BMC0015 {control}", attempt.key)
    notify(house, control, request, ispb, trade.id)


def on_both_confirmed(house: House, trade: Trade, attempt: Attempt) -> None:
    attempt.deadline, match = None, match_of(trade)
    stop_waiting(house, attempt.key[1:])
    same_banks = (attempt.buyer, attempt.seller) == (trade.buyer, trade.seller)
    if trade.status is not Status.FORMALIZING or match.confirmed or not same_banks:
        text = phrase("confirmed_after_giving_up", key=attempt.key)
        house.flag(trade, text)
        return
    if attempt.key != match.attempt:
        house.flag(trade, phrase("contracted_after_all", key=attempt.key, other=match.attempt))
        abandon_attempt(house, trade)
        match.attempt = attempt.key
    trade.buyer_number = attempt.numbers[attempt.buyer]
    trade.seller_number = attempt.numbers[attempt.seller]
    for number in trade.numbers:
        if house.book.find_trade(number) is None:
            house.book.aliases.put(trade_id(number), trade.id)
    house.unflag(trade, _SILENT, STALLED)
    match.confirmed, tied = True, house.book.tied_with(trade)
    house.book.trades.put(trade.id, trade)
    if not all(match_of(each).confirmed for each in tied):
        house.step.end(Outcome.WAITING, phrase("waits_for_tied"))
        return
    for each in tied:
        house.book.move(each, Move.CONTRACT)
    for each in tied:
        house.note("contracted", phrase("both_confirmed"), each.id)
        announce_contract(house, each)
        if match_of(each).failed:
            pass_on(house, each.id)


def _retry(house: House, trade: Trade) -> bool:
    match = match_of(trade)
    if match.retries >= house.settings.electronic.retries:
        return False
    match.retries += 1
    start_attempt(house, trade)
    house.note("retried", phrase("starts_again", key=trade.key), trade.id)
    return True


def _absent(attempt: Attempt) -> list[str]:
    return [ispb for ispb in (attempt.buyer, attempt.seller) if ispb not in attempt.numbers]


def _give_up(house: House, trade: Trade, attempt: Attempt) -> None:
    absent = _absent(attempt)
    if len(absent) == 2:
        # Two silent banks suggest a fault of the network's, so only those that refused are blamed.
        absent = list(attempt.refused_by)
    if attempt.asked and absent:
        replace_agents(house, trade, absent, phrase("match_unconfirmed", trade=trade.id))
    else:
        abandon_attempt(house, trade)
        house.flag(trade, STALLED)
