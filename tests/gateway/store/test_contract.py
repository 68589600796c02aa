"""What every store does, on SQLite and on PostgreSQL."""

from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gateway.errors import Unusable
from gateway.store import queries
from gateway.store.audit import verify
from gateway.store.database import Deposed, StoreFailure
from gateway.store.schema import journal, metadata
from gateway.store.store import JournalEntry, open_store
from handlers.node.step import Outbound, Step
from handlers.node.tables import Row
from tests.support.house import decisions
from tests.support.messages import D1, HOUSE, A, Deal
from tests.support.stored import delivery, feed, sql, stored_house

NOON = datetime(2026, 10, 20, 12)


@pytest.fixture
def place(new_store):
    return new_store()


def refusal(place, owner=HOUSE, writer=True):
    with pytest.raises(Unusable) as raised, open_store(place, owner, writer=writer):
        pass
    assert str(raised.value).startswith(f"{place}: ")
    return str(raised.value)


def sending(*letters):
    return [JournalEntry("tick", Step(NOON, sent=list(letters)))]


@pytest.mark.filterwarnings("ignore:Skipped unsupported reflection")
def test_the_migrations_build_the_declared_tables(place):
    with open_store(place, HOUSE, writer=True) as store, store.transaction() as connection:
        # The search indexes are on expressions, which Alembic cannot compare.
        options = {"compare_type": False, "include_name": lambda n, *_: "search_" not in str(n)}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, metadata) == []


def test_a_commit_that_fails_at_its_last_table_leaves_nothing(place):
    with stored_house(place) as writer:
        sql(place, "ALTER TABLE events RENAME TO away")
        with pytest.raises(StoreFailure):
            feed(writer, Deal().registered(), Deal().confirmed())
        sql(place, "ALTER TABLE away RENAME TO events")
        for table in ("records", "journal", "outbox", "events"):
            assert sql(place, f"SELECT count(*) FROM {table}") == [(0,)]
        assert writer.store.recover() is None
        writer.forget()
        assert decisions(feed(writer, Deal().registered(), Deal().confirmed())[1]) == [(1, "S")]
        assert verify(writer.store).findings == []


def test_a_commit_whose_answer_is_lost_is_found_to_have_happened(place, monkeypatch):
    with stored_house(place) as writer:
        store, transaction = writer.store, writer.store.transaction

        @contextmanager
        def cut_off():
            with transaction() as connection:
                yield connection
            raise StoreFailure("the connection closed")

        with monkeypatch.context() as patch, pytest.raises(StoreFailure):
            patch.setattr(store, "transaction", cut_off)
            store.commit(sending(Outbound("QL.a", "X", "1", "<a/>")), [])
        assert store.recover() == store.outbox_messages([1]) != []
        assert store.recover() is None
        feed(writer, Deal().registered())
        assert verify(store).findings == []


def test_a_batch_of_any_size_is_stored_whole_and_in_order(place):
    with stored_house(place) as writer:
        feed(writer, *(f"junk {number}" for number in range(1_111)))
        writer.store.commit([], [], list(range(1, 1_111)))
        assert [number for number, _ in writer.store.unsent()] == [1_111]
        assert verify(writer.store).findings == []
    bodies = sql(place, "SELECT body FROM journal WHERE kind = 'message' ORDER BY id")
    assert [body.decode("utf-16-be") for (body,) in bodies] == [f"junk {n}" for n in range(1_111)]


def test_a_record_is_replaced_retired_and_still_found(place):
    with open_store(place, HOUSE, writer=True) as store:
        store.commit([], [Row("a", "1", "one"), Row("a", "2", "two"), Row("b", "1", "other")])
        store.commit([], [Row("a", "1", "uno"), Row("a", "2", "dos", retired=True)])
        assert list(store.live(["a"])) == [Row("a", "1", "uno")]
        assert [store.retired("a", key) for key in "23"] == ["dos", None]


@pytest.mark.parametrize("odd", ["a\0b", "\uffff0\0", "%s ? '); DROP TABLE journal; --\\ação"])
def test_a_senders_odd_text_is_kept_as_it_came(place, odd):
    deposit = {"type": "deposit", "agent": A, "amount": "1", "command_id": odd}
    with stored_house(place) as writer:
        feed(writer, deposit, delivery("junk", odd), {"type": "approve", "trade": odd})
    with stored_house(place) as writer:
        for at in ("09:00", f"{D1}T09:00", f"{D1}T09:01"):  # Live, leaving, and archived.
            assert feed(writer, deposit, at=at)[0].outcome == "duplicate"
        assert queries.quarantined(writer.store, 1)[0]["message_id"] == odd
        assert verify(writer.store).findings == []


def test_a_sealed_letter_leaves_as_its_envelope_and_is_found_again(place):
    plain, sealed = Outbound("QL.a", "X", "1", "<a/>"), Outbound("QL.b", "X", "2", "<b/>")
    with open_store(place, HOUSE, writer=True) as store:
        letters = store.commit(sending(plain, sealed), [], sealed={sealed: b"envelope"})
        assert [letter.body for letter in letters] == [plain.wire, b"envelope"]
        assert store.outbox_messages([1, 2]) == letters
        assert store.sealed_before(["1", "2", "3"]) == [("QL.b", sealed.wire, b"envelope")]
        assert store.bodies_sent(["QL.a", "QL.b"], "2") == [sealed.wire]
        assert store.bodies_sent(["QL.a"], "2") == []


def test_a_reader_sees_one_moment_while_the_one_writer_goes_on(place):
    count = sa.select(sa.func.count()).select_from(journal)
    with stored_house(place) as writer:
        feed(writer, Deal().registered())
        assert "in use by" in refusal(place)
        with open_store(place, HOUSE, writer=False) as reader:
            with reader.transaction() as connection:
                before = connection.scalar(count)
                feed(writer, Deal().confirmed())
                assert connection.scalar(count) == before
            assert queries.find_trade(reader, "1").status == "accepted"


def test_a_writer_of_an_earlier_term_cannot_commit(place):
    with stored_house(place) as writer:
        feed(writer, Deal().registered())
        sql(place, "UPDATE head SET term = term + 1")
        with pytest.raises(Deposed):
            feed(writer, Deal().confirmed())
        with pytest.raises(Deposed):
            writer.store.recover()
    assert sql(place, "SELECT count(*) FROM outbox") == [(0,)]


def test_a_store_that_is_not_ours_to_open_is_refused(place, new_store):
    assert "there is no store here" in refusal(place, writer=False)
    with stored_house(place) as writer:
        feed(writer)
    for writing in (True, False):
        assert f"belongs to ISPB {HOUSE}" in refusal(place, "00038166", writing)
    sql(place, "UPDATE alembic_version SET version_num = '9999'")
    assert "newer release" in refusal(place)

    sql(other := new_store(), "CREATE TABLE customers (name text)")
    assert "not an spb-gateway store" in refusal(other)
    if not isinstance(other, Path):
        assert sql(other, "SELECT to_regclass('journal')") == [(None,)]
