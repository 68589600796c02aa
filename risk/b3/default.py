"""Who pays a default's loss: the 14 layers (1.5), the fund's rules of use (1.3.5) and 2.6.

Simultaneous losses go down together, one layer at a time. So the order in which they are listed
changes nothing, and each contribution serves its holder's own default before any other (rule 6).
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext
from operator import attrgetter
from typing import TypeVar

from risk.b3.attribution import Attribution, Balances, NetBalance
from risk.b3.chain import Chain, Kind, Link, Resource
from risk.b3.ledger import Claim, Ledger, Payment, Source, relieve
from risk.money import EXACT, ZERO
from risk.safeguards.shares import share_out

_Key = TypeVar("_Key")

LAYERS = {
    1: "client's collateral",
    2: "client's free collateral elsewhere",
    3: "broker's collateral",
    4: "participant's collateral",
    5: "participant's guarantor",
    6: "participant's fund contribution",
    7: "participant's free collateral elsewhere",
    8: "participant's free contributions elsewhere",
    9: "member's collateral",
    10: "member's guarantor",
    11: "member's fund contribution",
    12: "B3's fund contribution",
    13: "other fund contributions",
    14: "B3's dedicated resources",
}


@dataclass(frozen=True, slots=True)
class Loss:
    """`chain` ends at the last defaulter that was named, and `reaches` is the highest to default.

    `failed` is VF, the payment missed, where it differs from the loss.
    """

    chain: Chain
    amount: Decimal
    reaches: Link = Link.MEMBER
    failed: Decimal | None = None
    declared_on: date | None = None
    closed_on: date | None = None

    def __post_init__(self) -> None:
        if not self.chain.checked().member:
            raise ValueError("a loss needs a member")
        if self.reaches.height < self.chain.link.height or not getattr(self.chain, self.reaches):
            raise ValueError(f"reaches {self.reaches}, but the row names no {self.reaches}")
        if self.closed_on and not (self.declared_on and self.declared_on <= self.closed_on):
            raise ValueError("closed_on needs a declared_on that is no later")


@dataclass(frozen=True, slots=True)
class Outcome:
    """One period's loss is its `payments`, what solvent links bear, and what is `uncovered`."""

    losses: tuple[Loss, ...]
    payments: tuple[Payment, ...]
    attributions: tuple[Attribution, ...]
    borne: dict[Chain, Decimal]
    uncovered: Decimal


def allocate(
    losses: Iterable[Loss], resources: Iterable[Resource], balances: Iterable[NetBalance] = ()
) -> list[Outcome]:
    """An outcome for each period of simultaneity. Each finds what the earlier ones left."""
    with localcontext(EXACT):
        ledger, debts = Ledger(resources), Balances(balances)
        return [_Period(period, ledger, debts).run() for period in periods(losses)]


def periods(losses: Iterable[Loss]) -> list[list[Loss]]:
    """Rule 6: defaults are simultaneous if one starts while another is being handled."""
    found: list[list[Loss]] = []
    end = date.min
    for loss in sorted(
        losses, key=lambda x: (x.declared_on or date.min, x.chain, x.reaches, x.amount)
    ):
        if not found or (loss.declared_on or date.min) > end:
            found.append([])
        found[-1].append(loss)
        end = max(end, loss.closed_on or date.max)
    return found


def restitutions(
    outcomes: Iterable[Outcome], resources: Iterable[Resource]
) -> dict[Source, Decimal]:
    """Rule 5 and 2.9: what each gets back of what was drawn out of order, or owes if negative."""
    owed: defaultdict[Source, Decimal] = defaultdict(Decimal)
    with localcontext(EXACT):
        for resource in resources:
            if resource.drawn is not None:
                owed[Source(resource.chain, resource.kind, resource.guarantor)] += resource.drawn
        for outcome in outcomes if owed else ():
            for payment in outcome.payments:
                owed[payment.source] -= payment.amount
    return {source: amount for source, amount in sorted(owed.items()) if amount}


class _Period:
    def __init__(self, losses: Sequence[Loss], ledger: Ledger, balances: Balances) -> None:
        self.losses, self.ledger, self.balances = losses, ledger, balances
        self.claims = [Claim(loss.chain, loss.amount, loss.reaches) for loss in losses]
        self.attributions: list[Attribution] = []
        self.unnamed: defaultdict[Chain, list[Claim]] = defaultdict(list)
        self.failed: defaultdict[Chain, Decimal] = defaultdict(Decimal)
        for loss, claim in zip(losses, self.claims, strict=True):
            if not loss.chain.client:
                self.unnamed[loss.chain].append(claim)
                self.failed[loss.chain] += loss.amount if loss.failed is None else loss.failed

    def run(self) -> Outcome:
        ledger, claims, first = self.ledger, self.claims, len(self.ledger.payments)
        ledger.admit_replenishments(self.losses[0].declared_on or date.min)
        self._clients(claims)

        self._own_accounts(Link.BROKER)
        self._in_chain(3, Link.BROKER, Kind.COLLATERAL, claims)
        self._debtors_of(Link.BROKER)

        self._own_accounts(Link.PARTICIPANT)
        self._participants(claims)
        self._by_name(7, Link.PARTICIPANT, Kind.COLLATERAL, claims, lent=True)
        self._by_name(8, Link.PARTICIPANT, Kind.FUND, claims, lent=True)
        self._debtors_of(Link.PARTICIPANT)

        self._own_accounts(Link.MEMBER)
        self._in_chain(9, Link.MEMBER, Kind.COLLATERAL, claims)
        self._by_name(10, Link.MEMBER, Kind.GUARANTOR, claims)
        self._in_chain(11, Link.MEMBER, Kind.FUND, claims)
        self._debtors_of(Link.MEMBER)

        # Rule 1: only a member's default is mutualised.
        mutual = [claim for claim in claims if claim.open and claim.reaches is Link.MEMBER]
        ledger.draw(12, [Source(Chain(), Kind.FUND)], mutual)
        ledger.draw(13, ledger.contributions(), mutual)
        ledger.draw(14, [Source(Chain(), Kind.DEDICATED)], mutual)
        borne: defaultdict[Chain, Decimal] = defaultdict(Decimal)
        for claim in claims:
            if claim.open and claim.reaches is not Link.MEMBER:
                above = next(link for link in Link if link.height == claim.reaches.height + 1)
                borne[claim.chain.up_to(above)] += claim.open
        return Outcome(
            tuple(self.losses),
            tuple(ledger.payments[first:]),
            tuple(self.attributions),
            dict(borne),
            sum((claim.open for claim in mutual), ZERO),
        )

    def _clients(self, claims: Sequence[Claim], attributed: bool = False) -> None:
        self._in_chain(1, Link.CLIENT, Kind.COLLATERAL, claims, attributed)
        self._by_name(2, Link.CLIENT, Kind.COLLATERAL, claims, attributed, lent=True)

    def _participants(self, claims: Sequence[Claim], attributed: bool = False) -> None:
        self._in_chain(4, Link.PARTICIPANT, Kind.COLLATERAL, claims, attributed)
        self._by_name(5, Link.PARTICIPANT, Kind.GUARANTOR, claims, attributed)
        self._in_chain(6, Link.PARTICIPANT, Kind.FUND, claims, attributed)

    def _in_chain(
        self, layer: int, link: Link, kind: Kind, claims: Sequence[Claim], attributed: bool = False
    ) -> None:
        for chain, group in _grouped(claims, link, lambda chain: chain.up_to(link)).items():
            self.ledger.draw(layer, [Source(chain, kind)], group, attributed=attributed)

    def _by_name(
        self,
        layer: int,
        link: Link,
        kind: Kind,
        claims: Sequence[Claim],
        attributed: bool = False,
        *,
        lent: bool = False,
    ) -> None:
        """A holder's resources in any chain. Those in a chain with an open loss are spent."""
        for name, group in _grouped(claims, link, attrgetter(link)).items():
            sources = self.ledger.held(link, name, kind)
            self.ledger.draw(layer, sources, group, lent=lent, attributed=attributed)

    def _own_accounts(self, link: Link) -> None:
        for failer, claims in self.unnamed.items():
            if failer.link is link:
                self._own_account(failer, claims)

    def _own_account(
        self, failer: Chain, claims: Sequence[Claim], attributed: bool = False
    ) -> None:
        """Whoever names nobody answers with what it deposited as a client too (2.6).

        Annex 1 leaves that account's debt with the failer, so nothing else would reach it.
        """
        held = self.ledger.held(Link.CLIENT, failer.name, Kind.COLLATERAL)
        own = [source for source in held if source.chain.up_to(failer.link) == failer]
        self.ledger.draw(1, own, claims, attributed=attributed)

    def _debtors_of(self, link: Link) -> None:
        for failer, claims in self.unnamed.items():
            if failer.link is link:
                self._pass_down(failer, self.failed[failer], claims)

    def _pass_down(
        self, failer: Chain, failed: Decimal, claims: Sequence[Claim], passed_on: bool = False
    ) -> list[Claim]:
        """Draw what is open on the failer's debtors. One's shortfall never falls on another."""
        still_open = sum((claim.open for claim in claims), ZERO)
        if not still_open:
            return []
        attribution = self.balances.attribute(failer, failed, passed_on=passed_on)
        self.attributions.append(attribution)
        shares = share_out(still_open, attribution.shares)
        parts = [Claim(chain, share) for chain, share in shares.items()]
        if failer.link is Link.MEMBER:
            for part in parts:
                self._own_account(part.chain, [part], attributed=True)
            self._participants(parts, attributed=True)
            for part in parts:
                below = self._pass_down(
                    part.chain, attribution.shares[part.chain], [part], passed_on=True
                )
                before = sum((claim.open for claim in below), ZERO)
                self._in_chain(3, Link.BROKER, Kind.COLLATERAL, below, attributed=True)
                part.open -= before - sum(claim.open for claim in below)
        else:
            self._clients(parts, attributed=True)
        relieve(claims, sum(shares.values(), ZERO) - sum(part.open for part in parts))
        return parts


def _grouped(
    claims: Iterable[Claim], link: Link, key: Callable[[Chain], _Key]
) -> dict[_Key, list[Claim]]:
    """The open claims for which this link has defaulted."""
    groups = defaultdict(list)
    for claim in claims:
        if claim.open and claim.reaches.height >= link.height and getattr(claim.chain, link):
            groups[key(claim.chain)].append(claim)
    return groups
