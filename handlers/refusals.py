"""Checking a command, or a bank's request, before anything changes."""

from datetime import date

from handlers.book.trade import Trade
from handlers.house import House
from handlers.node.phrases import Phrase, Text, phrase
from handlers.node.step import Refusal
from handlers.settings import Agent
from schemas.errors import EBMC, ELDL
from schemas.model import Document, Message


class CommandRefused(Exception):
    """An ordinary answer. The book is as it was."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason


def known_agent(house: House, ispb: str) -> Agent:
    if ispb not in house.agents:
        raise CommandRefused(phrase("unknown_agent", ispb=ispb))
    return house.agents[ispb]


def active_agent(house: House, ispb: str) -> Agent:
    agent = known_agent(house, ispb)
    if (status := house.status(ispb)) != "active":
        raise CommandRefused(phrase("bank_is", bank=house.bank(agent.ispb), status=status))
    return agent


def known_trade(house: House, reference: str) -> Trade:
    trade = house.book.look_up(reference)
    if trade is None:
        raise CommandRefused(phrase("unknown_trade", reference=reference))
    house.step.trade = trade.id
    return trade


def check_settles(house: House) -> None:
    if not house.settings.settles:
        raise CommandRefused(why_not_settling(house))


def why_not_settling(house: House) -> Phrase:
    if not house.settings.settlement.enabled:
        return phrase("settlement_disabled")
    return phrase("no_house_dollar_account")


def requester(house: House, document: Document[Message]) -> str:
    """The bank behind a BMC or LDL request, which may only ask about itself and about today."""
    request, sender = document.message, document.header.IdentdEmissor
    codes = EBMC if request.code.startswith("BMC") else ELDL
    if getattr(request, "ISPBIF", sender) != sender:
        raise Refusal(codes.ISPB_NOT_THE_SENDERS, "ISPBIF", phrase("sender_is", sender=sender))
    if getattr(request, "ISPBLDL", house.ispb) != house.ispb:
        raise Refusal(ELDL.BAD_ISPB, "ISPBLDL", phrase("house_is", ispb=house.ispb))
    business_day: date = getattr(request, "DtMovto", house.today)
    if business_day != house.today:
        raise Refusal(codes.BAD_BUSINESS_DATE, "DtMovto", phrase("today_is", day=house.today))
    if sender in house.book.totals.in_resolution:
        code = EBMC.PARTICIPANT_NOT_ACTIVE if codes is EBMC else ELDL.BAD_ISPB
        raise Refusal(code, "ISPBIF", phrase("sender_in_resolution"))
    if codes is EBMC and house.has_left(sender):
        raise Refusal(EBMC.PARTICIPANT_NOT_ACTIVE, "ISPBIF", phrase("agent_excluded"))
    return sender
