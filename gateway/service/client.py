"""Sending a command to a running gateway, and waiting for its outcome."""

import asyncio
import json
import secrets
from typing import Any

from yarl import URL

from gateway.broker.link import BROKER_ERRORS, Delivery, address, cause_of, open_link
from gateway.broker.topology import command_queue, outcome_prefix
from gateway.errors import Unusable
from handlers.commands import Command, write_command


async def send_command(url: URL, ispb: str, command: Command, seconds: float) -> dict[str, Any]:
    again = f"To ask again without repeating it, add --id {command.command_id}"
    return await send_request(url, ispb, write_command(command).encode(), seconds, again)


async def send_request(
    url: URL, ispb: str, body: bytes, seconds: float, unanswered: str
) -> dict[str, Any]:
    """`unanswered` tells the operator what to do if no outcome comes."""
    queue, where, sent = command_queue(ispb), address(url), False
    replies: asyncio.Queue[Delivery] = asyncio.Queue()
    try:
        async with open_link(url, "spb-gateway command") as link:
            # Left in the queue, it would be carried out whenever the gateway came back.
            if not await link.consumer_count(queue):
                raise Unusable(f"{where}: no gateway is running as {ispb}; nothing was sent")
            reply_to = await link.claim(outcome_prefix(ispb) + secrets.token_hex(16))
            await link.consume(reply_to, replies.put_nowait)
            async with asyncio.timeout(seconds):
                sent = True
                await link.publish(queue, body, "", reply_to=reply_to, user_id=link.url.user)
                outcome: dict[str, Any] = json.loads((await replies.get()).body)
                return outcome
    except (*BROKER_ERRORS, asyncio.CancelledError) as error:
        if not sent and isinstance(error, asyncio.CancelledError):  # Ctrl-C.
            raise
        if not sent:
            raise Unusable(f"{where}: {cause_of(error)}; nothing was sent") from None
        raise Unusable(
            f"{where}: no outcome came, and the command may yet be carried out. {unanswered}"
        ) from None
