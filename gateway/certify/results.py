"""What happened in a run. The text, JSON, JUnit and HTML reports are all made from this."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Literal

from gateway.messages.differences import Difference
from gateway.messages.fields import Fields

Status = Literal["passed", "failed", "skipped", "error", "unsupported"]
STATUSES: tuple[Status, ...] = ("passed", "failed", "skipped", "error")


@dataclass
class Turn:
    """A message, a command, or a step that is neither, such as a move of the clock."""

    kind: str  # sent, received, command, clock, silence, asked, missing or unexpected.
    at: str
    code: str = ""
    sender: str = ""
    receiver: str = ""
    note: str = ""
    queue: str = ""
    text: str = ""
    expected: Fields | None = None
    differences: list[Difference] = field(default_factory=list)
    failed: bool = False


@dataclass
class CaseResult:
    name: str
    title: str
    cites: str
    subject: str
    status: Status = "passed"
    reason: str = ""
    place: str = ""  # Of the step that failed.
    seconds: float = 0.0
    turns: list[Turn] = field(default_factory=list)

    def details(self) -> list[str]:
        """The reason, and a line for each field at fault."""
        lines = [self.reason] if self.reason else []
        for path, *values in (found for turn in self.turns for found in turn.differences):
            expected, actual = ("nothing" if value is None else value for value in values)
            lines.append(f"  {path}: expected {expected}, got {actual}")
        return [*lines, f"  at {self.place}"] if self.place else lines


@dataclass
class Run:
    target: str
    rerun: str  # The command, to which a case's name is added.
    started: datetime
    version: str
    cases: list[CaseResult] = field(default_factory=list)
    system: str = ""  # What was tested, as its owner names it. `version` is ours.
    system_version: str = ""

    @property
    def tested(self) -> str:
        return f"{self.system or 'not named'}, version {self.system_version or 'not stated'}"

    @property
    def counts(self) -> dict[Status, int]:
        found = Counter(case.status for case in self.cases)
        return dict.fromkeys(STATUSES, 0) | found

    @property
    def verdict(self) -> str:
        counts = self.counts
        if counts["failed"] or counts["error"]:
            return "failed"
        return "incomplete" if counts["skipped"] or not counts["passed"] else "passed"

    def as_json(self) -> dict[str, Any]:
        cases = [asdict(case) for case in self.cases]
        for turn in (turn for case in cases for turn in case["turns"]):
            turn["differences"] = [found._asdict() for found in turn["differences"]]
        return {
            "verdict": self.verdict,
            "counts": self.counts,
            "target": self.target,
            "system": {"name": self.system or None, "version": self.system_version or None},
            "started": self.started.isoformat("T", "seconds"),
            "version": self.version,
            "cases": cases,
        }
