"""Deposits and withdrawals of cash and bonds, and the settlement fund's quotas."""

from dataclasses import replace
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Purpose, Standing, Transfer, money
from handlers.house import House
from handlers.money import transfers
from handlers.money.calls import call_for, unpaid_bills
from handlers.money.collateral import add, held
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, known_agent
from risk.money import ZERO


def deposit(house: House, command: commands.Deposit) -> Phrase:
    agent, currency = known_agent(house, command.agent), command.currency
    if command.fund:
        _check_fund_currency(command)
        total = add_to_fund(house, agent.ispb, command.amount)
    else:
        add(account := house.book.change_account(agent.ispb), currency, command.amount)
        total = held(account, currency)
    return _moved(house.bank(agent.ispb), command, total)


def withdraw(house: House, command: commands.Withdraw) -> Phrase:
    agent, currency, amount = known_agent(house, command.agent), command.currency, command.amount
    if command.fund:
        _check_fund_currency(command)
        _check_quota_is_free(house, agent.ispb, amount)
        total = add_to_fund(house, agent.ispb, -amount)
    else:
        cash = held(house.book.accounts.live[agent.ispb], currency)
        _take_out(house, agent.ispb, currency, amount, money(currency, cash))
        total = cash - amount
    text = _moved(house.bank(agent.ispb), command, total)
    if not command.transfer:
        return text
    if currency == "USD" and not (agent.takes_dollars and house.settings.house.takes_dollars):
        return phrase("no_order_sent", what=text)
    transfer = Transfer("withdrawal", agent.ispb, currency, amount, house.today)
    if command.fund:
        transfer.kind = "fund_withdrawal"
    transfers.send(house, transfer)
    return text


def deposit_bond(house: House, command: commands.DepositBond) -> Phrase:
    agent = known_agent(house, command.agent)
    check_bond(house, command.bond)
    add(account := house.book.change_account(agent.ispb), command.bond, Decimal(command.quantity))
    total = account.bonds[command.bond]
    return phrase(
        "bonds_deposited",
        bank=house.bank(agent.ispb),
        quantity=command.quantity,
        bond=command.bond,
        total=total,
    )


def withdraw_bond(house: House, command: commands.WithdrawBond) -> Phrase:
    agent, bond, quantity = known_agent(house, command.agent), command.bond, command.quantity
    had = house.book.accounts.live[agent.ispb].bonds.get(bond, 0)
    _take_out(house, agent.ispb, bond, Decimal(quantity), phrase("bonds", quantity=had, bond=bond))
    return phrase(
        "bonds_withdrawn",
        bank=house.bank(agent.ispb),
        quantity=quantity,
        bond=bond,
        total=had - quantity,
    )


def request_deposit(house: House, command: commands.RequestDeposit) -> Phrase:
    agent = known_agent(house, command.agent)
    purpose = Purpose.FUND if command.fund else Purpose.COLLATERAL
    control = call_for(house, agent.ispb, purpose, command.amount)
    return phrase(
        "deposit_requested", bank=house.bank(agent.ispb), amount=command.amount, control=control
    )


def set_complementary(house: House, command: commands.SetComplementary) -> Phrase:
    agent, day = known_agent(house, command.agent), command.settles_on
    if command.amount and day not in house.book.accounts.live[agent.ispb].balances:
        raise CommandRefused(phrase("no_balance", bank=house.bank(agent.ispb), day=day))
    demanded = house.book.change_account(agent.ispb).complementary_brl
    demanded[day] = command.amount
    if not command.amount:
        del demanded[day]
    return phrase("complementary_set", bank=house.bank(agent.ispb), amount=command.amount, day=day)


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
            text = phrase("quota_called", bank=house.bank(ispb), amount=missing)
            house.note("quota_called", text)


def fund_is_frozen(house: House) -> bool:
    """While a default has drawn on it, or has dates to come that might (risk manual 3.1)."""
    accounts = house.book.accounts.live.values()
    return any(a.default_open and (a.drew_on_fund or a.balances) for a in accounts)


def check_bond(house: House, code: str) -> None:
    if code not in house.bonds:
        known = ", ".join(house.bonds) or "none"
        raise CommandRefused(phrase("unknown_bond", bond=code, known=known))


def _take_out(house: House, ispb: str, asset: str, quantity: Decimal, has: Phrase) -> None:
    name, account = house.bank(ispb), house.book.accounts.live[ispb]
    _check_good_standing(house, ispb)
    if quantity > held(account, asset):
        raise CommandRefused(phrase("has_only_deposited", bank=name, held=has))
    add(after := replace(account), asset, -quantity)
    if house.cover(ispb, after).free_brl < 0:
        free = max(house.cover(ispb).free_brl, ZERO)
        raise CommandRefused(phrase("only_free", bank=name, amount=free))
    add(house.book.change_account(ispb), asset, -quantity)


def _check_good_standing(house: House, ispb: str) -> None:
    """Operations manual 17.2."""
    account = house.book.accounts.live[ispb]
    if account.default_open or house.agents[ispb].status == "defaulted":
        raise CommandRefused(phrase("in_default", bank=house.bank(ispb)))
    if house.is_in_debt(ispb):
        raise CommandRefused(phrase("others_paid", amount=account.debt_brl, bank=house.bank(ispb)))
    for _, session in sorted(house.book.sessions.live.items()):
        if (due := session.dues.get(ispb)) and due.standing is Standing.LATE:
            raise CommandRefused(phrase("date_unpaid", bank=house.bank(ispb), day=session.day))
    if any(b.overdue for b in unpaid_bills(house, ispb, Purpose.FINE, Purpose.COSTS).values()):
        raise CommandRefused(phrase("charges_overdue", bank=house.bank(ispb)))


def _check_quota_is_free(house: House, ispb: str, amount: Decimal) -> None:
    account = house.book.accounts.live[ispb]
    _check_good_standing(house, ispb)
    if fund_is_frozen(house):
        raise CommandRefused(phrase("fund_frozen"))
    free = (account.fund_brl or ZERO) - (ZERO if house.has_left(ispb) else house.quota_brl(ispb))
    if amount > free:
        above = max(free, ZERO)
        raise CommandRefused(phrase("only_above_quota", bank=house.bank(ispb), amount=above))


def _check_fund_currency(command: commands.Movement) -> None:
    if command.currency != "BRL":
        raise CommandRefused(phrase("fund_takes_reais"))


def _moved(bank: Phrase, command: commands.Movement, total: Decimal) -> Phrase:
    amount, left = money(command.currency, command.amount), money(command.currency, total)
    text = phrase("withdrew", bank=bank, amount=amount, total=left)
    if isinstance(command, commands.Deposit):
        text = phrase("deposited", bank=bank, amount=amount, total=left)
    return phrase("in_the_fund", what=text) if command.fund else text
