"""Whatever is marked for translation has its Portuguese, with the same placeholders."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir

import gateway
import handlers
from gateway.views.timetable import STAGES
from gateway.views.trades import CONTROLS
from gateway.web.commands import MODELS
from gateway.wording import keep, templates, translated, worded
from gateway.wording.language import Language, forms, portuguese, portuguese_messages, speaking
from handlers.book.lifecycle import Status
from handlers.book.settlement import Purpose, Stage, Standing, TransferState
from handlers.node.phrases import phrase
from handlers.node.step import Outcome
from schemas.catalogue import MESSAGES
from schemas.meanings import MEANINGS

METHODS = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]
OPTIONS = {"**.html": {"trimmed": "true", "newstyle_gettext": "true", "silent": "false"}}
PLACEHOLDER = re.compile(r"%\(\w+\)\w|%.?|\{[^}]*\}|</?\w+")


def test_every_marked_text_is_translated():
    marked = extract_from_dir(Path(gateway.__file__).parent, METHODS, OPTIONS, DEFAULT_KEYWORDS)
    missing = [
        f"{file}:{line}: {message!r}"
        for file, line, message, _, context in marked
        if not all(portuguese().get((context, forms(message)[0]), [""]))
    ]
    assert not missing, "no Portuguese in gateway/wording/pt_BR for:\n" + "\n".join(missing)


def test_a_translation_has_its_originals_placeholders():
    differing = [
        (english, translated)
        for message in portuguese_messages()
        for english, translated in zip(forms(message.id), forms(message.string), strict=True)
        if set(PLACEHOLDER.findall(english)) != set(PLACEHOLDER.findall(translated))
    ]
    assert not differing


def test_every_phrase_that_has_words_is_translated_as_it_now_stands():
    known = {(m.context, m.id) for m in portuguese_messages() if m.string}
    missing = [
        (code, template)
        for code, template in templates().items()
        if any(re.search("[a-z]", literal) for literal, *_ in Formatter().parse(template))
        and (code, template) not in known
    ]
    assert not missing, "add these to phrases.po, with the code as msgctxt"


def event_names():
    for path in Path(handlers.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "note":
                yield from (x.value for x in node.args[:1] if isinstance(x, ast.Constant))


def test_every_status_stage_event_and_command_has_its_term():
    names = {*Status, *Standing, *Purpose, *TransferState, *Stage, *Outcome, *CONTROLS, *MODELS}
    names |= {*event_names(), *(label for labels in STAGES.values() for label in labels)}
    known = {english for context, english in portuguese() if context in ("term", None)}
    assert not names - known, "add these to terms.po"


def test_every_message_and_tag_is_explained_in_portuguese():
    titles = {(model.__doc__ or "").strip().split("\n")[0] for model in MESSAGES.values()}
    known = {english for context, english in portuguese() if context is None}
    assert not {*titles, *MEANINGS.values()} - known - {""}, "add these to catalogue.po"


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        (
            phrase("trade_is_not", trade="OTC1", status="held", expected=["A", "B"]),
            "OTC1 está retida, e não A ou B",
        ),
        (
            phrase("over_limit", bank="Alfa", day="2026-10-22", potential="1500.5", limit="1000"),
            "Alfa excederia seu limite operacional em 22/10/2026: US$ 1.500,50 contra US$ 1.000,00",
        ),
        (
            phrase("operator_rejected", why="held: R$ 250.000; {x} 100% 2026-10-22"),
            "um operador a rejeitou: held: R$ 250.000; {x} 100% 2026-10-22",
        ),
    ],
)
def test_a_phrase_is_shown_in_portuguese_and_kept_in_english(said, expected):
    english = keep(said)
    with speaking(Language.PORTUGUESE):
        assert translated(worded(said)).replace("\xa0", " ") == expected
        assert keep(said) == english


def test_no_two_catalogues_disagree():
    overridden = [
        message.id
        for message in portuguese_messages()
        if portuguese()[message.context, forms(message.id)[0]] != forms(message.string)
    ]
    assert not overridden, "keep one translation, or tell them apart with pgettext"
