"""The operational balance (4.3.2), from CORE's figures. Risks are positive amounts in reais."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

from risk.money import EXACT, ZERO


def _check_signs(record: object, *names: str) -> None:
    for name in names:
        if getattr(record, name) < 0:
            raise ValueError(f"{name} must be zero or more")


@dataclass(frozen=True)
class Participant:
    """A full trading or settlement participant, under one clearing member."""

    limit: Decimal  # LRI
    worst_clients: int  # N_P
    member_collateral: Decimal = ZERO
    own_collateral: Decimal = ZERO
    allocated_risk: Decimal = ZERO  # CORE2
    unallocated_risk: Decimal = ZERO  # CORE1, master accounts included
    additional_margin: Decimal = ZERO

    def __post_init__(self) -> None:
        _check_signs(self, *self.__dataclass_fields__)


@dataclass(frozen=True)
class Client:
    name: str
    collateral_balance: Decimal  # CORE0; negative for a deficit
    additional_margin: Decimal = ZERO
    master: str | None = None

    def __post_init__(self) -> None:
        _check_signs(self, "additional_margin")

    @property
    def residual_risk(self) -> Decimal:
        """Equation 4.6."""
        return max(ZERO, EXACT.subtract(self.additional_margin, self.collateral_balance))


@dataclass(frozen=True)
class Master:
    name: str
    limit: Decimal
    unallocated_risk: Decimal = ZERO

    def __post_init__(self) -> None:
        _check_signs(self, "limit", "unallocated_risk")


@dataclass(frozen=True)
class OperationalBalance:
    limit: Decimal
    collateral: Decimal
    terms: Mapping[str, Decimal]  # They add up to the risk.
    counted_clients: Mapping[str, Decimal]  # The worst residual risks, worst first.
    masters: Mapping[str, "OperationalBalance"]

    @property
    def risk(self) -> Decimal:
        return _total(self.terms.values())

    @property
    def balance(self) -> Decimal:
        """SO (4.2)."""
        return EXACT.subtract(_total((self.limit, self.collateral)), self.risk)

    @property
    def breach(self) -> bool:
        return self.balance < 0

    @property
    def utilisation(self) -> Decimal | None:
        """Equation 4.13, as a fraction. None with no limit and no collateral."""
        room = _total((self.limit, self.collateral))
        return Context(prec=28).divide(self.risk, room) if room else None

    @property
    def largest_term(self) -> str | None:
        return max(self.terms, key=self.terms.__getitem__) if self.risk else None


def operational_balance(
    participant: Participant, clients: Iterable[Client] = ()
) -> OperationalBalance:
    """Equations 4.2 to 4.6."""
    worst = _worst_clients(clients, participant.worst_clients)
    terms = {
        "allocated_risk": participant.allocated_risk,
        "unallocated_risk": participant.unallocated_risk,
        "client_residual": _total(worst.values()),
        "additional_margin": participant.additional_margin,
    }
    return OperationalBalance(participant.limit, _collateral(participant), terms, worst, {})


def master_account_balance(
    participant: Participant,
    clients: Iterable[Client],
    masters: Sequence[Master],
    *,
    unallocated_outside_masters: Decimal,
    worst_master_clients: int,
    worst_masters: int,
) -> OperationalBalance:
    """The informational model of equations 4.7 to 4.11. The counts are N_Com and N_CM."""
    linked: dict[str | None, list[Client]] = {None: [], **{master.name: [] for master in masters}}
    if len(linked) != len(masters) + 1:
        raise ValueError("two master accounts have the same name")
    for client in clients:
        if client.master not in linked:
            raise ValueError(f"client {client.name}: no master account {client.master}")
        linked[client.master].append(client)
    balances = {
        master.name: operational_balance(
            Participant(
                master.limit, worst_master_clients, unallocated_risk=master.unallocated_risk
            ),
            linked[master.name],
        )
        for master in masters
    }
    deficits = {name: result.balance.copy_negate() for name, result in balances.items()}
    worst = _worst_clients(linked[None], participant.worst_clients)
    terms = {
        "allocated_risk": participant.allocated_risk,
        "unallocated_risk": unallocated_outside_masters,
        "client_residual": _total(worst.values()),
        "master_residual": _total(_largest(deficits, worst_masters).values()),
    }
    return OperationalBalance(participant.limit, _collateral(participant), terms, worst, balances)


def trading_participant_risk(
    unallocated_risk: Decimal, clients: Iterable[Client], worst_clients: int
) -> Decimal:
    """Equation 4.12, for a trading or foreign participant."""
    return _total((unallocated_risk, *_worst_clients(clients, worst_clients).values()))


def _worst_clients(clients: Iterable[Client], count: int) -> dict[str, Decimal]:
    # A client with several entries is one client, and a surplus in one covers no other.
    deficits: defaultdict[str, Decimal] = defaultdict(Decimal)
    for client in clients:
        deficits[client.name] = EXACT.add(deficits[client.name], client.residual_risk)
    return _largest(deficits, count)


def _largest(amounts: Mapping[str, Decimal], count: int) -> dict[str, Decimal]:
    ranked = sorted(amounts.items(), key=lambda item: (item[1].copy_negate(), item[0]))
    return {name: amount for name, amount in ranked[:count] if amount > 0}


def _collateral(participant: Participant) -> Decimal:
    return _total((participant.member_collateral, participant.own_collateral))


def _total(amounts: Iterable[Decimal]) -> Decimal:
    with localcontext(EXACT):
        return sum(amounts, ZERO)
