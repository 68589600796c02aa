from datetime import date, datetime
from decimal import Decimal

import pytest

from gateway.views.narration import Narrator
from schemas import Document
from schemas.catalogue import MESSAGES
from schemas.writing import texts_of
from tests.handlers.node.rig import CODEC, SETTINGS, bank
from tests.schemas.samples import HEADER, sample
from tests.support.messages import D0, D1, A

USUAL = {
    "LDL0001": {"NumCtrlLDL": "L1", "TpInf": "D", "TpDeb_Cred": "D", "VlrLanc": 100},
    "BMC0101": {"NumRefSWIFTBMC": 42, "TpInf": "D", "VlrME": 20},
    "LDL0013": {"NumCtrlLDL": "L2", "VlrLanc": 7},
    "BMC0111": {"NumCtrlBMC": "B1", "NumRefSWIFTBMC": 43, "VlrMN": 50, "VlrME": 10},
}


def told(code, **changes):
    tags = {"DtMovto": D0, "DtLiquid": D0, "DtDep": D0} | USUAL.get(code, {}) | changes
    message = sample(MESSAGES[code], **tags)
    return Document(HEADER, message, texts_of(message))


def gist(reactions):
    """Each reaction's code, what it refers to and its amount."""
    found = []
    for item in reactions:
        if isinstance(item, dict):
            found.append((item["type"], item["reference"], Decimal(item["amount"])))
        else:
            tags = dict(CODEC.decode(item.wire).message)
            found.append((item.code, tags.get("NumCtrlLDLOr"), tags.get("VlrLanc")))
    return found


CONFIRMS, PAYS = ("LDL0003", "L1", 100), ("LDL0004", "L1", 100)
ACKNOWLEDGES = ("BMC0102", None, None)


@pytest.mark.parametrize(
    ("notice", "cues", "expected", "later"),
    [
        (told("LDL0001"), {}, [CONFIRMS, PAYS], []),
        (told("LDL0001", TpInf="C"), {}, [CONFIRMS, PAYS], []),
        (told("LDL0001", TpInf="P"), {}, [], []),
        (told("LDL0001", VlrLanc=0), {}, [], []),
        (told("LDL0001", TpDeb_Cred="C"), {}, [CONFIRMS], []),
        (told("LDL0001"), {"acknowledges": False}, [PAYS], []),
        (told("LDL0001"), {"disputes": True}, [("LDL0003", "L1", 0), PAYS], []),
        (told("LDL0001"), {"pays_brl": False}, [CONFIRMS], [PAYS]),
        (told("LDL0001"), {"times": 2}, [CONFIRMS, PAYS, PAYS], []),
        (
            told("LDL0001"),
            {"share": Decimal(1) / 3},
            [CONFIRMS, ("LDL0004", "L1", Decimal("33.33"))],
            [("LDL0004", "L1", Decimal("66.67"))],
        ),
        (told("BMC0101"), {}, [ACKNOWLEDGES, ("usd_credit", "42", 20)], []),
        (told("BMC0101"), {"pays_usd": False}, [ACKNOWLEDGES], [("usd_credit", "42", 20)]),
        (told("LDL0013"), {}, [("LDL0014", "L2", 7)], []),
        (told("LDL0013"), {"pays_deposits": False}, [], [("LDL0014", "L2", 7)]),
        (told("BMC0111", TpReqBMC=1), {}, [("LDL0004", "B1", 50)], []),
        (told("BMC0111", TpReqBMC=2), {}, [("usd_credit", "43", 10)], []),
        (told("BMC0111", TpReqBMC=7), {}, [], []),
        (told("BMC0015"), {}, [("CAM0054", None, None)], []),
        (told("BMC0015"), {"confirms": False}, [], []),
        (told("CAM0006R2"), {"confirms_otc": True}, [("CAM0007", None, None)], []),
    ],
)
def test_a_bank_does_what_it_is_asked_once_or_fails_on_cue(notice, cues, expected, later):
    alfa = bank(A)
    vars(alfa).update(cues)
    assert gist(alfa.react(notice)) == expected
    assert alfa.react(notice) == []
    assert (gist(alfa.catch_up()), alfa.catch_up()) == (later, [])


def test_a_bank_misses_as_many_confirmations_as_it_is_told():
    alfa = bank(A)
    alfa.misses = 1
    assert [len(alfa.react(told("BMC0015", ChACAM=key))) for key in "ab"] == [0, 1]


def test_a_debt_for_tomorrow_is_paid_when_tomorrow_opens():
    alfa = bank(A)
    assert alfa.react(told("LDL0013", DtDep=D1)) == []
    [deposit] = alfa.react(told("LDL0028", DtMovto=D1))
    assert CODEC.decode(deposit.wire).message.DtMovto == alfa.today == date.fromisoformat(D1)


def test_each_request_is_valid_and_has_its_own_number():
    alfa = bank(A)
    asks = (alfa.ask_balances, alfa.ask_trades, alfa.ask_limits, alfa.ask_collateral)
    sent = [ask() for ask in (*asks, alfa.ask_result, alfa.ask_timetable)]
    sent.append(alfa.give_back("STR" + "0" * 17, Decimal(1)))
    codes = ["BMC0201", "BMC0205", "BMC0206", "BMC0250", "LDL0026", "LDL0023", "LDL0006"]
    assert [CODEC.decode(request.wire).message.code for request in sent] == codes
    assert len({request.nuop for request in sent}) == len(sent)


def test_every_message_is_told_in_plain_words():
    narrator, at = Narrator(SETTINGS), datetime(2026, 10, 20, 9)
    for model in MESSAGES.values():
        line = narrator.message(at, Document(HEADER, sample(model), {}))
        assert line.partition(model.code)[2].strip()
        assert "None" not in line
    assert narrator.message(at, told("LDL0001")).endswith(f"final: you pay R$ 100.00 on {D0}")
