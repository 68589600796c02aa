import pytest

from gateway.service.envelopes import seal_all
from gateway.store.store import JournalEntry
from gateway.wording import words
from handlers.node.step import Outbound, Step
from tests.gateway.security.rig import arriving, from_bc, letters, secured_house, wire
from tests.support.envelopes import changed, clear, holder, opened, sealed
from tests.support.house import codes, decisions, queue_of, tags
from tests.support.messages import BC, HOUSE, A, B, Deal, echo, transmission_error
from tests.support.stored import feed, sql

REGISTERED = Deal().registered()


@pytest.fixture
def house(tmp_path, folder, holders):
    with secured_house(tmp_path / "house.db", folder) as writer:
        yield writer


def error_of(step):
    assert (step.outcome, codes(step)) == ("quarantined", ["GEN0004"]), step
    return tags(step.sent[0])["ErroGEN"]


def test_a_decision_is_sealed_once_and_resent_as_it_was_after_a_restart(new_store, folder, holders):
    store, legs = new_store(), [from_bc(holders, xml) for xml in (REGISTERED, Deal().confirmed())]
    with secured_house(store, folder) as house:
        assert decisions(step := feed(house, *map(arriving, legs))[1]) == [(1, "S")]
    with secured_house(store, folder) as house:
        feed(house, at="09:02:01")
        first, again = letters(house)

    assert first == again
    assert opened(first, holders[HOUSE, "MES01"], holders[BC, "MES01"]) == step.sent[0].wire
    assert sql(store, "SELECT body, sealed FROM outbox") == [(step.sent[0].wire, first)] * 2
    stored = sql(store, "SELECT body, sealed FROM journal WHERE kind = 'message' ORDER BY id")
    assert stored[0] == (wire(REGISTERED), legs[0])


def test_a_request_sealed_afresh_is_a_duplicate_and_gets_the_same_bytes(house, holders):
    bank, ours = holders[A, "SPB01"], holders[HOUSE, "SPB01"]
    copies = [arriving(sealed(wire(echo()), bank, ours), queue_of(A)) for _ in range(3)]
    steps = feed(house, *copies[:2]) + feed(house, copies[2])
    assert [step.outcome for step in steps] == ["applied", "duplicate", "duplicate"]
    assert letters(house) == [letters(house)[0]] * 3
    assert wire("hello") in opened(letters(house)[0], ours, bank)


def test_only_the_echo_may_come_unsigned(house):
    disguised = REGISTERED.replace("<BCMSG>", "<!--<CodMsg>GEN0001</CodMsg><GEN0001>--><BCMSG>")
    bodies = [wire(REGISTERED), wire(disguised), b"", clear(wire(REGISTERED))]
    steps = feed(house, *map(arriving, bodies))
    assert list(map(error_of, steps)) == ["EGEN9901"] * 3 + ["EGEN9902"]
    assert not house.node.book.trades.live

    echoes = wire(echo()), clear(wire(echo(sequence=2)))
    steps = feed(house, *(arriving(body, queue_of(A)) for body in echoes))
    assert list(map(codes, steps)) == [["GEN0001R1"]] * 2


def test_a_certificate_must_be_the_senders_in_that_domain(house, holders):
    ours = holders[HOUSE, "MES01"]
    signers = [holders[A, "MES01"], holders[BC, "SPB01"], holder("party1", 77)]
    steps = feed(house, *(arriving(sealed(wire(REGISTERED), x, ours)) for x in signers))
    # On its own queue and under its own certificate, a bank names another sender or domain.
    claims = [wire(echo(B, domain="MES01")), wire(echo(A, domain="SPB01"))]
    steps += feed(
        house, *(arriving(sealed(x, signers[0], ours), queue_of(A, "02")) for x in claims)
    )
    assert list(map(error_of, steps)) == ["EGEN9912"] * 2 + ["EGEN9910"] + ["EGEN9912"] * 2


def test_a_message_sealed_for_another_receiver_is_not_tried_on_our_key(house, holders):
    body = sealed(wire(REGISTERED), holders[BC, "MES01"], holders[A, "MES01"])
    assert error_of(*feed(house, arriving(body))) == "EGEN9908"


def test_the_report_of_a_fault_is_signed_clear_and_tells_no_more_than_its_code(house, holders):
    body = from_bc(holders, REGISTERED)
    steps = feed(house, *(arriving(changed(body, offset)) for offset in (100, 400, 600)))
    reports = [tags(step.sent[0]) | {"NUOp": None} for step in steps]
    assert reports == [reports[0]] * 3 and reports[0]["ErroGEN"] == "EGEN9911"
    letter = letters(house)[0]
    assert (letter[3], letter[4]) == (11, 3)
    assert opened(letter, holders[HOUSE, "MES01"], holders[BC, "MES01"]) == steps[0].sent[0].wire


def test_a_report_that_cannot_be_verified_is_never_answered(house, holders):
    report = from_bc(holders, transmission_error(), treatment=3)
    steps = feed(house, *(arriving(changed(report, offset)) for offset in (1, 2, 60, 400)))
    assert [(step.outcome, step.sent) for step in steps] == [("quarantined", [])] * 4
    assert "reported EGEN0050" in words(feed(house, arriving(report))[0].detail)


@pytest.mark.parametrize("treatment", [3, 4, 10])
def test_a_message_cannot_pass_for_a_report_or_a_file(house, holders, treatment):
    body = from_bc(holders, REGISTERED, treatment=treatment)
    assert error_of(*feed(house, arriving(body))) == "EGEN9919"


def test_version_2_needs_its_setting(tmp_path, folder, holders):
    old = arriving(from_bc(holders, REGISTERED, version=2))
    with secured_house(tmp_path / "house.db", folder) as house:
        assert error_of(*feed(house, old)) == "EGEN9902"
    with secured_house(tmp_path / "house.db", folder, accept_version_2=True) as house:
        assert feed(house, old)[0].outcome == "waiting"


def test_commands_reports_and_orders_have_no_envelope(house):
    report = arriving(b"delivered", f"QL.REP.{BC}.{HOUSE}.02")
    steps = feed(house, {"type": "deposit", "agent": A, "amount": "1"}, report)
    assert [step.outcome for step in steps] == ["applied", "applied"]
    order = Outbound(f"spb-gateway.{HOUSE}.correspondent", "order", "1", "{}")
    entry = JournalEntry("tick", Step(house.node.now, sent=[order]))
    assert seal_all(house.seals, [entry], house.store) == {}
    assert house.seals.seal(order, house.node.now) == b"{}"
