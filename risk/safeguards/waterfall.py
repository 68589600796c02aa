"""A loss runs down ordered layers of resources, and empties each before it touches the next."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext

from risk.money import EXACT, ZERO
from risk.safeguards.shares import UNLIMITED, centavos, reais, split


@dataclass(frozen=True, slots=True)
class Layer:
    """What each payer has in one layer. They pay pro rata to `weights`, or else to what they have.

    A payer with no weight pays only once the others are empty.
    """

    name: str
    available: Mapping[str, Decimal]
    weights: Mapping[str, Decimal] | None = None


@dataclass(frozen=True, slots=True)
class Draw:
    layer: str
    payer: str
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Allocation:
    """The draws, in order and none of them zero, and `uncovered` add up to the loss."""

    draws: tuple[Draw, ...]
    uncovered: Decimal


def waterfall(loss: Decimal, layers: Iterable[Layer], priority: Sequence[str] = ()) -> Allocation:
    """Who pays `loss`. Layers below the one that covers it are never read.

    `priority` says who pays an odd centavo, as in `split`.
    """
    left = reais(centavos(loss))
    draws = []
    with localcontext(EXACT):
        for layer in layers if left else ():
            for payer, amount in _shares(left, layer, priority).items():
                if amount:
                    draws.append(Draw(layer.name, payer, amount))
                    left -= amount
            if not left:
                break
    return Allocation(tuple(draws), left)


def _shares(amount: Decimal, layer: Layer, priority: Sequence[str]) -> dict[str, Decimal]:
    shares = dict.fromkeys(layer.available, ZERO)
    if layer.weights is not None:
        weights = {payer: layer.weights.get(payer, ZERO) for payer in shares}
        shares = split(amount, weights, layer.available, priority)
        amount -= sum(shares.values())
        if not amount:
            return shares
    rest = {payer: held - shares[payer] for payer, held in layer.available.items()}
    unlimited = {payer: Decimal(1) for payer, held in rest.items() if held == UNLIMITED}
    for payer, share in split(amount, unlimited or rest, rest, priority).items():
        shares[payer] += share
    return shares
