"""Carrying out operators' commands. Each returns what to tell the operator."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from handlers import commands
from handlers.house import House
from handlers.lifecycle import Status
from handlers.otc import decision
from handlers.settings import Agent
from handlers.trade import Trade
from risk.money import EXACT, grouped

_SYMBOLS = {"BRL": "R$", "USD": "US$"}


class CommandRefused(Exception):
    """An ordinary answer. The book is as it was."""


def _tick(house: House, command: commands.Tick) -> str:
    return f"the time is {house.now:%Y-%m-%d %H:%M:%S}"


def _market_rate(house: House, command: commands.MarketRate) -> str:
    house.book.change_totals().market_rate = command.rate
    house.book.stirred.update(house.agents)
    return f"the market rate is {command.rate}"


def _deposit(house: House, command: commands.Deposit) -> str:
    agent = _agent(house, command.agent)
    total = _add_cash(house, agent, command.currency, command.amount)
    symbol = _SYMBOLS[command.currency]
    return (
        f"{agent.name} deposited {symbol} {grouped(command.amount)} "
        f"and has {symbol} {grouped(total)}"
    )


def _withdraw(house: House, command: commands.Withdraw) -> str:
    agent, amount, symbol = _agent(house, command.agent), command.amount, _SYMBOLS[command.currency]
    if agent.status == "defaulted":
        raise CommandRefused(f"{agent.name} is in default")  # Operations manual 17.2.
    account = house.book.accounts.live[agent.ispb]
    in_reais = command.currency == "BRL"
    cash = account.collateral_brl if in_reais else account.collateral_usd
    if amount > cash:
        raise CommandRefused(f"{agent.name} has only {symbol} {grouped(cash)} deposited")
    cover = house.cover(agent.ispb)
    worth_brl = amount if in_reais else EXACT.multiply(amount, house.market.rate)
    if cover._replace(collateral_brl=EXACT.subtract(cover.collateral_brl, worth_brl)).free_brl < 0:
        free = grouped(max(cover.free_brl, Decimal(0)))
        raise CommandRefused(f"{agent.name} has only R$ {free} that its positions do not need")
    total = _add_cash(house, agent, command.currency, amount.copy_negate())
    return f"{agent.name} withdrew {symbol} {grouped(amount)} and has {symbol} {grouped(total)}"


def _set_limit(house: House, command: commands.SetLimit) -> str:
    agent, first_usd = _agent(house, command.agent), command.first_limit_usd
    if first_usd is None:
        first_usd = house.limits(agent.ispb).first_limit_usd
    if first_usd > command.limit_usd:
        raise CommandRefused(f"first_limit_usd, {grouped(first_usd)}, would be above limit_usd")
    account = house.book.change_account(agent.ispb)
    account.limit_usd, account.first_limit_usd = command.limit_usd, first_usd
    return (
        f"{agent.name} has a limit of US$ {grouped(command.limit_usd)}, "
        f"with its first level at US$ {grouped(first_usd)}"
    )


def _approve(house: House, command: commands.Approve) -> str:
    trade = _held_trade(house, command.trade)
    if obstacle := decision.approve(house, trade):
        raise CommandRefused(obstacle)
    return f"{trade.id} is approved"


def _reject(house: House, command: commands.Reject) -> str:
    trade = _held_trade(house, command.trade)
    decision.reject(house, trade, f"an operator rejected it: {command.reason or trade.reason}")
    return f"{trade.id} is rejected"


def _agent(house: House, ispb: str) -> Agent:
    if ispb not in house.agents:
        raise CommandRefused(f"no agent has the ISPB {ispb}")
    return house.agents[ispb]


def _held_trade(house: House, reference: str) -> Trade:
    trade = house.book.look_up(reference)
    if trade is None:
        raise CommandRefused(f"no trade has the number or id {reference}")
    house.step.trade = trade.id
    if trade.status is not Status.HELD:
        raise CommandRefused(f"{trade.id} is {trade.status}, not held")
    return trade


def _add_cash(house: House, agent: Agent, currency: str, amount: Decimal) -> Decimal:
    account = house.book.change_account(agent.ispb)
    if currency == "BRL":
        account.collateral_brl = EXACT.add(account.collateral_brl, amount)
        return account.collateral_brl
    account.collateral_usd = EXACT.add(account.collateral_usd, amount)
    return account.collateral_usd


OPERATIONS: dict[type[commands.Command], Callable[[House, Any], str]] = {
    commands.Tick: _tick,
    commands.MarketRate: _market_rate,
    commands.Deposit: _deposit,
    commands.Withdraw: _withdraw,
    commands.SetLimit: _set_limit,
    commands.Approve: _approve,
    commands.Reject: _reject,
}
