"""The shipped cases pass, and between them they cover what the product supports."""

import re
from contextlib import ExitStack

import pytest

from gateway.certify.memory import InMemory
from gateway.certify.play import play
from handlers.book import book
from handlers.book.lifecycle import NEXT_STATUS, next_status
from handlers.book.settlement import Due, Standing, Transfer, TransferState
from schemas.catalogue import MESSAGES
from schemas.errors import EBMC, ECAM, EGEN, ELDL
from tests.gateway.certify.rig import Desk, cases, world


def watch(patch, record, field, changes):
    def assign(self, name, value):
        if name == field and getattr(self, field, value) != value:
            changes.add((getattr(self, field), value))
        object.__setattr__(self, name, value)

    patch.setattr(record, "__setattr__", assign)


@pytest.fixture(scope="module")
def run():
    """Every case's result, and the transitions that the house went through."""
    made = {"trade": set(), "standing": set(), "transfer": set()}
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.setattr(book, "next_status", lambda *m: made["trade"].add(m) or next_status(*m))
        watch(patch, Due, "standing", made["standing"])
        watch(patch, Transfer, "state", made["transfer"])
        ours, bank = InMemory(world(), stack, secure=False), Desk()
        results = [
            play(case, bank if case.subject == "bank" else ours) for case in cases().values()
        ]
    return results, made


def test_our_house_our_stand_in_and_the_example_back_office_pass_every_case(run):
    assert {x.name: x.details() for x in run[0] if x.status != "passed"} == {}
    assert sum(result.subject == "house" for result in run[0]) >= 70


def test_every_case_cites_its_rule():
    source = r"(Operations manual|Risk manual,?) (appendix )?\d+|Catalogue, \w+"
    assert [case.name for case in cases().values() if not re.match(source, case.cites)] == []


def test_every_message_leg_is_exchanged(run):
    exchanged = {turn.code for result in run[0] for turn in result.turns}
    assert MESSAGES.keys() - exchanged == set()


def test_a_bank_meets_every_message_that_it_sends_or_gets(run):
    exchanged = {turn.code for x in run[0] if x.subject == "bank" for turn in x.turns}
    # Between the house and Banco Central: a whole event but its R2, or one leg of a bank's.
    requests = ("CAM0008", "CAM0053", "LDL0002", "LDL0005", "LDL0015")
    others = {code + leg for code in requests for leg in ("", "R1", "E")}
    others |= {"CAM0005R3", "CAM0006R3", "CAM0007R3", "CAM0054R2", "LDL0004R2", "LDL0014R2"}
    assert MESSAGES.keys() - exchanged == others


def test_every_error_code_is_drawn_from_a_system_under_test(run):
    received = "".join(t.text for result in run[0] for t in result.turns if t.kind == "received")
    security = [f"EGEN99{n:02}" for n in (*range(1, 13), 15, 18, 19)]
    unseen = {code for code in (*EGEN, *ECAM, *EBMC, *ELDL, *security) if code not in received}
    assert unseen == {
        EGEN.PROCESSING_ERROR,  # Only a bug of ours causes it.
        EGEN.UNKNOWN_SENDER,  # A stranger has no queue to write to.
        EGEN.TOO_MANY_LINES,  # It takes 201 trades, and the catalogue names no code for it.
        EGEN.TOO_MANY_SENT,  # These three depend on limits of our own.
        EGEN.NO_LAST_PART,
        EGEN.MESSAGE_TOO_LARGE,
        EGEN.CERTIFICATE_EXPIRED,  # These four need a certificate made for the case.
        EGEN.SERIAL_IS_ZEROS,
        EGEN.CERTIFICATE_INVALID,
        EGEN.CERTIFICATE_TOO_EARLY,
        EGEN.SISMSG_TOO_LARGE,  # Too long to write in a case.
        EGEN.USERMSG_TOO_LARGE,
        ECAM.CHACAM_EXISTS,  # Nothing of ours sends the rest.
        EGEN.BAD_CONTINUATION,
        EGEN.FIELD_MISSING,
        EGEN.UNKNOWN_FIELD,
        EGEN.OUT_OF_HOURS,
    }


def test_every_transition_of_a_trade_a_debtor_and_a_transfer_is_made(run):
    made, standing, state = run[1], Standing, TransferState
    assert NEXT_STATUS.keys() - made["trade"] == set()
    assert made["standing"] == {
        (standing.OPEN, standing.SETTLED),
        (standing.OPEN, standing.LATE),
        (standing.LATE, standing.OPEN),
        (standing.LATE, standing.DEFAULTED),
    }
    ends = (state.SETTLED, state.FAILED, state.CLOSED)
    assert made["transfer"] >= {
        *((state.HELD, end) for end in (state.SENT, state.SETTLED, state.CLOSED)),
        *((state.SENT, end) for end in (state.PENDING, *ends)),
        *((state.PENDING, end) for end in ends),
        *((state.FAILED, end) for end in (state.SETTLED, state.CLOSED)),
        *((state.SETTLED, end) for end in (state.FAILED, state.CLOSED)),
    }


def test_a_bank_can_be_certified_with_security_on(tmp_path):
    secured = world().secured(tmp_path)
    desk = Desk(parties=secured)
    results = [play(case, desk) for case in cases().values() if case.subject == "bank"]
    assert {x.name: x.details() for x in results if x.status != "passed"} == {}

    desk._seals, desk.send = None, lambda *_: None  # It now signs nothing.
    result = play(cases()["bank-buys"], desk)
    assert result.status == "failed"
    assert "EGEN9901" in result.reason


def test_a_return_that_the_str_settles_by_schedule_is_settled():
    [case] = (x for x in cases().values() if x.title == "A centavo too many goes back")
    with ExitStack() as stack:
        target = InMemory(world(), stack, secure=False)
        assert play(case, target).status == "passed"
    [back] = (x for x in target.node.book.transfers.live.values() if str(x.amount) == "0.01")
    assert back.state is TransferState.SETTLED
