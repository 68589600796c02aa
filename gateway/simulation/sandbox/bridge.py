"""The sandbox's link to RabbitMQ. Only external banks' queues and the commands queue are there."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence

from yarl import URL

from gateway.broker.burst import Publication
from gateway.broker.connecting import REFUSALS
from gateway.broker.link import (
    BROKER_ERRORS,
    CALL_SECONDS,
    BrokerLink,
    Delivery,
    LinkLost,
    address,
    cause_of,
    open_link,
)
from gateway.broker.topology import command_queue
from gateway.errors import Unusable
from gateway.simulation.sandbox.state import Waiting
from handlers.node.queues import ALL_KINDS, BUSINESS_KINDS, queue_name, queue_names, sender_of
from handlers.settings import HouseSettings

_RETRY_SECONDS = 0.5
_RIVAL_SECONDS = 3.0  # The broker needs a moment to notice that a killed process is gone.

log = logging.getLogger(__name__)


def queues_from(house: HouseSettings, banks: Iterable[str]) -> list[str]:
    return queue_names(ALL_KINDS, banks, (house.ispb, house.central_bank_ispb))


def queues_to(house: HouseSettings, banks: Iterable[str]) -> list[str]:
    return queue_names(BUSINESS_KINDS, (house.ispb, house.central_bank_ispb), banks)


class _Rival(ConnectionError):
    pass


class Bridge:
    """Its calls raise BROKER_ERRORS. Whoever catches one must `drop` the link."""

    def __init__(self, url: URL, house: HouseSettings, wake: Callable[[], None]) -> None:
        self.url = url
        self.trouble: str | None = "it is starting"  # None once the owner has found it ready.
        self._house = house
        self._wake = wake
        self._link: BrokerLink | None = None
        self._inbox: list[Delivery] = []
        self._inbound: list[str] = []
        self._outbound: list[str] = []

    @property
    def link(self) -> BrokerLink:
        if self._link is None or self._link.lost.done():
            raise LinkLost(self.trouble or "the link was lost")
        return self._link

    async def run(self) -> None:
        """Keep a link open. At the start, give up on what waiting will not mend."""
        loop, where = asyncio.get_running_loop(), address(self.url)
        started, ever_linked = loop.time(), False
        while True:
            try:
                async with open_link(self.url, "spb-gateway sandbox") as link:
                    await self._lock(link)
                    self._link, ever_linked = link, True
                    self._inbox, self._inbound, self._outbound = [], [], []
                    self._wake()
                    raise LinkLost(await asyncio.shield(link.lost))
            except BROKER_ERRORS as error:
                self._link, cause = None, cause_of(error)
                if isinstance(error, _Rival):
                    if not ever_linked and loop.time() - started > _RIVAL_SECONDS:
                        raise Unusable(f"{where}: {cause}") from None
                elif isinstance(error, REFUSALS) and not ever_linked:
                    raise Unusable(f"{where}: the broker refused access: {cause}") from None
                if (trouble := f"no link to {where}: {cause}") != self.trouble:
                    log.warning("%s; trying again", trouble)
                self.trouble = trouble
            await asyncio.sleep(_RETRY_SECONDS)

    def drop(self, error: BaseException) -> None:
        if self._link:
            self.trouble = f"no link to {address(self.url)}: {cause_of(error)}"
            log.warning("%s", self.trouble)
            self._link.abandon()

    async def attach(self, banks: Sequence[str]) -> None:
        """Make the queues that these banks lack, and consume what they send."""
        link, house = self.link, self._house
        wanted = [command_queue(house.ispb), *queues_from(house, banks)]
        if inbound := [queue for queue in wanted if queue not in self._inbound]:
            outbound = [queue for queue in queues_to(house, banks) if queue not in self._outbound]
            await link.declare([*outbound, *inbound])
            for queue in inbound:
                await link.consume(queue, self._receive)
            self._inbound += inbound
            self._outbound += outbound

    async def arrivals(self, *, all_queued: bool) -> tuple[list[Delivery], bool]:
        """What has come, and whether more waits. Only with `all_queued` is the broker asked."""
        more = all_queued and any((await self.link.depths(self._inbound)).values())
        await asyncio.sleep(0)  # Each delivery is handed over by a task of its own.
        arrived, self._inbox = self._inbox, []
        return [x for x in arrived if x.link is self.link], more

    async def empty(self) -> None:
        """Discard what waits in every queue. Nobody's consumer is disturbed."""
        more = True
        while more:
            arrived, more = await self.arrivals(all_queued=True)
            if arrived:
                await self.link.acknowledge(arrived[-1].tag)
        for queue in self._outbound:
            await self.link.purge(queue)

    async def publish(self, messages: Sequence[Waiting]) -> None:
        """Returns once the broker has confirmed them all."""
        link, loop = self.link, asyncio.get_running_loop()
        # A bank may have become simulated since, or a snapshot may be from before it did.
        if unknown := sorted({message.queue for message in messages} - set(self._outbound)):
            await link.declare(unknown)
            self._outbound += unknown
        batch = [
            Publication(queue, body, f"{sender_of(queue)}-{number}", code, loop.create_future())
            for number, queue, code, body in messages
        ]
        await link.publish_all(batch)
        async with asyncio.timeout(CALL_SECONDS):
            ends = await asyncio.gather(*(x.confirmed for x in batch), return_exceptions=True)
        if failed := [end for end in ends if isinstance(end, BaseException)]:
            raise LinkLost(f"a message was not confirmed: {type(failed[0]).__name__}")

    async def _lock(self, link: BrokerLink) -> None:
        house, central_bank = self._house.ispb, self._house.central_bank_ispb
        for ispb, inbound in (
            (house, command_queue(house)),
            (central_bank, queue_name("REQ", house, central_bank, "MES01")),
        ):
            if not await link.lock(ispb, inbound):
                raise _Rival("another sandbox, `serve` or `central-bank` is using these queues")

    def _receive(self, delivery: Delivery) -> None:
        self._inbox.append(delivery)
        self._wake()
