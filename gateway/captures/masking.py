"""Replacing banks' identities with made-up ones, the same way wherever they stand.

A pseudonym is a keyed hash, so it cannot be found by trying every bank. It keeps the length and
the kind of what it replaces, so that a valid message stays valid.
"""

import hmac
import html
import json
import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.sax.saxutils import escape

from gateway.config.model import Configuration
from handlers.governance.four_eyes import HOST, is_named
from handlers.settings import Settings
from schemas.meanings import MEANINGS

_LEAF = re.compile(r"(<(?:[\w.-]++:)?(\w++)(?:\s[^<>]*+)?>)([^<]*+)")
_ASIDE = re.compile(r"<!--.*?(?:-->|$)|<!\[CDATA\[(.*?)(?:\]\]>|$)", re.DOTALL)
_STRAY = re.compile(r"(</[^<>]*+>)\s*+[^<\0][^<]*+")  # Text between tags, in an invalid message.
_ISPB_TAGS = ("ISPB", "CNPJBase", "IdentdEmissor", "IdentdDestinatario", "IdentdContg")
_NUOP_TAGS = ("NUOp", "NumUltOp")
# Whatever a bank writes freely could name it, or its staff.
_FREE_TAGS = (
    *("IdentdOperad", "CodIdentdNegc", "MsgECO", "NumCtrlIF", "NumCtrlReqIF", "NumMQ", "Nom"),
    *("TxtComncd", "USERMSG", "CritSelec", "IdentdPart", "CodSWIFTIF", "NumCtBcoCorrespIF"),
    *("CodSubTitlar", "CtCed", "CtCes", "CtCstdia", "NumOpSEL", "ChASEL", "NumOpCTP"),
    *("IdentdCtrapartCamr", "NumCtrlEmissorFianc", "EmissorActtCTP", "IdentdArq"),
)
# Keys of commands, orders and the configuration.
_ISPB_KEYS = (
    "agent",
    "buyer",
    "seller",
    "by",
    "correspondent",
    "substitute",
    "ispb",
    "bank",
    "settlement_bank",
)
_FREE_KEYS = (
    *("command_id", "reason", "credit", "intermediary", "conglomerate", "account", "bic"),
    *("correspondent_bic", "correspondent_account", "text", "contact"),
)
_LEFT_OUT = {
    "house": {"store", "official_schemas"},
    "central_bank": {"store"},
    "security": True,
    "http": True,
}


class Mask:
    def __init__(self, settings: Configuration, key: bytes) -> None:
        house = settings.house
        self._settings, self._key = settings, key
        self._kept = {house.ispb, house.cnpj_base, house.cnpj, house.central_bank_ispb}
        self._given: dict[tuple[str, str], str] = {}
        self._taken = {("ispb", kept) for kept in self._kept} | {("code", f"{house.sisbacen_code}")}
        self._known: dict[str, str] = {}
        self._learn(settings)

    def _learn(self, settings: Settings) -> None:
        """Names and accounts change with the settings, and the old ones stay known."""
        self._kept |= {settings.house.cnpj, settings.house.cnpj_base}
        for bank in settings.settlement.correspondents:
            self._known[bank.name] = f"Bank {self._ispb(bank.ispb)}"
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
            masked[name] = self._table(keys[name])
        return masked

    def configuration(self) -> str:
        """The TOML with which the masked capture replays."""
        data = self._settings.model_dump(mode="json", exclude_unset=True, exclude=_LEFT_OUT)  # type: ignore[arg-type]
        data = self._sections(data)
        data["agents"].sort(key=lambda agent: agent["ispb"])
        return "".join(_toml(data))

    def _document(self, xml: str, *, ours: bool) -> str:
        def leaf(found: re.Match[str]) -> str:
            start, tag, text = found.groups()
            return start + (self._text(tag, text, ours) if text.strip() else text)

        def aside(found: re.Match[str]) -> str:
            # Character data is one more spelling of a value; a comment says nothing to the house.
            return escape(found[1] or "")

        return _STRAY.sub(r"\1?", _LEAF.sub(leaf, _ASIDE.sub(aside, xml)))

    def _text(self, tag: str, text: str, ours: bool) -> str:
        if "&#" in text:
            text = re.sub(r"&#(?:x([0-9a-fA-F]{1,6})|(\d{1,7}));", _character, text)
        if tag.startswith(_ISPB_TAGS):
            return self._ispb(text)
        if tag.startswith("CNPJ"):
            return self._cnpj(text)
        if tag.startswith(_NUOP_TAGS):
            return self._ispb(text[:8]) + text[8:]
        if tag == "USERMSG" and ours:  # A copy of another message.
            return escape(self._document(html.unescape(text), ours=True))
        if tag == "CodTitlar" and not (text.isdigit() and len(text) <= 5):
            return self._known.get(text) or self._token(text)  # An ISPB or a CNPJ, if it is valid.
        if tag in ("CodSISBACENIF", "CodTitlar"):
            return self._sisbacen(text)
        is_free = tag.startswith(_FREE_TAGS) and tag not in ("NumCtrlIF_LDL", "NumCtrlIF_Camr")
        if is_free or (tag == "Hist" and not ours) or tag not in MEANINGS.keys() | {"CodMsg"}:
            return self._token(text)
        return self._replace_known(text) if tag in ("Hist", "MotvSitBMC") else text

    def _sections(self, data: dict[str, Any]) -> dict[str, Any]:
        return {name: x if name == "house" else self._value(name, x) for name, x in data.items()}

    def _table(self, table: dict[str, Any]) -> dict[str, Any]:
        if table.get("type") == "configure":
            self._learn(Settings.model_validate(table["settings"]))
            rest = {key: self._value(key, x) for key, x in table.items() if key != "settings"}
            return rest | {"settings": self._sections(table["settings"])}
        masked = {key: self._value(key, value) for key, value in table.items()}
        # A credit's id comes from the correspondent, and an intermediary's from its agent.
        if table.get("type") in ("usd_credit", "coupon", "custody_cost") or "exposure_usd" in table:
            masked |= {"id": self._token(table["id"])} if "id" in table else {}
        return masked

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._value(key, entry) for entry in value]
        if isinstance(value, dict):
            return value if key == "from" else self._table(value)  # From the house's own account.
        if key == "sisbacen_code":
            return int(self._sisbacen(str(value)))
        if not isinstance(value, str):
            return value
        if key in ("issuer", "operators"):  # Four eyes must still tell the same people apart.
            if value.startswith(HOST):
                return HOST
            return self._token(value.lower()).lower() if is_named(value) else value
        if key in _ISPB_KEYS:
            return self._ispb(value)
        if key in _FREE_KEYS:
            return self._token(value)
        return self._known[value] if key in ("name", "cnpj") else value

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
        """As long as `text`, to fit where that did; but 8 at least, so that none collide."""
        length = max(len(text), 8)
        digits = self._digits(text, 64)
        letters = "".join(chr(65 + int(digits[n : n + 2]) % 26) for n in range(0, 64, 2))
        pattern = digits.lstrip("0") if text.isdigit() else letters
        return (pattern * (length // len(pattern) + 1))[:length]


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
