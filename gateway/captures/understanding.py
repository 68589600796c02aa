"""What the reader made of a log, so that a user can check it."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from gateway.captures.options import ReadOptions
from gateway.wording.language import _, ngettext
from gateway.wording.styles import current_style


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
        forms = "; ".join(form for form, _count in self.forms.most_common())
        style = current_style()
        records = ngettext("%s record", "%s records", self.records) % style["count"](
            str(self.records)
        )
        files = ngettext("%s file", "%s files", self.files) % style["count"](str(self.files))
        read = _("Read: %(records)s in %(files)s", records=records, files=files)
        lines = [f"{read} ({forms})" if forms else read]
        if self.first and self.last:
            end = style["seconds" if self.first.date() == self.last.date() else "moment"]
            first, last = style["moment"](self.first.isoformat()), end(self.last.isoformat())
            period = [_("Period: %(first)s to %(last)s in Brasília", first=first, last=last)]
            if self.zones:
                period.append(_("the log's times: %(zones)s", zones="; ".join(self.zones)))
            lines.append("; ".join(period))
        if self.other_systems:
            groups = ", ".join(f"{n:,} {group}" for group, n in self.other_systems.most_common())
            lines.append(_("Passed over, as other systems' messages: %(groups)s", groups=groups))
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
