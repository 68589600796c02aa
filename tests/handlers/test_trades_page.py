"""docs/rules/trades.md says what the code does."""

import re
from pathlib import Path

from handlers.book.lifecycle import IN_POSITIONS, NEXT_STATUS, Status

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/rules/trades.md").read_text(encoding="utf-8")


def test_the_table_of_statuses_is_the_lifecycle():
    rows = re.findall(r"^\| `(\w+)` \|.*\| (yes|no) \|(.*)\|$", PAGE, re.MULTILINE)
    assert sorted(status for status, _, _ in rows) == sorted(Status)
    assert {status for status, counts, _ in rows if counts == "yes"} == IN_POSITIONS
    moves = {(status, to) for status, _, cell in rows for to in re.findall(r"`(\w+)`", cell)}
    assert moves == {(before, after) for (before, _), after in NEXT_STATUS.items()}


def codes_in(*tests):
    texts = ((ROOT / "tests" / test).read_text(encoding="utf-8") for test in tests)
    return set(re.findall(r"EGEN\d{4}", "".join(texts)))


def test_the_error_codes_listed_are_the_ones_that_the_tests_provoke():
    listed = set(re.findall(r"EGEN\d{4}", PAGE))
    provoked = codes_in(*(f"handlers/test_{n}.py" for n in ("bad_input", "duplicates", "echo")))
    assert provoked <= listed
    assert listed - provoked <= codes_in("handlers/node/test_parts.py", "schemas/test_bad_input.py")
