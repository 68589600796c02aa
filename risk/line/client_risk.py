"""One client's pre-trade risk: equations 1 to 3. The caller sets an exact decimal context."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from risk.line.accounts import EXECUTION_TYPES, GROUP_OF, AccountType, Group, Metric
from risk.money import ZERO

_ONE, _TWO_DAYS, _ONE_DAY, _TWO_HOURS = map(Decimal, ("1", "0.25", "0.18", "0.35"))
SETTLEMENT_WEIGHTS = {
    Metric.RMKT: _ONE,
    Metric.RMKTN: _ONE,
    Metric.SDP: _TWO_DAYS,
    Metric.SFD: _ONE,
    Metric.SPDA: _ONE_DAY,
    Metric.SPTA: _TWO_DAYS,
    Metric.SPVD: _TWO_DAYS,
}
EXECUTION_WEIGHTS = {
    Metric.RMKT: _TWO_HOURS,
    Metric.RMKTN: _TWO_HOURS,
    Metric.SDP: Decimal("0.0875"),  # 35% of 25%
    Metric.SFD: _ONE,
    Metric.SPDA: ZERO,
    Metric.SPTA: ZERO,
    Metric.SPVD: Decimal("0.0875"),
}

DOCUMENT = ""  # In place of an account's name.
_DESTINATION, _DEFINITIVE = AccountType.GIVE_UP_DESTINATION, Group.DEFINITIVE

Limits = Mapping[Metric, Decimal]


class Account(dict[Metric, Decimal]):
    """The limits of an account, or of the document, in one role."""

    __slots__ = ("kind",)
    kind: AccountType | None


Accounts = Mapping[str, Account]
_NONE: Limits = {}
_NO_RISK = ZERO, ""
_AS_PNP = {metric.value: f"settlement: {metric} as PNP" for metric in Metric}


class ClientRisk(NamedTuple):
    participant: str
    client: str
    risk: Decimal
    settlement_drep: Decimal
    settlement_pnp: Decimal
    execution: Decimal
    binding: str  # The terms that make up `risk`.


def client_risk(
    participant: str, client: str, pnp: Accounts, drep: Accounts, group: Group | None = None
) -> ClientRisk:
    """From all the client's accounts, or from those of one group."""
    received, received_by = _NO_RISK
    if drep:
        taking = [a for n, a in drep.items() if n and (not group or GROUP_OF[a.kind] is group)]
        if taking or (len(drep) == 1 and _reaches(drep, pnp, group)):
            received, received_by = _settlement(drep.get(DOCUMENT, _NONE), taking)

    document = pnp.get(DOCUMENT, _NONE)
    settling: list[Limits] = []
    executing: list[tuple[str, Limits]] = []
    if len(pnp) == 1 and DOCUMENT in pnp:
        kind = pnp[DOCUMENT].kind
        # Example 9: the client trades here in the accounts that also receive its give-ups.
        if not kind and any(drep.values()) and (shared := _definitive(drep)):
            executing += shared if group is not Group.TRANSITORY else []
        elif _reaches(pnp, drep, group):
            if _executes(kind, drep):
                executing.append((DOCUMENT, _NONE))
            else:
                settling.append(_NONE)
    else:
        for name, account in pnp.items():
            if name and (not group or GROUP_OF[account.kind] is group):
                if _executes(account.kind, drep):
                    executing.append((name, account))
                else:
                    settling.append(account)
    own, own_by = _settlement(document, settling) if settling else _NO_RISK
    execution, binding = _execution(document, executing) if executing else _NO_RISK

    risk = received + own if received else own
    if execution > risk:
        risk = execution
    elif received and own:
        binding = f"settlement: {received_by} as DREP + {own_by} as PNP"
    elif risk:
        binding = _AS_PNP[own_by] if own else f"settlement: {received_by} as DREP"
    return ClientRisk(participant, client, risk, received, own, execution, binding)


def groups(pnp: Accounts, drep: Accounts) -> set[Group]:
    """The groups in which the client has accounts."""
    return {
        GROUP_OF[account.kind]
        for role in (pnp, drep)
        for name, account in role.items()
        if name or (len(role) == 1 and account.kind)
    } or {_DEFINITIVE}


def _definitive(role: Accounts) -> list[tuple[str, Account]]:
    return [(name, a) for name, a in role.items() if name and GROUP_OF[a.kind] is _DEFINITIVE]


def _executes(kind: AccountType | None, drep: Accounts) -> bool:
    # A destination's settlement is measured by its DREP limits (example 9), if it has any.
    return kind in EXECUTION_TYPES or (kind is _DESTINATION and any(drep.values()))


def _reaches(role: Accounts, other: Accounts, group: Group | None) -> bool:
    """Whether a document's limits count in the group, in a role that names no account."""
    if not group:
        return True
    if DOCUMENT not in role:
        return False
    kind = role[DOCUMENT].kind
    return GROUP_OF[kind] is group if kind else group in groups(role, other)


def _settlement(document: Limits, accounts: Sequence[Limits]) -> tuple[Decimal, str]:
    """Equation 2, on the most that the accounts can use together."""
    limits = document
    if any(accounts):
        totals = {**accounts[0]}
        for account in accounts[1:]:
            for metric, limit in account.items():
                totals[metric] = totals[metric] + limit if metric in totals else limit
        for metric, limit in document.items():
            # An account with no limit of its own can use all of the document's.
            if metric not in totals or limit < totals[metric] or _lacks(accounts, metric):
                totals[metric] = limit
        limits = totals
    worst, binding = _NO_RISK
    for metric, limit in limits.items():
        risk = limit * SETTLEMENT_WEIGHTS[metric]
        if risk >= worst and (risk > worst or metric < binding):
            worst, binding = risk, metric
    return worst, binding


def _lacks(accounts: Sequence[Limits], metric: Metric) -> bool:
    return any(metric not in account for account in accounts)


def _execution(document: Limits, accounts: Sequence[tuple[str, Limits]]) -> tuple[Decimal, str]:
    """Equation 3, on the most that one account can use."""
    worst, binding = ZERO, ("", "")
    for name, own in accounts:
        for metric, limit in {**document, **own}.items():
            if metric in document and document[metric] < limit:
                limit = document[metric]
            risk = limit * EXECUTION_WEIGHTS[metric]
            if risk >= worst and (risk > worst or (metric, name) < binding):
                worst, binding = risk, (metric, name)
    if not worst:
        return _NO_RISK
    return worst, f"execution: {binding[0]}" + (f" in account {binding[1]}" if binding[1] else "")
