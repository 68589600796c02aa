"""RabbitMQ definitions under which each user reaches only what is its own.

Nobody may write to the default exchange, which reaches every queue, or read a sender's exchange,
which would let it bind a queue of its own there. So the queues and bindings are all made here.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from gateway.broker import topology
from gateway.errors import Unusable
from handlers.node.queues import ALL_KINDS, correspondent_queue, queue_names
from handlers.settings import Settings

CORRESPONDENT = "correspondent"

_ARGUMENTS = {"x-queue-type": "quorum", "x-delivery-limit": topology.DELIVERY_LIMIT}
_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,63}", re.ASCII)


def participants(settings: Settings) -> list[str]:
    house = settings.house
    return [house.ispb, house.central_bank_ispb, *(agent.ispb for agent in settings.agents)]


def users(settings: Settings, operators: Sequence[str]) -> list[str]:
    """A participant logs in as its ISPB."""
    names = [*participants(settings), CORRESPONDENT]
    for name in operators:
        if not _NAME.fullmatch(name):
            raise Unusable(f"--operator: {name[:80]!r} must be letters, digits, . _ or -")
        if name in (*names, "guest", "broker", "authority"):
            raise Unusable(f"--operator: the name {name} is taken")
        names.append(name)
    return names


def definitions(settings: Settings, vhost: str, operators: Sequence[str]) -> dict[str, Any]:
    everyone = participants(settings)
    house, hubs, banks = everyone[0], everyone[:2], everyone[2:]
    commands, orders = topology.command_queue(house), correspondent_queue(house)
    locks = list(map(topology.lock_queue, hubs))
    queues = [commands, orders, *locks]
    for hub in hubs:
        peers = [ispb for ispb in everyone if ispb != hub]
        queues += queue_names(ALL_KINDS, [hub], peers) + queue_names(ALL_KINDS, banks, [hub])
    exchanges = {*map(topology.exchange_for, queues), topology.outcome_exchange(house)}
    names = users(settings, operators)
    grants = {ispb: _participant(ispb, house, hub=ispb in hubs) for ispb in everyone}
    grants[CORRESPONDENT] = _grant(read=_exactly(orders))
    grants |= dict.fromkeys(operators, _operator(house))
    lasting = {"vhost": vhost, "durable": True, "auto_delete": False}
    return {
        "vhosts": [{"name": vhost}],
        # With no password, only a certificate logs in.
        "users": [{"name": name, "password_hash": "", "tags": ""} for name in names],
        "permissions": [{"user": name, "vhost": vhost, **grants[name]} for name in names],
        "exchanges": [
            {"name": name, "type": "direct", "internal": False, "arguments": {}, **lasting}
            for name in sorted(exchanges)
        ],
        "queues": [
            {
                "name": queue,
                "arguments": topology.LOCK_ARGUMENTS if queue in locks else _ARGUMENTS,
                **lasting,
            }
            for queue in queues
        ],
        "bindings": [
            {
                "vhost": vhost,
                "source": topology.exchange_for(queue),
                "destination": queue,
                "destination_type": "queue",
                "routing_key": queue,
                "arguments": {},
            }
            for queue in queues
        ],
    }


def _participant(ispb: str, house: str, *, hub: bool) -> dict[str, str]:
    read = [rf"QL\.[A-Z]+\.[0-9A-Z]+\.{ispb}\.[0-9]+"]
    # Write on a queue's name publishes nothing. Some releases ask for it to look a queue up.
    write = [*_exactly(topology.exchange_of(ispb)), rf"QL\.[A-Z]+\.{ispb}\.[0-9A-Z]+\.[0-9]+"]
    if hub:
        read += _exactly(topology.lock_queue(ispb))
    if ispb == house:
        read += _exactly(topology.command_queue(house))
        write += _exactly(topology.outcome_exchange(house), correspondent_queue(house))
    return _grant(_exactly(topology.presence_queue(ispb)) if hub else (), write, read)


def _operator(house: str) -> dict[str, str]:
    own = f"{_exactly(topology.outcome_prefix(house))[0]}[0-9a-f]+"
    commands = topology.command_queue(house)
    write = [own, *_exactly(topology.exchange_for(commands), commands)]
    return _grant([own], write, [own, *_exactly(topology.outcome_exchange(house))])


def _grant(
    configure: Iterable[str] = (), write: Iterable[str] = (), read: Iterable[str] = ()
) -> dict[str, str]:
    patterns = {"configure": configure, "write": write, "read": read}
    return {right: f"^({'|'.join(allowed)})$" for right, allowed in patterns.items()}


def _exactly(*names: str) -> list[str]:
    return [name.replace(".", r"\.") for name in names]
