"""Putting another bank in the place of one that will not go through with a trade.

The failing bank pays the substitute for any loss at the market rate. That money is set aside until
the contract, so a substitute that does not confirm neither gains nor loses.
"""

from collections.abc import Sequence
from dataclasses import replace

from handlers import commands
from handlers.book.book import due_on, match_of, net_leg, terms_of
from handlers.book.lifecycle import Move, Status
from handlers.book.trade import Trade
from handlers.defaults.conduct import put_in_default
from handlers.house import House
from handlers.money.charges import charge_now, drop_compensation
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, active_agent, known_trade
from handlers.trading.admission import admit, spare_brl
from handlers.trading.analysis import Side
from handlers.trading.electronic import cure
from handlers.trading.electronic.attempts import STALLED, abandon_attempt, start_attempt
from handlers.trading.hedging import hedge_with_substitute
from risk.money import ZERO, round_down, times


def retry_formalization(house: House, command: commands.RetryFormalization) -> Phrase:
    trade = _electronic(house, command.trade, Status.FORMALIZING)
    if (match := match_of(trade)).confirmed:
        raise CommandRefused(phrase("waits_for_tied"))
    # The bank that failed has since paid for a substitute, out of what covered the trade.
    if match.failed in (trade.buyer, trade.seller) and (
        why := cure.why_not_approvable(cure.analyse_tied(house, trade))
    ):
        raise CommandRefused(why)
    match.retries += 1
    start_attempt(house, trade)
    house.note("retried", phrase("operator_retried", key=trade.key), trade.id)
    return phrase("formalized_again", trade=trade.id, key=trade.key)


def substitute(house: House, command: commands.Substitute) -> Phrase:
    trade, ispb = (
        _electronic(house, command.trade, Status.MATCHED, Status.FORMALIZING),
        command.agent,
    )
    if ispb not in (trade.buyer, trade.seller):
        raise CommandRefused(phrase("not_a_party", bank=house.bank(ispb), trade=trade.id))
    trades = _trades_of(house, trade, ispb)
    if command.by:
        if active_agent(house, command.by).ispb in _parties(trades):
            raise CommandRefused(
                phrase("already_a_party", bank=house.bank(command.by), trade=trade.id)
            )
        if not (side := _as_substitute(house, command.by, ispb, trades)).result.passes:
            raise CommandRefused(phrase("reasons", reasons=side.faults(side.result.failed)))
    elif not (_substitute_for(house, ispb, trades) or _must_fall(trades, [ispb])):
        raise CommandRefused(phrase("no_substitute_configured"))
    replace_agents(house, trade, [ispb], phrase("unable_to_formalize", trade=trade.id), command.by)
    return phrase("out_of_trade", bank=house.bank(ispb), trade=trade.id, status=trade.status)


def replace_agents(
    house: House, trade: Trade, agents: Sequence[str], why: Phrase, by: str | None = None
) -> None:
    """Declare `agents` in default and go on without them (operations manual 9.1.2 and 12)."""
    tied = house.book.tied_with(trade)
    affected = [each for each in tied if not {each.buyer, each.seller}.isdisjoint(agents)]
    for each in affected:
        abandon_attempt(house, each)
    for ispb in agents:
        if any(ispb in _originals(each) for each in tied):
            put_in_default(house, ispb, why, trade.id)
    if _must_fall(tied, agents):
        cancel(house, trade, phrase("both_banks_failed"))
        return
    # Every bank is replaced that can be, even once one cannot.
    replaced = [_replace(house, ispb, _trades_of(house, trade, ispb), by) for ispb in agents]
    if not all(replaced):
        for each in affected:
            house.flag(each, STALLED)
        return
    analyses = cure.analyse_tied(house, trade)
    if trade.status is Status.MATCHED and not cure.failing(house, analyses):
        cure.accept(house, analyses)
    elif trade.status is Status.MATCHED or cure.why_not_approvable(analyses):
        cure.wait(house, analyses)
    else:  # A limit that it was approved over stays lifted.
        cure.accept(
            house,
            [pair for pair in analyses if pair[0] in affected],
            phrase("passes_with_substitute"),
        )


def cancel(house: House, trade: Trade, why: Phrase) -> None:
    for each in house.book.tied_with(trade):
        abandon_attempt(house, each)
        house.book.move(each, Move.CANCEL, why)
        house.unflag(each, STALLED)
        house.note("cancelled", why, each.id, alert=True)
        if match_of(each).failed:
            drop_compensation(house, each)


def _replace(house: House, leaving: str, trades: list[Trade], by: str | None) -> bool:
    entering = by or _substitute_for(house, leaving, trades)
    if entering is None:
        house.note("no_substitute", phrase("no_substitute", bank=house.bank(leaving)), trades[0].id)
    for trade in trades:
        match, terms = match_of(trade), terms_of(trade)
        if leaving not in _originals(trade):
            match.declined += (leaving,)
        elif entering:
            match.failed = leaving
        else:
            continue
        # With no other to take it, it goes back to the bank that failed.
        taker, side = entering or match.failed, "buyer" if leaving == trade.buyer else "seller"
        cnpj = house.agents[taker].cnpj
        amended = (
            replace(terms, buyer_cnpj=cnpj) if side == "buyer" else replace(terms, seller_cnpj=cnpj)
        )
        house.book.amend(trade, terms=amended, **{side: taker})
        match.retries = 0
        house.unflag(trade, STALLED)
        text = phrase("substituted", bank=house.bank(taker), leaving=house.bank(leaving), side=side)
        house.note("substituted", text, trade.id, alert=True)
    if entering:
        for failed in dict.fromkeys(match_of(trade).failed for trade in trades):
            _equalize(house, entering, [t for t in trades if match_of(t).failed == failed])
    return entering is not None


def _equalize(house: House, entering: str, trades: list[Trade]) -> None:
    """The substitute takes the old rates, and is made whole if the market has moved."""
    first, (brl, usd), settings = trades[0], net_leg(entering, trades), house.settings
    loss_brl = max(ZERO, -brl - times(usd, house.market.rate))
    fee_brl = times(
        sum((terms_of(t).brl for t in trades), ZERO), settings.electronic.substitution_fee
    )
    match, cause = match_of(first), phrase("memo_substitution", trade=first.id)
    if not match.declined:
        hedge_with_substitute(house, match.failed, entering, usd, due_on(first), loss_brl)
    if (more_brl := loss_brl + fee_brl - match.charged_brl) > 0:
        # The fee ranks after every loss, so it is billed if those could need the money.
        at_once = max(
            loss_brl - match.charged_brl, round_down(spare_brl(house, match.failed)), ZERO
        )
        match.charged_brl += more_brl
        charge_now(
            house,
            match.failed,
            settings.codes.cost_substitution,
            more_brl,
            cause,
            first.id,
            at_once,
        )


def _originals(trade: Trade) -> set[str]:
    return {trade.buyer, trade.seller}.intersection(match_of(trade).parties)


def _parties(trades: Sequence[Trade]) -> set[str]:
    return {
        ispb for trade in trades for ispb in (trade.buyer, trade.seller, *match_of(trade).parties)
    }


def _trades_of(house: House, trade: Trade, ispb: str) -> list[Trade]:
    return [each for each in house.book.tied_with(trade) if ispb in (each.buyer, each.seller)]


def _must_fall(trades: Sequence[Trade], leaving: Sequence[str]) -> bool:
    """Whether one of them would have no bank left that made it and still wants it."""
    return any(not _originals(t).difference(leaving, [match_of(t).failed]) for t in trades)


def _substitute_for(house: House, leaving: str, trades: list[Trade]) -> str | None:
    """The configured bank, or else the correspondent with the narrowest spread, that passes."""
    correspondents = sorted(house.settings.settlement.correspondents, key=lambda c: c.spread)
    barred = _parties(trades).union(*(match_of(trade).declined for trade in trades))
    for ispb in (house.settings.electronic.substitute, *(c.ispb for c in correspondents)):
        is_free = ispb and ispb not in barred and house.status(ispb) == "active"
        if ispb and is_free and _as_substitute(house, ispb, leaving, trades).result.passes:
            return ispb
    return None


def _as_substitute(house: House, ispb: str, leaving: str, trades: list[Trade]) -> Side:
    return admit(house, ispb, net_leg(leaving, trades), due_on(trades[0]))


def _electronic(house: House, reference: str, *statuses: Status) -> Trade:
    trade = known_trade(house, reference)
    if trade.status not in statuses:
        raise CommandRefused(
            phrase("trade_is_not", trade=trade.id, status=trade.status, expected=statuses)
        )
    return trade
