"""What is left of each resource while losses run down the layers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from risk.b3.chain import Chain, Kind, Link, Resource
from risk.money import ZERO
from risk.safeguards import Layer, waterfall
from risk.safeguards.shares import share_out


class Source(NamedTuple):
    chain: Chain
    kind: Kind
    guarantor: str = ""

    @property
    def payer(self) -> str:
        if self.kind is Kind.GUARANTOR:
            return self.guarantor or f"{self.chain.name}'s guarantor"
        return self.chain.name


@dataclass(slots=True)
class Claim:
    """A loss, or a part of one, and how much of it is still open."""

    chain: Chain
    open: Decimal
    reaches: Link = Link.MEMBER


@dataclass(frozen=True, slots=True)
class Payment:
    """`layer` is the resource's number in 1.5. `attributed`: its holder pays under annex 1."""

    layer: int
    source: Source
    amount: Decimal
    attributed: bool = False


class Ledger:
    def __init__(self, resources: Iterable[Resource]) -> None:
        self.payments: list[Payment] = []
        self._left: dict[Source, Decimal] = {}
        self._lendable: defaultdict[Source, Decimal] = defaultdict(Decimal)
        self._required: defaultdict[Source, Decimal] = defaultdict(Decimal)
        self._waiting: list[tuple[date, Source, Resource]] = []
        self._held: defaultdict[tuple[Link, str, Kind], list[Source]] = defaultdict(list)
        for resource in resources:
            chain = resource.chain
            source = Source(chain, resource.kind, resource.guarantor)
            if source not in self._left:
                self._left[source] = ZERO
                holder = chain.name if chain.member else ""
                self._held[chain.link, holder, source.kind].append(source)
            if source.kind is Kind.FUND:
                usual = ZERO if resource.replenishes else resource.amount
                self._required[source] += usual if resource.required is None else resource.required
            if resource.replenishes:
                self._waiting.append((resource.replenishes, source, resource))
            else:
                self._add(source, resource)

    def admit_replenishments(self, day: date) -> None:
        """Rule 3: money that made good one default covers only later ones."""
        for caused_on, source, resource in self._waiting:
            if caused_on < day:
                self._add(source, resource)
        self._waiting = [waiting for waiting in self._waiting if waiting[0] >= day]

    def held(self, link: Link, name: str, kind: Kind) -> list[Source]:
        """One holder's resources of a kind, in every chain."""
        return self._held.get((link, name, kind), [])

    def contributions(self) -> list[Source]:
        return [source for source in self._required if source.chain.member]

    def draw(
        self,
        layer: int,
        sources: Iterable[Source],
        claims: Sequence[Claim],
        *,
        lent: bool = False,
        attributed: bool = False,
    ) -> None:
        """Pay claims from one layer, each pro rata to what is open of it.

        `lent` takes only what is free and has its own chain's consent.
        """
        named = {str(s): s for s in sorted(s for s in sources if self._left.get(s))}
        need = sum((claim.open for claim in claims), ZERO)
        if not named or not need:
            return
        available = {
            name: min(self._left[s], self._lendable[s]) if lent else self._left[s]
            for name, s in named.items()
        }
        weights = {name: self._required[s] for name, s in named.items()} if layer == 13 else None
        allocation = waterfall(need, [Layer(str(layer), available, weights)])
        for draw in allocation.draws:
            source = named[draw.payer]
            self._left[source] -= draw.amount
            if lent:
                self._lendable[source] -= draw.amount
            self.payments.append(Payment(layer, source, draw.amount, attributed))
        relieve(claims, need - allocation.uncovered)

    def _add(self, source: Source, resource: Resource) -> None:
        self._left[source] += resource.amount
        if resource.consent:
            self._lendable[source] += resource.free


def relieve(claims: Sequence[Claim], paid: Decimal) -> None:
    if len(claims) == 1:
        claims[0].open -= paid
        return
    for number, share in share_out(paid, dict(enumerate(c.open for c in claims))).items():
        claims[number].open -= share
