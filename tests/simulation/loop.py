"""An event loop with no waiting and no threads, so that a seed always plays out the same way."""

import asyncio
import selectors


class _Skipping(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "everything waits, and for nothing"
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self, chance):
        self._chance, self._skipping = chance, _Skipping()
        super().__init__(self._skipping)

    def time(self):
        return self._skipping.now

    def run_in_executor(self, executor, function, *arguments):
        """Other things happen before and after it, as they would beside a thread."""

        async def work():
            await asyncio.sleep(0.02 * self._chance.random())
            result = function(*arguments)
            await asyncio.sleep(0.02 * self._chance.random())
            return result

        return self.create_task(work())
