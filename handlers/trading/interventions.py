"""What an operator decides about one trade."""

from datetime import timedelta

from handlers import commands
from handlers.book.book import due_on, match_of, net_leg
from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.trade import Trade
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome
from handlers.refusals import CommandRefused, check_settles, known_trade
from handlers.requests import answered
from handlers.settlement import billing
from handlers.trading.admission import admit
from handlers.trading.analysis import Side
from handlers.trading.electronic import cure, substitution
from handlers.trading.electronic import formalization as electronic
from handlers.trading.electronic.attempts import STALLED
from handlers.trading.otc import decision, expiry, formalization

_INSTANT = timedelta(microseconds=1)


def approve(house: House, command: commands.Approve) -> Phrase:
    trade = known_trade(house, command.trade)
    if trade.status is Status.MATCHED:
        analyses = cure.analyse_tied(house, trade)
        if not (obstacle := cure.why_not_approvable(analyses)):
            cure.accept(house, analyses, decision.APPROVED)
    else:
        obstacle = decision.approve(house, _in(trade, Status.HELD))
    if obstacle:
        raise CommandRefused(obstacle)
    return phrase("trade_approved", trade=trade.id)


def reject(house: House, command: commands.Reject) -> Phrase:
    trade = known_trade(house, command.trade)
    reason = phrase("operator_rejected", why=command.reason or trade.reason or STALLED)
    if trade.match and trade.status in UNFORMALIZED and _is_stalled(house, trade):
        substitution.cancel(house, trade, reason)
    elif trade.status is Status.MATCHED:
        raise CommandRefused(phrase("match_binds_house", trade=trade.id))
    else:
        decision.reject(house, _in(trade, Status.HELD), reason)
    return phrase("trade_rejected", trade=trade.id)


def clear_flags(house: House, command: commands.ClearFlags) -> Phrase:
    trade = known_trade(house, command.trade)
    if not trade.flags:
        raise CommandRefused(phrase("no_flags", trade=trade.id))
    house.unflag(trade, *trade.flags)
    house.note("flags_cleared", command.reason, trade.id)
    return phrase("flags_cleared", trade=trade.id)


def trade_outcome(house: House, command: commands.TradeOutcome) -> Phrase:
    """What Banco Central's desk says of a trade for which no message came."""
    trade, contracted = known_trade(house, command.trade), command.outcome == "contracted"
    _in(trade, Status.ACCEPTED, Status.FORMALIZING, *(() if contracted else (Status.REGISTERED,)))
    if trade.match:
        _electronic_outcome(house, trade, command)
    else:
        for control in trade.requests:
            answered(house, control, "CAM0008")
        if contracted:
            formalization.contract(house, trade)
        else:
            expiry.expire(
                house, trade, max(house.now, trade.reactivated_at or house.now) + _INSTANT
            )
            house.unflag(trade, billing.UNBILLED)
    return phrase("trade_is_now", trade=trade.id, status=trade.status)


def carry_trade(house: House, command: commands.CarryTrade) -> Phrase:
    """Settle on a later date a trade that missed its own, with any that it is tied to."""
    check_settles(house)
    book, trade, day = house.book, known_trade(house, command.trade), command.settles_on
    missed = book.sessions.get(due_on(trade).isoformat()) if trade.terms else None
    unbilled = missed and trade.status in UNFORMALIZED and billing.takes_no_more(house, missed)
    if not missed or not (unbilled or trade.id in missed.stranded):
        raise CommandRefused(phrase("date_not_missed", trade=trade.id))
    target = book.sessions.get(day.isoformat())
    if day not in house.settlement_days or (target and billing.takes_no_more(house, target)):
        raise CommandRefused(phrase("date_not_open", day=day))
    tied = book.tied_with(trade)
    if command.together and not unbilled:
        tied = [book.trades.live[key] for key in missed.stranded]
    for ispb in dict.fromkeys(ispb for each in tied for ispb in (each.buyer, each.seller)):
        before, after = (
            admit(house, ispb, net_leg(ispb, tied), x, tied) for x in (missed.day, day)
        )
        if not after.result.passes and _is_worse(before, after):
            why = phrase("reasons", reasons=after.faults(after.result.failed))
            others = not unbilled and len(missed.stranded) > len(tied)
            raise CommandRefused(phrase("try_together", why=why) if others else why)
    for each in tied:
        book.amend(each, postponed_to=day)
        house.unflag(each, billing.UNBILLED, billing.STRANDED)
        house.note("carried", phrase("carried", missed_on=missed.day, day=day), each.id)
    if not unbilled:
        for each in tied:
            missed.stranded.remove(each.id)
            billing.take_in(house, each)
        book.sessions.put(missed.key, missed)
    return phrase("trade_settles_on", trade=trade.id, day=day)


def _is_worse(before: Side, after: Side) -> bool:
    """An agent that fails already may be carried, or a defaulter's trade could never be closed."""
    was, would_be = before.result, after.result
    return (
        would_be.cover.required_brl > was.cover.required_brl
        or would_be.cover.adequacy_brl > was.cover.adequacy_brl
        or would_be.potential_usd > max(was.potential_usd, was.limits.limit_usd)
    )


def _is_stalled(house: House, trade: Trade) -> bool:
    """Whether no attempt is under way, and no deadline will bring one."""
    attempt = house.book.attempts.get(match_of(trade).attempt)
    return not trade.deadline and (attempt is None or attempt.abandoned)


def _electronic_outcome(house: House, trade: Trade, command: commands.TradeOutcome) -> None:
    attempt = house.book.attempts.get(trade.key)
    if attempt is None or attempt.expired or trade.confirmed or _is_stalled(house, trade):
        raise CommandRefused(phrase("no_attempt_under_way", trade=trade.id))
    if command.outcome == "expired":
        answered(house, attempt.key[1:], "CAM0053")
        electronic.on_expired(house, attempt.key)
        return
    given = {attempt.buyer: command.buyer_number, attempt.seller: command.seller_number}
    numbers = {ispb: number for ispb, number in given.items() if number} | attempt.numbers
    if len(numbers) < 2:
        raise CommandRefused(phrase("numbers_needed"))
    answered(house, attempt.key[1:], "CAM0053")
    attempt.numbers = numbers
    house.book.attempts.put(attempt.key, attempt)
    electronic.on_both_confirmed(house, trade, attempt)
    house.step.outcome = Outcome.APPLIED  # Even if it still waits for a trade that it is tied to.


def _in(trade: Trade, *statuses: Status) -> Trade:
    if trade.status not in statuses:
        raise CommandRefused(
            phrase("trade_is_not", trade=trade.id, status=trade.status, expected=statuses)
        )
    return trade
