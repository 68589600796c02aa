"""Between a capture and a house: recorded messages go in, and inputs come out in our numbers."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from gateway.replay.capture import Record
from gateway.replay.kinds import COMMAND_KEYS, ORDER
from gateway.replay.numbering import Meaning, Numbering, series_of
from gateway.replay.pairing import Cause, Judge, Pairing, Sent
from handlers.commands import Command
from handlers.node.queues import carries_reports
from handlers.node.step import Outbound
from schemas import InvalidMessage, to_wire
from schemas.encoding import from_wire

_NO_REFERENCE = "99999999999"


class Mapper:
    def __init__(
        self, house: str, is_trade: Callable[[str], bool], judge: Judge | None = None
    ) -> None:
        self.numbering = Numbering(house)
        self.pairing = Pairing(house, self.numbering, is_trade, judge)
        self._house = house
        self._latest: dict[str, tuple[str, list[str]]] = {}  # By queue: a NUOp and its texts.

    def close(self) -> None:
        self.numbering.close()
        self.pairing.close()

    def recorded(self, record: Record, cause: Cause | None = None) -> None:
        """Take an `out` line or an order. Raises ValueError if it cannot be read."""
        if record.body is record.sealed:
            raise ValueError("it is sealed, and security.certificates has no key that opens it")
        code = ORDER if record.kind == "order" else ""
        self.pairing.add(
            Sent(False, record.at, [record.text], cause, record.file, record.line, code)
        )

    def sent(self, at: datetime, message: Outbound, cause: Cause | None = None) -> None:
        ours = Sent(True, at, [message.xml], cause, code="" if message.is_message else ORDER)
        self.pairing.add(ours, again=self._is_resend(message))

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
        nuop, texts = self._latest.get(message.queue) or ("", [])
        if message.nuop > nuop:
            self._latest[message.queue] = message.nuop, [message.xml]
        elif message.nuop < nuop or message.xml in texts:
            return True
        else:
            texts.append(message.xml)
        return False

    def _message(self, record: Record) -> Record | tuple[str, Meaning | None]:
        text = record.text
        if not self.numbering.may_quote(text) or carries_reports(record.queue or ""):
            return record
        result = self.numbering.translate(text)
        if not isinstance(result, str):
            return result
        if result == text:
            return record
        if isinstance(record.body, str):
            return replace(record, body=result, sealed=None)
        try:
            from_wire(record.body)
        except InvalidMessage:
            return replace(record, body=result.encode())  # Its encoding must stay at fault.
        return replace(record, body=to_wire(result), sealed=None)

    def _command(self, record: Record, command: Command) -> Record | tuple[str, Meaning | None]:
        for name in COMMAND_KEYS:
            quoted = getattr(command, name, None)
            found = None if quoted is None else self.numbering.look_up(name, str(quoted), "")
            if found is None:
                continue
            key, meaning = found
            if meaning and meaning.ours is None:
                return found
            ours = meaning.ours.get(series_of(key)) if meaning and meaning.ours else None
            if name == "reference" and not (ours or self.numbering.is_free("SWIFT", str(quoted))):
                ours = _NO_REFERENCE  # It named nothing there, so it must not name a debt here.
            if ours:
                command = command.model_copy(
                    update={name: int(ours) if name == "reference" else ours}
                )
        return replace(record, command=command)
