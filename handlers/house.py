"""What every flow works with: the book, the settings, and the risk engine's view of both."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal, localcontext

from handlers.book.account import Account
from handlers.book.book import FLAT, Book, due_on
from handlers.book.settlement import Stage
from handlers.book.trade import Trade
from handlers.calendar import Calendar
from handlers.node.node import Node
from handlers.node.phrases import Phrase, Text, phrase
from handlers.settings import MAX_SETTLEMENT_DAYS, Settings
from risk import fx
from risk.fx.exposure import orders_as_pending
from risk.fx.linking import Asset, Linking, link
from risk.fx.pending import minus, plus, value_at
from risk.money import EXACT, ZERO, round_down, round_up
from schemas.codec import Codec
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Role

USD = 220  # CodMoeda


class SettingsMismatch(Exception):
    """The configuration does not fit the stored book."""


class House(Node[Book]):
    def __init__(self, settings: Settings, book: Book, codec: Codec) -> None:
        self.book = book
        super().__init__(settings.house.ispb, {}, book, codec)
        self.adopt(settings)
        book.index_pending()

    def adopt(self, settings: Settings) -> None:
        """Decide by these settings from now on."""
        self.settings, book = settings, self.book
        book.settles = settings.settles
        self.query_replies_per_minute = settings.house.query_replies_per_minute
        self.central_bank = settings.house.central_bank_ispb
        self.agents = {agent.ispb: agent for agent in settings.agents}
        self.agents_by_cnpj = {agent.cnpj: agent for agent in settings.agents}
        self.bonds = {bond.code: bond for bond in settings.collateral.bonds}
        self.calendar = Calendar(settings.calendar, book.totals.suspended_days)
        self._settlement_days: tuple[object, dict[date, int]] = None, {}
        self.peers = {self.central_bank: Role.CENTRAL_BANK} | dict.fromkeys(self.agents, Role.BANK)
        self._open_accounts()

    @property
    def settlement_days(self) -> dict[date, int]:
        """The dates that a trade made today may settle on, with their days to settlement."""
        as_of = self.today, len(self.book.totals.suspended_days)
        if self._settlement_days[0] != as_of:
            days = self.calendar.settlement_days(self.today, MAX_SETTLEMENT_DAYS)
            self._settlement_days = as_of, days
        return self._settlement_days[1]

    @property
    def cutoff(self) -> datetime:
        """The last moment for a trade that settles today."""
        if session := self.book.sessions.live.get(self.today.isoformat()):
            return session.times[Stage.CUTOFF]
        return datetime.combine(self.today, self.settings.house.same_day_cutoff)

    @property
    def market(self) -> fx.Market:
        risk, totals = self.settings.risk, self.book.totals
        return fx.Market(
            totals.market_rate or risk.market_rate,
            totals.stress or risk.stress,
            totals.trading_stress or risk.trading_stress,
            risk.liquidity_risk,
            risk.stress_above_limit,
        )

    def name(self, ispb: str) -> str:
        return self.agents[ispb].name if ispb in self.agents else ispb

    def bank(self, ispb: str) -> Phrase:
        """An agent as a phrase's value, which keeps its ISPB beside its name."""
        return phrase("bank", ispb=ispb, name=self.name(ispb))

    def status(self, ispb: str) -> str:
        """The configuration or an operator can bar an agent, as can a first quota or resolution."""
        status = self.book.accounts.live[ispb].status or self.agents[ispb].status
        is_barred = ispb in self.book.newcomers.live or ispb in self.book.totals.in_resolution
        return "suspended" if is_barred and status == "active" else status

    def settlement_bank(self, ispb: str) -> str:
        """Whose reserve account pays and receives the agent's reais: usually its own."""
        named = self.book.totals.settlement_banks.get(ispb)
        return named or self.agents[ispb].settlement_bank or ispb

    def via(self, ispb: str) -> str | None:
        """The same, only if that is another bank."""
        return bank if (bank := self.settlement_bank(ispb)) != ispb else None

    def has_left(self, ispb: str) -> bool:
        """An excluded agent still takes part in the dates that it has to settle."""
        return self.status(ispb) == "excluded" and not self.book.accounts.live[ispb].balances

    def limits(self, ispb: str) -> fx.Limits:
        agent, account = self.agents[ispb], self.book.accounts.live[ispb]
        additional = (
            agent.additional_collateral if account.additional is None else account.additional
        )
        if account.limit_usd is None or account.first_limit_usd is None:
            return fx.Limits(agent.limit_usd, agent.first_limit_usd, additional)
        return fx.Limits(account.limit_usd, account.first_limit_usd, additional)

    def quota_brl(self, ispb: str) -> Decimal:
        """The contribution to the settlement fund that the agent's limit calls for."""
        share = self.settings.collateral.fund_per_limit_usd
        return round_up(EXACT.multiply(self.limits(ispb).limit_usd, share))

    def exposures(self, ispb: str, account: Account | None = None) -> dict[date, fx.Exposure]:
        """Each open date's firm balance, with what is pending beside it."""
        account, days = account or self.book.accounts.live[ispb], self.settlement_days
        balances, orders, pending = account.balances, account.orders, self.book.pending.get(ispb)
        found = {}
        for day in sorted(balances.keys() | orders.keys() if orders else balances):
            # A date falls outside the window if it is overdue or was postponed: assume the longest.
            exposure = fx.Exposure(days.get(day, MAX_SETTLEMENT_DAYS), balances.get(day, FLAT))
            if pending and day in pending:
                items = pending[day].pending
                exposure = fx.Exposure(
                    exposure.days, minus(exposure.balance, items.total), pending=items
                )
            if day in orders:
                exposure = fx.Exposure(*exposure[:2], *orders[day][:2], exposure.pending)
            found[day] = exposure
        return found

    def outcomes(
        self, ispb: str, account: Account | None = None, without: Iterable[Trade] = ()
    ) -> dict[date, fx.Exposure]:
        """The exposures as a decision sees them: orders may be filled, and some trades are out."""
        account = account or self.book.accounts.live[ispb]
        found, pending = self.exposures(ispb, account), self.book.pending.get(ispb, {})
        for day, key in {(due_on(trade), trade.pending_key) for trade in without}:
            if day in pending and (item := pending[day].items.get(key)):
                found[day] = found[day]._replace(pending=found[day].pending.having(less=[item]))
        for day in account.orders:
            found[day] = orders_as_pending(found[day], self.market.rate)
        return found

    def unit_brl(self, asset: str) -> Decimal:
        """What one real, dollar or bond counts for, after its haircut."""
        if asset == "BRL":
            return Decimal(1)
        if asset == "USD":
            return EXACT.multiply(self.market.rate, 1 - self.settings.collateral.usd_haircut)
        if bond := self.bonds.get(asset):
            price = self.book.totals.bond_prices.get(asset, bond.price_brl)
            return EXACT.multiply(price, 1 - bond.haircut)
        return ZERO  # No longer accepted, and to be replaced (operations manual 17.2).

    def deposited_brl(self, account: Account) -> Decimal:
        total = account.collateral_brl
        if account.collateral_usd:
            total = account.collateral_usd.fma(self.unit_brl("USD"), total, EXACT)
        for code, quantity in account.bonds.items():
            total = self.unit_brl(code).fma(quantity, total, EXACT)
        return total

    def collateral_brl(self, account: Account) -> Decimal:
        """GD: what is deposited, less what is set aside as complementary."""
        total = self.deposited_brl(account)
        for amount in account.complementary_brl.values():
            total = EXACT.subtract(total, amount)
        return total

    def assets(self, account: Account) -> list[Asset]:
        held = {"BRL": account.collateral_brl, "USD": account.collateral_usd}
        held |= {code: Decimal(quantity) for code, quantity in account.bonds.items()}
        return [
            Asset(
                name,
                name == "USD" or (name in self.bonds and self.bonds[name].follows_dollar),
                name in ("BRL", "USD"),
                round_down(EXACT.multiply(self.unit_brl(name), quantity)),
            )
            for name, quantity in held.items()
            if quantity
        ]

    def linking(self, account: Account, cover: fx.Cover) -> Linking:
        lines = self.settings.settlement.correspondents
        liquidity = fx.Balance(
            sum((bank.line_brl for bank in lines), ZERO),
            sum((bank.line_usd for bank in lines), ZERO),
        )
        return link(
            self.assets(account),
            cover,
            extra_haircut=self.settings.collateral.extra_haircut,
            liquidity=liquidity if lines else None,
        )

    def usable_brl(self, account: Account, cover: fx.Cover) -> Decimal:
        """The cover's collateral, less what cannot serve above the limit (risk manual 5.4)."""
        usable_brl = cover.collateral_brl
        if account.collateral_usd and (lack_brl := self._lack_if_dollar_falls(account, cover)) > 0:
            usable_brl = min(usable_brl, cover.required_brl - lack_brl)
        for margin in cover.margins:
            if margin.plo2_brl:
                break
        else:
            return usable_brl
        linking = self.linking(account, cover)
        usable_brl = min(usable_brl, EXACT.subtract(cover.collateral_brl, linking.haircut_brl))
        if linking.cash_wanted_brl:
            return min(usable_brl, cover.required_brl - linking.cash_wanted_brl)
        return usable_brl

    def _lack_if_dollar_falls(self, account: Account, cover: fx.Cover) -> Decimal:
        """Dollars held as collateral fall with the rate, just when a long position loses."""
        market, loss_brl, lowest = self.market, ZERO, self.market.rate
        with localcontext(EXACT):
            for days, firm, _, _, pending in cover.exposures:
                price = market.rate * (1 - market.stress[days])
                loss_brl += max(ZERO, -value_at(plus(firm, pending.losing_at(price)), price))
                lowest = min(lowest, price)
            kept = 1 - self.settings.collateral.usd_haircut
            fall_brl = account.collateral_usd * (market.rate - lowest) * kept
            return round_up(loss_brl + fall_brl - cover.collateral_brl) if loss_brl else ZERO

    def cover(self, ispb: str, account: Account | None = None) -> fx.Cover:
        """Of the agent as it stands, or as it would with another `account`."""
        account = account or self.book.accounts.live[ispb]
        return self._cover(ispb, account, self.exposures(ispb, account))

    def free_brl(self, ispb: str, account: Account | None = None) -> Decimal:
        """What is left after both collateral controls, even if its orders are filled."""
        account = account or self.book.accounts.live[ispb]
        return self._cover(ispb, account, self.outcomes(ispb, account)).free_brl

    def _cover(self, ispb: str, account: Account, dates: dict[date, fx.Exposure]) -> fx.Cover:
        exposures, limits = list(dates.values()), self.limits(ispb)
        cover = fx.cover(exposures, self.collateral_brl(account), limits, self.market)
        return cover._replace(collateral_brl=self.usable_brl(account, cover))

    def precedence(self) -> list[str]:
        """Breaks ties without regard to names or numbers: by quota, and then as configured."""
        return sorted(self.agents, key=self.quota_brl)

    def flag(self, trade: Trade, text: Phrase) -> None:
        """Leave a mark that asks an operator to look at the trade."""
        if text not in trade.flags:
            trade.flags += (text,)
            self.book.trades.put(trade.id, trade)
            self.note("flagged", text, trade.id, alert=True)

    def unflag(self, trade: Trade, *marks: Text) -> None:
        """Take back marks that a later message made untrue."""
        flags = tuple(flag for flag in trade.flags if flag not in marks)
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
            if accounts.live[ispb].fund_brl is None:
                opening_brl = self.quota_brl(ispb) if agent.fund_brl is None else agent.fund_brl
                self.book.annotate_account(ispb).fund_brl = opening_brl
        for session in self.book.sessions.live.values():
            if session.dues and session.next_stage and not self.settings.settles:
                raise SettingsMismatch(
                    f"settlement: {session.day} is being settled, so it cannot be switched off "
                    "or lose the house's correspondent account now"
                )
        # The configuration may have changed since the last analysis (risk manual 2.6).
        self.book.margin_review_due.update(dict.fromkeys(self.agents, False))
