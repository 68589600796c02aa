"""Holding one case's conversation.

Whatever the system under test sends must be expected before the case next acts, and before it ends.
Consecutive expectations may be met in any order, since queues keep none between them.
"""

import json
import logging
import re
import time
from datetime import datetime, timedelta

from gateway.certify import wire
from gateway.certify.matching import QUERIES, compare
from gateway.certify.profile import Profile
from gateway.certify.results import CaseResult, Turn
from gateway.certify.scenarios import SUBJECTS, SUITE, Case
from gateway.certify.script import NEW, CaseMessage, NotConfigured, Script
from gateway.certify.steps import ORDERS, SECURITY, CaseStep, check_keys
from gateway.certify.target import Target, Transport
from gateway.errors import Unusable
from gateway.messages.differences import Difference
from handlers.node.step import Outcome
from handlers.values import parse_moment

_DELAY = re.compile(r"\+(\d{1,6}) ?([smh])")
_SECONDS = {"s": 1, "m": 60, "h": 3600}
_MOST_ARRIVALS = 5_000
_MOST_ASIDES = 60

log = logging.getLogger(__name__)


class Failed(Exception):
    pass


class Unreachable(Unusable):
    """The run cannot go on, which is no fault of the case's."""


def play(case: Case, target: Target, profile: Profile | None = None) -> CaseResult:
    result = CaseResult(case.name, case.title, case.cites, case.subject)
    profile = profile or Profile()
    if excuse := profile.excuse(case):
        result.status, result.reason = "unsupported", excuse
        return result
    started = time.monotonic()
    try:
        if reason := target.why_not(case):
            raise NotConfigured(reason)
        with target.open(case) as transport:
            _Play(case, transport, result, profile).run()
        result.place = ""
    except Failed as failure:
        result.status, result.reason = "failed", str(failure)
    except NotConfigured as lack:
        result.status, result.reason, result.place = "skipped", str(lack), ""
    except Unreachable:
        raise
    except Unusable as error:
        result.status, result.reason, result.place = "error", str(error), ""
    except Exception as error:  # In memory, this is how the system under test crashes.
        log.debug("%s crashed", case.name, exc_info=True)
        result.status, result.reason = "failed", f"a crash: {type(error).__name__}: {error}"
    result.place = result.place.replace(str(SUITE), "suite")
    result.seconds = round(time.monotonic() - started, 3)
    return result


class _Play:
    def __init__(
        self, case: Case, transport: Transport, result: CaseResult, profile: Profile
    ) -> None:
        self._case, self._transport, self._result = case, transport, result
        self._world, self._profile = transport.world, profile
        self._of_a_bank = case.subject == "bank"
        self._script = Script(case, transport.world, transport.now(), transport.serials)
        self._script.exact = transport.exact
        self._tested = SUBJECTS[case.subject]
        self._waiting: list[wire.Arrival] = []
        self._seen: list[wire.Arrival] = []

    def run(self) -> None:
        actions = {
            "send": self._send,
            "resend": self._send,
            "expect": self._expect,
            "expect_again": self._expect,
            "silence": self._silence,
            "clock": self._clock,
            "command": self._command,
            "ask": self._ask,
            "set": self._script.set,
        }
        quiet = True
        for step in self._case.steps:
            if not self._applies(step):
                continue
            self._result.place = step.place
            if step.kind != "set":
                listens = step.kind.startswith("expect") or step.kind == "silence"
                if not (listens or quiet or step.at_once):
                    self._nothing_more()
                quiet = step.kind == "silence"
            self._script.now = self._transport.now()
            actions[step.kind](step)
        if not quiet:
            self._nothing_more()

    def _applies(self, step: CaseStep) -> bool:
        facts = {said.label for said in self._script.said} - {""}
        facts |= {SECURITY} if self._world.secure else set()
        return step.unless not in facts and (not step.only_if or step.only_if in facts)

    def _send(self, step: CaseStep) -> None:
        script = self._script
        said = script.repeated(step) if step.kind == "resend" else script.message(step)
        if said.receiver != self._tested or said.sender == self._tested:
            raise Unusable(
                f"{step.place}: this case tests {self._tested}, so it can only send to it"
            )
        said, text = wire.write(said, step, script, self._world)
        script.said.append(said._replace(xml=text))
        odd = {k: v for k, v in step.given.items() if k in ("damage", "signer", "encoding", "via")}
        note = ", ".join(f"{key}: {value}" for key, value in odd.items())
        note = note or ("sent again" if step.kind == "resend" else "")
        self._note("sent", said.code, *self._names(said, step), note, said.queue, text)
        self._transport.send(said.queue, said.body)

    def _expect(self, step: CaseStep) -> None:
        again = step.kind == "expect_again"
        said = self._script.repeated(step) if again else self._script.message(step)
        if said.sender != self._tested:
            raise Unusable(
                f"{step.place}: this case tests {self._tested}, and {said.sender} sends that"
            )
        to = "" if said.code in ORDERS else self._script.ispb(said.receiver, step.place)
        if step.optional and not self._has_come(said, to):
            return
        others = (step._replace(given=step.given | tags) for tags in step.alternatives)
        arrival, found = self._await([said, *map(self._script.message, others)], to, again=again)
        sender, receiver = self._names(said, step)
        if arrival is None:
            self._note("missing", said.code, sender, receiver, failed=True).expected = said.fields
            instead = self._unexpected()
            raise Failed(f"no {said.code} came to {receiver}" + f"; {instead}" * bool(instead))
        self._waiting.remove(arrival)
        turn = self._arrived("received", arrival, failed=bool(found or arrival.fault))
        turn.expected, turn.differences = said.fields, found
        if arrival.fault:
            raise Failed(f"the {said.code} to {receiver} is not valid: {arrival.fault}")
        if found:
            raise Failed(f"the {said.code} to {receiver} differs")
        self._script.said.append(said._replace(fields=arrival.fields))

    def _has_come(self, said: CaseMessage, to: str) -> bool:
        """Its label is taken from earlier messages, so that `if` speaks of this one."""
        earlier = self._script.said
        earlier[:] = (x._replace(label="") if x.label == said.label else x for x in earlier)
        self._listen(patient=False)
        self._drop_repeats()
        return any((x.code, x.receiver) == (said.code, to) for x in self._waiting)

    def _await(
        self, forms: list[CaseMessage], to: str, *, again: bool
    ) -> tuple[wire.Arrival | None, list[Difference]]:
        """The message that fits, or else the nearest once no more are coming."""
        more, before = True, len(self._seen)
        while True:
            if not again:
                self._drop_repeats()
            self._take_queries(but=forms[0].code)
            alike = [x for x in self._waiting if (x.code, x.receiver) == (forms[0].code, to)]
            judged = [
                (arrival, compare(forms, arrival, self._script, of_a_bank=self._of_a_bank))
                for arrival in alike
            ]
            best = min(judged, key=lambda pair: len(pair[1]), default=None)
            if (best and not best[1]) or not more:
                return best or (None, [])
            # After an error, or the right message with a wrong field, better is unlikely to come.
            hopeless = best or any(
                x.fault or x.code.endswith(("E", "GEN0004")) for x in self._waiting
            )
            # Nor may a bank that only polls or resends keep us waiting for ever.
            more = self._listen(patient=not hopeless and len(self._seen) - before < _MOST_ASIDES)

    def _silence(self, step: CaseStep) -> None:
        self._nothing_more()
        self._note("silence", note=f"Nothing is sent{': ' * bool(step.what)}{step.what}")

    def _clock(self, step: CaseStep) -> None:
        now, text = self._transport.now(), self._script.fill(step.what, step.place).strip()
        try:
            if delay := _DELAY.fullmatch(text):
                at = now + timedelta(seconds=int(delay[1]) * _SECONDS[delay[2]])
            else:
                at = parse_moment(text if "-" in text else f"{now.date()} {text}")
        except ValueError:
            reason = "write it like 10:45, +25m or 2026-10-21 06:00"
            raise Unusable(f"{step.place}: clock: {text[:40]!r} is no time; {reason}") from None
        if at <= now:
            raise Unusable(f"{step.place}: clock: it is already {now}, and cannot go back")
        self._script.now = at
        self._note("clock", note=f"The clock moves to {at:%A %Y-%m-%d %H:%M:%S}")
        self._transport.set_clock(at)

    def _command(self, step: CaseStep) -> None:
        fields = self._filled(step)
        wanted = fields.pop("outcome", "applied")
        check_keys([wanted], list(Outcome), step.place)
        text = json.dumps({"type": step.what, "command_id": self._script.serial()} | fields)
        turn = self._note("command", step.what, "Operator", "House", text=text)
        answer = self._transport.command(text.encode())
        turn.note = f"{answer['outcome']}: {answer['detail']}"
        if answer["outcome"] != wanted:
            turn.failed = True
            raise Failed(f"the command {step.what} should have been {wanted}, and was {turn.note}")

    def _ask(self, step: CaseStep) -> None:
        text = self._script.fill(step.what, step.place)
        self._note("asked", note=f"The tester is asked: {text}")
        action = self._filled(step)
        if action.get("action") == "new_day" and not self._profile.resets:
            action = {}
        self._transport.ask(text, action)

    def _filled(self, step: CaseStep) -> dict[str, str]:
        script, given = self._script, step.given.items()
        return {k: script.serial() if v == NEW else script.fill(v, step.place) for k, v in given}

    def _listen(self, *, patient: bool) -> bool:
        received, now = self._transport.receive(patient=patient), self._transport.now()
        self._waiting += (wire.read(queue, body, self._world, now) for queue, body in received)
        if len(self._waiting) + len(self._seen) > _MOST_ARRIVALS:
            raise Failed(f"more than {_MOST_ARRIVALS} messages came")
        return bool(received)

    def _drop_repeats(self) -> None:
        """On a real network, anything may be delivered twice."""
        for arrival in [] if self._transport.exact else list(self._waiting):
            if any((arrival.queue, arrival.text) == (x.queue, x.text) for x in self._seen):
                self._waiting.remove(arrival)
                self._arrived("received", arrival).note = "a repeat, which is allowed"

    def _take_queries(self, but: str = "") -> None:
        """Only an echo is answered: a bank that gets no echo may take the line to be down."""
        for arrival in list(self._waiting) if self._of_a_bank else []:
            if arrival.code not in QUERIES or arrival.code == but or arrival.fault:
                continue
            self._waiting.remove(arrival)
            self._arrived("received", arrival).note = "not asked for, which is allowed"
            if arrival.code == "GEN0001":
                script, place = self._script, self._result.place
                peer = "bc" if arrival.receiver == script.ispb("bc", place) else "house"
                script.said.append(CaseMessage("GEN0001", self._tested, peer, arrival.fields))
                self._send(CaseStep("send", "GEN0001R1", {}, place))
                del script.said[-2:]  # So that no later step takes them for the case's own.

    def _nothing_more(self) -> None:
        self._listen(patient=False)
        self._drop_repeats()
        self._take_queries()
        if reason := self._unexpected():
            raise Failed(reason)

    def _unexpected(self) -> str:
        turns = [self._arrived("unexpected", arrival, failed=True) for arrival in self._waiting]
        listed = [f"{turn.code} to {turn.receiver}" for turn in turns[:5]]
        listed += [f"{len(turns) - 5} more"] * (len(turns) > 5)
        return f"unexpected: {', '.join(listed)}" if turns else ""

    def _arrived(self, kind: str, arrival: wire.Arrival, *, failed: bool = False) -> Turn:
        self._seen.append(arrival)
        sender, receiver = self._world.name(arrival.sender), self._world.name(arrival.receiver)
        route = sender, receiver or "Correspondent"
        return self._note(
            kind, arrival.code, *route, arrival.fault, arrival.queue, arrival.text, failed=failed
        )

    def _names(self, said: CaseMessage, step: CaseStep) -> tuple[str, str]:
        sender, receiver = (self._script.fill(f"${x}.name", step.place) for x in said[1:3])
        return sender, "Correspondent" if said.code in ORDERS else receiver

    def _note(
        self,
        kind: str,
        code: str = "",
        sender: str = "",
        receiver: str = "",
        note: str = "",
        queue: str = "",
        text: str = "",
        *,
        failed: bool = False,
    ) -> Turn:
        at: datetime = self._script.now
        turn = Turn(kind, at.isoformat("T", "seconds"), code, sender, receiver, note, queue, text)
        turn.failed = failed
        self._result.turns.append(turn)
        return turn
