"""Each damaged message is accepted, or refused with our own error."""

from collections import Counter
from datetime import datetime

from schemas import Codec, InvalidMessage
from schemas.catalogue import MESSAGES
from schemas.envelope import EnvelopeFault
from tests.fuzz.mutation import damage_bytes, damage_xml, encoded, rounds, showing
from tests.gateway.security.rig import arriving, from_bc, seals_of, secured_house, wire
from tests.schemas.samples import xml_of
from tests.support.envelopes import changed, file_everyone, sealed
from tests.support.house import FROM_BC
from tests.support.messages import BC, HOUSE, A, B, C, D, Deal, echo, transmission_error
from tests.support.stored import feed

NOW = datetime(2026, 10, 20, 9)


def test_the_codec_reads_or_refuses_every_kind_of_message():
    codecs, outcomes = (Codec(), Codec(any_encoding=True)), Counter()
    samples = [xml_of(code, full) for code in MESSAGES for full in (False, True)]
    for chance in rounds("codec", 4_000):
        xml, codec = chance.choice(samples), chance.choice(codecs)
        if chance.random() < 0.8:
            body = encoded(damage_xml(chance, xml))
        else:
            body = damage_bytes(chance, xml.encode(chance.choice(("utf-16-be", "utf-16", "utf-8"))))
        with showing(body):
            try:
                codec.decode(body, old_catalogue=chance.random() < 0.2)
                outcomes["accepted"] += 1
            except InvalidMessage as fault:
                outcomes[fault.code] += 1
    assert outcomes["accepted"] > 100 and len(outcomes) > 6, outcomes


def test_a_damaged_envelope_is_refused_or_gives_the_text_that_was_signed(tmp_path):
    holders, outcomes = file_everyone(tmp_path, [HOUSE, BC, A, B, C, D]), Counter()
    seals, xml = seals_of(tmp_path, accept_version_2=True), Deal().registered().ljust(1_400)
    kinds = ({}, {"treatment": 2}, {"version": 2}, {"version": 2, "sha1": True})
    samples = [from_bc(holders, xml, **kind) for kind in kinds]
    for chance in rounds("envelope", 1_000):
        body = chance.choice(samples)
        if chance.random() < 0.5:
            body = changed(body, chance.randrange(chance.choice((12, 76))), chance.randrange(12))
        else:
            body = damage_bytes(chance, body)
        with showing(body):
            try:
                assert seals.open(body, NOW, chance.choice((FROM_BC, None))) == wire(xml)
            except EnvelopeFault as fault:
                outcomes[fault.code] += 1
    assert len(outcomes) >= 13, outcomes


def test_whatever_a_participant_signs_is_accounted_for_and_breaks_no_handler(tmp_path, caplog):
    holders, outcomes = file_everyone(tmp_path / "certificates", [HOUSE, BC, A, B, C, D]), Counter()
    pair = holders[BC, "MES01"], holders[HOUSE, "MES01"]
    with secured_house(tmp_path / "house.db", tmp_path / "certificates") as house:
        for number, chance in enumerate(rounds("house", 30), 1):
            deal = Deal(number)
            legs = [deal.registered(), deal.confirmed(), deal.expired(), deal.reactivated()]
            legs += [echo(BC, number, "MES01"), transmission_error()]
            bodies = [encoded(damage_xml(chance, x) if chance.random() < 0.7 else x) for x in legs]
            with showing([body.decode("utf-16-be", "replace") for body in bodies]):
                steps = feed(house, *(arriving(sealed(body, *pair)) for body in bodies))
                assert not [record for record in caplog.records if record.exc_info], caplog.text
            outcomes.update(step.outcome for step in steps)
    assert {"applied", "quarantined", "waiting"} <= set(outcomes)
