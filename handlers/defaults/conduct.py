"""Penalties and default (operations manual 21).

The house only proposes. Only a default that the rules themselves declare needs no operator.
"""

from handlers import commands
from handlers.book.account import Conduct
from handlers.house import House
from handlers.occurrences import WINDOW_DAYS, propose, recent_and_today
from handlers.refusals import CommandRefused, known_agent
from handlers.resting_orders import lapse_orders

_WARNINGS_FOR_SUSPENSION = _SUSPENSIONS_FOR_EXCLUSION = 5


def put_in_default(house: House, ispb: str, why: str, trade: str | None = None) -> None:
    if house.book.accounts.live[ispb].default_open:
        return
    house.book.annotate_account(ispb).default_open = True
    if house.status(ispb) != "excluded":
        _bar(house, ispb, "defaulted")
    house.note("default", f"{house.name(ispb)} is in default: {why}", trade, alert=True)
    propose(house, ispb, "suspension or exclusion", "it is in default")


def declare_default(house: House, command: commands.DeclareDefault) -> str:
    agent = known_agent(house, command.agent)
    if house.book.accounts.live[agent.ispb].default_open:
        raise CommandRefused(f"{agent.name} is already in default")
    put_in_default(house, agent.ispb, command.reason)
    return f"{agent.name} is in default"


def close_default(house: House, command: commands.CloseDefault) -> str:
    agent = known_agent(house, command.agent)
    account = house.book.accounts.live[agent.ispb]
    if not account.default_open:
        raise CommandRefused(f"{agent.name} has no default being dealt with")
    if account.balances:
        raise CommandRefused(f"{agent.name} still has a balance on {min(account.balances)}")
    house.book.annotate_account(agent.ispb)
    account.default_open = account.drew_on_fund = False
    return f"the default of {agent.name} is closed; it stays {house.status(agent.ispb)}"


def warn(house: House, command: commands.Warn) -> str:
    conduct = _decided(house, command.agent, "warning")
    conduct.warnings, conduct.occurrences = recent_and_today(house, conduct.warnings), []
    if (count := len(conduct.warnings)) >= _WARNINGS_FOR_SUSPENSION:
        why = f"{count} warnings in {WINDOW_DAYS} business days"
        propose(house, command.agent, "suspension", why)
    return _penalty(house, command, "warned")


def suspend(house: House, command: commands.Suspend) -> str:
    agent = known_agent(house, command.agent)
    if (status := house.status(agent.ispb)) in ("suspended", "excluded"):
        raise CommandRefused(f"{agent.name} is already {status}")
    conduct, today = _decided(house, agent.ispb, "suspension"), house.today
    year_ago = (today.year - 1, today.month, today.day)
    recent = [day for day in conduct.suspensions if (day.year, day.month, day.day) > year_ago]
    conduct.suspensions, conduct.warnings = [*recent, today], []
    _bar(house, agent.ispb, "suspended")
    if (count := len(conduct.suspensions)) >= _SUSPENSIONS_FOR_EXCLUSION:
        propose(house, agent.ispb, "exclusion", f"{count} suspensions in 12 months")
    return _penalty(house, command, "suspended")


def exclude(house: House, command: commands.Exclude) -> str:
    agent = known_agent(house, command.agent)
    if house.status(agent.ispb) == "excluded":
        raise CommandRefused(f"{agent.name} is already excluded")
    _decided(house, agent.ispb, "exclusion").proposals.clear()
    _bar(house, agent.ispb, "excluded")
    return _penalty(house, command, "excluded")


def reinstate(house: House, command: commands.Reinstate) -> str:
    agent = known_agent(house, command.agent)
    account = house.book.accounts.live[agent.ispb]
    if agent.status != "active":
        raise CommandRefused(f"{agent.name} is {agent.status} in the configuration")
    if account.default_open:
        raise CommandRefused(f"{agent.name} has a default to be closed first, by close_default")
    if not (account.status or account.conduct.proposals):
        raise CommandRefused(f"{agent.name} is active, and no penalty is proposed")
    house.book.change_account(agent.ispb).status = None
    account.conduct.proposals.clear()
    return f"{agent.name} is active, with no penalty proposed"


def _bar(house: House, ispb: str, status: str) -> None:
    house.book.change_account(ispb).status = status
    house.book.holds.unfile_all()  # Its held trades are no longer eligible.
    lapse_orders(house, lambda order: order.agent == ispb)


def _decided(house: House, ispb: str, penalty: str) -> Conduct:
    conduct = house.book.annotate_account(known_agent(house, ispb).ispb).conduct
    conduct.proposals = {
        name: why for name, why in conduct.proposals.items() if penalty not in name
    }
    return conduct


def _penalty(house: House, command: commands.Penalty, verb: str) -> str:
    text = f"{house.name(command.agent)} is {verb}: {command.reason}"
    house.note("penalty", text)
    return text
