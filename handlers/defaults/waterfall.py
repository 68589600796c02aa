"""Closing out a defaulter, and meeting the loss (operations manual 16.2, risk manual 8.2)."""

from decimal import Decimal

from handlers.book.settlement import Failure, Session, Standing, debt_in
from handlers.defaults import liquidity
from handlers.defaults.conduct import put_in_default
from handlers.house import House
from handlers.money import charges, ledger
from handlers.money.collateral import add, execute
from handlers.money.movements import add_to_fund
from handlers.node.phrases import Phrase, phrase
from risk.money import EXACT, ZERO, round_down, times
from risk.safeguards import Draw, Layer, split, waterfall

LINKED, COMPLEMENTARY, UNLINKED = "linked", "complementary", "unlinked"
OWN_QUOTA, HOUSE_QUOTA, OTHERS_QUOTAS = "own_quota", "house_quota", "others_quotas"
OTHER_SAFEGUARDS, HOUSE_RESOURCES = "other_safeguards", "house_resources"
UNCOVERED = "uncovered"


def close_out(house: House, session: Session, ispb: str, failure: Failure, why: Phrase) -> None:
    due, name, account = session.dues[ispb], house.bank(ispb), ledger.agent(ispb)
    put_in_default(house, ispb, why)
    if failure.is_repo:
        for repo in failure.exchanges:
            liquidity.make_outright(house, session, repo)
    else:
        failure.exchanges = liquidity.best_exchanges(house, session, ispb, -due.remaining.usd)
        for deal in failure.exchanges:
            liquidity.open_exchange(house, session, ispb, deal, repo=False)
    brl, usd = liquidity.proceeds(failure.exchanges)
    if spare_usd := due.remaining.usd + usd:  # What it paid in after the repo was made.
        _keep_as_complementary(house, session, ispb, spare_usd)
    layers, linked_assets = _layers(house, session, ispb)
    due.standing, failure.is_repo = Standing.DEFAULTED, False
    house.book.leave_position(session, ispb)
    failure.result_brl = result_brl = due.remaining.brl + brl
    if result_brl >= 0:
        add(house.book.change_account(ispb), "BRL", result_brl)
        ledger.post(house, account, ledger.CASH, "BRL", result_brl, phrase("memo_to_collateral"))
        house.note("closed_out", phrase("close_out_gain", bank=name, amount=result_brl))
    else:
        house.note(
            "closed_out", phrase("close_out_loss", bank=name, amount=-result_brl), alert=True
        )
        allocation = waterfall(-result_brl, layers)
        failure.draws, failure.uncovered_brl = list(allocation.draws), allocation.uncovered
        for draw in allocation.draws:
            _draw(house, ispb, draw, linked_assets)
        if allocation.uncovered:
            _draw(house, ispb, Draw(UNCOVERED, house.ispb, allocation.uncovered), [])
    charges.impose_fine(house, session, ispb, failure)


def house_layers(house: House) -> dict[str, Decimal]:
    """What is left in each layer that is not an agent's."""
    settings, used = house.settings.collateral, house.book.totals.used_brl
    sizes = {
        HOUSE_QUOTA: settings.house_fund_brl,
        OTHER_SAFEGUARDS: settings.other_safeguards_brl,
        HOUSE_RESOURCES: settings.house_resources_brl,
    }
    return {name: max(ZERO, size - used.get(name, ZERO)) for name, size in sizes.items()}


def _keep_as_complementary(house: House, session: Session, ispb: str, usd: Decimal) -> None:
    account, worth_brl = house.book.change_account(ispb), EXACT.multiply(usd, house.unit_brl("USD"))
    add(account, "USD", usd)
    demanded = account.complementary_brl
    demanded[session.day] = demanded.get(session.day, ZERO) + round_down(worth_brl)
    ledger.post(house, ledger.agent(ispb), ledger.CASH, "USD", usd, phrase("memo_to_collateral"))


def _layers(house: House, session: Session, ispb: str) -> tuple[list[Layer], list[str]]:
    """(a) to (h) as they stand before the close-out, and the assets linked to the date."""
    accounts, day = house.book.accounts.live, session.day
    account, cover = accounts[ispb], house.cover(ispb)
    linking, place = house.linking(account, cover), list(house.exposures(account))
    links = [x for x in linking.links if place[x.exposure] == day]
    left = sum(linking.unlinked_brl.values(), ZERO)
    complementary = min(left, account.complementary_brl.get(day, ZERO))
    unlinked = max(ZERO, left - sum(account.complementary_brl.values()))
    # Its other dates keep their share of what is not tied to any.
    debts = {}
    # The balance for this date may have trades in it that were never billed.
    for other, balance in (account.balances | {day: session.dues[ispb].remaining}).items():
        brl, usd = debt_in(balance)
        debts[other.isoformat()] = brl + times(usd, house.market.rate)

    def share(amount: Decimal) -> dict[str, Decimal]:
        return {ispb: split(amount, debts)[day.isoformat()] if any(debts.values()) else amount}

    others = {i: a.fund_brl or ZERO for i, a in sorted(accounts.items()) if not a.default_open}
    ours = {name: {house.ispb: amount} for name, amount in house_layers(house).items()}
    layers = {
        LINKED: {ispb: sum((x.takes_brl for x in links), ZERO)},
        COMPLEMENTARY: {ispb: complementary},
        UNLINKED: share(unlinked),
        OWN_QUOTA: share(account.fund_brl or ZERO),
        HOUSE_QUOTA: ours[HOUSE_QUOTA],
        OTHERS_QUOTAS: others,
        OTHER_SAFEGUARDS: ours[OTHER_SAFEGUARDS],
        HOUSE_RESOURCES: ours[HOUSE_RESOURCES],
    }
    return [Layer(*layer) for layer in layers.items()], [x.asset for x in links]


def _draw(house: House, ispb: str, draw: Draw, linked_assets: list[str]) -> None:
    layer, payer, amount = draw.layer, draw.payer, draw.amount
    account = house.book.annotate_account(ispb)
    if layer in (LINKED, COMPLEMENTARY, UNLINKED):
        execute(house, ispb, amount, linked_assets if layer == LINKED else ())
    elif layer in (OWN_QUOTA, OTHERS_QUOTAS):
        add_to_fund(house, payer, -amount)
    else:
        used = house.book.change_totals().used_brl
        used[layer] = used.get(layer, ZERO) + amount
    account.drew_on_fund |= layer in (OWN_QUOTA, HOUSE_QUOTA, OTHERS_QUOTAS)
    if payer != ispb:
        account.debt_brl += amount
    ledger.post(
        house,
        ledger.CASH,
        ledger.agent(ispb),
        "BRL",
        amount,
        phrase("memo_draw", layer=layer, payer=payer),
    )
    text = phrase("drawn", amount=amount, layer=layer)
    if layer == UNCOVERED:
        text = phrase("safeguards_spent", amount=amount)
    elif layer == OTHERS_QUOTAS:
        text = phrase("drawn_from_quota", amount=amount, bank=house.bank(payer))
    house.note("waterfall", text, alert=payer != ispb)
