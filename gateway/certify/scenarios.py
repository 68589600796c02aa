"""Reading cases, and the usual values and flows that keep them short."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from gateway.certify.steps import (
    SECURITY,
    CaseStep,
    check_keys,
    check_message,
    check_values,
    read_step,
)
from gateway.certify.yaml_file import Table, read_yaml
from gateway.errors import Unusable
from handlers.values import parse_moment

SUITE = Path(__file__).parent / "suite"
SUBJECTS = {"house": "house", "central_bank": "bc", "bank": "alfa"}  # And their parties' names.
MOST_STEPS = 2_000

_SECTIONS = ("tests", "values", "tags", "messages", "flows", "cases")
_CASE_KEYS = ("case", "title", "cites", "feature", "needs", "starts", "settings", "steps")
_USUAL = ("from", "to", "bank")
_CHECKS = ("expect", "expect_again", "silence", "command")


@dataclass(frozen=True)
class Library:
    values: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)  # For any message that requires them.
    messages: dict[str, dict[str, Any]] = field(default_factory=dict)
    flows: dict[str, list[CaseStep]] = field(default_factory=dict)


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    cites: str
    subject: str
    needs: frozenset[str]  # Of: fresh, clock, commands, security.
    starts: datetime | None
    settings: dict[str, Any]
    steps: Sequence[CaseStep]
    library: Library
    place: str
    feature: str = ""  # Which a profile may declare unsupported. Without one, the case is required.


def load_cases(paths: Sequence[Path] = ()) -> list[Case]:
    """The cases in some files and folders, or else ours. Theirs may use our library."""
    files = [(path, _sections(path)) for path in _files([SUITE])]
    library = _library(Library(), files)
    if paths:
        files = [(path, _sections(path)) for path in _files(paths)]
        library = _library(library, files)
    cases: dict[str, Case] = {}
    for path, sections in files:
        subject = _text(sections, "tests", "house")
        check_keys([subject], SUBJECTS, f"{path}: tests")
        for item in _part(sections, "cases", list):
            case = _case(item, subject, library, path)
            if (earlier := cases.setdefault(case.name, case)) is not case:
                raise Unusable(f"{case.place}: {case.name} is already a case, at {earlier.place}")
    if not cases:
        raise Unusable(f"{', '.join(map(str, paths))}: there is no case here")
    return list(cases.values())


def choose(cases: Sequence[Case], patterns: Sequence[str]) -> list[Case]:
    chosen: set[str] = set()
    names = [case.name for case in cases]
    for pattern in patterns:
        if not (found := {name for name in names if fnmatchcase(name, pattern.lower())}):
            raise Unusable(f"no case for this target is named {pattern[:60]}; see --list")
        chosen |= found
    return [case for case in cases if case.name in chosen or not patterns]


def _files(paths: Iterable[Path]) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in paths:
        files = [path]
        if path.is_dir():
            files = [
                x for x in sorted(path.rglob("[!.]*")) if x.suffix.lower() in (".yaml", ".yml")
            ]
        found |= {file.resolve(): file for file in files}
    return list(found.values())


def _sections(path: Path) -> Table:
    data = read_yaml(path)
    if not isinstance(data, Table):
        raise Unusable(f"{path}: expected a mapping with the key cases")
    check_keys(data, _SECTIONS, data.place)
    return data


def _part(table: Table, key: str, kind: type) -> Any:
    value = table.get(key) or kind()
    if not isinstance(value, kind):
        raise Unusable(f"{table.place}: {key} must be a {'list' if kind is list else 'mapping'}")
    return value


def _text(table: Table, key: str, default: str = "") -> str:
    value = table.get(key, default)
    if not value or not isinstance(value, str):
        raise Unusable(f"{table.place}: {key} is missing, or is not a text")
    return value


def _library(base: Library, files: Iterable[tuple[Path, Table]]) -> Library:
    values, tags, messages, flows = (dict(part) for part in vars(base).values())
    for _, sections in files:
        values |= (more := _part(sections, "values", dict))
        check_values(more, sections.place)
        more = _part(sections, "tags", dict)
        tags |= {tag: _text(more, tag) for tag in more}
        for code in (more := _part(sections, "messages", dict)):
            check_message(code, usual := _part(more, code, dict), _USUAL, more.place)
            messages[code] = messages.get(code, {}) | usual
        for name in (more := _part(sections, "flows", dict)):
            flows[name] = [read_step(item, more.place) for item in _part(more, name, list)]
    return replace(base, values=values, tags=tags, messages=messages, flows=flows)


def _case(item: Any, subject: str, library: Library, path: Path) -> Case:
    if not isinstance(item, Table):
        raise Unusable(f"{path}: each of cases must be a mapping with {', '.join(_CASE_KEYS)}")
    check_keys(item, _CASE_KEYS, place := item.place)
    name = _text(item, "case").lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,79}", name):
        raise Unusable(f"{place}: a case's name has letters, digits and hyphens, like otc-accepted")
    steps: list[CaseStep] = []
    for step in _expand([read_step(x, place) for x in _part(item, "steps", list)], library, ()):
        steps.append(step)
        if len(steps) > MOST_STEPS:
            raise Unusable(f"{place}: {name} has more than {MOST_STEPS} steps")
    _check_conditions(steps)
    kinds = {step.kind for step in steps}
    if kinds.isdisjoint(_CHECKS):
        raise Unusable(f"{place}: {name} checks nothing; it needs an expect or a silence")
    stated = item.get("needs", [])
    needs = set(map(str, stated if isinstance(stated, list) else [stated]))
    check_keys(needs, ("fresh", "security"), f"{place}: needs")
    settings = _part(item, "settings", dict)
    try:
        starts = parse_moment(_text(item, "starts")) if "starts" in item else None
    except ValueError as error:
        raise Unusable(f"{place}: starts: {error}") from None
    tampers = any(
        step.kind == "send" and step.given.keys() & {"damage", "signer"}
        for step in steps
        if step.only_if != SECURITY
    )
    implied = {
        "fresh": settings,
        "clock": starts or "clock" in kinds,
        "commands": "command" in kinds,
        "security": tampers,
    }
    needs.update(need for need, because in implied.items() if because)
    title, cites = _text(item, "title"), _text(item, "cites")
    feature = _text(item, "feature").lower() if "feature" in item else ""
    return Case(
        name,
        title,
        cites,
        subject,
        frozenset(needs),
        starts,
        settings,
        steps,
        library,
        place,
        feature,
    )


def _check_conditions(steps: Sequence[CaseStep]) -> None:
    """A misspelt label would switch a check off."""
    labels = [SECURITY]
    for step in steps:
        check_keys([x for x in (step.only_if, step.unless) if x], labels, step.place)
        if "as" in step.given:
            labels.append(step.given["as"])


def _expand(
    steps: Iterable[CaseStep], library: Library, within: tuple[str, ...]
) -> Iterator[CaseStep]:
    for step in steps:
        if step.kind == "do":
            check_keys([step.what], library.flows, step.place)
            check_keys(step.given, library.values, step.place)
            if step.what in within or len(within) > 20:
                raise Unusable(f"{step.place}: the flow {step.what} does itself")
            yield step._replace(kind="set")
            yield from _expand(library.flows[step.what], library, (*within, step.what))
            continue
        if step.kind == "set":
            check_keys(step.given, library.values, step.place)
        key = next((key for key in ("from", "to") if isinstance(step.given.get(key), list)), None)
        if key:
            each = (step._replace(given=step.given | {key: name}) for name in step.given[key])
            yield from _expand(each, library, within)
        else:
            yield step
