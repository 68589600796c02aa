"""Reading a message's AMQP properties, whatever its sender put in them.

pamqp, under aio-pika, drops the connection over a property that it cannot decode, such as the
binary ids that a bridge from IBM MQ passes on. The message then comes back, and nothing behind it
is ever read. pamqp has no setting for this, so three of its decoders are replaced.
"""

from collections.abc import Callable
from typing import Any

from pamqp import decode

Decoder = Callable[[bytes], tuple[int, Any]]


def _short_text(data: bytes) -> tuple[int, str]:
    end = 1 + data[0]
    return end, data[1:end].decode("utf-8", "backslashreplace")


def _or_nothing(decoder: Decoder, size: Callable[[bytes], int]) -> Decoder:
    def tolerant(data: bytes) -> tuple[int, Any]:
        try:
            return decoder(data)
        except (ValueError, ArithmeticError, OSError, RecursionError):
            return size(data), None

    return tolerant


def tolerate_odd_properties() -> None:
    decode.METHODS.update(
        shortstr=_short_text,
        table=_or_nothing(decode.field_table, lambda data: 4 + int.from_bytes(data[:4])),
        timestamp=_or_nothing(decode.timestamp, lambda _: 8),
    )
