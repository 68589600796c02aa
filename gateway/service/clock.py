"""The service's time, in Brasília."""

import time
from datetime import UTC, datetime, timedelta

from handlers.values import brasilia_time

PLAUSIBLE_STEP = timedelta(minutes=2)


def host_time() -> datetime:
    return datetime.now(UTC)


class Clock:
    """The real time, or one that runs on from `start`.

    If the host's clock jumps, this one runs on from where it was, until the host's comes back
    or the jump is accepted.
    """

    def __init__(self, start: datetime | None = None) -> None:
        self._start = start
        self._started = time.monotonic()
        self._trusted = host_time(), self._started
        self.jump = timedelta()  # How far ahead the host's clock was, at the last reading.

    def now(self) -> datetime:
        ticks = time.monotonic()
        if self._start is not None:
            return self._start + timedelta(seconds=ticks - self._started)
        (then, ticks_then), host = self._trusted, host_time()
        expected = then + timedelta(seconds=ticks - ticks_then)
        if abs(host - expected) > PLAUSIBLE_STEP:
            self.jump = host - expected
            return brasilia_time(expected)
        self._trusted, self.jump = (host, ticks), timedelta()
        return brasilia_time(host)

    def accept_jump(self) -> None:
        self._trusted, self.jump = (host_time(), time.monotonic()), timedelta()
