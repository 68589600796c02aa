"""A trade, and the risk controls that it must pass."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from gateway.views.serialization import Json
from gateway.wording import coded, said, worded
from handlers.book.book import due_on
from handlers.book.lifecycle import WAITING_FOR_A_CURE
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money.collateral import enough_for
from handlers.settings import Settings
from handlers.trading.analysis import Side
from risk.money import EXACT, plain, round_up


class Control(NamedTuple):
    """`needs` and `has` are keys of one side's risk working."""

    title: str
    currency: str
    needs: str
    has: str


CONTROLS = {
    "adequacy": Control("Collateral adequacy", "BRL", "adequacy_brl", "collateral_brl"),
    "limit": Control("Operating limit", "USD", "potential_usd", "limit_usd"),
    "collateral": Control("Collateral to link", "BRL", "required_brl", "collateral_brl"),
    "margin_call": Control("Margin call", "BRL", "required_brl", "collateral_brl"),
}


def trade_json(trade: Trade, settings: Settings) -> Json:
    """A party that is not an agent is named by its CNPJ. Terms are null until an R3 comes."""
    terms = trade.terms

    def party(cnpj: str) -> str:
        return next((agent.ispb for agent in settings.agents if agent.cnpj == cnpj), cnpj)

    deadline = trade.deadline if trade.status in WAITING_FOR_A_CURE else None
    return {
        "id": trade.id,
        "electronic": trade.match is not None,
        "key": trade.key,
        "numbers": trade.numbers,
        "status": trade.status.value,
        "buyer": terms and party(terms.buyer_cnpj),
        "seller": terms and party(terms.seller_cnpj),
        "usd": terms and plain(terms.usd),
        "rate": terms and f"{terms.rate:f}",
        "brl": terms and plain(terms.brl),
        "settles_on": terms and due_on(trade).isoformat(),
        **said("reason", trade.reason),
        "held_until": deadline and deadline.isoformat(timespec="seconds"),
        "flags": list(map(worded, trade.flags)),
        "flag_codes": list(map(coded, trade.flags)),
    }


def shortfall(side: Json, control: str) -> Json:
    _, currency, needs, has = CONTROLS[control]
    short = round_up(EXACT.subtract(Decimal(side[needs]), Decimal(side[has])))
    figures = {"needs": side[needs], "has": side[has], "short": plain(max(short, Decimal(0)))}
    return {"agent": side["agent"], "control": str(control), "currency": currency, **figures}


def dollars_wanted(house: House, side: Side) -> Json:
    """What only a deposit of dollars can cure, however many reais there are (risk manual 5.4)."""
    account, cover = house.book.accounts.live[side.agent.ispb], side.result.cover
    rich = replace(account, collateral_brl=account.collateral_brl + cover.required_brl)
    wanted_brl = house.linking(rich, cover).cash_wanted_brl
    if not (wanted_brl and house.unit_brl("USD")):
        return {}
    return {"deposit_usd": plain(enough_for(house, "USD", wanted_brl))}
