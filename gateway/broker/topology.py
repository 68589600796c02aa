"""Which queues and exchanges a participant uses."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from handlers.node.queues import (
    ALL_KINDS,
    BUSINESS_KINDS,
    correspondent_queue,
    queue_names,
    sender_of,
)

OUR_PREFIXES = ("QL.", "spb-gateway.")
# From 4.0 a quorum queue drops a message after 20 deliveries, unless told otherwise.
DELIVERY_LIMIT = 2**31 - 1
LOCK_ARGUMENTS: dict[str, Any] = {"x-queue-type": "quorum", "x-single-active-consumer": True}


class Topology(NamedTuple):
    ispb: str
    inbound: list[str]
    outbound: list[str]


def topology(ispb: str, peers: Iterable[str], *, commands: bool = False) -> Topology:
    peers = list(peers)
    inbound = queue_names(ALL_KINDS, peers, [ispb])
    outbound = queue_names(BUSINESS_KINDS, [ispb], peers)
    if commands:
        inbound.append(command_queue(ispb))
        outbound.append(correspondent_queue(ispb))
    return Topology(ispb, inbound, outbound)


def exchange_of(sender: str) -> str:
    """Bound only to the sender's own queues, so that permissions can be granted on it."""
    return f"spb.{sender}"


def exchange_for(queue: str) -> str:
    """Where to publish for a queue. The default exchange is for those that are not ours."""
    if queue.startswith("QL."):
        return exchange_of(sender_of(queue))
    if not queue.startswith("spb-gateway."):
        return ""
    house = queue.split(".")[1]
    if queue.startswith(outcome_prefix(house)):
        return outcome_exchange(house)
    known = {
        correspondent_queue(house): exchange_of(house),
        lock_queue(house): exchange_of(house),
        command_queue(house): f"{exchange_of(house)}.commands",
    }
    return known.get(queue, "")


def may_answer(queue: str, commands: str) -> bool:
    """Whether the outcome of a command that came on the queue `commands` may go to `queue`."""
    house = commands.split(".")[1]
    return queue.startswith(outcome_prefix(house)) or not queue.startswith(OUR_PREFIXES)


def outcome_exchange(ispb: str) -> str:
    return f"{exchange_of(ispb)}.outcomes"


def outcome_prefix(ispb: str) -> str:
    """An operator waits for an outcome on a queue named with this and some hex digits."""
    return f"spb-gateway.{ispb}.outcome."


def command_queue(ispb: str) -> str:
    return f"spb-gateway.{ispb}.commands"


def lock_queue(ispb: str) -> str:
    return f"spb-gateway.{ispb}.lock"


def presence_queue(ispb: str) -> str:
    return f"spb-gateway.{ispb}.active"
