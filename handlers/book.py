"""The clearing house's state: accounts, trades and the positions that they add up to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from handlers.holds import Holds
from handlers.lifecycle import IN_POSITIONS, Move, Status, next_status
from handlers.node.state import State
from handlers.node.step import BrokenInvariant, Outcome
from handlers.node.tables import Archive, Row
from handlers.trade import Request, Terms, Trade, trade_id
from risk.fx import Balance, analysed_balance
from risk.money import ZERO

FLAT = Balance()


@dataclass(slots=True)
class Account:
    collateral_brl: Decimal = ZERO
    collateral_usd: Decimal = ZERO
    # Set by an operator; until then the configuration's apply.
    limit_usd: Decimal | None = None
    first_limit_usd: Decimal | None = None
    balances: dict[date, Balance] = field(default_factory=dict)  # Today's and later ones.


@dataclass(slots=True)
class Totals:
    market_rate: Decimal | None = None
    trades: dict[Status, int] = field(default_factory=dict)  # Retired ones included.
    last_order: int = 0
    history: str = ""  # A digest of the retired trades.


@dataclass(frozen=True, slots=True)
class CommandReceipt:
    content: int
    outcome: Outcome
    detail: str


class Book(State):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self.accounts = self.table("account", Account)
        self.trades = self.timed_table("trade", Trade)
        self.aliases = self.table("alias", str)  # The id that a second RegOpCaml would give.
        self.requests = self.timed_table("request", Request)
        self.matured = self.table("matured", Balance)  # By past date and ISPB.
        self.commands = self.table("command", CommandReceipt)
        self._totals = self.table("totals", Totals)
        self._totals.put("", Totals())
        # Indexes, rebuilt from the trades on loading.
        self.holds = Holds()
        self.unpaired: dict[Terms, dict[str, None]] = {}  # Registered trades with one R3.
        # Agents whose held trades deserve another try.
        self.stirred: set[str] = set()

    def load(self, rows: Iterable[Row]) -> None:
        super().load(rows)
        for trade in self.trades.live.values():
            self._index(trade)

    @property
    def totals(self) -> Totals:
        return self._totals.live[""]

    def change_totals(self) -> Totals:
        self._totals.put("", totals := self.totals)
        return totals

    def change_account(self, ispb: str) -> Account:
        self.accounts.put(ispb, account := self.accounts.live[ispb])
        self.stirred.add(ispb)
        return account

    def find_trade(self, number: int) -> Trade | None:
        key = trade_id(number)
        return self.trades.get(self.aliases.get(key) or key)

    def look_up(self, reference: str) -> Trade | None:
        """A trade by its RegOpCaml or our id, as an operator types it."""
        reference = reference.strip().upper()
        if reference.isascii() and reference.isdigit() and len(reference) <= 20:
            return self.find_trade(int(reference))
        return self.trades.get(reference)

    def open_trade(self, number: int) -> Trade:
        trade = Trade(trade_id(number), self._next_order())
        self._count(trade.status, 1)
        self.trades.put(trade.id, trade)
        return trade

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

    def move(self, trade: Trade, move: Move, reason: str = "") -> None:
        """The only way a status changes, so that positions always follow it."""
        before, after = trade.status, next_status(trade.status, move)
        self._unindex(trade)
        trade.status, trade.reason, trade.deadline = after, reason, None
        if after is Status.HELD:
            trade.order = self._next_order()
        self._index(trade)
        self.trades.put(trade.id, trade)
        self._count(before, -1)
        self._count(after, 1)
        if (before in IN_POSITIONS) != (after in IN_POSITIONS):
            terms = terms_of(trade)
            bought, sold = legs(terms)
            if after not in IN_POSITIONS:
                bought, sold = sold, bought
            self._post(trade.buyer, terms.settles_on, bought)
            self._post(trade.seller, terms.settles_on, sold)

    def _post(self, ispb: str, day: date, leg: Balance) -> None:
        if self.progress.now and day < self.progress.now.date():
            key = f"{day} {ispb}"
            self.matured.put(key, analysed_balance(self.matured.get(key) or FLAT, leg))
            return
        balances = self.change_account(ispb).balances
        balances[day] = analysed_balance(balances.get(day, FLAT), leg)
        if balances[day] == FLAT:
            del balances[day]

    def _next_order(self) -> int:
        totals = self.change_totals()
        totals.last_order += 1
        return totals.last_order

    def _count(self, status: Status, change: int) -> None:
        counts = self.change_totals().trades
        counts[status] = counts.get(status, 0) + change

    def _index(self, trade: Trade) -> None:
        if trade.status is Status.HELD:
            self.holds.add(trade)
        elif trade.status is Status.REGISTERED and trade.terms and not trade.confirmed:
            self.unpaired.setdefault(trade.terms, {})[trade.id] = None

    def _unindex(self, trade: Trade) -> None:
        if trade.status is Status.HELD:
            self.holds.remove(trade)
        elif trade.status is Status.REGISTERED and trade.terms and not trade.confirmed:
            waiting = self.unpaired[trade.terms]
            del waiting[trade.id]
            if not waiting:
                del self.unpaired[trade.terms]


def terms_of(trade: Trade) -> Terms:
    if trade.terms is None:
        raise BrokenInvariant(f"{trade.id} is {trade.status} but has no terms")
    return trade.terms


def legs(terms: Terms) -> tuple[Balance, Balance]:
    """What a trade adds to the buyer's balance, and to the seller's."""
    brl, usd = terms.brl, terms.usd
    return Balance(brl.copy_negate(), usd), Balance(brl, usd.copy_negate())
