"""What differs between our replies and the recorded ones, with the cause of each."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

from gateway.captures.capture import Damaged, Record
from gateway.messages.differences import Difference, differences
from gateway.messages.fields import Fields, NotXml, join_parts, read_fields
from gateway.replay.numbering import Numbering
from gateway.replay.pairing import Cause, Sent
from gateway.replay.pairing_keys import (
    ANY_SERIES,
    ORDER,
    SERIES,
    is_reply,
    is_volatile,
    pairing_keys,
)
from gateway.store.scratch import Spill
from gateway.wording import worded, words
from handlers.node.phrases import Text, phrase
from handlers.node.step import Event, Outbound, Outcome, Step
from schemas.encoding import from_any

KINDS = ("same", "different", "missing", "extra")

_IN_MEMORY = 5_000
_MOST_REASONS = 3
_FOLLOW_UPS = {"resent", "flagged"}  # They would hide the decision that explains a finding.


class Comparison:
    """`only` limits the codes compared. `ignored` are codes or tags to leave out."""

    numbering: Numbering
    trade_of: Callable[[str], str | None]  # Our id for a RegOpCaml.
    damaged: Callable[[Damaged], None]

    def __init__(self, only: Collection[str] = (), ignored: Collection[str] = ()) -> None:
        self.last_input: Cause | None = None
        self.left_out: set[str] = set()  # Codes that `only` or `ignored` kept out.
        self._only, self._ignored = only, ignored
        self._word: Callable[[Text], str] = words
        self._counts: Counter[tuple[str, str]] = Counter()
        self._findings: Spill[dict[str, Any]] = Spill(_IN_MEMORY)
        # What we last made of each trade, and of each request that we did not simply answer.
        self._verdicts: Spill[Cause] = Spill(_IN_MEMORY)

    def keep_phrases(self) -> None:
        """So that reasons can be translated. Their words alone are cheaper to keep."""
        self._word = worded

    def close(self) -> None:
        self._findings.close()
        self._verdicts.close()

    def causes(self, record: Record | None, step: Step) -> Callable[[Outbound], Cause]:
        """Take note of a step. With no record, a timer caused it."""
        if record:
            cause = Cause(step.code or "message", record.file, record.line, record.body)
            self.last_input = cause
        else:
            cause = Cause("timer")
        by_trade: dict[str | None, list[Event]] = {}
        for event in step.events:
            by_trade.setdefault(event.trade, []).append(event)
        plain = self._because(cause, [(step.outcome, step.detail)]) if step.detail else cause
        reasoned = {
            trade: self._because(cause, [(e.name, e.text) for e in events[:_MOST_REASONS]])
            for trade, events in by_trade.items()
        }
        if step.trade and step.outcome is Outcome.WAITING:
            reasoned.setdefault(step.trade, plain)
        for trade, verdict in reasoned.items():
            names = {event.name for event in by_trade.get(trade, ())}
            if trade and not (names and names <= _FOLLOW_UPS):
                self._verdicts.put(trade, verdict)
        if step.nuop and step.outcome in (Outcome.REFUSED, Outcome.QUARANTINED):
            self._verdicts.put(step.nuop, plain)
        elif step.nuop and step.sent and step.sent[0].nuop == step.nuop:
            answered = self._word(phrase("we_answered", message=step.sent[0].code))
            self._verdicts.put(step.nuop, cause._replace(reason=answered))
        return lambda sent: reasoned.get(sent.trade, plain)

    def _because(self, cause: Cause, told: list[tuple[str, Text]]) -> Cause:
        reasons = [phrase("named_event", name=name, why=why) for name, why in told]
        return cause._replace(reason=self._word(phrase("reasons", reasons=reasons)))

    def paired(self, recorded: Sent, ours: Sent) -> None:
        if not self._wanted(ours.code):
            return
        given = pairing_keys(ours.code).own_numbers + (() if is_reply(ours.code) else ("NUOp",))
        domain = recorded.tags.get("DomSist", "")

        def tolerate(tag: str, theirs: str | None, mine: str | None) -> bool:
            if tag in self._ignored or tag == "NumMQ":
                return True
            if theirs is None or mine is None:
                return False
            if tag in SERIES or tag in ANY_SERIES:
                return tag in given or self.numbering.agree(tag, theirs, mine, domain)
            return is_volatile(tag)

        try:
            found = differences(_fields(recorded), _fields(ours), tolerate)
        except NotXml as fault:
            self.damaged(Damaged(recorded.file or "", recorded.line or 0, str(fault)))
            return
        self._counts[ours.code, "different" if found else "same"] += 1
        if found:
            self._keep("different", recorded, ours, ours.cause, found)

    def alone(self, sent: Sent) -> None:
        if not self._wanted(sent.code):
            return
        self._counts[sent.code, "extra" if sent.ours else "missing"] += 1
        if sent.ours:
            self._keep("extra", None, sent, sent.cause)
            return
        tags = sent.tags
        about = self.trade_of(tags.get("RegOpCaml", "")) or tags.get("NUOpOr") or tags.get("NUOp")
        cause = self._verdicts.get(about or "")
        if cause is None and sent.cause:
            cause = sent.cause._replace(reason=self._word(phrase("we_sent_nothing")))
        self._keep("missing", sent, None, cause)

    def counts(self) -> dict[str, Any]:
        codes = sorted({code for code, _ in self._counts})
        by_code = {code: {kind: self._counts[code, kind] for kind in KINDS} for code in codes}
        totals = {kind: sum(row[kind] for row in by_code.values()) for kind in KINDS}
        return {**totals, "by_code": by_code}

    def findings(self) -> Iterator[dict[str, Any]]:
        """In order of time, ready for JSON."""
        return self._findings.values()

    def _wanted(self, code: str) -> bool:
        if (not self._only or code in self._only) and code not in self._ignored:
            return True
        self.left_out.add(code)
        return False

    def _keep(
        self,
        kind: str,
        recorded: Sent | None,
        ours: Sent | None,
        cause: Cause | None,
        found: Collection[Difference] = (),
    ) -> None:
        [sent, *_] = (side for side in (ours, recorded) if side)
        finding = {
            "kind": kind,
            "code": sent.code,
            "message": sent.subject,
            "at": sent.at.isoformat(),
            "file": recorded and recorded.file,
            "line": recorded and recorded.line,
            "fields": [{"path": d.path, "recorded": d.expected, "ours": d.actual} for d in found],
            "input": cause and _input(cause),
            "reason": cause.reason if cause else "",
            "recorded": recorded.texts if recorded else [],
            "ours": ours.texts if ours else [],
        }
        self._findings.put(f"{finding['at']} {sent.serial:012}", finding)


def _fields(sent: Sent) -> Fields:
    if sent.code == ORDER:
        return dict(sent.tags)
    fields = join_parts(map(read_fields, sent.texts))
    if isinstance(copy := fields.get("USERMSG"), str) and sent.code == "GEN0012R1":
        with suppress(NotXml):  # A copy of a message has its own numbers and times.
            fields["USERMSG"] = [read_fields(copy)]
    return fields


def _input(cause: Cause) -> dict[str, Any]:
    text = cause.body if isinstance(cause.body, str) else from_any(cause.body)
    return {"code": cause.code, "file": cause.file, "line": cause.line, "text": text}
