"""Recovery cash calls and their caps (FX risk manual 8.3; Câmara B3's risk manual 1.8.5)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_FLOOR, Decimal, localcontext

from risk.money import CENTAVO, EXACT, ZERO
from risk.safeguards.shares import UNLIMITED, split

EXECUTION_MULTIPLE = 2
WINDOW_MULTIPLE = 8
WINDOW_DAYS = 20

Contributions = Mapping[str, Decimal]


@dataclass(frozen=True, slots=True)
class Call:
    """Cash already called. `execution` names one execution of the recovery plan."""

    payer: str
    day: date
    amount: Decimal
    execution: str = ""


@dataclass(frozen=True, slots=True)
class Calls:
    """What each payer is called for, its share before the caps, and the room they left it."""

    amounts: dict[str, Decimal]
    uncovered: Decimal
    shares: dict[str, Decimal]
    execution_room: dict[str, Decimal]
    window_room: dict[str, Decimal]


def cash_calls(
    need: Decimal,
    required: Contributions,
    earlier: Iterable[Call],
    *,
    execution: str,
    window: Sequence[date],
    required_on: Mapping[date, Contributions] | None = None,
    execution_multiple: int = EXECUTION_MULTIPLE,
    window_multiple: int = WINDOW_MULTIPLE,
    priority: Sequence[str] = (),
) -> Calls:
    """Call `need` from the payers in `required`, pro rata to those required contributions.

    What a cap keeps one payer from paying is uncovered: the manuals do not pass it to the others.
    See `window_room` for `window` and `required_on`, and `split` for `priority`.
    """
    earlier = list(earlier)
    shares = split(need, required, priority=priority)
    in_window = window_room(required, earlier, window, window_multiple, required_on)
    with localcontext(EXACT):
        room = {payer: execution_multiple * amount for payer, amount in required.items()}
        for call in earlier:
            if call.execution == execution and call.payer in room:
                room[call.payer] -= call.amount
        room = {payer: _payable(amount) for payer, amount in room.items()}
        amounts = {p: min(share, room[p], in_window[p]) for p, share in shares.items()}
        return Calls(amounts, need - sum(amounts.values()), shares, room, in_window)


def window_room(
    required: Contributions,
    earlier: Iterable[Call],
    window: Sequence[date],
    multiple: int,
    required_on: Mapping[date, Contributions] | None = None,
) -> dict[str, Decimal]:
    """The most that each may pay today under `multiple` times its contribution in any window.

    `window` is the days of one window, ending today. Each of them starts a window that holds
    today, and all are checked. `required_on` gives a day's contributions where they were not
    today's.
    """
    if not window:
        raise ValueError("a window has at least one day")
    paid: defaultdict[str, list[Call]] = defaultdict(list)
    for call in earlier:
        paid[call.payer].append(call)
    room = dict.fromkeys(required, UNLIMITED)
    with localcontext(EXACT):
        for start in window:
            then = (required_on or {}).get(start, required)
            for payer, today in required.items():
                since = sum(call.amount for call in paid[payer] if call.day >= start)
                room[payer] = min(room[payer], multiple * then.get(payer, today) - since)
    return {payer: _payable(amount) for payer, amount in room.items()}


def _payable(amount: Decimal) -> Decimal:
    return max(amount, ZERO).quantize(CENTAVO, ROUND_FLOOR, EXACT)
