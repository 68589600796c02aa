"""From a step to the fields of its message. Values are looked up, and never computed."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from gateway.certify.scenarios import Case
from gateway.certify.steps import (
    ORDERS,
    CaseStep,
    body_of,
    check_keys,
    check_message,
    groups_of,
    is_tag,
)
from gateway.certify.world import BANKS, World
from gateway.errors import Unusable
from gateway.messages.fields import Fields
from handlers.calendar import Calendar
from schemas.catalogue import MESSAGES
from schemas.model import Group, Header, layout

ANY, NEW, OPTIONAL, ABSENT = "(any)", "(new)", "(optional)", "(absent)"
OR = " (or) "
LONGEST_VALUE = 50_000

_REFERENCE = re.compile(r"\$(\$|[A-Za-z]\w*(?:\.[A-Za-z]\w*)?)", re.ASCII)
_NUMBERS = ("NumSeqEvt", "RegOpCaml", "NumRefSWIFT")


class NotConfigured(Unusable):
    """The configuration has no such party, or no such detail of one."""


class CaseMessage(NamedTuple):
    """A message of the case so far, or one that a step describes."""

    code: str
    sender: str  # The parties' names in the case.
    receiver: str
    fields: Fields
    label: str = ""
    body: bytes = b""  # As it travelled.
    queue: str = ""
    bank: str = ""  # The one that it is from, to or about.
    xml: str = ""  # Of one that we sent.


class Script:
    def __init__(self, case: Case, world: World, now: datetime, serials: Iterator[int]) -> None:
        self.said: list[CaseMessage] = []
        self.now = now
        self.exact = True  # Whether the other side's clock is `now` to the second.
        self._library = case.library
        self._world = world
        self._serials = serials
        calendar = Calendar(world.settings.calendar)
        self._values = {f"d{n}": str(calendar.settlement_day(now.date(), n)) for n in (1, 2, 3)}
        self.set(CaseStep("set", "", case.library.values, case.place))

    def set(self, step: CaseStep) -> None:
        for name, value in step.given.items():
            self._values[name] = self.serial() if value == NEW else self.fill(value, step.place)

    def serial(self) -> str:
        return f"{self.now:%y%j}{next(self._serials) % 10**7:07}"

    def ispb(self, name: str, place: str) -> str:
        return self.fill(f"${self._party(name, place)}.ispb", place)

    def fill(self, text: str, place: str, local: Mapping[str, Any] = {}) -> str:
        pieces = _REFERENCE.split(text)
        pieces[1::2] = (self._look_up(name, place, local) for name in pieces[1::2])
        if sum(map(len, pieces)) > LONGEST_VALUE:
            raise Unusable(f"{place}: a value has grown past {LONGEST_VALUE:,} characters")
        return "".join(pieces)

    def earlier(self, name: str, place: str, bank: str = "") -> CaseMessage:
        """The latest message with a label or a code. Of a code, this bank's own comes first."""
        found = [said for said in self.said if name in (said.code, said.label)]
        if not found:
            raise Unusable(f"{place}: no {name} has been sent or expected so far")
        return (
            [said for said in found if bank and (said.code, said.bank) == (name, bank)] or found
        )[-1]

    def repeated(self, step: CaseStep) -> CaseMessage:
        """What a `resend` or an `expect_again` names, with any tags that it changes."""
        named = (self._party(step.given[k], step.place) for k in ("from", "to") if k in step.given)
        first = self.earlier(step.what, step.place, next(named, ""))
        tags = {key: value for key, value in step.given.items() if is_tag(key)}
        first = first._replace(label=step.given.get("as", first.label))
        if not tags:
            return first
        check_message(first.code, tags, (), step.place)
        draft = _Draft(self, step, first, None)
        fields = draft.overlay(dict(first.fields), tags, body_of(first.code), usual=False)
        return first._replace(fields=fields, body=b"")

    def message(self, step: CaseStep) -> CaseMessage:
        code, place = step.what, step.place
        request = self._request(step)
        given = self._library.messages.get(code, {}) | step.given
        if request and code.endswith(("R1", "E")):
            given = given | {"from": request.receiver, "to": request.sender} | step.given
        if missing := [key for key in ("from", "to") if key not in given]:
            raise Unusable(f"{place}: say whom {code} is {missing[0]}")
        sender, receiver = (self._party(given[key], place) for key in ("from", "to"))
        bank = self._party(given["bank"], place) if "bank" in given else ""
        bank = next((name for name in (sender, receiver) if name in BANKS), bank)
        said = CaseMessage(code, sender, receiver, {}, step.given.get("as", ""), bank=bank)
        draft = _Draft(self, step, said, request)
        if code in ORDERS:
            own = {k: v for k, v in given.items() if k not in ("from", "to", "bank", "as")}
            fields: Fields = {"type": code, **{k: draft.fill(v) for k, v in own.items()}}
        else:
            tags = {k: v for k, v in given.items() if is_tag(k)}
            fields = draft.whole(code, tags)
        return said._replace(fields=fields)

    def usual(self, tag: str, place: str) -> str:
        if tag not in self._library.tags:
            raise Unusable(f"{place}: {tag} has no usual value, so the step must give one")
        return self._library.tags[tag]

    def _request(self, step: CaseStep) -> CaseMessage | None:
        """What a message answers or passes on."""
        code, place = step.what, step.place
        if label := step.given.get("answers"):
            return self.earlier(label, place)
        if code in ORDERS or len(code) == len("CAM0008"):
            return None
        found = [said for said in self.said if said.code == code[:7]]
        if code.endswith(("R1", "E")):
            for key, side in (("to", "sender"), ("from", "receiver")):
                if key in step.given:
                    party = self._party(step.given[key], place)
                    found = [said for said in found if getattr(said, side) == party]
        return found[-1] if found else None

    def _party(self, name: str, place: str) -> str:
        name = self._values.get(name.lstrip("$"), name.lstrip("$"))
        check_keys([name], ("house", "bc", *BANKS), place)
        return name

    def _look_up(self, name: str, place: str, local: Mapping[str, Any]) -> str:
        head, _, detail = name.partition(".")
        clock = {"today": str(self.now.date()), "now": self.now.isoformat("T", "seconds"), "$": "$"}
        value = next((x[head] for x in (local, self._values, clock) if head in x), None)
        if not detail:
            if not isinstance(value, str):
                raise Unusable(f"{place}: ${name} has no value")
            return value
        if isinstance(value, CaseMessage) or detail[0].isupper() or head in ORDERS:
            said = value or self.earlier(head, place, local.get("bank", ""))
            if isinstance(said, CaseMessage) and detail == "XML" and said.xml:
                return said.xml
            if not isinstance(said, CaseMessage) or not isinstance(
                text := _first(said.fields, detail), str
            ):
                raise Unusable(f"{place}: {head} has no {detail}")
            return text
        party = self._party(value or head, place)
        if detail in ("authority", "serial"):
            return self._world.certificate(self.ispb(party, place))[detail]
        check_keys([detail], ("name", "ispb", "cnpj", "base", "sisbacen", "bic", "account"), place)
        if detail not in self._world.parties.get(party, {}):
            raise NotConfigured(f"the configuration has no {detail} for the party called {party}")
        return self._world.parties[party][detail]


def _first(fields: Fields, tag: str) -> object:
    """A tag outside the groups, or else in the first line that has it."""
    lines = (line for value in fields.values() if isinstance(value, list) for line in value)
    return fields.get(tag, next(filter(None, (_first(line, tag) for line in lines)), None))


class _Draft:
    """One message's fields: the usual ones for its layout, then what is given."""

    def __init__(
        self, script: Script, step: CaseStep, said: CaseMessage, request: CaseMessage | None
    ) -> None:
        self._script, self._step, self._request = script, step, request
        self._sending = step.kind != "expect"
        self._local: dict[str, Any] = {"from": said.sender, "to": said.receiver}
        self._local |= {"bank": said.bank} if said.bank else {}
        self._local |= {"request": request} if request else {}
        self._local |= {} if self._sending or script.exact else {"now": ANY}

    def fill(self, text: str, tags: Mapping[str, Any] = {}) -> str:
        return self._script.fill(text, self._step.place, {**tags, **self._local})

    def whole(self, code: str, tags: dict[str, Any]) -> Fields:
        model, request, given = MESSAGES[code], self._request, self._step.given
        header: dict[str, Any] = {
            "IdentdEmissor": "$from.ispb",
            "IdentdDestinatario": "$to.ispb",
            "DomSist": request.fields["DomSist"] if request else model.domains[0],
            "NUOp": request.fields["NUOp"] if request else NEW,
        }
        if not self._sending:
            header |= dict.fromkeys(("IdentdContg", "IdentdOperad", "IdentdOperadConfc"), OPTIONAL)
        fields: Fields = {"CodMsg": code}
        body, first = body_of(code), layout(body_of(code))[0].tag
        if request and code.endswith("E"):
            fields = {k: v for k, v in request.fields.items() if k not in Header.model_fields}
            fields["CodMsg"] = code
        elif request and code.endswith("R1") and first.startswith("NumCtrl"):
            tags = {first: f"$request.{first}"} | tags
        fields = self.overlay(fields, header | tags, body, usual=not (request and code[-1] == "E"))
        if "error" in given:
            self._mark(fields, given.get("on", ""), self.fill(given["error"]))
        return fields

    def overlay(
        self,
        fields: Fields,
        tags: dict[str, Any],
        model: type[Group],
        *,
        usual: bool = True,
        outer: Mapping[str, Any] = {},
    ) -> Fields:
        own = groups_of(model)
        groups, tags = groups_of(Header) | own, dict(tags)
        if "lines" in tags:
            tags[next(iter(own))] = tags.pop("lines")
        for tag, _, required in layout(model) if usual else ():
            if required and tag not in tags:
                tags[tag] = [{}] if tag in own else self._script.usual(tag, self._step.place)
        # Groups come last, since their lines may quote the tags around them.
        for tag, value in sorted(tags.items(), key=lambda item: item[0] in groups):
            around = {**outer, **fields}
            if tag in groups:
                fields[tag] = [self.overlay({}, x, groups[tag], outer=around) for x in value]
            else:
                fields[tag] = self._value(tag, self.fill(value, around))
            if fields[tag] in (ABSENT, []) or (self._sending and fields[tag] == OPTIONAL):
                del fields[tag]
        return fields

    def _value(self, tag: str, text: str) -> str:
        if not self._sending or text not in (NEW, ANY):
            return text
        serial, day = self._script.serial(), f"{self._script.now:%Y%m%d}"
        if tag == "NUOp":
            return f"{self.fill('$from.ispb')}{day}{serial[-7:]}"
        if tag.startswith("NumCtrlSTR"):
            return f"STR{day}00{serial[-7:]}"
        if tag.startswith(_NUMBERS):
            return serial[-11:] if tag.startswith("NumRefSWIFT") else serial
        return f"C{serial}"

    def _mark(self, fields: Fields, tag: str, error: str) -> None:
        """A tag of a group is marked in its first line."""
        lines = [v for v in fields.values() if isinstance(v, list) and tag in v[0]]
        if lines and tag not in fields:
            name = next(key for key, value in fields.items() if value is lines[0])
            fields[name] = [lines[0][0] | {f"{tag}@CodErro": error}, *lines[0][1:]]
            return
        if tag:
            check_keys([tag], list(body_of(self._step.what).model_fields), self._step.place)
            fields.setdefault(tag, "")
        fields[f"{tag}@CodErro"] = error
