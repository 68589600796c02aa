"""Putting another bank in the place of one that will not go through with a trade."""

from collections.abc import Sequence
from dataclasses import replace

from handlers import commands
from handlers.book.book import terms_of
from handlers.book.lifecycle import Move, Status
from handlers.book.trade import Trade
from handlers.defaults.conduct import put_in_default
from handlers.house import House
from handlers.money.charges import charge_now
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, active_agent, known_trade
from handlers.trading.electronic.attempts import STALLED, abandon_attempt, match_of, start_attempt
from risk.money import ZERO, times


def retry_formalization(house: House, command: commands.RetryFormalization) -> Phrase:
    trade = _electronic(house, command.trade, Status.FORMALIZING)
    match_of(trade).retries += 1
    start_attempt(house, trade)
    house.note("retried", phrase("operator_retried", key=trade.key), trade.id)
    return phrase("formalized_again", trade=trade.id, key=trade.key)


def substitute(house: House, command: commands.Substitute) -> Phrase:
    trade = _electronic(house, command.trade, Status.MATCHED, Status.FORMALIZING)
    if command.agent not in (trade.buyer, trade.seller):
        raise CommandRefused(phrase("not_a_party", bank=house.bank(command.agent), trade=trade.id))
    if command.by and active_agent(house, command.by).ispb in (trade.buyer, trade.seller):
        raise CommandRefused(phrase("already_a_party", bank=house.bank(command.by), trade=trade.id))
    if not (command.by or _substitute_for(house, trade) or _is_last_original(trade, command.agent)):
        raise CommandRefused(phrase("no_substitute_configured"))
    why = phrase("unable_to_formalize", trade=trade.id)
    replace_agents(house, trade, [command.agent], why, command.by)
    return phrase(
        "out_of_trade", bank=house.bank(command.agent), trade=trade.id, status=trade.status
    )


def replace_agents(
    house: House, trade: Trade, agents: Sequence[str], why: Phrase, by: str | None = None
) -> None:
    """Declare `agents` in default and go on without them (operations manual 9.1.2 and 12)."""
    match = match_of(trade)
    abandon_attempt(house, trade)
    for ispb in agents:
        put_in_default(house, ispb, why, trade.id)
    if len(agents) == 2 or _is_last_original(trade, agents[0]):
        house.book.move(trade, Move.CANCEL, phrase("both_banks_failed"))
        house.unflag(trade, STALLED)
        house.note("cancelled", trade.reason, trade.id, alert=True)
        return
    leaving, entering = agents[0], by or _substitute_for(house, trade)
    if entering is None:
        house.note("no_substitute", phrase("no_substitute", bank=house.bank(leaving)), trade.id)
        house.flag(trade, STALLED)
        return
    terms, buys = terms_of(trade), leaving == trade.buyer
    side = "buyer" if buys else "seller"
    cnpj = house.agents[entering].cnpj
    amended = replace(terms, buyer_cnpj=cnpj) if buys else replace(terms, seller_cnpj=cnpj)
    house.book.amend(trade, terms=amended, **{side: entering})
    match.retries = 0
    text = phrase("substituted", bank=house.bank(entering), leaving=house.bank(leaving), side=side)
    house.note("substituted", text, trade.id, alert=True)
    # The substitute takes the trade at its old rate, and is made whole if the market has moved.
    gain_brl = times(terms.usd, house.market.rate) - terms.brl
    equalization_brl = max(ZERO, -gain_brl if buys else gain_brl)
    cost_brl = equalization_brl + times(terms.brl, house.settings.electronic.substitution_fee)
    charge_now(house, leaving, house.settings.codes.cost_substitution, cost_brl, entering, trade.id)
    start_attempt(house, trade)


def _is_last_original(trade: Trade, ispb: str) -> bool:
    """Whether only a substitute would be left, with nobody to protect."""
    other = trade.seller if ispb == trade.buyer else trade.buyer
    return other not in match_of(trade).parties


def _substitute_for(house: House, trade: Trade) -> str | None:
    """The configured bank, or else the correspondent with the narrowest spread."""
    correspondents = sorted(house.settings.settlement.correspondents, key=lambda c: c.spread)
    for ispb in (house.settings.electronic.substitute, *(c.ispb for c in correspondents)):
        if ispb and ispb not in (trade.buyer, trade.seller) and house.status(ispb) == "active":
            return ispb
    return None


def _electronic(house: House, reference: str, *statuses: Status) -> Trade:
    trade = known_trade(house, reference)
    if trade.status not in statuses:
        raise CommandRefused(
            phrase("trade_is_not", trade=trade.id, status=trade.status, expected=statuses)
        )
    return trade
