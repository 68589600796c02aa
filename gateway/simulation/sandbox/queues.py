"""An external bank's queues, for a client that reaches them over HTTP."""

import base64
import binascii

from gateway.config.http import Token
from gateway.service.inputs import Input
from gateway.simulation.sandbox.bridge import queues_from, queues_to
from gateway.simulation.sandbox.forms import Posting
from gateway.simulation.sandbox.sandbox import Sandbox
from gateway.views.errors import Forbidden, Invalid, NotFound
from gateway.views.serialization import Json
from handlers.node.queues import receiver_of, sender_of
from schemas import to_wire
from schemas.encoding import from_any


async def put(sandbox: Sandbox, caller: Token, queue: str, posting: Posting) -> Json:
    """A faulty message is taken too, and gets the GEN0004 that it would get on a broker."""
    _check_queue(sandbox, caller, queue, outgoing=True)
    try:
        if posting.xml is None:
            body = base64.b64decode("".join((posting.body_base64 or "").split()), validate=True)
        else:
            body = to_wire(posting.xml)
    except UnicodeEncodeError:
        raise Invalid("xml: it has half a character") from None
    except (binascii.Error, ValueError):
        raise Invalid("body_base64: it is not Base64") from None
    async with sandbox.turn() as network:
        network.accept(Input(queue, body), sealed=posting.xml is None)
    return {"queue": queue}


async def take(sandbox: Sandbox, caller: Token, queue: str) -> Json:
    _check_queue(sandbox, caller, queue, outgoing=False)
    bodies, network = await sandbox.take_waiting(queue), sandbox.network
    if not network.seals:
        return {"messages": [{"xml": from_any(body)} for body in bodies]}
    # A sealed message is for its receiver's key, so its text is shown only if that is on file.
    seals, messages = network.seals[sender_of(queue)], []
    for body in bodies:
        plain = seals.read_sent(body)
        text = None if plain is None else from_any(plain)
        messages.append({"xml": text, "body_base64": base64.b64encode(body).decode()})
    return {"messages": messages}


def _check_queue(sandbox: Sandbox, caller: Token, queue: str, *, outgoing: bool) -> None:
    house, modes = sandbox.settings.house, sandbox.network.modes
    written, read = queues_from(house, modes), queues_to(house, modes)
    if queue not in (*written, *read):
        like = queues_from(house, [caller.agent or "ISPB"])[0]
        raise NotFound(f"queue: {queue[:60]!r} is no bank's queue; they are named like {like}")
    bank = sender_of(queue) if queue in written else receiver_of(queue)
    if caller.agent not in (None, bank):
        raise Forbidden(f"queue: this token reaches only the queues of {caller.agent}")
    if outgoing != (queue in written):
        use = "reads it, with /take" if outgoing else "writes to it"
        raise Invalid(f"queue: {bank} only {use}")
    if modes[bank] == "simulated":
        raise Invalid(f"queue: the sandbox plays {bank}; to play it yourself, give --bank {bank}")
