"""What the operations desk records by hand (operations manual 14.1.3, 20 and 21)."""

from handlers import commands
from handlers.book.settlement import Stage
from handlers.house import House
from handlers.money.charges import charge_later, charge_now
from handlers.node.phrases import Phrase, phrase
from handlers.occurrences import occurrence
from handlers.refusals import CommandRefused, check_settles, known_agent


def confirm_by_phone(house: House, command: commands.ConfirmByPhone) -> Phrase:
    ispb, day = known_agent(house, command.agent).ispb, command.settles_on or house.today
    session = house.book.sessions.live.get(day.isoformat())
    due = session.dues.get(ispb) if session else None
    if not (session and due and due.unconfirmed):
        raise CommandRefused(phrase("nothing_to_confirm", bank=house.bank(ispb), day=day))
    is_charged = Stage.CONFIRMATIONS in session.done  # That stage charged whoever was silent.
    fee = house.settings.settlement.unconfirmed_fee_brl
    if is_charged and fee and command.waive_fee:
        raise CommandRefused(phrase("fee_already_charged"))
    if not (is_charged or command.waive_fee):
        charge_later(house, ispb, "extra", fee, phrase("memo_phone", day=day))
    controls, due.unconfirmed = due.unconfirmed, []
    house.book.sessions.put(session.key, session)
    text = phrase(
        "confirmed_by_phone", bank=house.bank(ispb), contact=command.contact, controls=controls
    )
    house.note("confirmed_by_phone", text)
    return text


def record_occurrence(house: House, command: commands.RecordOccurrence) -> Phrase:
    ispb = known_agent(house, command.agent).ispb
    occurrence(house, ispb, phrase("entered_by_hand", reason=command.reason))
    return phrase("occurrence_recorded", bank=house.bank(ispb))


def charge(house: House, command: commands.Charge) -> Phrase:
    check_settles(house)
    ispb, amount = known_agent(house, command.agent).ispb, command.amount
    cause = phrase("memo_charge", reason=command.reason)
    text = phrase("charge_made", bank=house.bank(ispb), amount=amount, reason=command.reason)
    if command.at_once:
        charge_now(house, ispb, house.settings.codes.cost_extra, amount, cause)
        return text
    charge_later(house, ispb, "extra", amount, cause)
    house.note("charged", text := phrase("billed_after_close", what=text))
    return text
