"""Opening entries: for a new agent, and for all that a store before format 0003 kept elsewhere."""

from decimal import Decimal

from handlers.book.account import Account, Claim
from handlers.book.settlement import Purpose, TransferState
from handlers.house import House
from handlers.money import ledger, losses
from handlers.money.calls import unpaid_bills
from handlers.money.charges import account_for
from handlers.node.phrases import phrase
from risk.money import ZERO

_OPENING = phrase("memo_opening")
_HOUSE_LAYERS = (
    losses.HOUSE_QUOTA,
    losses.OTHER_SAFEGUARDS,
    losses.HOUSE_RESOURCES,
    losses.UNCOVERED,
)


def open_ledger(house: House) -> None:
    """It changes nothing the second time."""
    book = house.book
    for name, amounts in book.old_ledger.live.get("", {}).items():
        ledger.post_both(house, name, ledger.CASH, amounts, _OPENING)
    book.old_ledger.retire_all()
    used = dict(book.totals.used_brl)
    new = {ispb: a for ispb, a in sorted(book.accounts.live.items()) if not a.in_ledger}
    # Read first, since each entry rewrites its agent's record.
    holdings = {ispb: ledger.copied_from(ispb, account) for ispb, account in new.items()}
    for ispb, account in new.items():
        book.annotate_account(ispb).in_ledger = True
        for claim in _claims(house, ispb, account, used):
            losses.owe(house, ispb, claim, _OPENING)
        for (name, asset), amount in holdings[ispb].items():
            if (kind := ledger.kind_of(name)) != ledger.DEBT:
                other = (
                    ledger.of(ledger.EARMARKED, ispb)
                    if kind == ledger.COMPLEMENTARY
                    else ledger.CASH
                )
                ledger.post(house, name, other, asset, amount, _OPENING)
        _open_what_is_under_way(house, ispb, account)
    if book.totals.used_brl:
        ready = max(ZERO, -book.totals.used_brl.get(losses.OTHER_SAFEGUARDS, ZERO))
        holding = losses.holding_of(losses.CASH_CALLS, house.ispb)
        ledger.post(house, ledger.CASH, holding, "BRL", ready, _OPENING)
        book.change_totals().used_brl = {}
    ledger.post(house, ledger.ADVANCE, ledger.CASH, "BRL", _advanced(house, new), _OPENING)
    losses.size_layers(house)
    _name_failed_banks(house)


def _name_failed_banks(house: House) -> None:
    """Format 0002 did not record whom a substitute stands in for."""
    for trade in (house.book.trades.live[key] for key in house.book.unformalized):
        if (match := trade.match) and not match.failed:
            for ispb in set(match.parties) - {trade.buyer, trade.seller}:
                match.failed = ispb
                house.book.trades.put(trade.id, trade)


def _advanced(house: House, new: dict[str, Account]) -> Decimal:
    claims = (claim for account in new.values() for claim in account.claims)
    return sum((x.payers[house.ispb] for x in claims if x.layer == losses.UNCOVERED), ZERO)


def _open_what_is_under_way(house: House, ispb: str, account: Account) -> None:
    for charge in account.charges:
        owed = account_for(ispb, charge.kind)
        ledger.post(house, owed, ledger.INCOME, "BRL", charge.amount_brl, _OPENING)
    for bill in unpaid_bills(house, ispb, Purpose.FINE, Purpose.COSTS).values():
        other = ledger.COMPENSATION if bill.beneficiary else ledger.INCOME
        ledger.post(house, account_for(ispb, bill.purpose), other, "BRL", bill.unpaid, _OPENING)
    for transfer in house.book.transfers.live.values():
        leaving = transfer.state in (TransferState.SENT, TransferState.PENDING)
        if transfer.agent == ispb and transfer.is_withdrawal and leaving:
            ledger.post(
                house, ledger.CASH, ledger.WITHDRAWALS, transfer.currency, transfer.amount, _OPENING
            )


def _claims(house: House, ispb: str, account: Account, used: dict[str, Decimal]) -> list[Claim]:
    """Who paid an old debt, from its sessions' waterfalls. `used` is what each layer still lacks.

    The house stands in for cash calls, whose payers were not kept, and for any draw not found.
    """
    if not account.debt_brl:
        return []
    claims: list[Claim] = []
    days = {*house.book.sessions.live, *(day.isoformat() for day in account.conduct.delays)}
    for session in filter(None, map(house.book.sessions.get, sorted(days))):
        if (due := session.dues.get(ispb)) and due.failure:
            draws = [(x.layer, x.payer, x.amount) for x in due.failure.draws if x.payer != ispb]
            draws.append((losses.UNCOVERED, house.ispb, due.failure.uncovered_brl))
            start = len(claims)
            for layer, payer, amount in draws:
                if layer in _HOUSE_LAYERS:
                    amount = min(amount, max(ZERO, used.get(layer, ZERO)))
                    used[layer] = used.get(layer, ZERO) - amount
                if amount and not (claims[start:] and claims[-1].layer == layer):
                    claims.append(Claim(layer, {}))
                if amount:
                    claims[-1].payers[payer] = amount
    if rest := account.debt_brl - sum(sum(claim.payers.values()) for claim in claims):
        claims.append(Claim(losses.CASH_CALLS, {house.ispb: rest}))
    return claims
