"""The chain of responsibility (2.1), and what its links have deposited."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from risk.money import ZERO

HOUSE = "B3"


class Link(StrEnum):
    """From the bottom up: comitente, PN, PNP or PL, and MC."""

    CLIENT = "client"
    BROKER = "broker"
    PARTICIPANT = "participant"
    MEMBER = "member"

    @property
    def height(self) -> int:
        return _HEIGHTS[self]


_HEIGHTS = {link: height for height, link in enumerate(Link)}


class Chain(NamedTuple):
    """Names from the top down to one link. A client need have no broker, and B3 has no names."""

    member: str = ""
    participant: str = ""
    broker: str = ""
    client: str = ""

    @property
    def name(self) -> str:
        return self.client or self.broker or self.participant or self.member or HOUSE

    @property
    def link(self) -> Link:
        if self.client or self.broker:
            return Link.CLIENT if self.client else Link.BROKER
        return Link.PARTICIPANT if self.participant else Link.MEMBER

    def up_to(self, link: Link) -> "Chain":
        return Chain(*self[: len(self) - link.height])

    def checked(self) -> "Chain":
        if self.link.height < Link.PARTICIPANT.height and not self.participant:
            raise ValueError(f"{self.name} needs a participant")
        if self.participant and not self.member:
            raise ValueError(f"{self.name} needs a member")
        return self


class Kind(StrEnum):
    COLLATERAL = "collateral"
    GUARANTOR = "guarantor"
    FUND = "fund"
    DEDICATED = "dedicated"


@dataclass(frozen=True, slots=True)
class Resource:
    """What the chain's last link has deposited, or its `guarantor` for it.

    `free` may serve the holder's default in another chain, given `consent`. `replenishes` is the
    date of the default that this fund deposit made good. `drawn` is what was in fact taken.
    """

    chain: Chain
    kind: Kind
    amount: Decimal
    guarantor: str = ""
    free: Decimal = ZERO
    consent: bool = False
    required: Decimal | None = None
    replenishes: date | None = None
    drawn: Decimal | None = None

    def __post_init__(self) -> None:
        chain, kind = self.chain.checked(), self.kind
        if not chain.member and kind not in (Kind.FUND, Kind.DEDICATED):
            raise ValueError(f"{kind} needs a member; a row with no names is B3's own")
        if chain.member and kind is Kind.DEDICATED:
            raise ValueError("only B3 has dedicated resources: leave the names empty")
        if (chain.client or chain.broker) and kind is not Kind.COLLATERAL:
            raise ValueError(f"only a participant or a member has a {kind} row")
        if self.guarantor and kind is not Kind.GUARANTOR:
            raise ValueError("a guarantor is named only on a row of kind guarantor")
        if kind is not Kind.FUND and (self.required is not None or self.replenishes):
            raise ValueError("required and replenishes are for rows of kind fund")
        if self.free > self.amount:
            raise ValueError("free is above amount")
