"""What every flow works with: the book, the settings, and the risk engine's view of both."""

from datetime import date
from decimal import Decimal

from handlers.book import Account, Book
from handlers.calendar import Calendar
from handlers.node.node import Node
from handlers.settings import MAX_SETTLEMENT_DAYS, Settings
from handlers.trade import Trade
from risk import fx
from risk.money import EXACT
from schemas.codec import Codec
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Role


class SettingsMismatch(Exception):
    """The configuration does not fit the stored book."""


class House(Node[Book]):
    def __init__(self, settings: Settings, book: Book, codec: Codec) -> None:
        self.settings = settings
        self.book = book
        self.central_bank = settings.house.central_bank_ispb
        self.agents = {agent.ispb: agent for agent in settings.agents}
        self.agents_by_cnpj = {agent.cnpj: agent for agent in settings.agents}
        self.calendar = Calendar(settings.calendar)
        self._settlement_days: tuple[date | None, dict[date, int]] = None, {}
        peers = {self.central_bank: Role.CENTRAL_BANK} | dict.fromkeys(self.agents, Role.BANK)
        super().__init__(settings.house.ispb, peers, book, codec)
        self._open_accounts()

    @property
    def settlement_days(self) -> dict[date, int]:
        """The dates that a trade made today may settle on, with their days to settlement."""
        if self._settlement_days[0] != self.today:
            days = self.calendar.settlement_days(self.today, MAX_SETTLEMENT_DAYS)
            self._settlement_days = self.today, days
        return self._settlement_days[1]

    @property
    def market(self) -> fx.Market:
        risk = self.settings.risk
        return fx.Market(
            self.book.totals.market_rate or risk.market_rate,
            risk.stress,
            risk.trading_stress,
            risk.liquidity_risk,
            risk.stress_above_limit,
        )

    def limits(self, ispb: str) -> fx.Limits:
        agent, account = self.agents[ispb], self.book.accounts.live[ispb]
        if account.limit_usd is None or account.first_limit_usd is None:
            return fx.Limits(agent.limit_usd, agent.first_limit_usd, agent.additional_collateral)
        return fx.Limits(account.limit_usd, account.first_limit_usd, agent.additional_collateral)

    def exposures(self, ispb: str) -> dict[date, fx.Exposure]:
        days = self.settlement_days
        return {
            # A date falls outside the window if the calendar changed under it: assume the longest.
            day: fx.Exposure(days.get(day, MAX_SETTLEMENT_DAYS), balance)
            for day, balance in sorted(self.book.accounts.live[ispb].balances.items())
        }

    def collateral_brl(self, ispb: str, rate: Decimal) -> Decimal:
        """GD."""
        account = self.book.accounts.live[ispb]
        return account.collateral_usd.fma(rate, account.collateral_brl, EXACT)

    def cover(self, ispb: str) -> fx.Cover:
        market, exposures = self.market, list(self.exposures(ispb).values())
        return fx.cover(
            exposures, self.collateral_brl(ispb, market.rate), self.limits(ispb), market
        )

    def flag(self, trade: Trade, text: str) -> None:
        """Leave a mark that asks an operator to look at the trade."""
        if text not in trade.flags:
            trade.flags += (text,)
            self.book.trades.put(trade.id, trade)
            self.note("flagged", text, trade.id, alert=True)

    def unflag(self, trade: Trade, *texts: str) -> None:
        """Take back marks that a later message made untrue."""
        flags = tuple(flag for flag in trade.flags if flag not in texts)
        if flags != trade.flags:
            trade.flags = flags
            self.book.trades.put(trade.id, trade)

    def check_is_ours(self, tag: str, cnpj: str) -> None:
        """Refuse a message whose CNPJ, or CNPJ base, names another clearing house."""
        if not self.settings.house.cnpj.startswith(cnpj):
            raise InvalidMessage(EGEN.BAD_CONTENT, f"{tag} {cnpj} is not this clearing house")

    def _open_accounts(self) -> None:
        accounts = self.book.accounts
        # Even an agent with no position can be party to a trade that a late message brings back.
        if missing := sorted(accounts.live.keys() - self.agents.keys()):
            raise SettingsMismatch(
                f"agents: {', '.join(missing)} has an account in the store but is not configured; "
                'keep it, with status = "suspended"'
            )
        for ispb, agent in self.agents.items():
            if ispb not in accounts.live:
                accounts.put(ispb, Account(agent.collateral_brl))
