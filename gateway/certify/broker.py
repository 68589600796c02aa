"""Our end of the queues: we are everybody but the system under test.

Cases are played step by step, so the event loop runs only while a step waits for something.
"""

import asyncio
from collections.abc import Callable, Coroutine, Iterable
from contextlib import AsyncExitStack, ExitStack, suppress
from typing import Any, TypeVar

from yarl import URL

from gateway.broker.link import BROKER_ERRORS, Delivery, LinkLost, address, cause_of, open_link
from gateway.certify.play import Unreachable
from gateway.certify.target import QueuedBodies
from gateway.errors import Unusable

T = TypeVar("T")


class BrokerClient:
    def __init__(self, url: URL, stack: ExitStack) -> None:
        self.url = url
        self.where = address(url)
        self.deliveries: list[Delivery] = []
        self._stirred = asyncio.Event()
        self._runner = stack.enter_context(asyncio.Runner())
        self._opened = AsyncExitStack()
        stack.callback(lambda: self._runner.run(self._opened.aclose()))
        self.link = self.run(
            self._opened.enter_async_context(open_link(url, "spb-gateway certify"))
        )
        self.link.lost.add_done_callback(lambda _: self.stir())

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        try:
            return self._runner.run(work)
        except BROKER_ERRORS as error:
            raise Unreachable(f"{self.where}: {cause_of(error)}") from None
        except Unusable as error:
            raise Unreachable(str(error)) from None

    def stir(self) -> None:
        self._stirred.set()

    async def listen(self, queues: Iterable[str]) -> None:
        def take(delivery: Delivery) -> None:
            self.deliveries.append(delivery)
            self.stir()

        for queue in queues:
            await self.link.consume(queue, take)

    async def until(self, condition: Callable[[], object], seconds: float) -> bool:
        """`condition` is looked at again whenever something is delivered, or on `stir`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition() and not self.link.lost.done():
                    self._stirred.clear()
                    await self._stirred.wait()
        if self.link.lost.done():
            raise LinkLost(self.link.lost.result())
        return bool(condition())

    async def take(self) -> QueuedBodies:
        taken, self.deliveries = self.deliveries, []
        if taken:
            await self.link.acknowledge(max(delivery.tag for delivery in taken))
        return [(delivery.queue, delivery.body) for delivery in taken]
