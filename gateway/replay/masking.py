"""Replacing banks' identities with made-up ones, the same way wherever they stand.

A pseudonym is a keyed hash, so it cannot be found by trying every bank. It keeps the length and
the kind of what it replaces, so that a valid message stays valid.
"""

import hmac
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from handlers.settings import Settings
from schemas.meanings import MEANINGS

_LEAF = re.compile(r"(<(?:[\w.-]++:)?(\w++)(?:\s[^<>]*+)?>)([^<]*+)")
_ASIDE = re.compile(r"<!--.*?(?:-->|$)|<!\[CDATA\[(.*?)(?:\]\]>|$)", re.DOTALL)
_ISPB_TAGS = ("ISPB", "CNPJBase", "IdentdEmissor", "IdentdDestinatario", "IdentdContg")
_NUOP_TAGS = ("NUOp", "NumUltOp")
# Whatever a bank writes freely could name it, or its staff.
_FREE_TAGS = (
    *("IdentdOperad", "CodIdentdNegc", "MsgECO", "NumCtrlIF", "NumCtrlReqIF", "NumMQ", "Nom"),
    *("TxtComncd", "USERMSG", "CritSelec", "IdentdPart", "CodSWIFTIF", "NumCtBcoCorrespIF"),
)
_FREE_KEYS = ("command_id", "reason", "account", "bic")
_LEFT_OUT = {"house": {"store", "official_schemas"}, "central_bank": {"store"}, "security": True}


class Mask:
    def __init__(self, settings: Settings, key: bytes) -> None:
        house = settings.house
        self._settings, self._key = settings, key
        self._kept = {house.ispb, house.cnpj_base, house.cnpj, house.central_bank_ispb}
        self._given: dict[tuple[str, str], str] = {}
        self._taken = {("ispb", kept) for kept in self._kept} | {("code", f"{house.sisbacen_code}")}
        self._known: dict[str, str] = {}
        for agent in sorted(settings.agents, key=lambda agent: agent.ispb):
            self._known[agent.name] = f"Bank {self._ispb(agent.ispb)}"
            self._known |= {text: self._ispb(text) for text in (agent.ispb, agent.cnpj_base)}
            self._known[agent.cnpj] = self._cnpj(agent.cnpj)
            for text in filter(None, (agent.correspondent_bic, agent.correspondent_account)):
                self._known[text] = self._token(text)
        words = "|".join(map(re.escape, sorted(self._known, key=len, reverse=True))) or "(?!)"
        # An ISPB is also the start of a NUOp.
        self._words = re.compile(rf"(?<![0-9A-Za-z])({words})(?=(?:20\d{{13}})?(?![0-9A-Za-z]))")

    def line(self, keys: dict[str, Any]) -> dict[str, Any]:
        """A capture's line, whose `body` is bytes."""
        masked = dict(keys)
        if xml := keys.get("xml"):
            masked["xml"] = self._document(xml, ours=keys["direction"] == "out")
        if "body" in keys:
            masked["body"] = b"left out"  # What is not a message cannot be masked with certainty.
        if queue := keys.get("queue"):
            prefix, kind, sender, receiver, suffix = queue.split(".")
            masked["queue"] = (
                f"{prefix}.{kind}.{self._ispb(sender)}.{self._ispb(receiver)}.{suffix}"
            )
        if message_id := keys.get("message_id"):
            masked["message_id"] = self._token(message_id)
        if reason := keys.get("set_aside"):
            masked["set_aside"] = f"{reason[:10] if reason[:4] == 'EGEN' else ''}(reason left out)"
        for name in keys.keys() & {"command", "order"}:
            masked[name] = {key: self._value(key, value) for key, value in keys[name].items()}
        return masked

    def configuration(self) -> str:
        """The TOML with which the masked capture replays."""
        data = self._settings.model_dump(mode="json", exclude_unset=True, exclude=_LEFT_OUT)  # type: ignore[arg-type]
        for agent in data["agents"]:
            agent["sisbacen_code"] = int(self._sisbacen(str(agent["sisbacen_code"])))
            for key in ("name", "ispb", "cnpj", "correspondent_bic", "correspondent_account"):
                if agent.get(key):
                    agent[key] = self._known[agent[key]]
        data["agents"] = sorted(data["agents"], key=lambda agent: agent["ispb"])
        return "".join(_toml(data))

    def _document(self, xml: str, *, ours: bool) -> str:
        def leaf(found: re.Match[str]) -> str:
            start, tag, text = found.groups()
            return start + (self._text(tag, text, ours) if text.strip() else text)

        def aside(found: re.Match[str]) -> str:
            # Character data is one more spelling of a value; a comment says nothing to the house.
            return (found[1] or "").replace("&", "&amp;").replace("<", "&lt;")

        return _LEAF.sub(leaf, _ASIDE.sub(aside, xml))

    def _text(self, tag: str, text: str, ours: bool) -> str:
        if "&#" in text:
            text = re.sub(r"&#(?:x([0-9a-fA-F]{1,6})|(\d{1,7}));", _character, text)
        if tag.startswith(_ISPB_TAGS):
            return self._ispb(text)
        if tag.startswith("CNPJ"):
            return self._cnpj(text)
        if tag.startswith(_NUOP_TAGS):
            return self._ispb(text[:8]) + text[8:]
        if tag == "CodSISBACENIF":
            return self._sisbacen(text)
        is_free = tag.startswith(_FREE_TAGS) and tag not in ("NumCtrlIF_LDL", "NumCtrlIF_Camr")
        if is_free or (tag == "Hist" and not ours) or tag not in MEANINGS.keys() | {"CodMsg"}:
            return self._token(text)
        return self._replace_known(text) if tag in ("Hist", "MotvSitBMC") else text

    def _value(self, key: str, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if key in ("agent", "buyer", "seller"):
            return self._ispb(value)
        if key.endswith(_FREE_KEYS):
            return self._token(value)
        return self._known.get(value, value) if "name" in key else value

    def _replace_known(self, text: str) -> str:
        return self._words.sub(lambda found: self._known[found[1]], text)[:200]

    def _ispb(self, text: str) -> str:
        if text in self._kept:
            return text
        if not re.fullmatch("[0-9A-Z]{8}", text):
            return "?" * len(text)  # As invalid as it was.
        return self._unique("ispb", text, lambda seed: self._digits(seed, 8))

    def _cnpj(self, text: str) -> str:
        if text in self._kept:
            return text
        if not re.fullmatch("[0-9A-Z]{12}[0-9]{2}", text):
            return "?" * len(text)
        base = self._ispb(text[:8])
        return self._unique("cnpj", text, lambda seed: base + self._digits(seed, 6))

    def _sisbacen(self, text: str) -> str:
        if not re.fullmatch("[0-9]{1,5}", text):
            return "?"
        return self._unique("code", str(int(text)), lambda seed: str(int(self._digits(seed, 5))))

    def _unique(self, kind: str, text: str, make: Callable[[str], str]) -> str:
        seed = f"{kind} {text}"
        while (kind, text) not in self._given:
            if (kind, made := make(seed)) not in self._taken:
                self._taken.add((kind, made))
                self._given[kind, text] = made
            seed += "'"
        return self._given[kind, text]

    def _digits(self, seed: str, length: int) -> str:
        digest = hmac.digest(self._key, seed.encode("utf-8", "replace"), "sha256")
        return str(int.from_bytes(digest))[-length:]

    def _token(self, text: str) -> str:
        """No longer than a field that held `text` allows, and too long wherever that was."""
        if len(text) < 8:  # Short ones must not collide, and every such field takes 8.
            return self._digits(text, 8)
        digest = hmac.digest(self._key, text.encode("utf-8", "replace"), "sha256")
        letters = (
            self._digits(text, 64) if text.isdigit() else "".join(chr(65 + b % 26) for b in digest)
        )
        return (letters * (len(text) // len(letters) + 1))[: len(text)]


def _character(found: re.Match[str]) -> str:
    code = int(found[1], 16) if found[1] else int(found[2])
    return chr(code) if code < 128 and chr(code).isalnum() else found[0]


def _toml(data: dict[str, Any]) -> Iterator[str]:
    for name, section in data.items():
        for table in section if isinstance(section, list) else [section]:
            yield f"[[{name}]]\n" if isinstance(section, list) else f"[{name}]\n"
            yield from (f"{key} = {_inline(v)}\n" for key, v in table.items() if v is not None)
            yield "\n"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)
