"""The writer's RSA work, a batch at a time and on every core. OpenSSL runs without the GIL."""

import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import TypeVar

from gateway.security.seals import Seals
from gateway.service.inputs import Input
from gateway.store.store import JournalEntry, Store
from handlers.node.step import Outbound
from schemas.envelope import EnvelopeFault, Fault

A = TypeVar("A")
R = TypeVar("R")

_THREADS = min(os.cpu_count() or 1, 8)
_POOL = ThreadPoolExecutor(_THREADS, "rsa")

log = logging.getLogger(__name__)


def open_all(seals: Seals, inputs: Sequence[Input], at: datetime) -> list[bytes | EnvelopeFault]:
    """Each body's plaintext, or why there is none. Commands have no envelope."""

    def one(given: Input) -> bytes | EnvelopeFault:
        if given.is_command:
            return given.body
        try:
            return seals.open(given.body, at, given.queue)
        except EnvelopeFault as fault:
            return fault.with_traceback(None)
        except Exception as error:  # Our fault, and it must not stop the rest.
            log.exception("cannot open an input from %s", given.queue)
            return EnvelopeFault(Fault.OTHER, f"it could not be opened ({type(error).__name__})")

    known = seals.keyring.activations_known
    opened = _spread(one, inputs)
    if seals.keyring.activations_known == known:
        return opened
    # A certificate came in this very batch, perhaps behind a message that is signed with it.
    return [
        x if isinstance(x, bytes) else one(given) for given, x in zip(inputs, opened, strict=True)
    ]


def seal_all(seals: Seals, entries: Sequence[JournalEntry], store: Store) -> dict[Outbound, bytes]:
    """What was sealed before keeps its bytes, for as long as its receiver could accept them."""
    messages = dict.fromkeys(x for entry in entries for x in entry.step.sent if x.is_message)
    if not messages:
        return {}
    at = entries[-1].step.at
    earlier = {
        (queue, plain): sealed
        for queue, plain, sealed in store.sealed_before({message.nuop for message in messages})
    }

    def one(message: Outbound) -> bytes:
        sealed = earlier.get((message.queue, message.wire))
        return sealed if sealed and seals.still_good(sealed, at) else seals.seal(message, at)

    return dict(zip(messages, _spread(one, list(messages)), strict=True))


def _spread(work: Callable[[A], R], items: Sequence[A]) -> list[R]:
    if len(items) < 2:
        return [work(item) for item in items]
    size = -(-len(items) // _THREADS)
    shares = [items[start : start + size] for start in range(0, len(items), size)]
    return [result for done in _POOL.map(lambda xs: [*map(work, xs)], shares) for result in done]
