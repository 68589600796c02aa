"""The price scan of equity and corporate-bond options (5.2.4)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, localcontext
from itertools import accumulate

from risk.concentration.products import Contract, OptionType
from risk.money import EXACT, ZERO


def strikes_of(contracts: Iterable[Contract]) -> list[Decimal]:
    return sorted({contract.strike for contract in contracts if contract.strike is not None})


def price_scan(
    quantities: Mapping[Contract, Decimal], strikes: Sequence[Decimal] | None = None
) -> list[Decimal]:
    """Receipts less deliveries (5.23) below the lowest strike, at it, above it, and so on."""
    calls: defaultdict[Decimal | None, Decimal] = defaultdict(Decimal)
    puts: defaultdict[Decimal | None, Decimal] = defaultdict(Decimal)
    with localcontext(EXACT):
        for contract, quantity in quantities.items():
            (calls if contract.option_type is OptionType.CALL else puts)[contract.strike] += (
                quantity
            )
        # Below every strike all puts are exercised. Calls join at a strike; puts leave above it.
        steps = [ZERO - sum(puts.values(), ZERO)]
        for strike in strikes_of(quantities) if strikes is None else strikes:
            steps += calls[strike], puts[strike]
        return list(accumulate(steps))


def market_deliveries(clients: Iterable[Mapping[Contract, Decimal]]) -> Decimal:
    """The most that the clients must deliver at one price. Netted, a market would cancel out."""
    changes: defaultdict[tuple[Decimal, int], Decimal] = defaultdict(Decimal)
    start = ZERO
    with localcontext(EXACT):
        for quantities in clients:
            owed = [max(ZERO, -net) for net in price_scan(quantities)]
            start += owed[0]
            prices = ((strike, above) for strike in strikes_of(quantities) for above in (0, 1))
            for price, before, after in zip(prices, owed, owed[1:], strict=False):
                changes[price] += after - before
        return max(accumulate((changes[price] for price in sorted(changes)), initial=start))
