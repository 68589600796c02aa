"""The host's clock has jumped. The gateway keeps its own time, and the book keeps the doubt."""

from datetime import timedelta

from handlers import commands
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused


def clock_jumped(house: House, command: commands.ClockJumped) -> Phrase:
    house.book.change_totals().clock_jump_seconds = command.seconds
    text = describe_jump(house) if command.seconds else phrase("clock_is_back")
    house.note("clock_jumped", text, alert=bool(command.seconds))
    return phrase("time_is", at=house.now)


def confirm_clock(house: House, command: commands.ConfirmClock) -> Phrase:
    if not (seconds := house.book.totals.clock_jump_seconds):
        raise CommandRefused(phrase("clock_has_not_jumped"))
    shown = house.now + timedelta(seconds=seconds)
    if shown.date() != command.today:
        raise CommandRefused(phrase("clock_shows_another_day", at=shown, day=command.today))
    house.book.change_totals().clock_jump_seconds = 0
    return phrase("clock_confirmed", at=shown)


def describe_jump(house: House) -> Phrase:
    shown = house.now + timedelta(seconds=house.book.totals.clock_jump_seconds)
    return phrase("clock_jumped", shown=shown, at=house.now)
