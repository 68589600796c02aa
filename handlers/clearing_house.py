"""Which handler takes which input."""

from decimal import Decimal

from handlers import day
from handlers.book import CommandReceipt
from handlers.commands import Command, type_of
from handlers.house import House
from handlers.lifecycle import Status
from handlers.node import general
from handlers.node.admission import digest
from handlers.node.node import Handler
from handlers.node.step import Outcome, Step
from handlers.operations import OPERATIONS, CommandRefused
from handlers.otc import decision, expiry, formalization, registration
from handlers.trade import Trade
from risk.money import plain
from schemas.catalogue.electronic import BMC0015E, CAM0053E, CAM0053R1, CAM0054R2
from schemas.catalogue.expiry import CAM0005R3, CAM0055
from schemas.catalogue.general import GEN0001, GEN0001E, GEN0001R1, GEN0004
from schemas.catalogue.otc import CAM0006R3, CAM0007R3, CAM0008E, CAM0008R1
from schemas.model import Message


def _on_trade_overdue(house: House, trade: Trade) -> None:
    if trade.status is Status.HELD:
        decision.on_hold_over(house, trade)
    else:
        registration.on_confirmation_overdue(house, trade)


_ROUTES: dict[type[Message], Handler] = {
    CAM0006R3: registration.on_notice,
    CAM0007R3: registration.on_notice,
    CAM0008R1: formalization.on_acknowledged,
    CAM0008E: formalization.on_refused,
    CAM0055: expiry.on_expired,
    CAM0005R3: expiry.on_reactivated,
    GEN0001: general.on_echo,
    GEN0004: formalization.on_transmission_error,
    # The house sends none of the requests that these answer.
    GEN0001R1: general.on_unsolicited,
    CAM0053R1: general.on_unsolicited,
    CAM0054R2: general.on_unsolicited,
    GEN0001E: general.on_error,
    CAM0053E: general.on_error,
    BMC0015E: general.on_error,
}
_TIMERS: dict[str, Handler] = {
    "trade": _on_trade_overdue,
    "request": formalization.on_reply_overdue,
}


def _content(command: Command) -> int:
    """Amounts count by value: a retry refused for its spelling invites a second payment."""
    fields = command.model_dump(exclude_defaults=True).items()
    texts = (f"{name}={plain(v) if isinstance(v, Decimal) else v!r}" for name, v in fields)
    return digest([type(command).__name__, *texts])


class ClearingHouse(House):
    routes = _ROUTES
    timers = _TIMERS

    def command(self, command: Command) -> Step:
        step = self.step = Step(self.now, type_of(type(command)))
        content = _content(command)
        earlier = self.book.commands.get(command.command_id) if command.command_id else None
        if earlier and earlier.content != content:
            step.end(Outcome.REFUSED, f"command_id {command.command_id} is another command's")
        elif earlier:
            applied = earlier.outcome is Outcome.APPLIED
            step.end(Outcome.DUPLICATE if applied else earlier.outcome, earlier.detail)
        else:
            try:
                step.detail = OPERATIONS[type(command)](self, command)
            except CommandRefused as refusal:
                step.end(Outcome.REFUSED, str(refusal))
            if command.command_id:
                receipt = CommandReceipt(content, step.outcome, step.detail)
                self.book.commands.put(command.command_id, receipt)
            self.follow_up()
        return step

    def open_day(self) -> None:
        day.open_day(self)

    def follow_up(self) -> None:
        if self.book.stirred or self.book.holds.unfiled:
            decision.retry_held(self)
