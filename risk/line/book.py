"""The limits that participants have granted, gathered by client."""

from collections.abc import Iterable
from decimal import Decimal, localcontext
from operator import attrgetter
from typing import NamedTuple

from risk.line.accounts import DESTINATION_TYPES, AccountType, Group, Metric, Role
from risk.line.client_risk import DOCUMENT, Account, Accounts, ClientRisk, client_risk, groups
from risk.money import EXACT, ZERO

_Row = tuple[str, str, str, Role | None, AccountType | None, Metric | None, Decimal | None]
_NO_ACCOUNTS: Accounts = {}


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
        self._roles: dict[Role, dict[tuple[str, str], dict[str, Account]]] = {r: {} for r in Role}
        self.extend(limits)

    def extend(self, limits: Iterable[_Row]) -> None:
        """Add `Limit`s, or plain tuples like them, in any order."""
        roles = self._roles
        for index, (participant, client, name, role, kind, metric, limit) in enumerate(limits):
            if role is None:
                if metric:
                    raise BadLimit(index, "role", "is empty; a limit is for PNP or DREP")
                role = Role.DREP if kind in DESTINATION_TYPES else Role.PNP
            accounts = roles[role].get((participant, client))
            if accounts is None:
                accounts = roles[role][participant, client] = {}
            account = accounts.get(name)
            if account is None:
                account = accounts[name] = Account()
                account.kind = kind
            elif kind is not account.kind and kind:
                if account.kind:
                    cause = f"an earlier row gives {account.kind} for this account and role"
                    raise BadLimit(index, "account_type", cause)
                account.kind = kind
            if metric is None:
                if limit is not None:
                    raise BadLimit(index, "metric", "is empty, but the row has a limit")
                if name == DOCUMENT and not kind:
                    raise BadLimit(index, "metric", "is empty, and the row declares no account")
            elif limit is None or limit < ZERO:
                raise BadLimit(index, "limit", f"{metric} needs a limit of zero or more")
            elif (first := account.setdefault(metric, limit)) is not limit and first != limit:
                raise BadLimit(index, "limit", f"an earlier row sets this {metric} to {first}")

    def risks(self) -> list[ClientRisk]:
        """Equation 1 for each client of each participant, largest first."""
        pnp, drep = self._roles[Role.PNP], self._roles[Role.DREP]
        with localcontext(EXACT):
            found = [
                client_risk(*key, accounts, drep.get(key, _NO_ACCOUNTS))
                for key, accounts in pnp.items()
            ]
            found += (client_risk(*k, _NO_ACCOUNTS, a) for k, a in drep.items() if k not in pnp)
        for field in ("client", "participant", "risk"):  # Quicker than one sort on a tuple.
            found.sort(key=attrgetter(field), reverse=field == "risk")
        return found

    def group_risks(self, whole: ClientRisk) -> dict[Group, Decimal]:
        """Equation 1 again, for each group in which the client has accounts."""
        key = whole.participant, whole.client
        pnp, drep = (self._roles[role].get(key, _NO_ACCOUNTS) for role in (Role.PNP, Role.DREP))
        found = groups(pnp, drep)
        if len(found) == 1:
            return {found.pop(): whole.risk}
        with localcontext(EXACT):
            return {group: client_risk(*key, pnp, drep, group).risk for group in Group}
