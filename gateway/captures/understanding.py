"""What the reader made of a log, so that a user can check it."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from gateway.captures.options import ReadOptions


@dataclass
class Inference:
    text: str
    file: str  # With `line`, where it was first made.
    line: int
    count: int = 0

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        times = f"{self.count:,} times, first at " if self.count > 1 else ""
        return f"{self.text} ({times}{place})"


@dataclass
class Understanding:
    """Filled in as the records are read, and whole once the last has been."""

    options: ReadOptions = field(default_factory=ReadOptions)
    files: int = 0
    forms: Counter[str] = field(default_factory=Counter)  # Records, by the form that held them.
    zones: list[str] = field(default_factory=list)  # Each with how it is known.
    first: datetime | None = None  # In Brasília time, like `last`.
    last: datetime | None = None
    records: int = 0  # Handed on: copies and other systems' messages are not among them.
    copies: int = 0
    other_systems: Counter[str] = field(default_factory=Counter)  # By group, like STR.
    inferences: dict[str, Inference] = field(default_factory=dict)

    def infer(self, text: str, file: str, line: int = 0, count: int = 1) -> None:
        """The same text is kept once, with its count."""
        if text not in self.inferences:
            self.inferences[text] = Inference(text, file, line)
        self.inferences[text].count += count

    def lines(self) -> list[str]:
        forms = "; ".join(form for form, _ in self.forms.most_common())
        read = f"Read: {_counted(self.records, 'record')} in {_counted(self.files, 'file')}"
        lines = [f"{read} ({forms})" if forms else read]
        if self.first and self.last:
            end = f"{self.last:%X}" if self.first.date() == self.last.date() else None
            period = f"{self.first:%Y-%m-%d %X} to {end or f'{self.last:%Y-%m-%d %X}'}"
            zones = f"; the log's times: {'; '.join(self.zones)}" if self.zones else ""
            lines.append(f"Period: {period} in Brasília{zones}")
        if self.other_systems:
            groups = ", ".join(f"{n:,} {group}" for group, n in self.other_systems.most_common())
            lines.append(f"Passed over, as other systems' messages: {groups}")
        return lines + [f"Inferred: {inference}" for inference in self.inferences.values()]

    def as_json(self) -> dict[str, Any]:
        return {
            "files": self.files,
            "forms": dict(self.forms),
            "zones": self.zones,
            "first": self.first and self.first.isoformat(),
            "last": self.last and self.last.isoformat(),
            "records": self.records,
            "copies": self.copies,
            "other_systems": dict(self.other_systems),
            "inferences": [vars(inference) for inference in self.inferences.values()],
            "options": self.options.flags(),
        }


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
