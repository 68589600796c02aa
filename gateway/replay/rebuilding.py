"""Supplying what a house's log lacks: its beginning, and the commands behind its messages."""

from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import count
from typing import Any, Protocol

from gateway.captures.capture import Record
from gateway.captures.inference import stamp_of
from gateway.messages.fields import glance
from gateway.replay.legs import payment_notice
from gateway.replay.opening import MARKET, Opening
from gateway.replay.survey import LATE_PAYOUT, Deal, Survey, Tags, day_in, is_message
from gateway.simulation.banks.bank import Bank, Reaction
from handlers.book.book import match_of, terms_of
from handlers.book.lifecycle import UNFORMALIZED
from handlers.book.trade import Trade
from handlers.clearing_house import ClearingHouse
from handlers.commands import InvalidCommand, parse_command
from handlers.node.queues import receiver_of
from handlers.node.step import Outbound
from schemas import Codec, Document, Message

_REQUESTS = ("LDL0001", "BMC0101", "BMC0111", "LDL0013")
_DAY_LISTS = ("BMC0004", "BMC0112")
_CHARGES = ("LDL0013", "BMC0252", "LDL0014")
_SETTLEMENT = ("LDL0002", "LDL0003", "LDL0004", "LDL0005", "LDL0006", "BMC0102", "BMC0103", "order")
_SLACK = timedelta(minutes=5)
_SLOW_CLOCK = timedelta(minutes=1)


class Run(Protocol):
    house: ClearingHouse

    def move_to(self, at: datetime) -> None: ...

    def take(self, record: Record, document: Document[Message] | None) -> None:
        """A record in the recorded system's numbers."""

    def give(self, record: Record) -> None:
        """An input in our own numbers."""

    def act(self, record: Record, change: Callable[[], object]) -> None: ...

    def complain(self, record: Record, reason: str) -> None: ...


@dataclass
class Inferred:
    """What was taken from the log or passed over, by cause."""

    counts: Counter[str] = field(default_factory=Counter)
    decisions: list[dict[str, Any]] = field(default_factory=list)


class Rebuilder:
    def __init__(self, survey: Survey, opening: Opening, *, infers: bool) -> None:
        self.inferred = Inferred()
        self._survey, self._opening = survey, opening
        self._lacks_commands = infers and not survey.is_whole
        self._lacks_matches = infers and not survey.has_matches
        self._infers = infers
        self._codec = Codec()
        self._payers: dict[str, Bank] = {}
        self._reactions: deque[Reaction] = deque()
        self._late_dollars: list[tuple[datetime, dict[str, Any]]] = []
        self._claimed: dict[str, str] = {}  # Our ChACAM, by the recorded one.
        self._ours_claimed: set[str] = set()
        self._ids: set[str] = set()
        self._serials = count(1)
        self._listed_before = {
            ispb for (ispb, _), r in survey.results.items() if r.listed_only and opening.balances
        }
        self._charged_until = date.min
        self._fined_on: set[date] = set()
        self._unbilled_day: date | None = None

    def begin(self, run: Run) -> None:
        self._run, self._house = run, run.house
        house, first = run.house, self._survey.first
        if self._opening.balances and house.now == datetime.min:
            # From the close before, so that what was announced then is not announced again.
            eve = first.date() - timedelta(days=1)
            while not house.calendar.is_bank_day(eve):
                eve -= timedelta(days=1)
            run.move_to(datetime.combine(eve, house.settings.house.closes) - _SLACK)
        elif self._infers and house.now == datetime.min and "LDL0028" in self._survey.first_codes:
            # The day's opening is logged a moment after its timer ran.
            run.move_to(first - _SLACK)
        rest = {(MARKET, day): balance for day, balance in self._opening.unbalanced().items()}
        for (ispb, day), balance in (self._opening.balances | rest).items():
            house.book.post(ispb, day, balance)
        if not self._infers:
            return
        # A day's costs are billed on the next morning.
        self._charged_until = first.date()
        if self._listed_before:
            self._charged_until = house.calendar.settlement_day(first.date(), 1)
        was_billed = first.time() > house.settings.settlement.requests and not any(
            day == first.date() and result.is_final
            for (_, day), result in self._survey.results.items()
        )
        if was_billed and self._lacks_commands:
            self._unbilled_day = first.date()

    def take(self, record: Record, document: Document[Message] | None) -> None:
        self._catch_up(record)
        if not is_message(record):
            self._run.take(record, document)
        elif why := self._why_left_out(tags := glance(record.text), record.at):
            self.inferred.counts[why] += 1
        else:
            self._take_message(record, document, tags)
            if record.foreign and record.kind == "out" and record.at == self._survey.last:
                self._reach_own_time(record, tags)
        self._react(record)

    def is_compared(self, at: datetime, message: Outbound) -> bool:
        """Hears of each message of ours, and says whether the log could hold it."""
        receiver = receiver_of(message.queue) if message.is_message else ""
        tags = {"CodMsg": message.code if receiver else "order", "IdentdDestinatario": receiver}
        is_left_out = bool(self._why_left_out(tags, at))
        if message.code in _REQUESTS:
            self._answer(receiver, message, unseen=is_left_out or self._is_unseen(receiver))
        first = self._survey.first
        if at < first and not (first - at < _SLACK and message.code in self._survey.first_codes):
            return False
        if not receiver and self._lacks_commands and not self._survey.orders:
            self.inferred.counts["payment orders of ours not compared: the log holds none"] += 1
            return False
        return not (is_left_out or self._is_unseen(receiver))

    def is_scaffolding(self, at: datetime, message: Outbound) -> bool:
        """Whether it serves only to bring the house to where the log is."""
        return at < self._survey.first or (
            message.is_message and self._is_unseen(receiver_of(message.queue))
        )

    def _reach_own_time(self, last: Record, tags: Tags) -> None:
        """A log with a slow clock, or no seconds, ends before the timer of its last message."""
        if self._infers and (own := stamp_of(tags)) and own - last.at <= _SLOW_CLOCK:
            self._run.move_to(own)

    def _is_unseen(self, ispb: str) -> bool:
        return ispb == MARKET

    def _why_left_out(self, tags: Tags, at: datetime) -> str | None:
        code, day = tags.get("CodMsg", ""), at.date()
        if day == self._unbilled_day and code.startswith(_SETTLEMENT):
            return f"messages passed over: they settle {day}, which was billed before the log began"
        if day in self._fined_on and code.startswith(_CHARGES):
            return "messages on charges not compared: a fine on dollars needs the market's average"
        is_listed_before = tags.get("IdentdDestinatario") in self._listed_before
        if self._infers and code in _DAY_LISTS and day == self._survey.first.date():
            if is_listed_before:
                return "closing lists and costs not compared: they cover trades before the log"
        elif day <= self._charged_until and code.startswith(_CHARGES):
            return "messages on charges not compared: they may stem from before the log"
        return None

    def _take_message(self, record: Record, document: Document[Message] | None, tags: Tags) -> None:
        if self._lacks_matches and record.kind == "out" and tags.get("CodMsg") == "CAM0053":
            with suppress(KeyError, ValueError, ArithmeticError):  # It is then `missing`.
                agents = self._house.agents_by_cnpj
                buyer, seller = (agents[tags[f"CNPJIF{x}"].zfill(14)] for x in ("Compdor", "Vendd"))
                self._match(record, tags, buyer.ispb, seller.ispb)
        self._run.take(record, document)

    def _match(self, record: Record, tags: Tags, buyer: str, seller: str) -> Trade | None:
        """Our trade for a recorded attempt. A new one is made unless it is a resend or a retry."""
        key, deal, book = tags["ChACAM"], Deal.of(tags), self._house.book
        if key in self._claimed:
            return None
        trade = self._retried(deal, buyer, seller)
        if trade is None:
            name = self._survey.match_ids.get(key, "")
            if not name or name in self._ids:
                name = f"FROM-THE-LOG-{next(self._serials)}"  # Too long for a BMC0015 to show it.
            self._ids.add(name)
            terms = {"usd": deal.usd, "rate": deal.rate, "settles_on": deal.day}
            parties = {"buyer": buyer, "seller": seller}
            self._command(record, {"type": "electronic_trade", "id": name} | parties | terms)
            self.inferred.counts[f"electronic trades taken from {tags['CodMsg']}"] += 1
            trade = book.trades.get(f"ELE{name.upper()}")
        self._claimed[key] = trade.key if trade else ""
        self._ours_claimed.add(self._claimed[key])
        return trade

    def _retried(self, deal: Deal, *parties: str) -> Trade | None:
        book = self._house.book
        for trade in (book.trades.live[key] for key in book.unformalized):
            terms = terms_of(trade)
            same = (terms.usd, terms.rate, terms.settles_on) == (deal.usd, deal.rate, deal.day)
            # A substitute may have taken one side.
            shares_a_side = trade.buyer == parties[0] or trade.seller == parties[1]
            if trade.match and trade.status in UNFORMALIZED and same and shares_a_side:
                attempt = book.attempts.get(match_of(trade).attempt)
                if attempt and (attempt.expired or trade.key not in self._ours_claimed):
                    return trade
        return None

    def _answer(self, ispb: str, request: Outbound, *, unseen: bool) -> None:
        """A party that the log cannot show does all that it is asked. Others only pay dollars."""
        if not unseen and (self._survey.has_credits or not self._lacks_commands):
            return
        house = self._house
        if ispb not in self._payers:
            agent, settings = house.agents[ispb], house.settings.house
            self._payers[ispb] = Bank(agent, settings, self._codec, house.today, 9_000_000)
        for reaction in self._payers[ispb].react(self._codec.decode(request.xml)):
            if unseen:
                self._reactions.append(reaction)
            elif isinstance(reaction, dict):
                self._credit_dollars(ispb, reaction, day_in(glance(request.xml)))

    def _credit_dollars(self, ispb: str, credit: dict[str, Any], day: date) -> None:
        """Nobody is paid before paying in full, so a pay-out shows that the dollars came."""
        survey, times = self._survey, self._house.settings.settlement
        payout = datetime.combine(day, times.payout) + LATE_PAYOUT
        if paid_at := survey.paid_out.get((ispb, day)):
            why = "dollar credits taken from the pay-outs that followed them"
            if paid_at > payout:
                self._late_dollars.append((paid_at, credit))
                if not self._shows_average_rate(day):
                    self._fined_on.add(self._house.calendar.settlement_day(day, 1))
                why = "late dollar credits taken from the late pay-outs that followed them"
            else:
                self._reactions.append(credit)
        elif survey.last > datetime.combine(day, times.payments) and self._went_well(day):
            self._reactions.append(credit)
            why = "dollar credits assumed on time, since the log shows no failure"
        else:
            why = "dollar debts left unpaid, since nothing in the log shows their payment"
        self.inferred.counts[why] += 1

    def _shows_average_rate(self, day: date) -> bool:
        """Of the day before, at which a fine on dollars is worked out."""
        return day > self._survey.first.date()

    def _went_well(self, day: date) -> bool:
        return day not in self._survey.exchanged

    def _catch_up(self, record: Record) -> None:
        """Run the timers up to a record one by one, with the answers that each draws."""
        house = self._house
        until = min(record.timers.due, record.at) if record.timers else record.at
        while house.now > datetime.min and (due := house.next_deadline()) < until:
            self._run.move_to(max(due, house.now + time.resolution))
            self._react(record)
        if not record.timers:  # Such a line says itself whether they ran.
            self._run.move_to(record.at)
        self._reactions += (credit for at, credit in self._late_dollars if at <= record.at)
        self._late_dollars = [each for each in self._late_dollars if each[0] > record.at]
        self._react(record)

    def _react(self, record: Record) -> None:
        house = self._house
        while self._reactions:
            reaction = self._reactions.popleft()
            if isinstance(reaction, dict):
                self._command(record, reaction)
            elif receiver_of(reaction.queue) == house.ispb:
                self._give(record, reaction.xml)
            else:
                route = house.central_bank, house.ispb
                self._give(record, payment_notice(reaction.xml, route, house.now, self._str()))

    def _str(self) -> str:
        """A NumCtrlSTR for a payment whose own the log does not show."""
        return f"STR{self._house.today:%Y%m%d}9{next(self._serials):08}"

    def _give(self, record: Record, xml: str) -> None:
        self._run.give(Record(record.file, record.line, record.at, "in", xml))

    def _command(self, record: Record, fields: dict[str, Any]) -> None:
        try:
            command = parse_command({k: v if v is None else str(v) for k, v in fields.items()})
        except InvalidCommand as error:
            self._run.complain(record, f"no {fields['type']} can be taken from it: {error}")
        else:
            self._run.give(replace(record, kind="command", body="", command=command))
