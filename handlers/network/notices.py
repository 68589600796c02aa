"""Administrative notices (GEN0005) and changed hours (GEN0021). An operator acts on them."""

from handlers.book.settlement import Stage
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.settlement.timetable import standard_times
from handlers.values import bank_time
from schemas.catalogue.notices import GEN0005, GEN0021, ChangedWindow
from schemas.model import Document

# The stage that has to fall within each of Banco Central's windows.
_STAGES = {
    "CAM05": Stage.CUTOFF,
    "LDL04": Stage.PAYMENTS,
    "LDL01": Stage.CLOSE,
    "STR01": Stage.CLOSE,
}
_STANDARD = "P"  # TpHrio: from DtRef on, and not for that date alone.


def on_notice(house: House, document: Document[GEN0005]) -> None:
    house.note("notice", phrase("central_bank_notice", text=document.message.TxtComncd), alert=True)


def on_hours(house: House, document: Document[GEN0021]) -> None:
    for window in document.message.Grupo_GEN0021_GrdHrio:
        text = _describe(house, document.message, window)
        house.note("hours_changed", text, alert=window.CodGrd in _STAGES)


def _describe(house: House, notice: GEN0021, window: ChangedWindow) -> Phrase:
    day, opens, closes = notice.DtRef, bank_time(window.DtHrAbert), bank_time(window.DtHrFcht)
    text = phrase("hours_changed", window=window.CodGrd, day=day, opens=opens, closes=closes)
    if (stage := _STAGES.get(window.CodGrd)) is None:
        return text
    session = house.book.sessions.get(day.isoformat())
    at = (session.times if session else standard_times(house, day))[stage]
    if opens <= at <= closes:  # The command would put off every later stage too.
        text = phrase("stage_still_fits", change=text, stage=stage, at=at)
    command = f"reschedule stage={stage} at={closes.isoformat()} settles_on={day}"
    text = phrase("follow_hours", change=text, command=f"spb-gateway command {command}")
    if window.TpHrio != _STANDARD:
        return text
    key = "house.same_day_cutoff" if stage is Stage.CUTOFF else f"settlement.{stage}"
    return phrase("hours_are_standard", change=text, setting=key)
