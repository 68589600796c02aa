"""Closing out defaulters, and meeting the loss (operations manual 16.2, risk manual 8.2)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from handlers.book.account import Claim
from handlers.book.settlement import Failure, Session, Standing, debt_in
from handlers.defaults import liquidity
from handlers.defaults.conduct import put_in_default
from handlers.house import House
from handlers.money import charges, collateral, ledger, losses
from handlers.node.phrases import Phrase, phrase
from risk.money import EXACT, ZERO, round_down, times
from risk.safeguards import Draw, Layer, split, waterfall

_TO_COLLATERAL = phrase("memo_to_collateral")
_IN_THE_FUND = (losses.OWN_QUOTA, losses.HOUSE_QUOTA, losses.OTHERS_QUOTAS)


def close_out_all(house: House, session: Session, reasons: Mapping[str, Phrase]) -> None:
    """All are marked first, so that none of them pays a share of another's loss."""
    for ispb, why in reasons.items():
        put_in_default(house, ispb, why)
    for ispb in reasons:
        if failure := session.dues[ispb].failure:
            _close_out(house, session, ispb, failure)


def _close_out(house: House, session: Session, ispb: str, failure: Failure) -> None:
    due, name, account = session.dues[ispb], house.bank(ispb), ledger.agent(ispb)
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
    collateral.leave_position(house, session, ispb)
    failure.result_brl = result_brl = due.remaining.brl + brl
    if result_brl >= 0:
        house.note("closed_out", phrase("close_out_gain", bank=name, amount=result_brl))
        losses.take_deposit(
            house, account, ispb, ledger.collateral(ispb), "BRL", result_brl, _TO_COLLATERAL
        )
    else:
        house.note(
            "closed_out", phrase("close_out_loss", bank=name, amount=-result_brl), alert=True
        )
        allocation = waterfall(-result_brl, layers, house.precedence())
        failure.draws = [_as_reported(draw) for draw in allocation.draws]
        failure.uncovered_brl = allocation.uncovered
        advance = [Draw(losses.UNCOVERED, house.ispb, allocation.uncovered)] * bool(
            allocation.uncovered
        )
        for _, draws in groupby((*allocation.draws, *advance), lambda draw: draw.layer):
            _draw_layer(house, session, ispb, list(draws), linked_assets)
    losses.collect_debt_if_done(house, ispb)
    charges.impose_fine(house, session, ispb, failure)


def _keep_as_complementary(house: House, session: Session, ispb: str, usd: Decimal) -> None:
    ledger.post(house, ledger.agent(ispb), ledger.collateral(ispb), "USD", usd, _TO_COLLATERAL)
    worth_brl = round_down(EXACT.multiply(usd, house.unit_brl("USD")))
    collateral.add_complementary(house, ispb, session.day, worth_brl, _TO_COLLATERAL)


def _layers(house: House, session: Session, ispb: str) -> tuple[list[Layer], list[str]]:
    """(a) to (h) as they stand before the close-out, and the assets linked to the date."""
    accounts, day = house.book.accounts.live, session.day
    account, cover = accounts[ispb], house.cover(ispb)
    linking, place = house.linking(account, cover), list(house.exposures(ispb))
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
    ours = {name: {house.ispb: amount} for name, amount in losses.house_layers(house).items()}
    layers = {
        losses.LINKED: {ispb: sum((x.takes_brl for x in links), ZERO)},
        losses.COMPLEMENTARY: {ispb: complementary},
        losses.UNLINKED: share(unlinked),
        losses.OWN_QUOTA: share(account.fund_brl or ZERO),
        losses.HOUSE_QUOTA: ours[losses.HOUSE_QUOTA],
        losses.OTHERS_QUOTAS: others,
        losses.OTHER_SAFEGUARDS: ours[losses.OTHER_SAFEGUARDS],
        losses.CASH_CALLS: losses.called_cash(house),
        losses.HOUSE_RESOURCES: ours[losses.HOUSE_RESOURCES],
    }
    return [Layer(*layer) for layer in layers.items()], [x.asset for x in links]


def _as_reported(draw: Draw) -> Draw:
    """The manual's list has no layer of its own for called cash."""
    layer = losses.OTHER_SAFEGUARDS if draw.layer == losses.CASH_CALLS else draw.layer
    return Draw(layer, draw.payer, draw.amount)


def _draw_layer(
    house: House, session: Session, ispb: str, draws: Sequence[Draw], linked_assets: list[str]
) -> None:
    layer, to = draws[0].layer, ledger.agent(ispb)
    for draw in draws:
        payer, amount = draw.payer, draw.amount
        cause = phrase("memo_draw", layer=_as_reported(draw).layer, payer=payer)
        if layer in (losses.LINKED, losses.COMPLEMENTARY, losses.UNLINKED):
            collateral.execute(
                house, ispb, amount, to, cause, linked_assets if layer == losses.LINKED else ()
            )
        elif layer == losses.CASH_CALLS:
            collateral.pay_from(
                house, losses.holding_of(layer, payer), ("BRL", "USD"), amount, to, cause
            )
        else:
            ledger.post(house, losses.holding_of(layer, payer), to, "BRL", amount, cause)
        text = phrase("drawn", amount=amount, layer=layer)
        if layer == losses.UNCOVERED:
            text = phrase("safeguards_spent", amount=amount)
        elif layer == losses.OTHERS_QUOTAS:
            text = phrase("drawn_from_quota", amount=amount, bank=house.bank(payer))
        house.note("waterfall", text, alert=payer != ispb)
    house.book.annotate_account(ispb).drew_on_fund |= layer in _IN_THE_FUND
    if others := {draw.payer: draw.amount for draw in draws if draw.payer != ispb}:
        cause = phrase("memo_shared_loss", bank=house.bank(ispb), day=session.day, layer=layer)
        losses.owe(house, ispb, Claim(layer, others), cause)
