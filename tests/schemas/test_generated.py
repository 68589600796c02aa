import doctest

from schemas.meanings import MEANINGS
from tools.generate import ROOT, generated_files, tag_rows

PAGE = ROOT / "docs/reference/messages.md"


def test_the_generated_files_are_current():
    stale = [
        path.name
        for path, content in generated_files().items()
        # Read as text, so that a checkout with CRLF line ends is not stale.
        if not path.exists() or path.read_text(encoding="utf-8") != content.decode()
    ]
    assert stale == [], "run `make generate`"


def test_every_xsd_has_a_declaration():
    assert set((ROOT / "schemas" / "xsd").glob("*.xsd")) <= set(generated_files())


def test_each_tag_has_one_type_and_no_meaning_is_unused():
    assert sorted(tag for tag, _, _ in tag_rows()) == sorted(MEANINGS)


def test_the_example_runs_as_shown():
    text = PAGE.read_text(encoding="utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, PAGE.name, str(PAGE), 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed
