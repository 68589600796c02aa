"""Which of the times around a log's documents is theirs, and in which zone and order it is written.

The evidence is the messages' own times, which are Brasília's. It is weighed over a whole file,
since any one message may have been delayed or sent again.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, timezone

from gateway.captures.capture import Damaged
from gateway.captures.forms.finder import Labels
from gateway.captures.stamps import DAY_FIRST, MONTH_FIRST, Stamp, stamps_in
from gateway.captures.understanding import Understanding
from gateway.errors import Unusable
from handlers.values import brasilia_time

Stamps = dict[str, Stamp]  # By where each stood.

_HOUR, _DAY = 3600, 86_400
_LAG_SECONDS = 300  # Between a message's own time and its being logged, or between two clocks.
_FURTHEST_ZONE_HOURS = 17
_BRASILIA_HOURS = -3
_MOST_SLOTS = 64
_CLEARLY_CLOSER = 0.15
_USUAL_KEYS = ("puttime", "at", "@timestamp", "timestamp", "time", "_time", "ts", "datetime")
_NEIGHBOURS = ("above", "below")


def stamps_of(labels: Labels, day: date | None) -> Stamps:
    stamps: Stamps = {}
    for label, text in labels:
        for number, stamp in enumerate(stamps_in(text, day)[:4] if text else (), 1):
            slot = label if number == 1 else f"{label}, {number}"
            stamps[f"{slot}, inner" if slot in stamps else slot] = stamp
    return stamps


@dataclass(slots=True)
class _Slot:
    """What is known of the times that stand in one place."""

    line: int
    dateless: bool
    count: int = 0
    compared: int = 0
    closeness: float = 0
    hours: Counter[int] = field(default_factory=Counter)  # Ahead of the messages, with no zone.
    zoned_hours: Counter[int] = field(default_factory=Counter)
    orders: Counter[str] = field(default_factory=Counter)
    zones: Counter[str] = field(default_factory=Counter)

    @property
    def fit(self) -> float:
        return self.closeness / self.compared if self.compared else 0


class Clock:
    """One file's. `observe` each record, then `settle`, and then ask each one's `time`."""

    def __init__(self, file: str, understood: Understanding) -> None:
        self._file, self._understood = file, understood
        self._slots: dict[str, _Slot] = {}
        self._records = 0
        self._ranked: list[str] = []
        self._shifts: dict[tuple[str, bool], int] = {}

    def observe(self, line: int, stamps: Stamps, own: datetime | None, day: date | None) -> None:
        self._records += 1
        for name, stamp in stamps.items():
            if name not in self._slots and len(self._slots) >= _MOST_SLOTS:
                continue
            slot = self._slots.get(name) or self._slots.setdefault(
                name, _Slot(line, stamp.dateless)
            )
            slot.count += 1
            slot.zones[stamp.zone] += 1
            likely = _likely(stamp, day)
            if len(likely) == 1:
                slot.orders.update(likely.keys())
            if own:
                ahead = (next(iter(likely.values())) - own).total_seconds()
                if stamp.dateless:
                    ahead = (ahead + _DAY / 2) % _DAY - _DAY / 2
                hours = round(ahead / _HOUR)
                lag = abs(ahead - hours * _HOUR)
                slot.compared += 1
                if abs(hours) <= _FURTHEST_ZONE_HOURS:
                    slot.closeness += 1 / (1 + lag / 10)
                    if lag <= _LAG_SECONDS:
                        (slot.zoned_hours if stamp.zone else slot.hours)[hours] += 1

    def evidence(self) -> tuple[Counter[int], Counter[str]]:
        """Of the zone and of the dates' order, for other files that have none of their own."""
        self._ranked = self._rank()
        best = self._slots[self._ranked[0]] if self._ranked else _Slot(0, False)
        return best.hours, best.orders

    def settle(self, hours: Counter[int], orders: Counter[str]) -> list[Damaged]:
        """Takes the evidence of all the files, and returns warnings."""
        warnings: list[Damaged] = []
        for name in self._ranked:
            slot = self._slots[name]
            slot.orders = slot.orders or orders
            doubts = self._settle_zone(name, slot, hours)
            if name == self._ranked[0]:
                warnings = [
                    Damaged(self._file, slot.line, doubt, harmless=True) for doubt in doubts
                ]
                if sum(other.count * 2 > self._records for other in self._slots.values()) > 1:
                    self._tell_choice(name, slot)
        return warnings

    def time(self, line: int, stamps: Stamps, day: date | None) -> datetime | None:
        name = next((name for name in self._ranked if name in stamps), None)
        if name is None:
            return None
        stamp, zone = stamps[name], self._understood.options.zone
        at = self._reading(line, stamp, self._slots[name], day)
        if zone and not stamp.zone:
            at = brasilia_time(at.replace(tzinfo=zone))
        else:
            at -= timedelta(hours=self._shifts.get((name, bool(stamp.zone)), 0))
        if stamp.dateless and day:
            self._infer("a time with no date is on its message's DtMovto", line)
            return datetime.combine(day, at.time())
        return at

    def _rank(self) -> list[str]:
        slots = self._slots
        usable = [name for name, slot in slots.items() if self._is_usable(name, slot)]
        own = [name for name in usable if not name.startswith(_NEIGHBOURS)]
        own.sort(
            key=lambda name: (
                slots[name].count * 2 <= self._records,
                slots[name].dateless,
                name.lower() not in _USUAL_KEYS,
            )
        )
        if own:
            best = own[0]
            for name in own:
                is_as_common = slots[name].count >= 0.9 * slots[best].count
                if is_as_common and slots[name].fit > slots[best].fit + _CLEARLY_CLOSER:
                    best = name
            own.insert(0, own.pop(own.index(best)))
        above, below = (slots[side] if side in usable else None for side in _NEIGHBOURS)
        if below and above:
            is_fuller = below.count > above.count and below.fit >= above.fit
            return [*own, _NEIGHBOURS[is_fuller or below.fit > above.fit + _CLEARLY_CLOSER]]
        return own + [side for side in _NEIGHBOURS if side in usable]

    def _is_usable(self, name: str, slot: _Slot) -> bool:
        """Not a duration, nor the date in a file's title or its last line."""
        if slot.dateless or name.startswith("below"):
            if slot.compared and slot.fit < 0.1:
                return False
            if name.startswith("below") and (not slot.compared or slot.count * 2 <= self._records):
                return False
        if name.startswith("above") and slot.count * 2 <= self._records:
            return slot.fit > 0.1
        return True

    def _tell_choice(self, name: str, slot: _Slot) -> None:
        sides = {"before": "before it on its line", "after": "after it on its line"}
        sides |= {side: f"on a line {side} it" for side in _NEIGHBOURS}
        label, _, which = name.lstrip("^").partition(", ")
        where = sides.get(label, f"under {label[:40]!r}")
        if name != "before":
            ordinal = f"number {which} of those" if which.isdigit() else "the one"
            self._infer(f"of several times, a message's is {ordinal} {where}", slot.line)

    def _settle_zone(self, name: str, slot: _Slot, elsewhere: Counter[int]) -> list[str]:
        given, doubts = self._understood.options.zone, []
        said = [f"{zone}, as written" for zone in slot.zones if zone]
        wrong = _agreed(slot.zoned_hours, slot.compared)
        if wrong and wrong < 0 and slot.zoned_hours[wrong] > 1:
            # Nothing is logged before it is written: a logger's pattern ends in a literal Z.
            self._shifts[name, True] = wrong
            said = [f"{-wrong} h behind the zone that they name, by the messages' own times"]
        if slot.zones[""] and given:
            said.append(f"{given}, from --zone")
        elif slot.zones[""]:
            votes = slot.hours if slot.compared else elsewhere
            hours = _agreed(votes, slot.compared - slot.zoned_hours.total() if slot.compared else 0)
            # One message that is whole hours late may have been delayed, unless others agree.
            if hours and hours != -_BRASILIA_HOURS and max(votes[hours], elsewhere[hours]) < 2:
                hours = None
            if hours is None:
                said.append("Brasília's, assumed; --zone says otherwise")
                if any(h and n * 4 >= max(slot.compared, 1) for h, n in votes.items()):
                    gaps = " or ".join(f"{h:+} h" for h, _ in votes.most_common(3))
                    doubts.append(
                        f"the log's times differ from the messages' own by {gaps}, so its zone "
                        "is unclear; Brasília's is assumed, and --zone names another"
                    )
            else:
                zone = timezone(timedelta(hours=hours + _BRASILIA_HOURS)) if hours else "Brasília's"
                said.append(f"{zone}, by the messages' own times")
                self._shifts[name, False] = hours
                if hours:
                    text = f"times with no offset are in {zone}, {hours:+} h from the messages' own"
                    self._infer(f"{text}; --zone says otherwise", slot.line)
        if name == self._ranked[0]:
            zones = self._understood.zones
            zones.extend(text for text in said if text not in zones)
        return doubts

    def _reading(self, line: int, stamp: Stamp, slot: _Slot, day: date | None) -> datetime:
        readings, day_first = stamp.readings, self._understood.options.day_first
        if day_first is not None and "" not in readings:
            order = DAY_FIRST if day_first else MONTH_FIRST
            if order not in readings:
                raise Unusable(f"{self._file}:{line}: {stamp.text} is not {order}, as --dates says")
            return readings[order]
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        known = [order for order, _ in slot.orders.most_common() if order in readings]
        if len(likely := _likely(stamp, day)) == 1 and len(known) != 1:
            known = list(likely)
        if not known:
            raise Unusable(
                f"{self._file}:{line}: the date in {stamp.text} is ambiguous; "
                "give --dates day-first or --dates month-first"
            )
        self._infer(f"dates are {known[0]}; --dates says otherwise", line)
        return readings[known[0]]

    def _infer(self, text: str, line: int) -> None:
        self._understood.infer(text, self._file, line)


def _likely(stamp: Stamp, day: date | None) -> dict[str, datetime]:
    if len(stamp.readings) == 1 or not day:
        return stamp.readings
    near = {order: at for order, at in stamp.readings.items() if abs((at.date() - day).days) <= 5}
    return near or stamp.readings


def _agreed(hours: Counter[int], compared: int) -> int | None:
    """The difference that most messages show, and two thirds of those that show any."""
    for value, count in hours.most_common(1):
        if count * 3 > hours.total() * 2 and count * 2 >= compared:
            return value
    return None
