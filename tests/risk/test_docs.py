import doctest
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/rules/risk.md"


def test_the_example_runs_as_shown():
    text = PAGE.read_text(encoding="utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, PAGE.name, str(PAGE), 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed
