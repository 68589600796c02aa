"""Writing the calculators' input tables, and reading their JSON."""

import csv
import json
import re
from decimal import Decimal

from tests.support import cli


def write(path, rows):
    """Rows are dictionaries. A key that a row lacks is an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def result(*arguments, status=0):
    """The JSON of a `risk` command, with its amounts as Decimals."""

    def amounts(record):
        return {
            key: Decimal(value) if re.fullmatch(r"-?\d+\.\d\d+", str(value)) else value
            for key, value in record.items()
        }

    printed = cli.call("risk", *arguments, "--json", status=status).stdout
    return json.loads(printed, object_hook=amounts)
