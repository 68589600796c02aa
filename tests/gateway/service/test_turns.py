"""Whose message is decided next, and when a batch ends."""

import asyncio
import random
from datetime import datetime

from gateway.broker.link import Delivery
from gateway.broker.prefetch import Unacknowledged
from gateway.service.batch_limit import BatchLimit
from gateway.service.inbox import Inbox
from gateway.store.store import JournalEntry
from handlers.node.step import Step
from tests.simulation.loop import VirtualLoop
from tests.support.house import FROM_BC, queue_of
from tests.support.messages import BC, A, B, C

PAYMENTS = queue_of(BC)


def filled(*queues):
    inbox = Inbox({BC})
    for tag, queue in enumerate(queues, 1):
        inbox.append(Delivery(queue, b"", None, None, None, False, tag, None))
    return inbox


def decide(inbox, count):
    batch = inbox.take(500)[:count]
    inbox.keep(len(batch))
    return batch


def test_payments_come_first_then_banco_central_then_each_bank_in_turn():
    inbox = filled(*[queue_of(A)] * 900, queue_of(A, "02"), queue_of(B), FROM_BC, PAYMENTS)
    queues = [x.queue for x in decide(inbox, 4)]
    assert queues[:2] == [PAYMENTS, FROM_BC]
    assert set(queues[2:]) == {queue_of(A), queue_of(B)}


def test_nobody_is_shut_out_however_short_the_batches():
    inbox = filled(*[FROM_BC, queue_of(A), queue_of(B), queue_of(C)] * 500)
    served = {x.queue for _ in range(8) for x in decide(inbox, 2)}
    assert served == {FROM_BC, queue_of(A), queue_of(B), queue_of(C)}


def test_each_delivery_is_decided_in_its_queues_order_and_acknowledged_once():
    chance = random.Random(1)
    queues = chance.choices([PAYMENTS, FROM_BC, queue_of(A), queue_of(B), "commands"], k=2_000)
    inbox, in_hand, decided = filled(*queues), Unacknowledged(), []
    for tag, queue in enumerate(queues, 1):
        in_hand.take(tag, queue, 0)
    at_the_broker = set(range(1, 2_001))
    while inbox:
        decided += (batch := decide(inbox, chance.randrange(1, 300)))
        up_to, others = in_hand.release_only(x.tag for x in batch)
        assert at_the_broker >= {up_to, *others} - {0}
        acknowledged = {tag for tag in at_the_broker if tag <= up_to} | set(others)
        assert acknowledged == {x.tag for x in batch}
        at_the_broker -= acknowledged
    assert not at_the_broker
    for queue in set(queues):
        tags = [x.tag for x in decided if x.queue == queue]
        assert tags == sorted(tags)


def test_a_slow_batch_ends_within_a_third_of_a_second():
    async def inputs_decided():
        enough, count = BatchLimit().start(), 1
        while not enough(JournalEntry("message", Step(datetime.min))):
            await asyncio.sleep(0.1)
            count += 1
        return count

    with asyncio.Runner(loop_factory=lambda: VirtualLoop(random.Random(1))) as runner:
        assert runner.run(inputs_decided()) == 4
