"""What has been delivered and not yet decided, and whose turn is next.

Each round takes what Banco Central sent in the payments domain, then the rest of its messages and
the operators' commands, and then one message from each bank. A round's share of the first two is
large but bounded, so banks are never shut out. One queue's messages always keep their order.
"""

from collections import OrderedDict, deque
from collections.abc import Collection, Iterator
from itertools import chain, islice

from gateway.broker.link import Delivery
from handlers.node.queues import domain_of, sender_of

_PAYMENTS, _URGENT = "payments", "urgent"
_URGENT_TURN = 100


class Inbox:
    def __init__(self, hubs: Collection[str]) -> None:
        """`hubs` are the senders that are no banks."""
        self._hubs = hubs
        self._first: dict[str, deque[Delivery]] = {_PAYMENTS: deque(), _URGENT: deque()}
        # The bank that was served longest ago comes first.
        self._banks: OrderedDict[str, deque[Delivery]] = OrderedDict()
        self._lanes: dict[str, deque[Delivery]] = {}  # By queue.
        self._taken: list[Delivery] = []
        self._passed_over = False  # Whether the last batch ended before any bank's turn.
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def append(self, delivery: Delivery) -> None:
        if delivery.queue not in self._lanes:
            self._lanes[delivery.queue] = self._lane_of(delivery.queue)
        self._lanes[delivery.queue].append(delivery)
        self._size += 1

    def clear(self) -> None:
        for lane in self._lanes.values():
            lane.clear()
        self._taken, self._size = [], 0

    def peek(self, count: int) -> list[Delivery]:
        return list(islice(self._in_turn(), count))

    def take(self, count: int) -> list[Delivery]:
        """The next batch. Say afterwards how many of them to `keep`."""
        self._taken = self.peek(count)
        for delivery in self._taken:
            self._lanes[delivery.queue].popleft()
        self._size -= len(self._taken)
        return self._taken

    def keep(self, count: int) -> None:
        """The first so many of the batch were decided. The rest wait for another turn."""
        taken, self._taken = self._taken, []
        for delivery in reversed(taken[count:]):
            self._lanes[delivery.queue].appendleft(delivery)
            self._size += 1
        senders = (sender_of(x.queue) for x in taken[:count] if x.queue.startswith("QL."))
        served = [sender for sender in senders if sender in self._banks]
        for bank in served:
            self._banks.move_to_end(bank)
        self._passed_over = bool(taken) and not served and any(self._banks.values())

    def _in_turn(self) -> Iterator[Delivery]:
        payments, urgent = map(iter, self._first.values())
        banks = [iter(lane) for lane in self._banks.values() if lane]
        # Batches may be shorter than a round, so the banks then get their turn in the next.
        share = 1 if self._passed_over else _URGENT_TURN
        while True:
            first = chain(islice(payments, _URGENT_TURN), islice(urgent, share))
            turn = [*first, *filter(None, (next(lane, None) for lane in banks))]
            if not turn:
                return
            yield from turn
            share = _URGENT_TURN

    def _lane_of(self, queue: str) -> deque[Delivery]:
        if not queue.startswith("QL."):
            return self._first[_URGENT]
        if (sender := sender_of(queue)) in self._hubs:
            return self._first[_PAYMENTS if domain_of(queue) == "SPB01" else _URGENT]
        if sender not in self._banks:
            self._banks[sender] = deque()
            self._banks.move_to_end(sender, last=False)
        return self._banks[sender]
