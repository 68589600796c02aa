"""Deposits and withdrawals of cash and bonds, and the settlement fund's quotas."""

from dataclasses import replace
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Purpose, Standing, Transfer, spelt
from handlers.house import House
from handlers.money import transfers
from handlers.money.calls import call_for, unpaid_bills
from handlers.money.collateral import add, held
from handlers.refusals import CommandRefused, known_agent
from risk.money import ZERO, grouped


def deposit(house: House, command: commands.Deposit) -> str:
    agent, currency = known_agent(house, command.agent), command.currency
    if command.fund:
        _check_fund_currency(command)
        total = add_to_fund(house, agent.ispb, command.amount)
    else:
        add(account := house.book.change_account(agent.ispb), currency, command.amount)
        total = held(account, currency)
    return _moved(agent.name, "deposited", command, total)


def withdraw(house: House, command: commands.Withdraw) -> str:
    agent, currency, amount = known_agent(house, command.agent), command.currency, command.amount
    if command.fund:
        _check_fund_currency(command)
        _check_quota_is_free(house, agent.ispb, amount)
        total = add_to_fund(house, agent.ispb, -amount)
    else:
        cash = held(house.book.accounts.live[agent.ispb], currency)
        _take_out(house, agent.ispb, currency, amount, spelt(currency, cash))
        total = cash - amount
    text = _moved(agent.name, "withdrew", command, total)
    if not command.transfer:
        return text
    if currency == "USD" and not (agent.takes_dollars and house.settings.house.takes_dollars):
        return f"{text}; no order was sent, since a correspondent account is not configured"
    transfer = Transfer("withdrawal", agent.ispb, currency, amount, house.today)
    if command.fund:
        transfer.kind = "fund_withdrawal"
    transfers.send(house, transfer)
    return text


def deposit_bond(house: House, command: commands.DepositBond) -> str:
    agent = known_agent(house, command.agent)
    check_bond(house, command.bond)
    add(account := house.book.change_account(agent.ispb), command.bond, Decimal(command.quantity))
    total = account.bonds[command.bond]
    return f"{agent.name} deposited {command.quantity:,} {command.bond} and has {total:,}"


def withdraw_bond(house: House, command: commands.WithdrawBond) -> str:
    agent, bond, quantity = known_agent(house, command.agent), command.bond, command.quantity
    had = house.book.accounts.live[agent.ispb].bonds.get(bond, 0)
    _take_out(house, agent.ispb, bond, Decimal(quantity), f"{had:,} {bond}")
    return f"{agent.name} withdrew {quantity:,} {bond} and has {had - quantity:,}"


def request_deposit(house: House, command: commands.RequestDeposit) -> str:
    agent = known_agent(house, command.agent)
    purpose = Purpose.FUND if command.fund else Purpose.COLLATERAL
    control = call_for(house, agent.ispb, purpose, command.amount)
    return f"{agent.name} is asked for R$ {grouped(command.amount)} by LDL0013 {control}"


def set_complementary(house: House, command: commands.SetComplementary) -> str:
    agent, day = known_agent(house, command.agent), command.settles_on
    if command.amount and day not in house.book.accounts.live[agent.ispb].balances:
        raise CommandRefused(f"{agent.name} has no balance on {day}")
    demanded = house.book.change_account(agent.ispb).complementary_brl
    demanded[day] = command.amount
    if not command.amount:
        del demanded[day]
    return f"{agent.name} needs R$ {grouped(command.amount)} of complementary collateral for {day}"


def add_to_fund(house: House, ispb: str, amount: Decimal) -> Decimal:
    account = house.book.annotate_account(ispb)
    account.fund_brl = (account.fund_brl or ZERO) + amount
    return account.fund_brl


def call_for_quotas(house: House) -> None:
    """After a higher limit or a shared loss, a quota must be made whole."""
    for ispb, account in sorted(house.book.accounts.live.items()):
        asked = sum(bill.unpaid for bill in unpaid_bills(house, ispb, Purpose.FUND).values())
        missing = house.quota_brl(ispb) - (account.fund_brl or ZERO) - asked
        if missing > 0 and house.status(ispb) in ("active", "suspended"):
            call_for(house, ispb, Purpose.FUND, missing)
            text = f"{house.name(ispb)} is asked for R$ {grouped(missing)} for the settlement fund"
            house.note("quota_called", text)


def fund_is_frozen(house: House) -> bool:
    """While a default has drawn on it, or has dates to come that might (risk manual 3.1)."""
    accounts = house.book.accounts.live.values()
    return any(a.default_open and (a.drew_on_fund or a.balances) for a in accounts)


def check_bond(house: House, code: str) -> None:
    if code not in house.bonds:
        known = ", ".join(house.bonds) or "none"
        raise CommandRefused(f"{code} is not in collateral.bonds, which has: {known}")


def _take_out(house: House, ispb: str, asset: str, quantity: Decimal, has: str) -> None:
    name, account = house.name(ispb), house.book.accounts.live[ispb]
    _check_good_standing(house, ispb)
    if quantity > held(account, asset):
        raise CommandRefused(f"{name} has only {has} deposited")
    add(after := replace(account), asset, -quantity)
    if house.cover(ispb, after).free_brl < 0:
        free = grouped(max(house.cover(ispb).free_brl, ZERO))
        raise CommandRefused(f"{name} has only R$ {free} that its positions do not need")
    add(house.book.change_account(ispb), asset, -quantity)


def _check_good_standing(house: House, ispb: str) -> None:
    """Operations manual 17.2."""
    account = house.book.accounts.live[ispb]
    if account.default_open or house.agents[ispb].status == "defaulted":
        raise CommandRefused(f"{house.name(ispb)} is in default")
    if house.is_in_debt(ispb):
        raise CommandRefused(f"others paid R$ {grouped(account.debt_brl)} for {house.name(ispb)}")
    for _, session in sorted(house.book.sessions.live.items()):
        if (due := session.dues.get(ispb)) and due.standing is Standing.LATE:
            raise CommandRefused(f"{house.name(ispb)} has not paid for {session.day}")
    if any(b.overdue for b in unpaid_bills(house, ispb, Purpose.FINE, Purpose.COSTS).values()):
        raise CommandRefused(f"{house.name(ispb)} has fines or costs overdue")


def _check_quota_is_free(house: House, ispb: str, amount: Decimal) -> None:
    account = house.book.accounts.live[ispb]
    _check_good_standing(house, ispb)
    if fund_is_frozen(house):
        raise CommandRefused("the fund is frozen while a default is being dealt with")
    free = (account.fund_brl or ZERO) - (ZERO if house.has_left(ispb) else house.quota_brl(ispb))
    if amount > free:
        above = grouped(max(free, ZERO))
        raise CommandRefused(f"{house.name(ispb)} has only R$ {above} above its required quota")


def _check_fund_currency(command: commands.Movement) -> None:
    if command.currency != "BRL":
        raise CommandRefused("the fund takes reais only")


def _moved(name: str, verb: str, command: commands.Movement, total: Decimal) -> str:
    amount, left = spelt(command.currency, command.amount), spelt(command.currency, total)
    return f"{name} {verb} {amount} and has {left}{' in the fund' if command.fund else ''}"
