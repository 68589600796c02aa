import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest

from gateway.calculators.output import print_csv
from gateway.views.serialization import csv_text, write_json

CELLS = {
    "=1+1": "'=1+1",
    ' "@x': "' \"@x",
    "a;-2": "a;'-2",
    "a,+2": "a,'+2",
    "\uff1d1": "'\uff1d1",
    "\t=1": "' =1",
    "a\r\n=1": "a  =1",
    "a\x1b[2J": "a [2J",
    "Alfa-Beta, S.A.": "Alfa-Beta, S.A.",
}


@pytest.mark.parametrize(("text", "cell"), CELLS.items())
def test_no_text_starts_a_formula_wherever_a_spreadsheet_splits_it(text, cell):
    assert csv_text(text) == cell


def test_a_calculator_guards_text_and_leaves_numbers(capsys):
    print_csv(["name", "brl"], [(text, Decimal("-1.50")) for text in CELLS])
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out)))
    assert rows[1:] == [[cell, "-1.50"] for cell in CELLS.values()]


def written(document, **options):
    stream = io.StringIO()
    write_json(document, stream.write, **options)
    return stream.getvalue()


def test_json_is_laid_out_as_the_standard_library_does():
    document = {"a": [{"b": "x\ny", "c": []}, None], "é": {"d": {}}, "e": 1.5}
    assert written(document) == json.dumps(document, indent=1) + "\n"


@pytest.mark.parametrize("compact", [False, True])
def test_an_iterator_is_written_an_item_to_a_line(compact):
    rows = iter([{"brl": Decimal("1.50")}, {"on": date(2026, 10, 20)}])
    expected = '{\n "rows": [\n  {"brl": "1.50"},\n  {"on": "2026-10-20"}\n ]\n}\n'
    assert written({"rows": rows}, compact=compact) == expected
