"""Mapping the recorded system's numbers onto ours, so that a recorded reply answers our request."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from gateway.captures.capture import Record
from gateway.replay.pairing_keys import ANY_SERIES, SERIES, is_reply
from gateway.store.scratch import Spill

_NUMBERS_IN_MEMORY, _INPUTS_IN_MEMORY = 50_000, 5_000
# Numbers that several of the house's own messages share, or that banks pay under.
_KEYS = ("ChACAM", "NumCtrlBMC", "NumCtrlLDL", "NumRefSWIFTBMC", "reference")
_TAGS = "|".join(tag for tag in SERIES | ANY_SERIES if tag[0].isupper())
_QUOTE = re.compile(rf"<(?:[\w.-]++:)?({_TAGS})(?:\s[^<>]*+)?>([^<]*+)")
_CODE, _DOMAIN = (re.compile(rf"{tag}(?:\s[^<>]*)?>\s*(\w+)") for tag in ("CodMsg", "DomSist"))


class Meaning(NamedTuple):
    """What a recorded number stands for."""

    subject: str  # That of the recorded message which gave it.
    ours: dict[str, str] | None  # Our message's numbers by series, once we have sent it.


class Translation(NamedTuple):
    text: str
    changes: dict[str, str]  # Our number, for each tag that had another.


class Wait(NamedTuple):
    """An input quotes a number for which we have none yet."""

    key: str
    meaning: Meaning | None


class Numbering:
    def __init__(self, house: str) -> None:
        self.released: list[Record] = []  # Inputs that waited, and deserve another try.
        self.foreign: set[str] = set()  # Codes that the capture numbers in its own way.
        self._house = house
        self._own_nuop = re.compile(rf"NUOp(?:\s[^<>]*)?>\s*{house}")
        self._meanings: Spill[Meaning] = Spill(_NUMBERS_IN_MEMORY)
        self._waiting: Spill[list[tuple[Record, str, str]]] = Spill(_INPUTS_IN_MEMORY)
        self._ever_waited = False

    def close(self) -> None:
        self._meanings.close()
        self._waiting.close()

    def meaning(self, key: str) -> Meaning | None:
        return self._meanings.get(key)

    def learn(self, key: str, meaning: Meaning) -> None:
        self._meanings.put(key, meaning)
        if self._ever_waited and (waiting := self._waiting.get(key)):
            self._waiting.remove(key)
            self.released += (record for record, _, _ in waiting)

    def tie(self, recorded: dict[str, str], ours: dict[str, str], given: Collection[str]) -> None:
        """Take note of the keys in a pair, since the message that gave one may not be recorded."""
        for tag in _KEYS:
            if tag in recorded and tag in ours:
                series, text = SERIES[tag], ours[tag]
                key = number_key(series, recorded[tag], "")
                if _only_here(tag, text):
                    self.learn(key, Meaning("", {series: text}))
                elif tag in given or (self.meaning(key) is None and self.is_free(series, text)):
                    meaning = self.meaning(key) or Meaning("", {series: text})
                    self.learn(key, meaning)
                    self._meanings.put(f"our {series} {text}", meaning)

    def agree(self, tag: str, recorded: str, ours: str, domain: str) -> bool:
        """Whether two quoted numbers name the same thing, as far as the capture shows."""
        found = self.look_up(tag, recorded, domain)
        if found is None:
            return False
        key, meaning = found
        if meaning and not _only_here(tag, ours):
            return bool(meaning.ours and meaning.ours.get(series_of(key)) == ours)
        return self.is_free(SERIES.get(tag, ""), ours)

    def is_free(self, series: str, ours: str) -> bool:
        """Whether no recorded number is known to stand for this key of ours."""
        return self._meanings.get(f"our {series} {ours}") is None

    def _is_taken(self, tag: str, text: str) -> bool:
        return not all(
            self.is_free(series, text) for series in ANY_SERIES.get(tag) or [SERIES[tag]]
        )

    def look_up(self, tag: str, text: str, domain: str) -> tuple[str, Meaning | None] | None:
        """A number's key and meaning, or None if it is not one that the house makes up."""
        for series in ANY_SERIES.get(tag) or (SERIES[tag],):
            if series == "NUOp" and not text.startswith(self._house):
                return None
            key = number_key(series, text, domain)
            if meaning := self._meanings.get(key):
                return key, meaning
        if series == "NUOp":  # Unique only within a domain, but usually across both.
            other = number_key(series, text, "MES01" if domain == "SPB01" else "SPB01")
            if meaning := self._meanings.get(other):
                return other, meaning
        return key, None

    def may_quote(self, text: str) -> bool:
        return (
            "NumCtrl" in text
            or "ChACAM" in text
            or "NUOpOr" in text
            or bool(self._own_nuop.search(text))
        )

    def translate(self, text: str) -> Translation | Wait:
        code, domain = (found[1] if (found := tag.search(text)) else "" for tag in (_CODE, _DOMAIN))
        quotes = [
            (quote, *known)
            for quote in _QUOTE.finditer(text)
            if (known := self.look_up(quote[1], quote[2].strip(), domain))
        ]
        request: dict[str, str] = {}
        for _, key, meaning in quotes:
            if meaning and meaning.ours is None:
                return Wait(key, meaning)
            request = meaning.ours if meaning and meaning.ours else request
        if not (quotes and is_reply(code) and code[:7] in self.foreign):
            request = {}  # An unknown number is the sender's mistake, for the house to answer.
        elif not request:
            # Its request may be logged later, and by chance this could be a number of ours too.
            return Wait(quotes[-1][1], None)
        changes = {}
        for quote, key, meaning in reversed(quotes):
            numbers = meaning.ours if meaning and meaning.ours else request
            ours = numbers.get(series_of(key))
            if not (ours or meaning) and self._is_taken(quote[1], quote[2].strip()):
                # The recorded system did not know this number, so it must not match one of ours.
                ours = f"?{quote[2].strip()[:19]}"
            if ours and ours != quote[2]:
                changes[quote[1]] = ours
                text = text[: quote.start(2)] + ours + text[quote.end(2) :]
        return Translation(text, changes)

    def wait(self, record: Record, key: str, meaning: Meaning | None) -> None:
        what = f"{key.rpartition(' ')[2]}, which no `out` line has"
        if meaning:
            what = f"{meaning.subject}, which we did not send"
        found = _CODE.search(record.text)
        entry = (record, found[1] if found else "the command", what)
        self._waiting.put(key, [*(self._waiting.get(key) or ()), entry])
        self._ever_waited = True

    def still_waiting(self) -> Iterator[tuple[Record, str]]:
        """Each input that was never fed in, and why."""
        for waiting in self._waiting.values():
            yield from ((record, f"{code} answers {what}") for record, code, what in waiting)


def _only_here(tag: str, ours: str) -> bool:
    """An over-the-counter trade gets its ChACAM in the very BMC0005 that shows it."""
    return tag == "ChACAM" and ours.startswith("OTC")


def number_key(series: str, text: str, domain: str) -> str:
    if series == "NUOp":
        return f"NUOp {domain} {text}"
    return f"{series} {text.lstrip('0') or '0' if series == 'SWIFT' else text}"


def series_of(key: str) -> str:
    return key.partition(" ")[0]
