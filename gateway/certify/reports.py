"""A run as HTML and as JUnit XML."""

import re
from collections.abc import Iterator
from dataclasses import replace

from lxml import etree

from gateway.certify.results import CaseResult, Run, Turn
from gateway.messages.fields import walk
from gateway.views.reports import render
from gateway.wording.language import N_, _

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd]")
_ELEMENTS = {"failed": "failure", "error": "error", "skipped": "skipped", "unsupported": "skipped"}
_FAULTS = {"missing": N_("missing"), "unexpected": N_("unexpected")}
_WRONG = N_("wrong")
_LONGEST_TEXT = 20_000


def html(run: Run) -> Iterator[str]:
    families: dict[str, list[CaseResult]] = {}
    for case in run.cases:
        families.setdefault(case.name.partition("-")[0], []).append(case)
    return render(
        "certification.html", run=run, families=families, diagram=_diagram, walk=walk, cut=_cut
    )


def junit(run: Run) -> str:
    counts = run.counts
    totals = {
        "name": "spb-gateway certify",
        "tests": str(len(run.cases)),
        "failures": str(counts["failed"]),
        "errors": str(counts["error"]),
        "skipped": str(counts["skipped"] + counts.get("unsupported", 0)),
        "time": f"{sum(case.seconds for case in run.cases):.3f}",
    }
    root = etree.Element("testsuites", totals)
    suite = etree.SubElement(
        root, "testsuite", totals, timestamp=f"{run.started:%Y-%m-%dT%H:%M:%S}"
    )
    properties = etree.SubElement(suite, "properties")
    about = {"target": run.target, "system": run.system, "system_version": run.system_version}
    for name, value in about.items():
        etree.SubElement(properties, "property", name=name, value=_legal(value))
    for case in run.cases:
        named = {
            "classname": f"certify.{case.subject}",
            "name": case.name,
            "time": str(case.seconds),
        }
        element = etree.SubElement(suite, "testcase", named)
        if tag := _ELEMENTS.get(case.status):
            reason = "unsupported, " * (case.status == "unsupported") + case.reason
            outcome = etree.SubElement(element, tag, message=_legal(reason))
            outcome.text = _legal("\n".join([*case.details(), f"{run.rerun} {case.name}"]))
        etree.SubElement(element, "system-out").text = _legal(f"{case.title} ({case.cites})")
    etree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode")


def _diagram(case: CaseResult) -> tuple[list[str], list[Turn]]:
    """The parties, with the house and Banco Central side by side, and the arrows between them."""
    arrows = [
        replace(turn, code=f"✗ {turn.code}, {_(_FAULTS.get(turn.kind, _WRONG))}")
        if turn.failed
        else turn
        for turn in case.turns
        if turn.sender
    ]
    parties = dict.fromkeys(name for turn in arrows for name in (turn.sender, turn.receiver))
    first = ("Operator", "Banco Central", "House")
    order = sorted(parties, key=lambda name: first.index(name) if name in first else len(first))
    return order, arrows


def _cut(text: str) -> str:
    return _legal(text[:_LONGEST_TEXT]) + "..." * (len(text) > _LONGEST_TEXT)


def _legal(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
