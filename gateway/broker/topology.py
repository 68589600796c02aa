"""Which queues and exchanges a participant uses."""

from collections.abc import Iterable
from typing import NamedTuple

from handlers.node.queues import ALL_KINDS, BUSINESS_KINDS, correspondent_queue, queue_names

# No answer to a command may land in one of these queues.
OUR_PREFIXES = ("QL.", "spb-gateway.")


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


def command_queue(ispb: str) -> str:
    return f"spb-gateway.{ispb}.commands"


def presence_queue(ispb: str) -> str:
    """Held exclusively, so that two processes with two stores cannot share one's messages."""
    return f"spb-gateway.{ispb}.active"
