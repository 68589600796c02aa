"""Between a capture and a house: recorded messages go in, and inputs come out in our numbers."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime

from gateway.captures.capture import Record
from gateway.replay.numbering import Numbering, Wait, series_of
from gateway.replay.pairing import Cause, Judge, Pairing, Sent
from gateway.replay.pairing_keys import COMMAND_KEYS, ORDER
from gateway.store.scratch import Spool
from handlers.commands import Command
from handlers.node.queues import carries_reports
from handlers.node.step import Outbound
from schemas import InvalidMessage, to_wire
from schemas.encoding import from_wire

_NO_REFERENCE = "99999999999"

_Notice = tuple[bool, datetime, str, bool]  # Whether ours, when, its text, and whether a resend.


class Mapper:
    def __init__(
        self, house: str, is_trade: Callable[[str], bool], judge: Judge | None = None
    ) -> None:
        self.numbering = Numbering(house)
        self.pairing = Pairing(house, self.numbering, is_trade, judge)
        self._house = house
        # Unless they are to be compared, they are paired only once an input may quote one.
        self._notices: Spool[_Notice] | None = None if judge else Spool()
        # By queue: a NUOp and the hashes of its parts, since a closing list is very long.
        self._latest: dict[str, tuple[str, list[int]]] = {}

    def close(self) -> None:
        self.numbering.close()
        self.pairing.close()
        if self._notices is not None:
            self._notices.close()

    def recorded(self, record: Record, cause: Cause | None = None) -> None:
        """Take an `out` line or an order. Raises ValueError if it cannot be read."""
        if record.body is record.sealed:
            raise ValueError("it is sealed, and security.certificates has no key that opens it")
        text, code = record.text, ORDER if record.kind == "order" else ""
        if not self._put_off(False, record.at, text):
            self.pairing.add(Sent(False, record.at, [text], cause, record.file, record.line, code))

    def sent(self, at: datetime, message: Outbound, cause: Cause | None = None) -> None:
        again, code = self._is_resend(message), "" if message.is_message else ORDER
        if not self._put_off(True, at, message.xml, again):
            self.pairing.add(Sent(True, at, [message.xml], cause, code=code), again=again)

    def translate(self, record: Record) -> Record | None:
        """An input in our numbers, or None if it must wait for a message of ours."""
        result = self._command(record, record.command) if record.command else self._message(record)
        if isinstance(result, Record):
            return result
        key, meaning = result
        if meaning and self.pairing.pair_nearly(meaning.subject):
            return self.translate(record)
        self.numbering.wait(record, key, meaning)
        return None

    def _is_resend(self, message: Outbound) -> bool:
        """Our own NUOps grow, so only the latest on each queue need be remembered."""
        if not (message.is_message and message.nuop.startswith(self._house)):
            return False
        nuop, parts = self._latest.get(message.queue) or ("", [])
        if message.nuop > nuop:
            self._latest[message.queue] = message.nuop, [hash(message.xml)]
        elif message.nuop < nuop or hash(message.xml) in parts:
            return True
        else:
            parts.append(hash(message.xml))
        return False

    def _message(self, record: Record) -> Record | Wait:
        text = record.text
        if not self.numbering.may_quote(text) or carries_reports(record.queue or ""):
            return record
        if self._notices is not None and ("Or" in text or "ChACAM" in text):
            self._pair_notices(self._notices)
        result = self.numbering.translate(text)
        if isinstance(result, Wait):
            return result
        if not result.changes:
            return record
        body: str | bytes = result.text
        if isinstance(record.body, bytes):
            try:
                from_wire(record.body)
                body = to_wire(result.text)
            except InvalidMessage:
                # It was recorded in a wrong encoding, so the house must refuse it again.
                body = result.text.encode()
        place = record.file, record.line, record.at
        return Record(*place, "in", body, record.queue, record.message_id, changes=result.changes)

    def _put_off(self, ours: bool, at: datetime, text: str, again: bool = False) -> bool:
        """Two thirds of a day's replies are BMC0005s, whose numbers few inputs ever quote."""
        if self._notices is None or not text.endswith("</BMC0005></SISMSG></DOC>"):
            return False
        self._notices.add((ours, at, text, again))
        return True

    def _pair_notices(self, notices: Spool[_Notice]) -> None:
        self._notices = None
        with closing(notices):
            for ours, at, text, again in notices:
                with suppress(ValueError):
                    self.pairing.add(Sent(ours, at, [text]), again=again)

    def _command(self, record: Record, command: Command) -> Record | Wait:
        for name in COMMAND_KEYS:
            quoted = getattr(command, name, None)
            found = None if quoted is None else self.numbering.look_up(name, str(quoted), "")
            if found is None:
                continue
            key, meaning = found
            if meaning and meaning.ours is None:
                return Wait(key, meaning)
            ours = meaning.ours.get(series_of(key)) if meaning and meaning.ours else None
            if name == "reference" and not (ours or self.numbering.is_free("SWIFT", str(quoted))):
                # The recorded system did not know it, so it must not match a debt of ours.
                ours = _NO_REFERENCE
            if ours:
                command = command.model_copy(
                    update={name: int(ours) if name == "reference" else ours}
                )
        return replace(record, command=command)
