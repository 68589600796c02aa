"""The service's time, in Brasília."""

import time
from datetime import UTC, datetime, timedelta

from handlers.values import brasilia_time


class Clock:
    """The real time, or one that runs on from `start`."""

    def __init__(self, start: datetime | None = None) -> None:
        self._start = start
        self._started = time.monotonic()

    def now(self) -> datetime:
        if self._start is None:
            return brasilia_time(datetime.now(UTC))
        return self._start + timedelta(seconds=time.monotonic() - self._started)
