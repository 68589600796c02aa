import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_test_that_the_page_names_exists():
    named = re.findall(
        r"`(test_\w+)`", (ROOT / "docs/develop/crash-testing.md").read_text(encoding="utf-8")
    )
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert named and [name for name in named if f"def {name}(" not in source] == []
