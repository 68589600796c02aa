"""What can still be read from a message that was refused, to address its GEN0004."""

import re
from typing import NamedTuple

from schemas.encoding import from_any

_ENOUGH = 16_384  # Past the largest BCMSG and the start of SISMSG, in any encoding.


class Salvage(NamedTuple):
    sender: str | None
    domain: str | None
    nuop: str | None
    code: str | None
    is_error: bool


def salvage(body: bytes | str) -> Salvage:
    text = body[:_ENOUGH] if isinstance(body, str) else from_any(body[:_ENOUGH])
    code = _find(text, "CodMsg", "[A-Z]{3}[0-9]{4}(?:E|R[123])?")
    error_namespace = re.search(r"""/(GEN0004|[A-Z]{3}[0-9]{4}E)\.xsd["']""", text)
    return Salvage(
        sender=_find(text, "IdentdEmissor", "[0-9A-Z]{8}"),
        domain=_find(text, "DomSist", "MES01|SPB01"),
        nuop=_find(text, "NUOp", "[0-9A-Z]{8}[0-9]{15}"),
        code=code,
        is_error=bool(error_namespace or code == "GEN0004" or (code and code.endswith("E"))),
    )


def _find(text: str, tag: str, pattern: str) -> str | None:
    found = re.search(rf"[<:]{tag}(?:\s[^<>]{{0,200}})?>\s*({pattern})\s*<", text)
    return found[1] if found else None
