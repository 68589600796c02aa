"""Queues that someone else made, with arguments under which the broker drops messages.

AMQP can neither read a queue's arguments nor change them. But a declaration that differs is
refused with the first argument that does, and its value, so they can be learnt one at a time.
"""

import re
import shlex
from typing import Any, NamedTuple

from yarl import URL

from gateway.broker.topology import DELIVERY_LIMIT

_DIFFERENCE = re.compile(
    r"inequivalent arg '(x-[\w-]+)'.* but current is (?:none|(?:the value )?'([^']*)')"
)
_NUMBERS = ("x-delivery-limit", "x-message-ttl", "x-expires", "x-max-", "x-quorum-initial")


class Hazard(NamedTuple):
    cause: str
    remedy: str


def learn_argument(arguments: dict[str, Any], refusal: str) -> bool:
    """Bring `arguments` one step nearer to the queue's own. False if the refusal tells nothing."""
    if not (found := _DIFFERENCE.search(refusal)):
        return False
    before, (name, value) = dict(arguments), found.groups()
    if value is None:
        arguments.pop(name, None)
    elif name.startswith(_NUMBERS) and re.fullmatch("-?[0-9]+", value):
        arguments[name] = int(value)
    else:
        arguments[name] = {"true": True, "false": False}.get(value, value)
    if arguments.get("x-queue-type") != "quorum":
        arguments.pop("x-delivery-limit", None)
    return arguments != before


def hazard_of(queue: str, arguments: dict[str, Any], url: URL, *, limited: bool) -> Hazard | None:
    """`limited` says whether the broker gives a quorum queue a delivery limit by default."""
    vhost = shlex.quote(url.path[1:] or "/")
    remake = (
        "Stop its senders, wait until it is empty, and run "
        f"`rabbitmqctl delete_queue -p {vhost} {queue}`; the gateway makes it again"
    )
    dropping = ["x-message-ttl", "x-expires"]
    if not str(arguments.get("x-overflow")).startswith("reject-publish"):
        dropping += ["x-max-length", "x-max-length-bytes"]
    limit = arguments.get("x-delivery-limit")
    # Before 4.0, a negative limit does not mean that there is none.
    if isinstance(limit, int) and limit < DELIVERY_LIMIT and (limit >= 0 or not limited):
        dropping.append("x-delivery-limit")
    if found := [f"{name} = {arguments[name]}" for name in dropping if name in arguments]:
        return Hazard(" and ".join(found), remake)
    by_default = limited and limit is None and arguments.get("x-queue-type") == "quorum"
    if not by_default or "delivery_limit" in url.query:
        return None
    policy = (
        f"Run `rabbitmqctl set_policy -p {vhost} --apply-to quorum_queues spb-gateway "
        """'^(QL|spb-gateway)\\.' '{"delivery-limit": -1}'`, """
        "and add ?delivery_limit=lifted to --amqp, since the gateway cannot see policies"
    )
    return Hazard("RabbitMQ 4's default limit of 20 deliveries", policy)
