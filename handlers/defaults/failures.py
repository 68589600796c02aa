"""A bank that has not paid by the deadline (operations manual 16.1).

It is an operational debtor until it proves otherwise: by not covering the repo, by not paying
before the close, or by an operator's declaration.
"""

from datetime import timedelta

from handlers.book.settlement import Due, Failure, Session, Stage, Standing, amounts, debt_in
from handlers.defaults import liquidity
from handlers.defaults.waterfall import close_out
from handlers.house import House
from handlers.money import charges, ledger, watch
from handlers.node.phrases import phrase
from handlers.occurrences import occurrence
from risk.money import ZERO

_LAG = timedelta(seconds=30)  # No two timers run equally promptly.


def on_deadline(house: House, session: Session) -> None:
    for ispb, due in sorted(session.dues.items()):
        memo = phrase("memo_net_result", day=session.day)
        ledger.post_both(house, ledger.CLEARING, ledger.agent(ispb), due.net, memo)
        if due.owes:
            due.standing, due.failure = Standing.LATE, Failure(debt_in(due.remaining))
    for ispb, due, failure in _late(session):
        text = phrase("has_not_paid", amount=amounts(failure.late), day=session.day)
        occurrence(house, ispb, text)
        if house.book.accounts.live[ispb].default_open:
            close_out(house, session, ispb, failure, phrase("because", what=text))
            continue
        text = phrase("payout_withheld", bank=house.bank(ispb), what=text)
        house.note("operational_debtor", text, alert=True)
        # The repo's cost and any loss on the rate become complementary collateral.
        deals = liquidity.best_exchanges(house, session, ispb, -due.remaining.usd)
        loss_brl = max(ZERO, -due.remaining.brl - liquidity.proceeds(deals).brl)
        cost_brl = sum((deal.cost_brl for deal in deals), ZERO)
        if cover_brl := loss_brl + cost_brl:
            failure.cover_brl = cover_brl
            demanded = house.book.change_account(ispb).complementary_brl
            demanded[session.day] = demanded.get(session.day, ZERO) + cover_brl
            watch.review(house, ispb, rate_difference=loss_brl, correspondents_cost=cost_brl)


def on_cover_deadline(house: House, session: Session) -> None:
    allowed = session.times[Stage.COVER] - session.times[Stage.PAYMENTS] - _LAG
    for ispb, due, failure in _late(session):
        account = house.book.accounts.live[ispb]
        # After downtime the call may have only just gone, and then it has had no time to answer.
        ignored = account.called_at and house.now - account.called_at >= allowed
        if account.default_open or (ignored and house.cover(ispb).shortfall_brl):
            close_out(house, session, ispb, failure, phrase("repo_not_covered"))
            continue
        failure.is_repo = True
        failure.exchanges = liquidity.best_exchanges(house, session, ispb, -due.remaining.usd)
        for deal in failure.exchanges:
            liquidity.open_exchange(house, session, ispb, deal, repo=True)


def on_close(house: House, session: Session) -> None:
    for ispb, _, failure in _late(session):
        close_out(house, session, ispb, failure, phrase("unpaid_at_close", day=session.day))


def on_paid_late(house: House, session: Session, ispb: str) -> None:
    due = session.dues[ispb]
    due.standing = Standing.OPEN
    if failure := due.failure:
        failure.paid_at = max(credit.at for credit in due.credits)
        demanded = house.book.change_account(ispb).complementary_brl
        if (left_brl := demanded.pop(session.day, ZERO) - failure.cover_brl) > 0:
            demanded[session.day] = left_brl
        for repo in failure.exchanges:
            liquidity.unwind(house, session, ispb, repo)
        cost_brl = sum((repo.cost_brl for repo in failure.exchanges), ZERO)
        ledger.post(
            house, ledger.CASH, ledger.agent(ispb), "BRL", cost_brl, phrase("memo_repo_cost")
        )
        # If the money was there in time and only the notice was late, the house bears it.
        if failure.paid_at > session.times[Stage.PAYMENTS]:
            charges.charge_now(house, ispb, house.settings.codes.cost_repo, cost_brl)
        charges.impose_fine(house, session, ispb, failure)


def _late(session: Session) -> list[tuple[str, Due, Failure]]:
    dues = sorted(session.dues.items())
    return [(i, d, d.failure) for i, d in dues if d.failure and d.standing is Standing.LATE]
