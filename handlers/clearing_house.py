"""Which handler takes which input."""

from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar

from handlers import day, requests
from handlers.book.book import CommandReceipt
from handlers.book.lifecycle import Status
from handlers.book.trade import Trade
from handlers.commands import Command, Configure, Confirm, type_of
from handlers.continuity import restore
from handlers.governance import configuring, four_eyes
from handlers.house import House
from handlers.money import holdings, interruptions, invariants, offers, transfers, watch
from handlers.money.opening import open_ledger
from handlers.money.stop import stop_money
from handlers.network import certificates, notices
from handlers.node import general
from handlers.node.node import Handler
from handlers.node.phrases import phrase
from handlers.node.screening import digest
from handlers.node.step import BrokenInvariant, Inbound, Outcome, Step
from handlers.operations import OPERATIONS
from handlers.queries import standing, trades
from handlers.refusals import CommandRefused
from handlers.settlement import (
    confirmations,
    offsets,
    receipts,
    respite,
    settlement_banks,
    stages,
    timetable,
)
from handlers.trading import contract_list
from handlers.trading.electronic import cure, matching
from handlers.trading.electronic import formalization as electronic
from handlers.trading.otc import decision, expiry, formalization, registration
from risk.money import plain
from schemas.catalogue import MESSAGES
from schemas.errors import EGEN, InvalidMessage


def _on_trade_overdue(house: House, trade: Trade) -> None:
    if trade.status is Status.HELD:
        decision.on_hold_over(house, trade)
    elif trade.status is Status.MATCHED:
        if until := respite.no_default_before(house):
            house.book.schedule(house.book.trades, trade.id, trade, until)
        else:
            matching.on_cure_overdue(house, trade)
    else:
        registration.on_confirmation_overdue(house, trade)


_ROUTES: dict[str, Handler] = {
    "CAM0006R3": registration.on_notice,
    "CAM0007R3": registration.on_notice,
    "CAM0008R1": formalization.on_acknowledged,
    "CAM0008E": formalization.on_refused,
    "CAM0055": expiry.on_expired,
    "CAM0005R3": expiry.on_reactivated,
    "CAM0053R1": electronic.on_registered,
    "CAM0053E": electronic.on_refused,
    "CAM0054R2": electronic.on_confirmed,
    "CAM0056R1": contract_list.on_list,
    "CAM0056E": contract_list.on_refused,
    "BMC0015E": electronic.on_declined,
    "BMC0201": standing.on_balances,
    "BMC0205": trades.on_query,
    "BMC0206": standing.on_limits,
    "BMC0250": standing.on_collateral,
    "BMC0102": confirmations.on_dollars_confirmed,
    "BMC0253": offsets.on_request,
    "LDL1002": offers.on_offer,
    "LDL1003": offers.on_delivery,
    "LDL1006": offsets.on_withdrawal,
    "LDL1012": holdings.on_holdings,
    "LDL1013": holdings.on_eligible,
    "LDL1015": holdings.on_prices,
    "LDL0002R1": confirmations.on_results_received,
    "LDL0002E": confirmations.on_results_refused,
    "LDL0003": confirmations.on_reais_confirmed,
    "LDL0004R2": receipts.on_reais,
    "LDL0014R2": receipts.on_reais,
    "LDL0006R2": receipts.on_reais_returned,
    **dict.fromkeys(("LDL0005R1", "LDL0006R1", "LDL0015R1"), transfers.on_status),
    **dict.fromkeys(("LDL0005E", "LDL0006E", "LDL0015E"), transfers.on_refused),
    "LDL0023": timetable.on_query,
    "LDL0026": confirmations.on_result_query,
    "GEN0001": general.on_echo,
    "GEN0003": general.on_last_message_query,
    "GEN0012": general.on_copy_request,
    "GEN0004": requests.on_transmission_error,
    "GEN0005": notices.on_notice,
    "GEN0021": notices.on_hours,
    "GEN0006R1": certificates.on_activated,
    "GEN0008R1": certificates.on_fetched,
    **dict.fromkeys(("GEN0006E", "GEN0008E"), certificates.on_refused),
    **dict.fromkeys(("GEN0007", "GEN0018"), certificates.on_announced),
    # The house sends none of the requests that these answer.
    **dict.fromkeys(("GEN0001R1", "GEN0003R1", "GEN0012R1"), general.on_unsolicited),
    **dict.fromkeys(("GEN0001E", "GEN0003E", "GEN0012E"), general.on_error),
}
UNPROCESSED = "it could not be processed"
_PAYMENTS = ("LDL0004R2", "LDL0014R2", "LDL0006R2", "BMC0253", "LDL1006")
_TIMERS: dict[str, Handler] = {
    "trade": _on_trade_overdue,
    "request": contract_list.on_reply_overdue,
    "attempt": contract_list.on_attempt_overdue,
    "session": stages.on_stage_due,
    "trading_day": day.on_trading_time,
    "proposal": four_eyes.on_lapsed,
}


def _content(command: Command) -> int:
    """Amounts count by value: a retry refused for its spelling invites a second payment."""
    fields = command.model_dump(exclude_defaults=True, exclude={"issuer"}).items()
    texts = (f"{name}={plain(v) if isinstance(v, Decimal) else v!r}" for name, v in fields)
    return digest([type(command).__name__, *texts])


class ClearingHouse(House):
    routes: ClassVar = {MESSAGES[code]: handler for code, handler in _ROUTES.items()}
    timers = _TIMERS
    _planned = False

    def start(self) -> None:
        open_ledger(self)

    def quarantine(self, inbound: Inbound, fault: InvalidMessage) -> Step:
        step = super().quarantine(inbound, fault)
        if fault.code == EGEN.PROCESSING_ERROR:
            self._on_fault(fault.reason, step.code in _PAYMENTS)
        settlement_banks.withhold_messages(self)
        return step

    def set_aside(self, body: bytes | str, reason: str) -> Step:
        """Quarantine a command."""
        step = self.step = Step(self.now, outcome=Outcome.QUARANTINED, detail=reason)
        if reason.startswith(UNPROCESSED):
            self._on_fault(reason, "usd_credit" in ascii(body).lower().replace("-", "_"))
        return step

    def _on_fault(self, reason: str, is_payment: bool) -> None:
        """A payment that we set aside must not make its bank late."""
        if is_payment or BrokenInvariant.__name__ in reason:
            stop_money(self, phrase("fault_in_handler", why=reason))

    def command(self, command: Command) -> Step:
        step = self.step = Step(self.now, type_of(type(command)))
        content = _content(command)
        earlier = self.book.commands.get(command.command_id) if command.command_id else None
        if earlier and earlier.content != content:
            step.end(
                Outcome.REFUSED, phrase("command_id_taken", command_id=str(command.command_id))
            )
        elif earlier:
            applied = earlier.outcome is Outcome.APPLIED
            step.end(Outcome.DUPLICATE if applied else earlier.outcome, earlier.detail)
        else:
            try:
                self._decide(command)
            except CommandRefused as refusal:
                step.end(Outcome.REFUSED, refusal.reason)
            if command.command_id:
                receipt = CommandReceipt(content, step.outcome, step.detail)
                self.book.commands.put(command.command_id, receipt)
            self.follow_up()
        return step

    def _decide(self, command: Command) -> None:
        if isinstance(command, Confirm):
            if proposal := four_eyes.sign(self, command):
                try:
                    self._carry_out(four_eyes.command_of(proposal), proposal.signed_by)
                except CommandRefused as refusal:
                    self.step.end(Outcome.REFUSED, refusal.reason)
                four_eyes.close_receipt(self, proposal, self.step.outcome, self.step.detail)
        elif why := four_eyes.why_it_waits(self, command):
            four_eyes.propose(self, command, why)
        else:
            self._carry_out(command)
            if self.step.outcome is Outcome.APPLIED:
                four_eyes.passed_alone(self, command)

    def _carry_out(self, command: Command, signed_by: Sequence[str] = ()) -> None:
        if isinstance(command, Configure):
            self.step.detail = configuring.configure(self, command, signed_by)
            self._planned = False
        else:
            self.step.detail = OPERATIONS[type(command)](self, command)

    def open_day(self) -> None:
        self.book.tallies.retire_all()
        day.open_day(self)

    def follow_up(self) -> None:
        book = self.book
        if not self._planned:  # The settings may have changed within the day.
            self._planned = True
            day.plan_day(self)
            invariants.check_ledger(self)
        if book.newcomers.live:
            configuring.enable_newcomers(self)
        if book.totals.doubts:
            restore.match_payments(self)
        while book.margin_review_due or book.hold_retry_due or book.holds.retry_all:
            if book.margin_review_due:
                if book.matched:
                    cure.retry_matched(self, set(book.margin_review_due))
                changed, book.margin_review_due = book.margin_review_due, {}
                for ispb, analysed in sorted(changed.items()):
                    watch.review(self, ispb, analysed=analysed)
            decision.retry_held(self)
        if book.unchecked_entries:
            invariants.check_ledger(self)
        interruptions.announce_change(self)
        if book.totals.in_resolution:
            settlement_banks.withhold_messages(self)
