"""Deposits and withdrawals of cash and bonds, and the settlement fund's quotas."""

from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Purpose, money
from handlers.house import House
from handlers.money import collateral, ledger, offers, release
from handlers.money.calls import call_for, unpaid_bills
from handlers.money.losses import take_deposit
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, known_agent
from handlers.values import LARGEST_TOTAL
from risk.money import ZERO

_DEPOSIT = phrase("memo_deposit")


def deposit(house: House, command: commands.Deposit) -> Phrase:
    ispb, holding = known_agent(house, command.agent).ispb, _holding(command)
    total = ledger.held(house, holding, command.currency) + command.amount
    if max(total, total * house.unit_brl(command.currency)) >= LARGEST_TOTAL:
        raise CommandRefused(phrase("holding_too_large", bank=house.bank(ispb)))
    if command.reference:
        _claim_reference(house, command.reference)
    take_deposit(house, ledger.CASH, ispb, holding, command.currency, command.amount, _DEPOSIT)
    return _moved(house.bank(ispb), command, ledger.held(house, holding, command.currency))


def _claim_reference(house: House, reference: str) -> None:
    """It names the ledger's next entry. Reversing that entry frees it for the right deposit."""
    book, key = house.book, f"DEPOSIT {''.join(reference.upper().split())}"
    if (entry := book.references.get(key)) and not book.references.get(f"REVERSED {entry}"):
        raise CommandRefused(phrase("deposit_already_booked", reference=reference, entry=entry))
    book.references.put(key, f"{house.today}/{book.totals.last_entry + 1}")


def withdraw(house: House, command: commands.Withdraw) -> Phrase:
    agent, currency, amount = known_agent(house, command.agent), command.currency, command.amount
    cash = ledger.held(house, holding := _holding(command), currency)
    if (
        command.fund
        and fund_is_frozen(house)
        and not release.why_not_in_good_standing(house, agent.ispb)
    ):
        raise CommandRefused(phrase("fund_frozen"))
    if not command.fund:
        _check_has(house, agent.ispb, amount, cash, money(currency, cash))
    can_send = currency == "BRL" or (agent.takes_dollars and house.settings.house.takes_dollars)
    release.withdraw(
        house,
        agent.ispb,
        holding,
        currency,
        amount,
        currency if command.transfer and can_send else None,
    )
    text = _moved(house.bank(agent.ispb), command, cash - amount)
    return phrase("no_order_sent", what=text) if command.transfer and not can_send else text


def deposit_bond(house: House, command: commands.DepositBond) -> Phrase:
    agent = known_agent(house, command.agent)
    check_bond(house, command.bond)
    holding = ledger.collateral(agent.ispb)
    ledger.post(house, ledger.CASH, holding, command.bond, Decimal(command.quantity), _DEPOSIT)
    offers.on_bonds_arrived(house, agent.ispb, command.bond, Decimal(command.quantity))
    total = ledger.held(house, holding, command.bond)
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
    _check_has(house, agent.ispb, quantity, had, phrase("bonds", quantity=had, bond=bond))
    release.withdraw(
        house, agent.ispb, ledger.collateral(agent.ispb), bond, Decimal(quantity), None
    )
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
    collateral.set_complementary(house, agent.ispb, day, command.amount, phrase("operator_said_so"))
    return phrase("complementary_set", bank=house.bank(agent.ispb), amount=command.amount, day=day)


def call_for_quotas(house: House) -> None:
    """After a higher limit or a shared loss, a quota must be made whole."""
    for ispb, account in sorted(house.book.accounts.live.items()):
        bills = unpaid_bills(house, ispb, Purpose.FUND).values()
        asked = sum(bill.unpaid for bill in bills if not bill.offer)  # An offer binds nobody.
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


def _holding(command: commands.Movement) -> str:
    if command.fund and command.currency != "BRL":
        raise CommandRefused(phrase("fund_takes_reais"))
    return ledger.quota(command.agent) if command.fund else ledger.collateral(command.agent)


def _check_has(
    house: House, ispb: str, wanted: Decimal | int, has: Decimal | int, text: Phrase
) -> None:
    if wanted > has:
        why = release.why_not_in_good_standing(house, ispb)
        raise CommandRefused(why or phrase("has_only_deposited", bank=house.bank(ispb), held=text))


def _moved(bank: Phrase, command: commands.Movement, total: Decimal) -> Phrase:
    amount, left = money(command.currency, command.amount), money(command.currency, total)
    text = phrase("withdrew", bank=bank, amount=amount, total=left)
    if isinstance(command, commands.Deposit):
        text = phrase("deposited", bank=bank, amount=amount, total=left)
    return phrase("in_the_fund", what=text) if command.fund else text
