"""Who paid for a defaulter's loss, and paying them back in the reverse order (risk manual 8.2)."""

from decimal import Decimal

from handlers.book.account import Claim
from handlers.book.settlement import Purpose
from handlers.house import House
from handlers.money import ledger
from handlers.money.calls import close_bills, unpaid_bills
from handlers.money.collateral import collect, pay_from, worth_brl
from handlers.node.phrases import Phrase, phrase
from risk.money import ZERO
from risk.safeguards import split

LINKED, COMPLEMENTARY, UNLINKED = "linked", "complementary", "unlinked"
OWN_QUOTA, HOUSE_QUOTA, OTHERS_QUOTAS = "own_quota", "house_quota", "others_quotas"
OTHER_SAFEGUARDS, HOUSE_RESOURCES = "other_safeguards", "house_resources"
CASH_CALLS = "cash_calls"  # Drawn as part of the other safeguards, or in place of an advance.
UNCOVERED = "uncovered"


def holding_of(layer: str, payer: str) -> str:
    """The account from which a payer's part in a layer comes, and to which it goes back."""
    if layer in (OWN_QUOTA, OTHERS_QUOTAS):
        return ledger.quota(payer)
    if layer == CASH_CALLS:
        return ledger.of(ledger.CASH_CALL, payer)
    return ledger.ADVANCE if layer == UNCOVERED else ledger.of(ledger.LAYER, layer)


def house_layers(house: House) -> dict[str, Decimal]:
    """What is left of the house's own money in each layer."""
    settings = house.settings.collateral
    sizes = {
        HOUSE_QUOTA: settings.house_fund_brl,
        OTHER_SAFEGUARDS: settings.other_safeguards_brl,
        HOUSE_RESOURCES: settings.house_resources_brl,
    }
    return {name: max(ZERO, size - _spent_brl(house, name)) for name, size in sizes.items()}


def called_cash(house: House) -> dict[str, Decimal]:
    """What each payer has standing ready. The house stands for payers that an old store lost."""
    found = {x: worth_brl(house, holding_of(CASH_CALLS, x)) for x in (*house.agents, house.ispb)}
    return {payer: amount for payer, amount in found.items() if amount}


def uncovered_brl(house: House) -> Decimal:
    return _spent_brl(house, UNCOVERED)


def size_layers(house: House) -> None:
    """Bring the house's layers to what the configuration says, less what they have paid."""
    for layer, left_brl in house_layers(house).items():
        holding, cause = holding_of(layer, house.ispb), phrase("memo_layer_sized", layer=layer)
        ledger.post(
            house, ledger.PLEDGED, holding, "BRL", left_brl - ledger.held(house, holding), cause
        )


def owe(house: House, ispb: str, claim: Claim, cause: Phrase) -> None:
    house.book.annotate_account(ispb).claims.append(claim)
    for payer, amount in claim.payers.items():
        ledger.post(house, _debt(ispb), _claim(claim.layer, payer), "BRL", amount, cause)


def take_deposit(
    house: House, source: str, ispb: str, holding: str, asset: str, amount: Decimal, cause: Phrase
) -> None:
    """Reais go first to any loss that others paid. Other assets stay until they are collected."""
    repaid = min(amount, house.book.accounts.live[ispb].debt_brl) if asset == "BRL" else ZERO
    ledger.post(house, source, holding, asset, amount - repaid, cause)
    ledger.post(house, source, _debt(ispb), asset, repaid, cause)
    _refill(house, ispb, repaid)


def collect_debt(house: House, ispb: str) -> Decimal:
    """From what its open dates do not need, and then from its quota. Returns what was taken."""
    debt_brl = house.book.accounts.live[ispb].debt_brl
    taken = (
        collect(house, ispb, debt_brl, _debt(ispb), phrase("memo_debt_collected"))
        if debt_brl
        else ZERO
    )
    _refill(house, ispb, taken)
    return taken


def collect_debt_if_done(house: House, ispb: str) -> None:
    """The waterfall keeps a share for each later date. With none left, nobody else should pay."""
    if not house.book.accounts.live[ispb].balances:
        collect_debt(house, ispb)


def take_over_advance(house: House, payer: str) -> None:
    """Called cash repays what the house advanced, and its payer takes over the claim."""
    holding, cause = holding_of(CASH_CALLS, payer), phrase("memo_advance_taken_over")
    for ispb in house.precedence():
        claims = house.book.accounts.live[ispb].claims
        for advance in [claim for claim in claims if claim.layer == UNCOVERED]:
            if amount := min(advance.payers[house.ispb], worth_brl(house, holding)):
                pay_from(house, holding, ("BRL", "USD"), amount, ledger.ADVANCE, cause)
                _hand_over(house, ispb, (advance, house.ispb), (CASH_CALLS, payer), amount, cause)


def advance_for(house: House, payer: str) -> None:
    """The reverse: the house makes good what was spent of a payer's called cash."""
    holding, cause = holding_of(CASH_CALLS, payer), phrase("memo_advanced_for_refund")
    for ispb, account in house.book.accounts.live.items():
        for spent in [claim for claim in account.claims if claim.layer == CASH_CALLS]:
            if amount := spent.payers.get(payer):
                ledger.post(house, ledger.ADVANCE, holding, "BRL", amount, cause)
                _hand_over(house, ispb, (spent, payer), (UNCOVERED, house.ispb), amount, cause)


def _hand_over(
    house: House,
    ispb: str,
    old: tuple[Claim, str],
    new: tuple[str, str],
    amount: Decimal,
    cause: Phrase,
) -> None:
    (claim, giver), (layer, taker) = old, new
    claims = house.book.annotate_account(ispb).claims
    ledger.post(house, _claim(claim.layer, giver), _claim(layer, taker), "BRL", amount, cause)
    claim.payers[giver] -= amount
    if claims[-1].layer != layer:
        claims.append(Claim(layer, {}))
    claims[-1].payers[taker] = claims[-1].payers.get(taker, ZERO) + amount
    claims[:] = [each for each in claims if any(each.payers.values())]


def _refill(house: House, ispb: str, amount: Decimal) -> None:
    if not amount:
        return
    account, bank, left = house.book.annotate_account(ispb), house.bank(ispb), amount
    while left:
        claim = account.claims[-1]
        cause = phrase("memo_repaid", bank=bank, layer=claim.layer)
        for payer, share in split(left, claim.payers, claim.payers, house.precedence()).items():
            holding = holding_of(claim.layer, payer)
            ledger.post(house, _claim(claim.layer, payer), holding, "BRL", share, cause)
            claim.payers[payer] -= share
            left -= share
            if claim.layer == OTHERS_QUOTAS:
                _withdraw_calls_for_quota(house, payer)
        if not any(claim.payers.values()):
            account.claims.pop()
    size_layers(house)
    house.note(
        "loss_repaid", phrase("loss_repaid", bank=bank, amount=amount, left=account.debt_brl)
    )


def _withdraw_calls_for_quota(house: House, ispb: str) -> None:
    """The next opening asks again for whatever is still missing."""
    bills = unpaid_bills(house, ispb, Purpose.FUND)
    missing = house.quota_brl(ispb) - ledger.held(house, ledger.quota(ispb))
    if sum(bill.unpaid for bill in bills.values()) > missing:
        close_bills(house, *bills)


def _spent_brl(house: House, layer: str) -> Decimal:
    return ledger.held(house, _claim(layer, house.ispb))


def _claim(layer: str, payer: str) -> str:
    return ledger.of(ledger.CLAIM, payer if layer in (OTHERS_QUOTAS, CASH_CALLS) else layer)


def _debt(ispb: str) -> str:
    return ledger.of(ledger.DEBT, ispb)
