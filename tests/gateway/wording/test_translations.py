"""Whatever is marked for translation has its Portuguese, with the same placeholders."""

import re
from pathlib import Path

from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir

import gateway
from gateway.wording.language import forms, portuguese, portuguese_messages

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
