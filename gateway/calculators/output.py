"""What the calculators share: their options, and one way to print a result or write a sample."""

import csv
import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from enum import Enum, StrEnum
from itertools import zip_longest
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.errors import Unusable
from gateway.terminal.files import result_file
from gateway.terminal.output import complain, print_json, print_table, say
from gateway.views.serialization import csv_text
from risk.money import grouped, plain

_ACRONYMS = re.compile(r"\b(afld0|brl|drep|pla|pnp|usd)\b", re.I)


Directory = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder of tables, or a workbook of sheets.")
]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Sample = Annotated[
    bool, typer.Option("--sample", help="Write a sample input at the given path, and stop.")
]
# Marks a command that reads tables. group.py puts the reader's options in its place.
DecimalMark = Annotated[str | None, typer.Option()]


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def output_format(as_json: bool, as_csv: bool) -> Format:
    if as_json and as_csv:
        raise Unusable("--json and --csv: give one of them")
    return Format.JSON if as_json else Format.CSV if as_csv else Format.TABLE


def report(
    form: Format,
    document: Mapping[str, Any],
    rows: Iterable[Mapping[str, Any]],
    columns: Sequence[str],
    notes: Iterable[str] = (),
) -> None:
    """`document` as JSON, or else those `columns` of `rows`, as CSV or a table, with `notes`."""
    if form is Format.JSON:
        print_document(document)
    elif form is Format.CSV:
        print_csv(columns, ([row.get(name) for name in columns] for row in rows))
        for note in filter(None, notes):
            complain(note)
    else:
        print_rows(columns, ([row.get(name) for name in columns] for row in rows))
        for note in notes:
            say(note)


def print_document(document: Mapping[str, Any]) -> None:
    """JSON, with the command's warnings if it has any."""
    if warnings := [*dict.fromkeys([*document.get("warnings", ()), *_warnings()])]:
        document = {**document, "warnings": warnings}
    print_json(document, compact=True)


def _warnings() -> list[str]:
    from gateway.tables.reading import current

    return current().finish()


def print_figures(form: Format, figures: Mapping[str, Any]) -> None:
    """A result that is one record, as JSON or CSV."""
    report(form, figures, [figures], list(figures))


def print_records(
    form: Format, key: str, columns: Sequence[str], rows: Sequence[Sequence[str | Decimal]]
) -> None:
    """Like `report` for a result that is one long list, in which each column keeps one type."""
    if form is not Format.JSON:
        (print_csv if form is Format.CSV else print_rows)(columns, rows)
        return
    amounts = [isinstance(value, Decimal) for value in rows[0]] if rows else []
    fields = (f'"{c}": "%s"' if a else f'"{c}": %s' for c, a in zip(columns, amounts, strict=False))
    # One join over a block's pieces is three times quicker than a format for each row.
    line = re.split("(%s)", ",\n  {" + ", ".join(fields) + "}")
    sys.stdout.write(f'{{\n "{key}": [')
    for at in range(0, len(rows), 1000):
        block = rows[at : at + 1000]
        pieces = line * len(block)
        values: Any
        for place, values in enumerate(zip(*block, strict=True)):
            pieces[2 * place + 1 :: len(line)] = (
                [plain(value) if value else "0.00" for value in values]
                if amounts[place]
                else map(encode_basestring_ascii, values)
            )
        sys.stdout.write("".join(pieces)[0 if at else 1 :])
    end_records()


def end_records() -> None:
    """Close a JSON document that is one list, with the command's warnings if it has any."""
    ending = f',\n "warnings": {json.dumps(warnings)}' if (warnings := _warnings()) else ""
    sys.stdout.write(f"\n ]{ending}\n}}\n")


def print_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers."""

    def cell(value: Any) -> str:
        if isinstance(value, list):
            value = _text(value, plain)
        return csv_text(value) if isinstance(value, str) else _text(value, plain)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(cell, row) for row in rows)


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], indent: str = "") -> None:
    """A table for people, with numbers grouped and to the right, and without empty columns."""
    headings, cells = [], []
    for name, values in zip_longest(columns, zip(*rows, strict=True), fillvalue=()):
        kinds = set(map(type, values))
        if kinds == {Decimal}:
            texts: Sequence[str] = [grouped(value) if value else "0.00" for value in values]
        else:
            texts = values if kinds == {str} else [_text(value, grouped) for value in values]
        if any(texts) or not texts:
            title = _ACRONYMS.sub(lambda m: m[0].upper(), str(name).replace("_", " ").capitalize())
            headings.append(">" + title if kinds & {Decimal, int, float} else title)
            cells.append(texts)
    print_table(headings, zip(*cells, strict=True), indent)


def print_section(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """A further table under a title, if it has rows."""
    if rows:
        say(f"\n{title}", "bold")
        print_rows(list(rows[0]), (list(row.values()) for row in rows), "  ")


def write_samples(samples: Mapping[Path, str]) -> None:
    """Write each CSV text; as a sheet if its name or its folder's ends in .xlsx."""
    files: dict[Path, dict[str, str]] = {}
    for path, text in samples.items():
        in_book = path.parent.suffix.lower() == ".xlsx"
        files.setdefault(path.parent if in_book else path, {})[path.stem] = text
    for path in files:
        if path.exists():
            raise Unusable(f"{path}: already exists, and --sample would overwrite it")
    for path, sheets in files.items():
        if path.suffix.lower() == ".xlsx":
            _write_workbook(path, sheets)
        else:
            with result_file(path) as stream:
                print(*sheets.values(), end="", file=stream)
        if str(path) != "-":
            complain(f"Wrote {path}")


def write_folder(folder: Path, tables: Mapping[str, str]) -> None:
    write_samples({folder / f"{stem}.csv": text for stem, text in tables.items()})


def _write_workbook(path: Path, sheets: Mapping[str, str]) -> None:
    from openpyxl import Workbook

    book, number = Workbook(), re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
    book.remove(book.worksheets[0])
    for name, text in sheets.items():
        sheet = book.create_sheet(re.sub(r"\W", "_", name)[:31])
        for row in csv.reader(text.splitlines()):
            sheet.append(
                [Decimal(cell) if number.fullmatch(cell) else cell or None for cell in row]
            )
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)


def _text(value: Any, spell: Callable[[Decimal], str]) -> str:
    if isinstance(value, Decimal):
        return spell(value)
    if isinstance(value, list):
        return ", ".join(_text(item, spell) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value.value if isinstance(value, Enum) else value)
