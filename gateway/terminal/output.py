"""Results to standard output and logs to standard error. Others' text is never markup."""

import io
import logging
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any

from gateway.views.serialization import write_json
from risk.money import grouped

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def harmless(text: str) -> str:
    """Text that cannot move a terminal's cursor or forge a log line."""
    return _CONTROL.sub(" ", text)


def amount(text: str) -> str:
    return grouped(Decimal(text))


def say(text: str = "", style: str | None = None) -> None:
    text = "\n".join(map(harmless, text.split("\n")))
    if style and sys.stdout.isatty():
        _console().print(text, style=style, soft_wrap=True)
    else:
        print(text)


def complain(text: str) -> None:
    print("\n".join(map(harmless, text.split("\n"))), file=sys.stderr)


def print_json(document: Mapping[str, Any], *, compact: bool = False) -> None:
    write_json(document, sys.stdout.write, compact=compact)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], indent: str = "") -> None:
    """A heading that starts with `>` aligns its column to the right.

    Not rich's table: that cuts an amount short on a narrow screen, and is slow on a day's trades.
    """
    columns = [
        column if "".join(column).isprintable() else list(map(harmless, column))
        for column in zip([h.lstrip(">") for h in headings], *rows, strict=True)
    ]
    template = "  ".join(
        f"%{'' if heading.startswith('>') else '-'}{max(map(len, column))}s"
        for heading, column in zip(headings, columns, strict=True)
    )
    lines = (indent + (template % line).rstrip() for line in zip(*columns, strict=True))
    say(next(lines, ""), "bold")
    sys.stdout.writelines(line + "\n" for line in lines)


@cache
def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False)


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return harmless(super().formatMessage(record))


def start_logging() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    # Our lines show none of these, and a trade logs two.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    logging._srcfile = None
    logging.basicConfig(handlers=[handler], force=True)
    logging.getLogger("gateway").setLevel(logging.INFO)
    # They log each lost connection with a traceback. We report the cause ourselves.
    for library in ("aio_pika", "aiormq"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
