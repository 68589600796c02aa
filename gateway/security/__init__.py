"""Signed messages: `files` reads certificates, `keyring` chooses them, `seals` applies them."""

from typing import TYPE_CHECKING

from gateway.config.model import Configuration

if TYPE_CHECKING:
    from gateway.security.seals import Seals


def load_seals(settings: Configuration, ispb: str, *, sends: bool = True) -> "Seals | None":
    """What opens and seals as one participant, or None if security is off. Raises Unusable.

    Unless it `sends`, as in a replay, it starts with whichever certificates are there.
    """
    security, house = settings.security, settings.house
    if security.certificates is None:
        return None
    from gateway.security.keyring import Keyring
    from gateway.security.seals import Seals

    peers = [house.ispb, house.central_bank_ispb]
    if ispb in peers:
        peers += [agent.ispb for agent in settings.agents]
    keyring = Keyring(security.certificates, security, ispb, peers if sends else [])
    return Seals(keyring, allow_v2=security.accept_version_2, central_bank=house.central_bank_ispb)
