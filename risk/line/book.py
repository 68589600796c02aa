"""The limits that participants have granted, gathered by client.

A book may hold a million clients, so one with a single row is kept as that row. Its risk is its
limit times that of a limit of 1 in a row like it, which `client_risk` works out once.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from risk.line.accounts import DESTINATION_TYPES, AccountType, Group, Metric, Role
from risk.line.client_risk import DOCUMENT, Account, ClientRisk, client_risk, groups
from risk.money import EXACT, ZERO

_Row = tuple[str, str, str, Role | None, AccountType | None, Metric | None, Decimal | None]
_Roles = list[dict[str, Account]]  # As PNP, and as DREP.
_DREP, ANY_ACCOUNT = Role.DREP, "\0"


class Limit(NamedTuple):
    """With no account the limit is on the document. With no metric it only declares an account."""

    participant: str
    client: str
    account: str
    role: Role | None
    account_type: AccountType | None = None
    metric: Metric | None = None
    limit: Decimal | None = None


class BadLimit(ValueError):
    def __init__(self, index: int, field: str, cause: str) -> None:
        super().__init__(f"{field}: {cause}")
        self.index, self.field, self.cause = index, field, cause


class LimitBook:
    def __init__(self, limits: Iterable[_Row] = ()) -> None:
        self._clients: dict[str, dict[str, _Row | _Roles]] = defaultdict(dict)  # By participant.
        self.extend(limits)

    def extend(self, limits: Iterable[_Row]) -> None:
        """Add `Limit`s, or plain tuples like them, in any order."""
        participants = self._clients
        for index, row in enumerate(limits):
            participant, client, name, role, kind, metric, limit = row
            if metric is None:
                if limit is not None:
                    raise BadLimit(index, "metric", "is empty, but the row has a limit")
                if name == DOCUMENT and not kind:
                    raise BadLimit(index, "metric", "is empty, and the row declares no account")
            elif role is None:
                raise BadLimit(index, "role", "is empty; a limit is for PNP or DREP")
            elif limit is None or limit < ZERO:
                raise BadLimit(index, "limit", f"{metric} needs a limit of zero or more")
            held = participants[participant].setdefault(client, row)
            if held is row:
                continue
            if not isinstance(held, list):
                held = participants[participant][client] = _roles(held)
            accounts = held[role is _DREP if role else kind in DESTINATION_TYPES]
            account = accounts.get(name)
            if account is None:
                account = accounts[name] = Account()
                account.kind = kind
            elif kind is not account.kind and kind:
                if account.kind:
                    cause = f"an earlier row gives {account.kind} for this account and role"
                    raise BadLimit(index, "account_type", cause)
                account.kind = kind
            if metric and limit is not None:
                first = account.setdefault(metric, limit)
                if first is not limit and first != limit:
                    raise BadLimit(index, "limit", f"an earlier row sets this {metric} to {first}")

    def risks(self) -> list[ClientRisk]:
        """Equation 1 for each client of each participant, largest first."""
        found: list[ClientRisk] = []
        with localcontext(EXACT):
            for participant, clients in sorted(self._clients.items()):
                own = [
                    client_risk(participant, client, held[0], held[1])
                    if isinstance(held, list)
                    else _risk_of_row(held)
                    for client, held in clients.items()
                ]
                own.sort(key=attrgetter("client"))
                found += own
        # Floats sort several times faster, and leave the exact sort next to nothing to move.
        found.sort(key=lambda client: float(client.risk), reverse=True)
        found.sort(key=attrgetter("risk"), reverse=True)
        return found

    def group_risks(self, whole: ClientRisk) -> dict[Group, Decimal]:
        """Equation 1 again, for each group in which the client has accounts."""
        participant, client = whole.participant, whole.client
        held = self._clients[participant][client]
        pnp, drep = held if isinstance(held, list) else _roles(held)
        found = groups(pnp, drep)
        if len(found) == 1:
            return {found.pop(): whole.risk}
        with localcontext(EXACT):
            return {g: client_risk(participant, client, pnp, drep, g).risk for g in Group}


def _roles(row: _Row) -> _Roles:
    _, _, name, role, kind, metric, limit = row
    account = Account()
    account.kind = kind
    if metric and limit is not None:
        account[metric] = limit
    receives = role is _DREP if role else kind in DESTINATION_TYPES
    return [{}, {name: account}] if receives else [{name: account}, {}]


@cache
def unit_risk(
    named: bool, role: Role | None, kind: AccountType | None, metric: Metric | None
) -> ClientRisk:
    """Of a client whose one row has a limit of 1. `ANY_ACCOUNT` stands for its account's name."""
    row = ("", "", ANY_ACCOUNT if named else DOCUMENT, role, kind, metric, Decimal(1))
    pnp, drep = _roles(row)
    return client_risk("", "", pnp, drep)


def _risk_of_row(row: _Row) -> ClientRisk:
    participant, client, name, role, kind, metric, limit = row
    _, _, weight, drep, pnp, execution, binding = unit_risk(name != DOCUMENT, role, kind, metric)
    if not (limit and weight):
        return ClientRisk(participant, client, ZERO, ZERO, ZERO, ZERO, "")
    risk = limit * weight
    if execution:
        binding = binding.replace(ANY_ACCOUNT, name)
    values = participant, client, risk, drep and risk, pnp and risk, execution and risk, binding
    return tuple.__new__(ClientRisk, values)  # Without the cost of a call in Python.
