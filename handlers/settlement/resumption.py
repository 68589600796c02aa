"""An operator stops outgoing money, or resumes it."""

from handlers import commands
from handlers.house import House
from handlers.money import doubts, invariants, release
from handlers.money.stop import is_stopped, stop_money
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused
from handlers.settlement import respite, timetable


def stop_payments(house: House, command: commands.StopPayments) -> Phrase:
    stop_money(house, command.reason)
    return phrase("money_stopped", why=command.reason)


def resume_payments(house: House, command: commands.ResumePayments) -> Phrase:
    if not is_stopped(house):
        raise CommandRefused(phrase("money_not_stopped"))
    if why := doubts.why_not_reconciled(house):
        raise CommandRefused(why)
    if breach := invariants.ledger_breach(house):
        raise CommandRefused(phrase("money_stopped", why=breach))
    house.book.change_totals().stopped = ()
    house.note("money_resumed", command.reason)
    if gap := house.book.totals.gap:
        gap.open = False
    respite.allow_reports(house, house.now)
    count = release.send_those_stopped(house)
    for session in list(house.book.sessions.live.values()):
        timetable.plan(house, session)
    return phrase("money_resumed", count=count)
