"""Penalties and default (operations manual 21).

The house only proposes. Only a default that the rules themselves declare needs no operator.
"""

from handlers import commands
from handlers.book.account import Conduct
from handlers.house import House
from handlers.money.losses import collect_debt
from handlers.node.phrases import Phrase, Text, phrase
from handlers.occurrences import WINDOW_DAYS, propose, recent_and_today
from handlers.refusals import CommandRefused, known_agent
from handlers.resting_orders import lapse_orders

_WARNINGS_FOR_SUSPENSION = _SUSPENSIONS_FOR_EXCLUSION = 5


def put_in_default(house: House, ispb: str, why: Text, trade: str | None = None) -> None:
    if house.book.accounts.live[ispb].default_open:
        return
    house.book.annotate_account(ispb).default_open = True
    if house.status(ispb) != "excluded":
        _bar(house, ispb, "defaulted")
    house.note(
        "default", phrase("put_in_default", bank=house.bank(ispb), why=why), trade, alert=True
    )
    propose(house, ispb, "suspension or exclusion", phrase("because_in_default"))


def declare_default(house: House, command: commands.DeclareDefault) -> Phrase:
    agent = known_agent(house, command.agent)
    if house.book.accounts.live[agent.ispb].default_open:
        raise CommandRefused(phrase("already_in_default", bank=house.bank(agent.ispb)))
    put_in_default(house, agent.ispb, command.reason)
    return phrase("in_default", bank=house.bank(agent.ispb))


def close_default(house: House, command: commands.CloseDefault) -> Phrase:
    agent = known_agent(house, command.agent)
    account = house.book.accounts.live[agent.ispb]
    if not account.default_open:
        raise CommandRefused(phrase("no_open_default", bank=house.bank(agent.ispb)))
    if account.balances:
        raise CommandRefused(
            phrase("has_balance", bank=house.bank(agent.ispb), day=min(account.balances))
        )
    collect_debt(house, agent.ispb)
    house.book.annotate_account(agent.ispb)
    account.default_open = account.drew_on_fund = False
    return phrase("default_closed", bank=house.bank(agent.ispb), status=house.status(agent.ispb))


def warn(house: House, command: commands.Warn) -> Phrase:
    conduct = _decided(house, command.agent, "warning")
    conduct.warnings, conduct.occurrences = recent_and_today(house, conduct.warnings), []
    if (count := len(conduct.warnings)) >= _WARNINGS_FOR_SUSPENSION:
        why = phrase("many_warnings", count=count, days=WINDOW_DAYS)
        propose(house, command.agent, "suspension", why)
    return _penalty(house, command, "warned")


def suspend(house: House, command: commands.Suspend) -> Phrase:
    agent = known_agent(house, command.agent)
    if (status := house.status(agent.ispb)) in ("suspended", "excluded"):
        raise CommandRefused(phrase("bank_already", bank=house.bank(agent.ispb), status=status))
    conduct, today = _decided(house, agent.ispb, "suspension"), house.today
    year_ago = (today.year - 1, today.month, today.day)
    recent = [day for day in conduct.suspensions if (day.year, day.month, day.day) > year_ago]
    conduct.suspensions, conduct.warnings = [*recent, today], []
    _bar(house, agent.ispb, "suspended")
    if (count := len(conduct.suspensions)) >= _SUSPENSIONS_FOR_EXCLUSION:
        propose(house, agent.ispb, "exclusion", phrase("many_suspensions", count=count))
    return _penalty(house, command, "suspended")


def exclude(house: House, command: commands.Exclude) -> Phrase:
    agent = known_agent(house, command.agent)
    if house.status(agent.ispb) == "excluded":
        raise CommandRefused(phrase("already_excluded", bank=house.bank(agent.ispb)))
    _decided(house, agent.ispb, "exclusion").proposals.clear()
    _bar(house, agent.ispb, "excluded")
    return _penalty(house, command, "excluded")


def reinstate(house: House, command: commands.Reinstate) -> Phrase:
    agent = known_agent(house, command.agent)
    account = house.book.accounts.live[agent.ispb]
    if agent.status != "active":
        raise CommandRefused(
            phrase("barred_in_configuration", bank=house.bank(agent.ispb), status=agent.status)
        )
    if account.default_open:
        raise CommandRefused(phrase("default_still_open", bank=house.bank(agent.ispb)))
    if not (account.status or account.conduct.proposals):
        raise CommandRefused(phrase("nothing_to_reinstate", bank=house.bank(agent.ispb)))
    house.book.change_account(agent.ispb).status = None
    account.conduct.proposals.clear()
    return phrase("reinstated_agent", bank=house.bank(agent.ispb))


def _bar(house: House, ispb: str, status: str) -> None:
    house.book.change_account(ispb).status = status
    house.book.holds.retry_all = True  # Its held trades are no longer eligible.
    lapse_orders(house, lambda order: order.agent == ispb)


def _decided(house: House, ispb: str, penalty: str) -> Conduct:
    conduct = house.book.annotate_account(known_agent(house, ispb).ispb).conduct
    conduct.proposals = {
        name: why for name, why in conduct.proposals.items() if penalty not in name
    }
    return conduct


def _penalty(house: House, command: commands.Penalty, verb: str) -> Phrase:
    text = phrase("penalised", bank=house.bank(command.agent), penalty=verb, reason=command.reason)
    house.note("penalty", text)
    return text
