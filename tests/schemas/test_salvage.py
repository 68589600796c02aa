import pytest

from schemas import to_wire
from schemas.salvage import salvage
from tests.schemas.samples import ECHO, HEADER, xml_of


@pytest.mark.parametrize(
    "body",
    [ECHO[:-20], to_wire(ECHO)[:-41], ECHO.encode(), ECHO.encode("utf-16")],
    ids=["text cut short", "bytes cut short", "UTF-8", "UTF-16 with a mark"],
)
def test_a_refused_message_can_still_be_addressed(body):
    assert salvage(body) == (HEADER.IdentdEmissor, "MES01", HEADER.NUOp, "GEN0001", False)


def test_noise_gives_nothing():
    assert salvage(bytes(range(256))) == (None, None, None, None, False)


def test_a_value_that_would_not_fit_a_gen0004_is_left_out():
    assert salvage(ECHO.replace(HEADER.NUOp, "123")).nuop is None


@pytest.mark.parametrize("code", ["GEN0004", "CAM0008E"])
@pytest.mark.parametrize("lost", ["CodMsg", ".xsd"])
def test_an_error_is_known_by_either_its_code_or_its_namespace(code, lost):
    assert salvage(xml_of(code).replace(lost, "")).is_error


def test_mentioning_an_errors_schema_does_not_make_an_error():
    assert not salvage(xml_of("GEN0001", MsgECO="see GEN/GEN0004.xsd")).is_error
