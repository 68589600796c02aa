import shutil
from datetime import datetime

import pytest

from gateway.errors import Unusable
from gateway.security import keyring
from gateway.wording import words
from handlers.node.step import Outbound
from schemas import InvalidMessage
from tests.gateway.security.rig import arriving, from_bc, letters, seals_of, secured_house, wire
from tests.support.envelopes import holder, key_bytes, key_of, opened, sealed
from tests.support.house import FROM_BC
from tests.support.messages import BC, HOUSE, A, Deal
from tests.support.stored import feed

NOW = datetime(2026, 10, 20, 9)
TEXT = wire(Deal().registered())
TO_BC = Outbound(f"QL.REQ.{HOUSE}.{BC}.02", "CAM0008", "1", "text")


@pytest.fixture(autouse=True)
def no_wait(monkeypatch):
    monkeypatch.setattr(keyring, "RESCAN_SECONDS", 0)


def refusal(seals, body, at=NOW):
    with pytest.raises(InvalidMessage) as caught:
        seals.open(body, at, FROM_BC)
    return caught.value.code


def test_both_sides_rotate_with_no_restart_and_no_refusal(folder, holders):
    seals, old_ours, old_theirs = seals_of(folder), holders[HOUSE, "MES01"], holders[BC, "MES01"]
    ours = holder("party2", 1, "2026-10-01").save(folder / HOUSE / "MES01" / "2")
    theirs = holder("party3", 2, "2026-10-01").save(folder / BC / "MES01" / "2", key=False)
    seals.keyring.refresh(NOW)
    for sender in (old_theirs, theirs):
        for receiver in (old_ours, ours):
            assert seals.open(sealed(TEXT, sender, receiver), NOW, FROM_BC) == TEXT
    assert opened(seals.seal(TO_BC, NOW), old_ours, theirs) == TO_BC.wire

    (folder / HOUSE / "MES01" / "1.crt").unlink()
    seals.keyring.refresh(NOW)
    assert opened(seals.seal(TO_BC, NOW), ours, theirs) == TO_BC.wire
    assert refusal(seals, sealed(TEXT, theirs, old_ours)) == "EGEN9908"


def test_we_stop_signing_with_a_certificate_on_its_last_day(folder, holders):
    old = holder("party0", 1, ends="2026-10-22").save(folder / HOUSE / "MES01" / "1")
    new = holder("party2", 2, "2026-10-01").save(folder / HOUSE / "MES01" / "2")
    seals = seals_of(folder)
    for day, signer in ((20, old), (21, new)):
        assert opened(seals.seal(TO_BC, NOW.replace(day=day)), signer, holders[BC, "MES01"])


def test_a_certificate_counts_only_between_its_dates_which_are_in_utc(folder, holders):
    theirs = holder("party1", 1, "2026-10-20T12:00", "2026-10-20T13:00")
    theirs.save(folder / BC / "MES01" / "1")
    seals, body = seals_of(folder), sealed(TEXT, theirs, holders[HOUSE, "MES01"], treatment=1)
    assert refusal(seals, body, datetime(2026, 10, 20, 8, 59, 59)) == "EGEN9916"
    assert seals.open(body, NOW) == seals.open(body, NOW.replace(hour=10)) == TEXT
    assert refusal(seals, body, datetime(2026, 10, 20, 10, 0, 1)) == "EGEN9917"


def test_a_revocation_refuses_its_messages_and_a_resend_is_sealed_again(tmp_path, folder, holders):
    with secured_house(tmp_path / "house.db", folder) as house:
        feed(
            house,
            *(arriving(from_bc(holders, x)) for x in (Deal().registered(), Deal().confirmed())),
        )
        place = folder / BC / "MES01"
        shutil.copy(place / "1.crt", place / "1.crt.revoked")
        theirs = holder("party3", 2).save(place / "2", key=False)
        [step] = feed(house, arriving(from_bc(holders, Deal(2).registered())), at="09:02:01")
        first, again, _ = letters(house)
    assert words(step.detail).startswith("EGEN9917")
    ours = holders[HOUSE, "MES01"]
    assert opened(again, ours, theirs) == opened(first, ours, holders[BC, "MES01"])


def test_a_lapse_is_announced_once_a_day_and_stops_no_commit(folder, holders, caplog):
    lapsing = holder("party1", 1, ends="2026-11-01").save(folder / BC / "MES01" / "1")
    seals = seals_of(folder)
    for day in ("2026-09-01", "2026-10-20T09:00", "2026-10-20T17:00", "2026-11-02"):
        seals.keyring.refresh(at := datetime.fromisoformat(day))
    soon, over = caplog.messages
    assert f"{BC} in MES01 expires on 2026-10-31 21:00" in soon and "is expired" in over
    assert opened(seals.seal(TO_BC, at), holders[HOUSE, "MES01"], lapsing)

    for starts, warnings in (("2026-11-02", 1), ("2026-10-31", 0)):
        holder("party3", 2, starts).save(folder / BC / "MES01" / "2")
        seals.keyring.refresh(NOW)
        assert len(seals.keyring.warnings(NOW)) == warnings


def test_a_half_written_file_leaves_the_running_certificates_alone(folder, holders, caplog):
    seals = seals_of(folder)
    (folder / BC / "MES01" / "2.crt").write_text("-----BEGIN CERTIFICATE-----\nMII")
    seals.keyring.refresh(NOW)
    assert "2.crt: not an X.509 certificate" in caplog.text
    assert seals.open(from_bc(holders, Deal().registered()), NOW) == TEXT


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: shutil.rmtree(f), "is not a folder"),
        (lambda f: shutil.rmtree(f / A / "SPB01"), f"{A} needs a certificate"),
        (lambda f: [key.unlink() for key in f.glob(f"{HOUSE}/*/*.key")], "no .key file fits"),
        (lambda f: shutil.copy(f / BC / "MES01/1.crt", f / A / "MES01/2.crt"), f"also {BC}'s"),
        (lambda f: holder("party2", 9, unit=f"ISPB-{BC}").save(f / A / "MES01/2"), "subject names"),
        (lambda f: holder("party2", 9).save(f / A / "MES02/2"), "must be SPB01 or MES01"),
    ],
)
def test_a_wrong_folder_stops_the_start(folder, holders, spoil, message):
    spoil(folder)
    with pytest.raises(Unusable, match=message):
        seals_of(folder)


def test_a_key_may_have_a_password_which_no_error_repeats(tmp_path, folder, holders, monkeypatch):
    (folder / HOUSE / "MES01" / "1.key").write_bytes(key_bytes(key_of("party0"), b"s3cret"))
    monkeypatch.setenv("SPB_KEY_PASSWORD", "s3cre")
    with pytest.raises(Unusable, match=r"1\.key: the password does not open this key$"):
        seals_of(folder)
    (tmp_path / "password").write_text("s3cret\n")
    seals = seals_of(folder, key_password_file=tmp_path / "password")
    assert opened(seals.seal(TO_BC, NOW), holders[HOUSE, "MES01"], holders[BC, "MES01"])


def test_what_we_sent_is_read_back_only_with_its_receivers_key(folder, holders):
    body = seals_of(folder).seal(TO_BC, NOW)
    assert seals_of(folder).read_sent(body) == TO_BC.wire
    for key in folder.glob(f"{BC}/*/*.key"):
        key.unlink()
    assert seals_of(folder).read_sent(body) is None
