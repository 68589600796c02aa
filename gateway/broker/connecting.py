"""Reaching a broker, at the first of its nodes that answers, and saying why that failed."""

import logging
from collections.abc import Sequence

import aio_pika
from aio_pika.abc import AbstractConnection
from aiormq import exceptions
from yarl import URL

from gateway.broker.properties import tolerate_odd_properties
from gateway.broker.tls import tls_context, tls_failure
from gateway.broker.urls import address
from gateway.errors import Unusable

CALL_SECONDS = 20.0
_NODE_SECONDS = 3.0  # To reach one node, when there are others to try.

# What aio-pika raises when a connection or a channel is gone. TimeoutError is an OSError.
BROKER_ERRORS = (exceptions.AMQPError, exceptions.ChannelInvalidStateError, OSError, EOFError)

log = logging.getLogger(__name__)


class LinkLost(ConnectionError):
    pass


class VirtualHostRefused(ConnectionError):
    pass


class TlsRefused(VirtualHostRefused):
    pass


# What trying again will not mend.
REFUSALS = (
    VirtualHostRefused,
    exceptions.AuthenticationError,
    exceptions.ProbableAuthenticationError,
    exceptions.ConnectionNotAllowed,
    exceptions.ChannelAccessRefused,
)


def cause_of(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "the broker did not answer in time"
    return str(error) or type(error).__name__


async def connect(urls: Sequence[URL], name: str) -> tuple[AbstractConnection, URL]:
    if len(urls) == 1:
        return await _connect(urls[0], name, CALL_SECONDS), urls[0]
    errors: list[Exception] = []
    for url in urls:
        try:
            return await _connect(url, name, _NODE_SECONDS), url
        except BROKER_ERRORS as error:
            log.info("%s is passed over: %s", address(url), cause_of(error))
            errors.append(error)
    if all(isinstance(error, REFUSALS) for error in errors):
        raise errors[0]
    raise LinkLost("; ".join(dict.fromkeys(map(cause_of, errors))))


async def _connect(url: URL, name: str, seconds: float) -> AbstractConnection:
    tolerate_odd_properties()
    try:
        return await aio_pika.connect(
            url,
            timeout=seconds,
            ssl_context=tls_context(url),
            client_properties={"connection_name": name},
        )
    except Unusable as error:  # The files were good at the start, and may be so again.
        raise TlsRefused(str(error)) from None
    except BROKER_ERRORS as error:
        if cause := tls_failure(error):
            raise TlsRefused(cause) from None
        if isinstance(error, exceptions.InvalidFrameError) and "Connection.OpenOk" in str(error):
            # aiormq drops the broker's own reason.
            reason = "the virtual host is missing, down or closed to this user"
            raise VirtualHostRefused(reason) from None
        # The alert about our certificate is often lost in a reset, which a restart also gives.
        if url.scheme == "amqps" and isinstance(error.__cause__, ConnectionResetError):
            raise LinkLost("TLS failed: the broker hung up; does it trust our certfile?") from None
        raise
