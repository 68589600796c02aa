"""Files that other systems write."""

import pytest

from gateway.messages.shapes import Catalogue
from gateway.messages.validation import validate
from schemas import Codec, InvalidMessage
from schemas.cnpj import check_digits
from tests.support.messages import A, Deal, echo


def test_white_space_around_a_date_or_a_time_is_ignored():
    plain = Deal().registered()
    padded = plain.replace("<DtLiquid>", "<DtLiquid>\n  ").replace("</DtHrBC>", "\t</DtHrBC>")
    assert validate(padded, Catalogue()).faults == []
    assert Codec().decode(padded).message == Codec().decode(plain).message


def test_a_nuop_in_spb02_has_a_short_date():
    text = echo(A, 1).replace("SPB01", "SPB02").replace("MES01", "SPB02")
    good, bad = (text.replace(f"{A}20261020", f"{A}{day}00") for day in ("261020", "261320"))
    assert [x.path for x in validate(good, Catalogue()).faults] == ["/DOC/BCMSG/DomSist"]
    assert "EGEN0013" in validate(bad, Catalogue()).faults[-1].rule


@pytest.mark.parametrize(
    ("declared", "encoding", "warns"),
    [
        ("UTF-8", "utf-16-be", True),
        ("UTF-16", "utf-16-be", False),
        ("UTF-16", "utf-16-le", True),
        ("UTF-8", "utf-8", False),
    ],
)
def test_utf16_that_the_wire_refuses_draws_a_warning(declared, encoding, warns):
    text = f'<?xml version="1.0" encoding="{declared}"?><DOC' + echo(A, 1).partition("<DOC")[2]
    verdict = validate(text.encode(encoding), Catalogue())
    assert verdict.valid and ["EGEN0034" in x.rule for x in verdict.faults] == [True] * warns


@pytest.mark.parametrize(
    ("code", "error"),
    [("GEN0014", "0154"), ("STR0008", "0154"), ("GEN0999", "0015"), ("XYZ0001", "0015")],
)
def test_a_real_message_that_is_not_offered_is_told_from_no_message(code, error):
    with pytest.raises(InvalidMessage, match=f"EGEN{error}"):
        Codec().decode(echo(A, 1).replace("GEN0001", code))


def test_check_digits_of_published_examples():
    assert [check_digits(x) for x in ("12ABC34501DE", "000000000001", "000381660001")] == [
        "35",
        "91",
        "05",
    ]
