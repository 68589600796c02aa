"""The income and the cost of bonds held as collateral (operations manual 17.2).

The operator gives the total that reached or left the house's account, and it is shared to the
centavo, so the ledger's cash moves just as that account did.
"""

from decimal import Decimal

from handlers import commands
from handlers.house import House
from handlers.money import ledger, release
from handlers.money.charges import charge_later
from handlers.money.losses import take_deposit
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome
from handlers.refusals import CommandRefused, check_settles, known_agent
from risk.money import EXACT, ZERO, plain
from risk.safeguards.shares import split


def coupon(house: House, command: commands.Coupon) -> Phrase:
    key, content = f"coupon {command.id}", f"{command.bond} {plain(command.amount)}"
    if _is_booked(house, key, content, command.id):
        return phrase("already_booked", id=command.id)
    shares = _shares(house, command.amount, command.bond)
    house.book.references.put(key, content)
    cause = phrase("memo_coupon", bond=command.bond, id=command.id)
    for ispb, amount in shares.items():
        holding = ledger.collateral(ispb)
        before = ledger.held(house, holding)
        take_deposit(house, ledger.CASH, ispb, holding, "BRL", amount, cause)
        text = phrase("coupon_sent", bank=house.bank(ispb), amount=amount)
        try:
            if (left := ledger.held(house, holding) - before) < amount:
                raise CommandRefused(phrase("coupon_repaid_loss", amount=amount - left))
            release.withdraw(house, ispb, holding, "BRL", amount, "BRL")
        except CommandRefused as refusal:
            text = phrase("coupon_kept", bank=house.bank(ispb), amount=amount, why=refusal.reason)
            house.note("kept_back", text, alert=True)
        else:
            house.note("coupon", text)
    return phrase("coupon_shared", bond=command.bond, amount=command.amount, count=len(shares))


def custody_cost(house: House, command: commands.CustodyCost) -> Phrase:
    check_settles(house)
    key, amount = f"custody {command.id}", command.amount
    content = f"{command.bond} {command.agent} {plain(amount)}"
    if _is_booked(house, key, content, command.id):
        return phrase("already_booked", id=command.id)
    if command.agent:
        shares = {known_agent(house, command.agent).ispb: amount}
    else:
        shares = _shares(house, amount, command.bond)
    house.book.references.put(key, content)
    cause = phrase("memo_custody", id=command.id)
    ledger.post(house, ledger.INCOME, ledger.CASH, "BRL", amount, cause)
    for ispb, share in shares.items():
        charge_later(house, ispb, "extra", share, cause)
        text = phrase("custody_charged", bank=house.bank(ispb), amount=share)
        house.note("charged", phrase("billed_after_close", what=text))
    return phrase("custody_shared", amount=amount, count=len(shares))


def _is_booked(house: House, key: str, content: str, name: str) -> bool:
    earlier = house.book.references.get(key)
    if earlier == content:
        house.step.outcome = Outcome.DUPLICATE
    elif earlier is not None:
        raise CommandRefused(phrase("booked_otherwise", id=name))
    return earlier is not None


def _shares(house: House, amount: Decimal, bond: str | None) -> dict[str, Decimal]:
    """By the quantity of one bond, or else by the market value of all that are still accepted."""
    units = {code: each.price_brl for code, each in house.bonds.items()}
    units = {bond: Decimal(1)} if bond else units | house.book.totals.bond_prices
    weights = {}
    for ispb, account in sorted(house.book.accounts.live.items()):
        values = (EXACT.multiply(units.get(code, ZERO), n) for code, n in account.bonds.items())
        if weight := sum(values, ZERO):
            weights[ispb] = weight
    if not weights:
        raise CommandRefused(phrase("nobody_holds", bond=bond or phrase("any_bond")))
    shares = split(amount, weights, priority=house.precedence())
    return {ispb: share for ispb, share in sorted(shares.items()) if share}
