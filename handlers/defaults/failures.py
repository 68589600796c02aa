"""A bank that has not paid by the deadline (operations manual 16.1).

It is an operational debtor until it proves otherwise: by not covering the repo, by not paying
before the close, or by an operator's declaration.
"""

from datetime import timedelta

from handlers.book.settlement import Due, Failure, Session, Stage, Standing, amounts, debt_in
from handlers.defaults import liquidity
from handlers.defaults.waterfall import close_out_all
from handlers.house import House
from handlers.money import charges, ledger, watch
from handlers.money.collateral import add_complementary
from handlers.node.phrases import phrase
from handlers.occurrences import occurrence
from risk.money import ZERO

_LAG = timedelta(seconds=30)  # No two timers run equally promptly.
_REPO_COVER = phrase("memo_repo_cover")


def on_deadline(house: House, session: Session) -> None:
    for ispb, due in sorted(session.dues.items()):
        memo = phrase("memo_net_result", day=session.day)
        ledger.post_both(house, ledger.CLEARING, ledger.agent(ispb), due.net, memo)
        missing = due.missing_at(session.times[Stage.PAYMENTS])
        if due.owes:
            due.standing, due.failure = Standing.LATE, Failure(missing)
        elif any(missing):  # It paid late, while the house was down or stopped.
            due.failure = Failure(missing, paid_at=max(credit.at for credit in due.credits))
            occurrence(house, ispb, phrase("paid_late", amount=amounts(missing), day=session.day))
            charges.impose_fine(house, session, ispb, due.failure)
    unpaid = {}
    for ispb, due, _ in _late(house, session):
        unpaid[ispb] = phrase(
            "has_not_paid", amount=amounts(debt_in(due.remaining)), day=session.day
        )
        occurrence(house, ispb, unpaid[ispb])
    accounts = house.book.accounts.live
    declared = {
        i: phrase("because", what=text) for i, text in unpaid.items() if accounts[i].default_open
    }
    close_out_all(house, session, declared)
    for ispb, due, failure in _late(house, session):
        text = phrase("payout_withheld", bank=house.bank(ispb), what=unpaid[ispb])
        house.note("operational_debtor", text, alert=True)
        # The repo's cost and any loss on the rate become complementary collateral.
        deals = liquidity.best_exchanges(house, session, ispb, -due.remaining.usd)
        loss_brl = max(ZERO, -due.remaining.brl - liquidity.proceeds(deals).brl)
        cost_brl = sum((deal.cost_brl for deal in deals), ZERO)
        if cover_brl := loss_brl + cost_brl:
            failure.cover_brl = cover_brl
            add_complementary(house, ispb, session.day, cover_brl, _REPO_COVER)
            watch.review(house, ispb, rate_difference=loss_brl, correspondents_cost=cost_brl)


def on_cover_deadline(house: House, session: Session) -> None:
    allowed = session.times[Stage.COVER] - session.times[Stage.PAYMENTS] - _LAG
    uncovered = {}
    for ispb, _, _ in _late(house, session):
        account = house.book.accounts.live[ispb]
        # After downtime the call may have only just gone, and then it has had no time to answer.
        ignored = account.called_at and house.now - account.called_at >= allowed
        if account.default_open or (ignored and house.cover(ispb).shortfall_brl):
            uncovered[ispb] = phrase("repo_not_covered")
    close_out_all(house, session, uncovered)
    for ispb, due, failure in _late(house, session):
        failure.is_repo = True
        failure.exchanges = liquidity.best_exchanges(house, session, ispb, -due.remaining.usd)
        for deal in failure.exchanges:
            liquidity.open_exchange(house, session, ispb, deal, repo=True)


def on_close(house: House, session: Session) -> None:
    why = phrase("unpaid_at_close", day=session.day)
    close_out_all(house, session, {ispb: why for ispb, _, _ in _late(house, session)})


def on_paid_late(house: House, session: Session, ispb: str) -> None:
    due = session.dues[ispb]
    due.standing = Standing.OPEN
    if failure := due.failure:
        failure.paid_at = max(credit.at for credit in due.credits)
        add_complementary(house, ispb, session.day, -failure.cover_brl, _REPO_COVER)
        for repo in failure.exchanges:
            liquidity.unwind(house, session, ispb, repo)
        cost_brl = sum((repo.cost_brl for repo in failure.exchanges), ZERO)
        ledger.post(
            house,
            ledger.INCOME,
            ledger.agent(ispb),
            "BRL",
            cost_brl,
            cause := phrase("memo_repo_cost"),
        )
        # If the money was there in time and only the notice was late, the house bears it.
        if any(due.missing_at(session.times[Stage.PAYMENTS])):
            charges.charge_now(house, ispb, house.settings.codes.cost_repo, cost_brl, cause)
        charges.impose_fine(house, session, ispb, failure)


def _late(house: House, session: Session) -> list[tuple[str, Due, Failure]]:
    """The largest exchange first. The order decides who gets the best quotes, so no number may."""
    dues = ((ispb, session.dues[ispb]) for ispb in house.precedence() if ispb in session.dues)
    late = [(i, d, d.failure) for i, d in dues if d.failure and d.standing is Standing.LATE]
    return sorted(late, key=lambda each: -abs(each[1].remaining.usd))
