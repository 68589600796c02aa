"""An Excel export, as rows of named texts."""

import re
import warnings
from collections.abc import Iterator
from datetime import datetime, time
from typing import IO

from gateway.captures.forms.json_log import Broken, Fields

_MOST_ROWS, _MOST_COLUMNS = 2**20, 1000
_CONTROL = re.compile("_x(00[01][0-9A-F])_")  # As Excel writes a carriage return.


def rows(stream: IO[bytes]) -> Iterator[tuple[int, Fields]]:
    from openpyxl import load_workbook

    number = 1
    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(stream, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers state them wrongly, which would drop rows.
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                if number > _MOST_ROWS:
                    raise ValueError
                yield number, _fields(row[:_MOST_COLUMNS])
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise.
        raise Broken("the workbook is damaged from here on", number) from None


def _fields(row: tuple[object, ...]) -> Fields:
    fields, day = [], None
    for column, value in enumerate(row, 1):
        if isinstance(value, datetime) and value.time() == time():
            day = value  # A date alone, whose time may be in a later column.
        elif value is not None:
            if isinstance(value, time) and day:
                value = datetime.combine(day, value)
            text = _CONTROL.sub(lambda found: chr(int(found[1], 16)), str(value))
            fields.append((f"column {column}", text))
    return fields
