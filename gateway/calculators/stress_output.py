"""Printing a stress test, for either clearing house."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import typer

from gateway.calculators.output import Format, report
from gateway.terminal.output import amount

_TESTS = ("credit", "liquidity")
_COLUMNS = ("test", "currency", "scenario", "defaulters", "need", "available", "deficit")
_SIGNS = {"BRL": "R$", "USD": "US$"}


def finish(form: Format, result: Mapping[str, Any], heading: str) -> None:
    """Print the result, and end with status 1 if it shows a deficit or an adjustment to make."""
    rows = list(_rows(result))
    notes = ["", heading, *_notes(result), *result.get("warnings", ())]
    report(form, result, rows, _COLUMNS, notes)
    pending = any(result[test].get("history", {}).get("must_adjust") for test in _TESTS)
    if pending or any(row["deficit"] for row in rows):
        raise typer.Exit(1)


def percent(fraction: str | Decimal) -> str:
    return f"{Decimal(fraction).scaleb(2).normalize():f}%"


def _rows(result: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for test in _TESTS:
        cases = [(test, case) for case in result[test]["worst"]]
        cases += ((f"{test}, any defaulter", case) for case in _worse_cases(result[test]))
        for name, case in cases:
            yield {
                **case,
                **{key: Decimal(case[key]) for key in ("need", "available", "deficit")},
                "test": name,
                "defaulters": _names(case),
            }


def _worse_cases(test: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Where a smaller debtor leaves a larger deficit, by taking its conglomerate's lines away."""
    return [
        other
        for case, other in zip(test["worst"], test.get("worst_of_any", ()), strict=False)
        if Decimal(other["deficit"]) > Decimal(case["deficit"])
    ]


def _names(case: Mapping[str, Any]) -> str:
    return " and ".join(each["name"] for each in case["defaulters"])


def _deficit(case: Mapping[str, Any]) -> str:
    return f"{_SIGNS[case['currency']]} {amount(case['deficit'])} if {_names(case)} should fail"


def _notes(result: Mapping[str, Any]) -> Iterator[str]:
    for name in _TESTS:
        test = result[name]
        failed = test["failed_scenarios"]
        line = f"a deficit in {failed:,} scenario{'s' * (failed > 1)}" if failed else "covered"
        if failed and test["confidence"]:
            line += f", so covered at a confidence of {percent(test['confidence'])}"
        worse = _worse_cases(test)
        deficits = [case for case in test["worst"] if Decimal(case["deficit"])] + worse
        if deficits and not failed:
            line = "a deficit, though not when the largest debtor fails"
        yield f"{name.capitalize()}: {line}."
        for case in deficits:
            yield f"  Short by {_deficit(case)}."
        if "breaking_rise" in test:
            scope = "For the largest debtor only: " if worse else ""
            yield f"  {scope}{_breaking(test['breaking_rise'], test['breaking_fall'])}"
        if test.get("must_adjust"):
            yield "  The deficit is above the threshold: B3 must propose an adjustment."
        if past := test.get("history"):
            yield (
                f"  Deficits on {past['days_failed']} of the last {past['days_tested']} days "
                f"tested; the rule is {past['rule']}."
            )
            if past["must_adjust"]:
                largest = past["largest_deficits"].items()
                sums = (f"{_SIGNS[c]} {amount(value)}" for c, value in largest if Decimal(value))
                yield f"  The safeguards must be raised by {' and '.join(sums)}."


def _breaking(rise: str | None, fall: str | None) -> str:
    if rise is not None and not Decimal(rise):
        return "It fails with no move in the dollar."
    moves = [f"{way} {percent(move)}" for way, move in (("rises", rise), ("falls", fall)) if move]
    if not moves:
        return "It holds whether the dollar triples or loses all its value."
    return f"It fails once the dollar {' or '.join(moves)}."
