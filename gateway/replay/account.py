"""A replay's account of itself: whose log it took this for, and all that it inferred."""

from collections import Counter
from typing import Any

from gateway.captures.understanding import Understanding
from gateway.replay.opening import MARKET
from gateway.replay.plan import Plan
from gateway.wording.language import _
from risk.money import grouped, plain

_MOST_NAMED = 6


def account_of(plan: Plan, understood: Understanding, options: list[str]) -> dict[str, Any]:
    inferred = plan.rebuilder.inferred if plan.rebuilder else None
    opening = [
        {"agent": ispb, "settles_on": str(day), "brl": plain(brl), "usd": plain(usd)}
        | {"usd_estimated": (ispb, day) in plan.opening.estimated}
        for (ispb, day), (brl, usd) in sorted(plan.opening.balances.items())
    ]
    is_given = any(option.startswith("--opening") for option in options)
    lines = understood.lines()
    lines += [*_parties(plan), *_opening(plan, is_given)]
    if inferred:
        lines += (f"Inferred: {what} ({count:,})" for what, count in inferred.counts.items())
        lines += _decisions(inferred.decisions)
    return understood.as_json() | {
        "lines": lines,
        "options": [*options, *understood.options.flags()],
        "bank": plan.bank,
        "parties": dict(plan.survey.parties()) if plan.survey else {},
        "opening": opening,
        "rebuilt": dict(inferred.counts) if inferred else {},
        "decisions_from_log": inferred.decisions if inferred else [],
    }


def as_seen(summary: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """Without the stand-ins, nor the banks of which a bank's log shows only a part."""
    if plan.rebuilder is None:
        return summary
    for key in ("positions", "agents", "concentration"):
        rows = (row for row in summary[key] if row["agent"] != MARKET)
        summary[key] = [row for row in rows if plan.bank in (None, row["agent"])]
    if plan.conduct:
        summary |= {"concentration": [], "conduct": plan.conduct.findings()}
    return summary


def _parties(plan: Plan) -> list[str]:
    house, names = plan.settings.house.ispb, {a.ispb: a.name for a in plan.settings.agents}
    if plan.bank:
        return [
            _(
                "Parties: this is one bank's log, of %(bank)s, with house %(house)s. The house's "
                "inputs are rebuilt from its legs, and only what it would see is compared",
                bank=f"{names[plan.bank]} ({plan.bank})",
                house=house,
            )
        ]
    banks = sorted(plan.survey.parties().keys() - {house}) if plan.survey else []
    named = [f"{names[ispb]} ({ispb})" if ispb in names else ispb for ispb in banks]
    if named:
        return [_("Parties: house %(house)s, with %(banks)s", house=house, banks=_some(named))]
    return [_("Parties: house %(house)s", house=house)]


def _opening(plan: Plan, is_given: bool) -> list[str]:
    balances, estimated = plan.opening.balances, plan.opening.estimated
    if not balances:
        return []
    shown = [
        f"{ispb} on {day} R$ {grouped(brl)} and US$ {grouped(usd)}"
        for (ispb, day), (brl, usd) in sorted(balances.items())
    ]
    if is_given:
        return [f"Opening: {len(balances):,} positions, from --opening"]
    lines = [
        f"Inferred: the log starts with open positions: {_some(shown, '; ')}. They are taken from "
        "its own LDL0001, BMC0101, BMC0103 and BMC0004, so only --opening can check them"
    ]
    if estimated:
        whose = _some([f"{ispb} on {day}" for ispb, day in sorted(estimated)])
        lines.append(f"Inferred: the log does not show the dollars of {whose}; they are estimated")
    return lines


def _decisions(decisions: list[dict[str, Any]]) -> list[str]:
    lines = []
    for kind, count in Counter(each["decision"] for each in decisions).items():
        alike = [each for each in decisions if each["decision"] == kind]
        trades = _some([each["trade"] for each in alike])
        lines.append(f"Taken from the log: {count:,} {kind} ({trades}): {alike[0]['why']}")
    return lines


def _some(names: list[str], between: str = ", ") -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return between.join(names[:_MOST_NAMED]) + more
