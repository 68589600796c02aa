import pytest
from pydantic import ValidationError

from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.house import SettingsMismatch
from handlers.settings import Settings
from handlers.values import explain
from schemas.codec import Codec
from tests.support.house import Rig, configuration
from tests.support.messages import BC, HOUSE, A, B, D, cnpj


def faults(data):
    with pytest.raises(ValidationError) as caught:
        Settings.model_validate(data)
    return explain(caught.value)


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"ispb": "6093"}, "house.ispb: must be 8"),
        ({"central_bank_ispb": 38166}, "house.central_bank_ispb: must be 8"),
        ({"registration": "both"}, "house.registration: must be"),
        ({"same_day_cutoff": "10:15Z"}, "house.same_day_cutoff: must be a Brasília time"),
        ({"same_day_cutoff": 1015}, "house.same_day_cutoff: "),
        ({"resend": 1}, "house.resend: unknown key; did you mean resends?"),
        ({"reply_seconds": 0}, "house.reply_seconds: must be greater"),
        ({"risk": {"market_rate": "five"}}, "risk.market_rate: 'five' is not a number"),
        ({"risk": {"hold_minutes": -1}}, "risk.hold_minutes: must be greater"),
        ({"risk": {"stress": ["0.1"]}}, "risk.stress: must list three"),
        ({"risk": {"stress": ["0.1", 7.5, "0.1"]}}, "risk.stress[1]: must be a fraction"),
        ({"calendar": {"brazil_holidays": ["21/10/2026"]}}, "calendar.brazil_holidays[0]: "),
        ({"agents": {B: {"collateral_brl": "1.000"}}}, "agents[1].collateral_brl: 1.000 is ambig"),
        ({"agents": {B: {"limit_usd": -1}}}, "agents[1].limit_usd: must be zero or more"),
        ({"agents": {B: {"limit_usd": 1}}}, "agents[1]: first_limit_usd is above limit_usd"),
        ({"agents": {B: {"status": "gone"}}}, "agents[1].status: must be"),
        ({"agents": {B: {"ispb": A}}}, f"agents[1].ispb: {A} is already agents[0].ispb"),
        ({"agents": {B: {"cnpj": cnpj(A)}}}, "agents[1].cnpj: "),
        ({"agents": {A: {"ispb": HOUSE}}}, f"agents[0].ispb: {HOUSE} is already house.ispb"),
        ({"agents": {A: {"ispb": BC}}}, f"agents[0].ispb: {BC} is already house.central_bank"),
    ],
)
def test_a_fault_names_its_key(changes, start):
    (line,) = faults(configuration(**changes))
    assert line.startswith(start)


def test_every_missing_table_is_listed():
    assert faults({}) == ["house: missing", "risk: missing", "agents: missing"]


def test_identifiers_may_be_written_with_their_punctuation():
    data = configuration(cnpj="60.934.221/0001-69", ispb=60934221, registration="Per_Side")
    house = Settings.model_validate(data).house
    assert (house.cnpj, house.ispb, house.registration) == ("60934221000169", HOUSE, "per_side")


def test_a_trading_stress_below_the_manuals_floor_is_a_warning():
    low = Settings.model_validate(configuration(risk={"trading_stress": [0.15, 0.17, 0.2]}))
    assert [line.partition(":")[0] for line in low.warnings()] == ["risk.trading_stress[1]"]
    assert Settings.model_validate(configuration()).warnings() == []


def test_an_agent_with_an_account_cannot_be_dropped():
    store, data = Rig().store, configuration()
    data["agents"].pop()
    book = Book(store)
    book.load(store.live())
    with pytest.raises(SettingsMismatch, match=f"agents: {D} has an account"):
        ClearingHouse(Settings.model_validate(data), book, Codec())
