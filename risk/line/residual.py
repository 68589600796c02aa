"""The chain's stressed economic capacity, residual risk and the verdict: equations 4 to 6."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext
from enum import StrEnum

from risk.line.accounts import Group
from risk.line.book import LimitBook
from risk.line.client_risk import ClientRisk
from risk.money import EXACT, ZERO

PARTICIPANT_SHARE = Decimal("0.3")


class ClientKind(StrEnum):
    AUTHORISED_BANK = "authorised_bank"
    FUND = "fund"
    INVESTMENT_CLUB = "investment_club"
    INDIVIDUAL = "individual"
    AUDITED_COMPANY = "audited_company"
    OTHER_BANK = "other_bank"
    OTHER = "other"


FACTORS = {  # Table 2
    ClientKind.AUTHORISED_BANK: Decimal("0.30"),
    ClientKind.FUND: Decimal("0.20"),
    ClientKind.INVESTMENT_CLUB: Decimal("0.20"),
    ClientKind.INDIVIDUAL: Decimal("0.20"),
    ClientKind.AUDITED_COMPANY: Decimal("0.15"),
    ClientKind.OTHER_BANK: Decimal("0.15"),
    ClientKind.OTHER: Decimal("0.10"),
}


@dataclass(frozen=True, slots=True)
class Capacity:
    amount: Decimal
    as_of: date
    kind: ClientKind = ClientKind.OTHER
    factor: Decimal | None = None  # Where B3 has set this client's F apart from table 2.

    def stale(self, on: date) -> bool:
        """More than two years old."""
        return (on.year - 2, on.month, on.day) > (self.as_of.year, self.as_of.month, self.as_of.day)

    def usable(self, on: date) -> Decimal:
        return ZERO if self.stale(on) else max(ZERO, self.amount)


@dataclass(frozen=True, slots=True)
class Chain:
    """Who else answers for a client of a participant, and B3's caps on their capacity."""

    clearing_member: str
    participants_cap: Decimal  # L1
    client_cap: Decimal  # L2
    trading_participant: str | None = None
    collateral: Decimal = ZERO  # Deposited for the client's pre-trade risk.


@dataclass(frozen=True, slots=True)
class ClientResidual:
    risk: ClientRisk
    capacity: Decimal
    collateral: Decimal
    residual: Decimal  # From all its accounts.
    by_group: Mapping[Group, Decimal]


@dataclass(frozen=True)
class Monitoring:
    clients: list[ClientResidual]  # The largest residual risk in a group comes first.
    worst: Mapping[tuple[str, Group], ClientResidual]  # Equation 6, by participant and group.


def chain_capacity(
    participant: str, client: str, chain: Chain, capacities: Mapping[str, Capacity], on: date
) -> Decimal:
    """Equation 4. Whoever has several roles counts once, and whoever has no figure, as zero."""
    links = {participant, chain.clearing_member, chain.trading_participant}
    with localcontext(EXACT):
        total = sum((capacities[n].usable(on) for n in links if n and n in capacities), ZERO)
        result = min(PARTICIPANT_SHARE * total, chain.participants_cap)
        if client not in links and (own := capacities.get(client)):
            factor = FACTORS[own.kind] if own.factor is None else own.factor
            result += min(factor * own.usable(on), chain.client_cap)
        return result


def monitor(
    book: LimitBook,
    chain_of: Callable[[str, str], Chain],
    capacities: Mapping[str, Capacity],
    on: date,
) -> Monitoring:
    """`chain_of` takes the participant and the client."""
    clients = []
    with localcontext(EXACT):
        for risk in book.risks():
            chain = chain_of(risk.participant, risk.client)
            capacity = chain_capacity(risk.participant, risk.client, chain, capacities, on)
            cover = capacity + chain.collateral
            by_group = {g: max(ZERO, part - cover) for g, part in book.group_risks(risk).items()}
            residual = max(ZERO, risk.risk - cover)
            clients.append(ClientResidual(risk, capacity, chain.collateral, residual, by_group))
    clients.sort(key=lambda client: max(client.by_group.values()), reverse=True)
    worst: dict[tuple[str, Group], ClientResidual] = {}
    for client in clients:
        for group, residual in client.by_group.items():
            key = client.risk.participant, group
            if key not in worst or residual > worst[key].by_group[group]:
                worst[key] = client
    return Monitoring(clients, worst)


def adequate(residual: Decimal, threshold: Decimal) -> bool:
    """Below B3's maximum (section 5). No residual risk at all is adequate under any maximum."""
    return residual < threshold or not residual
