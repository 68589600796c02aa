"""The clearing house's state: accounts, trades and the positions that they add up to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any

from handlers.book.account import Account, Totals, TradingDay
from handlers.book.governance import SETTINGS_KIND, Proposal, SettingsVersion
from handlers.book.holds import Holds
from handlers.book.lifecycle import IN_POSITIONS, UNFORMALIZED, Move, Status, next_status
from handlers.book.movement import Movement
from handlers.book.settlement import Bill, LedgerEntry, Recovery, Session, Transfer
from handlers.book.trade import Attempt, Match, Order, Request, Terms, Trade, trade_id, trade_names
from handlers.node.phrases import Text
from handlers.node.state import State
from handlers.node.step import BrokenInvariant, Outcome
from handlers.node.tables import Archive, Row
from risk.fx import Balance, analysed_balance
from risk.fx.pending import PendingItems, plus

FLAT = Balance()


@dataclass(frozen=True, slots=True)
class CommandReceipt:
    content: int
    outcome: Outcome
    detail: Text


class Book(State):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self.accounts = self.table("account", Account)
        self.trades = self.timed_table("trade", Trade)
        self.aliases = self.table("alias", str)  # A trade's other names, and its id.
        self.listings = self.table("listing", list[str])  # Retired trades, by DtContr and ISPB.
        self.orders = self.table("order", Order)  # By day and id.
        self.attempts = self.timed_table("attempt", Attempt)
        self.trading_days = self.timed_table("trading_day", TradingDay)
        self.sessions = self.timed_table("session", Session)
        self.bills = self.table("bill", Bill)
        self.transfers = self.table("transfer", Transfer)
        self.movements = self.table("movement", Movement)
        self.references = self.table("reference", str)  # Others' numbers, to our control numbers.
        self.ledger = self.table("balance", dict[str, Decimal])  # By account, and then by asset.
        self.old_ledger = self.table("ledger", dict[str, Balance])  # Format 0002's.
        self.entries = self.table("entry", LedgerEntry)
        self.recovery = self.table("recovery", Recovery)
        self.requests = self.timed_table("request", Request)
        self.matured = self.table("matured", Balance)  # By past date and ISPB.
        self.commands = self.table("command", CommandReceipt)
        self.versions = self.table(SETTINGS_KIND, SettingsVersion)  # Retired as they are made.
        self.proposals = self.timed_table("proposal", Proposal)
        self.tallies = self.table("tally", Decimal)  # Today's reais that one operator passed alone.
        self.newcomers = self.table("newcomer", date)  # Admitted banks whose quota is not yet in.
        self._totals = self.table("totals", Totals)
        self._totals.put("", Totals())
        self.settles = False  # If not, past dates mature instead.
        # Indexes, rebuilt from the trades on loading.
        self.holds = Holds()
        self.unpaired: dict[Terms, dict[str, None]] = {}  # Registered trades with one R3.
        self.unformalized: dict[str, None] = {}
        # All trades in the positions, by date, each at the larger of its two amounts.
        self.turnover: defaultdict[date, Decimal] = defaultdict(Decimal)
        self.matched: dict[str, None] = {}
        self.pending: dict[str, dict[date, PendingItems]] = {}  # By agent and date.
        self.pending_trades: set[str] = set()
        # The ledger as the invariants last saw it, and the entries since.
        self.checked_ledger: dict[str, dict[str, Decimal]] = {}
        self.unchecked_entries: list[LedgerEntry] = []
        # Agents whose held trades deserve another try.
        self.hold_retry_due: set[str] = set()
        # Agents whose margin call must be looked at, and whether its amount may be raised.
        self.margin_review_due: dict[str, bool] = {}

    def load(self, rows: Iterable[Row]) -> None:
        super().load(rows)
        self.checked_ledger = {name: dict(held) for name, held in self.ledger.live.items()}
        trades = self.trades.live.values()
        held = sorted((t for t in trades if t.status is Status.HELD), key=lambda t: t.order)
        for trade in chain(held, (t for t in trades if t.status is not Status.HELD)):
            self._index(trade)
            if trade.status in IN_POSITIONS:
                self._count_turnover(terms_of(trade))

    def index_pending(self) -> None:
        """Unformalized trades, and contracts that missed their date's billing."""
        self.pending, self.pending_trades = {}, set()
        stranded = (key for session in self.sessions.live.values() for key in session.stranded)
        for key in chain(self.unformalized, stranded):
            self.set_pending(self.trades.live[key], True)

    def set_pending(self, trade: Trade, pending: bool) -> None:
        if (trade.id in self.pending_trades) == pending:
            return
        self.pending_trades ^= {trade.id}
        (bought, sold), day = legs(terms_of(trade)), due_on(trade)
        changes = (bought, sold) if pending else (sold, bought)
        for ispb, change in zip((trade.buyer, trade.seller), changes, strict=True):
            if self._has_matured(ispb, day):
                continue
            account, dates = self.accounts.live[ispb], self.pending.setdefault(ispb, {})
            if day not in dates:
                dates[day] = PendingItems()
            dates[day].add(trade.pending_key, change)
            if dates[day].items:
                account.balances.setdefault(day, FLAT)
            else:
                del dates[day]
                if account.balances.get(day) == FLAT:
                    del self.annotate_account(ispb).balances[day]
            self.hold_retry_due.add(ispb)
            # A contract only lowers the worst outcome, so an agent that lacks nothing is left be.
            if (
                pending
                or account.calls
                or account.called_at
                or account.covered_rate
                or self.matched
            ):
                self.margin_review_due.setdefault(ispb, False)

    def tie(self, trades: Sequence[Trade]) -> None:
        for trade in trades:
            self.set_pending(trade, False)
            match_of(trade).tied = tuple(each.id for each in trades)
            self.set_pending(trade, True)
            self.trades.put(trade.id, trade)

    def tied_with(self, trade: Trade) -> list[Trade]:
        """The trade and any that stand or fall with it, oldest first."""
        if not (trade.match and trade.match.tied):
            return [trade]
        return list(filter(None, map(self.trades.get, trade.match.tied)))

    @property
    def today(self) -> date:
        return _shared(self.progress.now.date()) if self.progress.now else date.min

    @property
    def totals(self) -> Totals:
        return self._totals.live[""]

    def change_totals(self) -> Totals:
        self._totals.put("", totals := self.totals)
        return totals

    def change_account(self, ispb: str) -> Account:
        self.accounts.put(ispb, account := self.accounts.live[ispb])
        self.hold_retry_due.add(ispb)
        self.margin_review_due[ispb] = True
        account.analysed_rate = self.totals.market_rate  # Every change brings an analysis.
        return account

    def annotate_account(self, ispb: str) -> Account:
        """The account, for a change that leaves its risk as it is."""
        self.accounts.put(ispb, account := self.accounts.live[ispb])
        return account

    def find_trade(self, number: int) -> Trade | None:
        key = trade_id(number)
        return self.trades.get(self.aliases.get(key) or key)

    def look_up(self, reference: str) -> Trade | None:
        found = (self.trades.get(self.aliases.get(name) or name) for name in trade_names(reference))
        return next(filter(None, found), None)

    def open_trade(self, number: int) -> Trade:
        return self._open(Trade(trade_id(number), self._next_order()))

    def open_hedge(self, terms: Terms, buyer: str, seller: str) -> Trade:
        order = self._next_order()
        self._index(trade := Trade(f"HDG{order}", order, terms=terms, buyer=buyer, seller=seller))
        return self._open(trade)

    def open_match(self, reference: str, terms: Terms, buyer: str, seller: str) -> Trade:
        """An electronic trade, which binds the house and so counts from the start."""
        trade = Trade(f"ELE{reference}", self._next_order(), Status.MATCHED, terms=terms)
        trade.buyer, trade.seller, trade.match = buyer, seller, Match(reference, (buyer, seller))
        self.aliases.put(trade.key, trade.id)
        self._index(self._open(trade))
        self._post_trade(trade)
        self.set_pending(trade, True)
        return trade

    def _open(self, trade: Trade) -> Trade:
        trade.changed_at = self.progress.now
        trade.dated = self.today
        self._count(trade.status, 1)
        self.trades.put(trade.id, trade)
        return trade

    def amend(self, trade: Trade, **changes: Any) -> None:
        """Change the banks or the date of a trade that is in the positions."""
        self.set_pending(trade, False)
        self._post_trade(trade, undo=True)
        for name, value in changes.items():
            setattr(trade, name, value)
        self._post_trade(trade)
        self.set_pending(trade, trade.status in UNFORMALIZED)
        self.trades.put(trade.id, trade)

    def add_number(self, trade: Trade, number: int) -> None:
        if (key := trade_id(number)) != trade.id:
            self.aliases.put(key, trade.id)

    def add_side(self, trade: Trade, terms: Terms, number: int, *, buyer: bool) -> None:
        self._unindex(trade)
        if trade.terms is None:
            trade.terms = terms
        elif terms != trade.terms:
            # The buyer's come first, whichever R3 did.
            trade.terms, trade.other_terms = (terms, trade.terms) if buyer else (trade.terms, terms)
        if buyer:
            trade.buyer_number = number
        else:
            trade.seller_number = number
        self.add_number(trade, number)
        self._index(trade)
        self.trades.put(trade.id, trade)

    def move(self, trade: Trade, move: Move, reason: Text = "") -> None:
        """The only way a status changes, so that positions always follow it."""
        before, after = trade.status, next_status(trade.status, move)
        self._unindex(trade)
        trade.status, trade.reason, trade.deadline = after, reason, None
        trade.changed_at = self.progress.now
        if after is Status.HELD:
            trade.order = self._next_order()
        self._index(trade)
        self.trades.put(trade.id, trade)
        self._count(before, -1)
        self._count(after, 1)
        if (before in IN_POSITIONS) != (after in IN_POSITIONS):
            self._post_trade(trade, undo=after not in IN_POSITIONS)
        self.set_pending(trade, after in UNFORMALIZED)

    def _post_trade(self, trade: Trade, *, undo: bool = False) -> None:
        bought, sold = legs(terms_of(trade))
        day = due_on(trade)
        self._count_turnover(terms_of(trade), undo=undo)
        self.post(trade.buyer, day, sold if undo else bought)
        self.post(trade.seller, day, bought if undo else sold)

    def post(self, ispb: str, day: date, leg: Balance) -> None:
        """Add a trade's leg, or a payment, to an agent's analysed balance."""
        if self._has_matured(ispb, day):
            key = f"{day} {ispb}"
            self.matured.put(key, analysed_balance(self.matured.get(key) or FLAT, leg))
            return
        balances = self.change_account(ispb).balances
        balances[day] = analysed_balance(balances.get(day, FLAT), leg)
        # Pending trades that cancel a firm balance leave the date open.
        if balances[day] == FLAT and day not in self.pending.get(ispb, ()):
            del balances[day]

    def _has_matured(self, ispb: str, day: date) -> bool:
        return day < self.today and (not self.settles or bool(self.matured.get(f"{day} {ispb}")))

    def _count_turnover(self, terms: Terms, *, undo: bool = False) -> None:
        size = max(terms.brl, terms.usd)
        self.turnover[terms.settles_on] += -size if undo else size

    def _next_order(self) -> int:
        totals = self.change_totals()
        totals.last_order += 1
        return totals.last_order

    def _count(self, status: Status, change: int) -> None:
        counts = self.change_totals().trades
        counts[status] = counts.get(status, 0) + change

    def _index(self, trade: Trade) -> None:
        if trade.status is Status.HELD:
            self.holds.add(trade, due_on(trade), terms_of(trade).usd)
        elif trade.status in UNFORMALIZED:
            self.unformalized[trade.id] = None
            if trade.status is Status.MATCHED:
                self.matched[trade.id] = None
        elif trade.status is Status.REGISTERED and trade.terms and not trade.confirmed:
            self.unpaired.setdefault(trade.terms, {})[trade.id] = None

    def _unindex(self, trade: Trade) -> None:
        if trade.status is Status.HELD:
            self.holds.remove(trade, due_on(trade))
        elif trade.status in UNFORMALIZED:
            del self.unformalized[trade.id]
            self.matched.pop(trade.id, None)
        elif trade.status is Status.REGISTERED and trade.terms and not trade.confirmed:
            waiting = self.unpaired[trade.terms]
            del waiting[trade.id]
            if not waiting:
                del self.unpaired[trade.terms]


def terms_of(trade: Trade) -> Terms:
    if trade.terms is None:
        raise BrokenInvariant(f"{trade.id} is {trade.status} but has no terms")
    return trade.terms


def match_of(trade: Trade) -> Match:
    if trade.match is None:
        raise BrokenInvariant(f"{trade.id} is not an electronic trade")
    return trade.match


def due_on(trade: Trade) -> date:
    return trade.postponed_to or terms_of(trade).settles_on


@lru_cache(maxsize=8)
def _shared(day: date) -> date:
    """One object for all of a day's trades."""
    return day


def net_leg(ispb: str, trades: Iterable[Trade]) -> Balance:
    """What these trades add to one agent's balance."""
    net = FLAT
    for trade in trades:
        if ispb in (trade.buyer, trade.seller):
            net = plus(net, legs(terms_of(trade))[ispb == trade.seller])
    return net


def legs(terms: Terms) -> tuple[Balance, Balance]:
    """What a trade adds to the buyer's balance, and to the seller's."""
    brl, usd = terms.brl, terms.usd
    return Balance(brl.copy_negate(), usd), Balance(brl, usd.copy_negate())
