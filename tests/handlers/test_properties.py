"""What must hold on any day. A failure prints the seed, and `Days(seed)` plays that day again."""

from collections import Counter, defaultdict
from random import Random
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from handlers.book.lifecycle import Status
from handlers.trading.admission import analyse
from handlers.trading.eligibility import why_ineligible
from handlers.trading.otc.decision import accept, reject
from tests.handlers.random_days import Days, net, perform
from tests.support import messages
from tests.support.house import Rig, codes, decisions, tags
from tests.support.messages import HOUSE, Deal

seeds = st.integers(0, 2**32)


def in_status(days, *statuses):
    trades = ((deal, days.rig.trade(number)) for number, deal in days.deals.items())
    return [deal for deal, trade in trades if trade and trade.status in statuses]


@settings(max_examples=25)
@given(seeds)
def test_positions_are_the_plain_netting_of_accepted_trades_and_sum_to_zero(seed):
    days = Days(seed)
    for _ in days.play():
        positions, today = days.rig.positions(), str(days.rig.now.date())
        expected = net(in_status(days, "accepted", "contracted"))
        assert positions == {key: amounts for key, amounts in expected.items() if key[1] >= today}
        totals = Counter()
        for (_, day), (brl, usd) in positions.items():
            totals.update({(day, "BRL"): brl, (day, "USD"): usd})
        assert not any(totals.values())
    for (bank, day), amounts in expected.items():
        assert day >= today or days.rig.book.matured.get(f"{day} {bank}") == amounts


@settings(max_examples=40)
@given(seeds)
def test_banks_hear_once_of_exactly_the_acceptances_that_banco_central_acknowledged(seed):
    days = Days(seed).finish()
    delivered = {arguments[0] for method, arguments, _ in days.script if method == "receive"}
    sent = [tags(outbound) for outbound in days.rig.sent]
    acknowledged = {
        int(message["RegOpCaml"])
        for message in sent
        if message.get("IndrActe") == "S" and messages.acknowledgement(message) in delivered
    }
    contracted = in_status(days, "contracted")
    assert {d.number for d in contracted} <= acknowledged
    assert days.per_side or {d.number for d in contracted} == acknowledged
    notices = [message for message in sent if message["CodMsg"] == "BMC0005"]
    assert sorted((int(n["RegOpCaml"]), n["TpOpCAM"], n["ISPBIF"]) for n in notices) == sorted(
        notice
        for d in contracted
        for notice in ((d.number, "C", d.buyer), (d.seller_number or d.number, "V", d.seller))
    )


@settings(max_examples=40)
@given(seeds)
def test_no_nuop_is_reused_and_only_a_reactivation_brings_a_second_decision(seed):
    days = Days(seed).finish()
    texts = defaultdict(set)
    for sent in days.rig.sent:
        if sent.nuop.startswith(HOUSE):
            texts[sent.nuop].add(sent.xml)
    assert all(len(versions) == 1 for versions in texts.values())
    decided = Counter(int(tags(s)["RegOpCaml"]) for s in set(days.rig.sent) if s.code == "CAM0008")
    received = [arguments[0] for method, arguments, _ in days.script if method == "receive"]
    for number in days.deals:
        again = sum("<CAM0005R3>" in text and f"<RegOpCaml>{number}<" in text for text in received)
        assert decided[number] <= 1 + again


@settings(max_examples=25)
@given(seeds)
def test_duplicates_change_nothing(seed):
    days, random = Days(seed).finish(), Random(seed)
    rig, seen = Rig(**days.changes), []
    for entry, original in zip(days.script, days.steps, strict=True):
        step = perform(rig, entry)
        assert (step and step.sent) == (original and original.sent)
        # Junk is left out: on another day it earns a new GEN0004, which takes a NUOp.
        if entry[0] != "at" and step.outcome != "quarantined":
            seen.append((entry, step))
        for again, first in [*seen[-1:], *random.sample(seen, min(1, len(seen)))]:
            step = perform(rig, again)
            assert step.outcome in ("duplicate", "refused")
            assert step.sent == (first.sent if first.code == "GEN0001" else [])
    assert rig.summary() == days.rig.summary()


@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 0.3, 0.05]))
def test_a_restart_at_any_point_gives_the_same_fingerprint_and_the_same_bytes(seed, chance):
    days, random = Days(seed), Random(seed)
    rig = Rig(**days.changes)
    for _ in days.play():
        if random.random() < chance:
            rig.restart()
        perform(rig, days.script[-1])
        assert rig.fingerprint() == days.rig.fingerprint()
        assert rig.house.next_deadline() == days.rig.house.next_deadline()
    assert rig.sent == days.rig.sent
    assert rig.store.rows == days.rig.store.rows


@settings(max_examples=30)
@given(seeds)
def test_the_index_of_held_trades_cures_what_retrying_them_all_would(seed):
    quick = Days(seed, 200).finish()
    plain = Rig(**quick.changes)

    def retry_them_all(_=None):
        plain.book.hold_retry_due.clear()
        held = [trade for trade in plain.book.trades.live.values() if trade.status == "held"]
        for trade in sorted(held, key=lambda trade: trade.order):
            if reason := why_ineligible(plain.house, trade):
                reject(plain.house, trade, reason)
            elif (analysis := analyse(plain.house, trade)).passes:
                accept(plain.house, trade, analysis)
                return retry_them_all()
        plain.book.holds.retry_all = False
        return None

    with mock.patch("handlers.trading.otc.decision.retry_held", retry_them_all):
        for entry in quick.script:
            perform(plain, entry)
    assert plain.sent == quick.rig.sent


def test_the_random_days_reach_every_status_and_event():
    played = [Days(seed).finish() for seed in range(15)]
    statuses = {status for status in Status for days in played if in_status(days, status)}
    events = {event.name for days in played for step in days.steps if step for event in step.events}
    assert statuses == set(Status) - {"matched", "formalizing", "cancelled"}  # Electronic ones.
    assert events >= {"day_opened", "matured", "resent", "flagged", "reactivated"}


ODD_VALUES = st.sampled_from(
    [
        *("", " ", "0", "-0", "-1", "+1", "1.", ".5", "0.01", "1e3", "9" * 12, "9" * 17 + ".99"),
        *("9999.999999999999999", "0.000000000000001", "0" * 30 + "1", "1." + "0" * 30),
        *("0001-01-01", "9999-12-31", "-2026-10-20", "2026-10-22Z", "2026-10-20T24:00:00"),
        *("9999-12-31T24:00:00", "0001-01-01T00:00:00+14:00", "2026-10-20T09:00:00.1234567891"),
    ]
)
ODD_TAGS = ["RegOpCaml", "VlrME", "TaxCam", "VlrMN", "DtLiquid", "DtHrBC", "DtMovto"]


@settings(max_examples=200)
@given(st.sampled_from(ODD_TAGS), ODD_VALUES)
def test_no_odd_value_raises_or_stops_the_next_trade(tag, value):
    rig, deal, odd = Rig(), Deal(7), {tag: value}
    for build in (deal.registered, deal.confirmed, deal.expired, deal.reactivated):
        step = rig.receive(build(**odd))
        assert (step.outcome == "quarantined") == (codes(step) == ["GEN0004"])
    rig.restart()
    assert decisions(rig.submit(Deal(2))) == [(2, "S")]


@settings(max_examples=100)
@given(st.integers(0, 2600), st.integers(0, 40), st.binary(max_size=12))
def test_no_damage_to_the_bytes_raises_or_stops_the_next_trade(start, lost, added):
    rig, body = Rig(), Deal(7).registered().encode("utf-16-be")
    step = rig.receive(body[:start] + added + body[start + lost :])
    assert (step.outcome, codes(step)) in (("waiting", []), ("quarantined", ["GEN0004"]))
    assert decisions(rig.submit(Deal(200))) == [(200, "S")]
