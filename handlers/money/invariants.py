"""What must always hold. A breach is our own fault: money stops, and reading goes on."""

from collections.abc import Sequence
from decimal import Decimal, localcontext

from handlers.book.account import Account
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money import ledger
from handlers.money.stop import stop_money
from handlers.node.phrases import Phrase, phrase
from risk.fx.exposure import stressed_loss
from risk.fx.pending import value_at
from risk.money import EXACT, ZERO

_COPIED = (ledger.COLLATERAL, ledger.COMPLEMENTARY, ledger.QUOTA, ledger.DEBT)
_HELD = (
    ledger.COLLATERAL,
    ledger.COMPLEMENTARY,
    ledger.QUOTA,
    ledger.CASH_CALL,
    ledger.LAYER,
    ledger.CLAIM,
)
_OWED = (ledger.DEBT, ledger.FINES, ledger.COSTS)


def check_ledger(house: House) -> None:
    """After every input that made an entry, at the start, and before any money leaves."""
    if breach := ledger_breach(house):
        stop_money(house, breach)


def uncovered_brl(
    house: House,
    ispb: str,
    account: Account | None = None,
    without: Sequence[Trade] = (),
    rate: Decimal | None = None,
) -> Decimal:
    """What the stress move could cost beyond the agent's collateral; negative if there is room.

    Matches that wait for a cure are left out: they are the exception to the promise.
    """
    book, market = house.book, house.market
    account = account or book.accounts.live[ispb]
    waiting = (book.trades.live[key] for key in book.matched)
    left_brl = house.collateral_brl(account).copy_negate()
    for exposure in house.outcomes(ispb, account, (*without, *waiting)).values():
        left_brl = EXACT.add(
            left_brl, stressed_loss(exposure, rate or market.rate, market.stress[exposure.days])
        )
    return left_brl


def check_act(house: House, ispb: str, before_brl: Decimal, after_brl: Decimal) -> None:
    """No act of a bank's enlarges its uncovered loss."""
    if after_brl > max(ZERO, before_brl):
        stop_money(house, phrase("loss_enlarged", bank=house.bank(ispb), amount=after_brl))


def check_accepted(house: House, trades: Sequence[Trade]) -> None:
    for ispb in dict.fromkeys(ispb for trade in trades for ispb in (trade.buyer, trade.seller)):
        if not _has_plenty(house, ispb) and (after_brl := uncovered_brl(house, ispb)) > 0:
            check_act(house, ispb, uncovered_brl(house, ispb, without=trades), after_brl)


def _has_plenty(house: House, ispb: str) -> bool:
    """A quick and rough test, which spares most trades the exact one."""
    account, market = house.book.accounts.live[ispb], house.market
    pending, rate, stress = house.book.pending.get(ispb, {}), market.rate, max(market.stress)
    if account.orders or account.complementary_brl:
        return False
    left_brl = account.collateral_brl
    with localcontext(EXACT):
        for day, (brl, usd) in account.balances.items():
            left_brl -= abs(brl + usd * rate) + abs(usd) * rate * stress
            if day in pending:
                # Any pending item may fall away, and take its gain with it.
                items, total, buy_usd, sell_usd, losing_at = pending[day].pending
                left_brl -= abs(value_at(total, rate)) + (buy_usd + sell_usd) * rate * stress
                left_brl += value_at(losing_at(rate), rate) if items > 1 else ZERO
    return left_brl >= 0


def ledger_breach(house: House) -> Phrase | None:
    book, expected = house.book, house.book.checked_ledger
    for _, debit, credit, asset, amount, _ in book.unchecked_entries:
        for name, change in ((debit, amount), (credit, amount.copy_negate())):
            assets = expected.setdefault(name, {})
            assets[asset] = EXACT.add(assets.get(asset, ZERO), change)
    book.unchecked_entries.clear()
    entered, actual = _flat(expected), _flat(book.ledger.live)
    if differing := entered.items() ^ actual.items():
        return phrase("balance_differs", account=min(differing)[0][0])
    copies: dict[tuple[str, str], Decimal] = {}
    for ispb, account in book.accounts.live.items():
        copies |= ledger.copied_from(ispb, account)
        if account.debt_brl != sum(sum(claim.payers.values()) for claim in account.claims):
            return phrase("balance_differs", account=ledger.of(ledger.DEBT, ispb))
    copied = {key: amount for key, amount in actual.items() if ledger.kind_of(key[0]) in _COPIED}
    if differing := copies.items() ^ copied.items():
        return phrase("balance_differs", account=min(differing)[0][0])
    sums: dict[str, Decimal] = {}
    for (name, asset), amount in sorted(actual.items()):
        if ledger.kind_of(name) in (_HELD if amount > 0 else _OWED):
            return phrase("holding_negative", account=name)
        sums[asset] = EXACT.add(sums.get(asset, ZERO), amount)
    return next((phrase("ledger_unbalanced", asset=x) for x, total in sums.items() if total), None)


def _flat(accounts: dict[str, dict[str, Decimal]]) -> dict[tuple[str, str], Decimal]:
    return {(name, x): n for name, assets in accounts.items() for x, n in assets.items() if n}
