import ast
from collections import Counter
from datetime import date
from decimal import Decimal
from pathlib import Path
from string import Formatter

import pytest
from pydantic import TypeAdapter

from gateway.wording import keep, recall, said, templates, words
from gateway.wording.styles import BRAZILIAN
from handlers.book.trade import Trade
from handlers.node.phrases import phrase

ROOT = Path(__file__).parents[3]
ALFA = phrase("bank", ispb="11111111", name="Alfa 1,000.00")
OVER = phrase(
    "over_limit",
    bank=ALFA,
    day=date(2026, 10, 22),
    potential=Decimal("1E+7"),
    limit=Decimal("999.5"),
)


def calls(name, *packages):
    for path in (path for package in packages for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == name:
                yield f"{path.name}:{node.lineno}", node


def names_in(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def test_every_phrase_has_a_template_that_takes_its_values():
    for place, call in calls("phrase", "handlers", "gateway"):
        assert names_in(templates()[call.args[0].value]) <= {k.arg for k in call.keywords}, place


def test_no_code_is_worded_twice():
    lines = (
        line
        for path in (ROOT / "gateway/wording/english").iterdir()
        for line in path.read_text(encoding="utf-8").splitlines()
    )
    counts = Counter(line.partition(" = ")[0] for line in lines if " = " in line)
    assert [code for code, count in counts.items() if count > 1] == []


@pytest.mark.parametrize(
    ("name", "argument"),
    [("note", 1), ("flag", 1), ("end", 1), ("Refusal", 2), ("CommandRefused", 0)],
)
def test_handlers_write_no_sentences(name, argument):
    for place, call in calls(name, "handlers"):
        given = call.args[argument]
        assert not isinstance(given, ast.JoinedStr), place
        assert not (isinstance(given, ast.Constant) and given.value), place


def test_no_value_is_named_like_a_key_that_the_stores_indexes_look_for():
    keys = {"buyer_cnpj", "seller_cnpj", "settles_on", "postponed_to", "flags"}
    assert not keys & {name for template in templates().values() for name in names_in(template)}


def test_figures_follow_the_style_and_names_do_not():
    assert (
        words(OVER) == "Alfa 1,000.00 would be over its limit on 2026-10-22: "
        "US$ 10,000,000.00 against US$ 999.50"
    )
    assert (
        words(OVER, BRAZILIAN).replace("\xa0", " ")
        == "Alfa 1,000.00 would be over its limit on 22/10/2026: "
        "US$ 10.000.000,00 against US$ 999,50"
    )


def test_what_an_operator_typed_stays_as_typed():
    typed = "see circular 3.50 of 2026-01-02, R$ 1,000.00 {why}"
    assert words(phrase("operator_rejected", why=typed), BRAZILIAN).endswith(f": {typed}")


def test_a_stored_phrase_can_be_worded_again():
    both = phrase("reasons", reasons=[OVER, "as typed"])
    recalled = recall(*keep(both))
    assert recalled == words(both)
    assert words(recalled, BRAZILIAN) == words(both, BRAZILIAN)
    assert said("reason", recalled)["reason_values"]["reasons"][0]["values"]["limit"] == "999.5"


def test_a_stored_phrase_that_was_altered_is_not_believed():
    text, stored = keep(OVER)
    assert said("reason", recall(text, stored.replace("999.5", "5"))) == {"reason": text}


@pytest.mark.parametrize(
    ("sentence", "flag"),
    [
        ("it was still being formalized when the payment requests went out", phrase("unbilled")),
        (
            "CAM0007R3 has not come, and neither has a CAM0055",
            phrase("notice_overdue", message="CAM0007R3"),
        ),
        (
            "Banco Central has not answered CAM0008 202610200000001",
            phrase("unanswered", message="CAM0008", control="202610200000001"),
        ),
        ("collateral call: Alfa lacks R$ 5.00", "collateral call: Alfa lacks R$ 5.00"),
    ],
)
def test_a_flag_stored_as_a_sentence_gets_its_code(sentence, flag):
    trade = TypeAdapter(Trade).validate_python({"id": "OTC1", "order": 1, "flags": [sentence]})
    assert trade.flags == (flag,)
    assert words(flag) == sentence
