"""The store's tables. A change needs a migration, FORMAT set to it, and `store` writing it."""

import sqlalchemy as sa

from gateway.store.text import AnyText

FORMAT = "0003"

metadata = sa.MetaData()
_Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")

records = sa.Table(
    "records",
    metadata,
    sa.Column("kind", AnyText, primary_key=True),
    sa.Column("key", AnyText, primary_key=True),
    sa.Column("value", AnyText, nullable=False),
    sa.Column("retired", sa.Boolean, nullable=False),
)

journal = sa.Table(
    "journal",
    metadata,
    sa.Column("id", _Id, primary_key=True, autoincrement=False),
    sa.Column("at", AnyText, nullable=False),
    sa.Column("kind", AnyText, nullable=False),
    sa.Column("queue", AnyText),
    sa.Column("message_id", AnyText),
    sa.Column("code", AnyText),
    sa.Column("nuop", AnyText),
    sa.Column("trade", AnyText, index=True),
    sa.Column("outcome", AnyText, nullable=False),
    sa.Column("detail", AnyText, nullable=False),
    sa.Column("issuer", AnyText),  # Of a command, where that is known.
    sa.Column("resolves", _Id),  # The quarantined entry that this one resubmits or dismisses.
    sa.Column("body", sa.LargeBinary, nullable=False),
    sa.Column("sealed", sa.LargeBinary),  # The bytes on the wire, if `body` came in an envelope.
    sa.Column("hash", sa.LargeBinary),
    sa.Column("phrase", AnyText),  # `detail` as a code and its values, in JSON.
)

outbox = sa.Table(
    "outbox",
    metadata,
    sa.Column("id", _Id, primary_key=True, autoincrement=False),
    sa.Column("journal_id", _Id, nullable=False),
    sa.Column("queue", AnyText, nullable=False),
    sa.Column("code", AnyText, nullable=False),
    sa.Column("nuop", AnyText, nullable=False, index=True),
    sa.Column("trade", AnyText, index=True),
    sa.Column("body", sa.LargeBinary, nullable=False),
    sa.Column("sealed", sa.LargeBinary),
    sa.Column("sent", sa.Boolean, nullable=False),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", _Id, primary_key=True, autoincrement=False),
    sa.Column("journal_id", _Id, nullable=False),
    sa.Column("trade", AnyText, index=True),
    sa.Column("name", AnyText, nullable=False),
    sa.Column("text", AnyText, nullable=False),
    sa.Column("alert", sa.Boolean, nullable=False),
    sa.Column("working", AnyText),
    sa.Column("phrase", AnyText),
)

# One row. Every commit moves it, and only a writer of the current term can.
head = sa.Table(
    "head",
    metadata,
    sa.Column("term", _Id, nullable=False),
    sa.Column("entry", _Id, nullable=False),
    sa.Column("hash", sa.LargeBinary, nullable=False),
    sa.Column("moved_to", AnyText),
)

# One row, used on PostgreSQL only. It is apart from `head` so that a long commit delays no beat.
lease = sa.Table(
    "lease",
    metadata,
    sa.Column("term", _Id, nullable=False),
    sa.Column("holder", AnyText),
    sa.Column("beat", _Id, nullable=False),
)

# A query must repeat a partial index's condition word for word to use it.
IS_LIVE = sa.text("NOT retired")
IS_UNSENT = sa.text("NOT sent")
IS_QUARANTINED = sa.text("outcome = 'quarantined'")
IS_COMMAND = sa.text("kind = 'command'")

for _name, _column, _condition in (
    ("ix_records_live", records.c.kind, IS_LIVE),
    ("ix_outbox_unsent", outbox.c.id, IS_UNSENT),
    ("ix_journal_quarantined", journal.c.id, IS_QUARANTINED),
    ("ix_journal_commands", journal.c.id, IS_COMMAND),
    ("ix_journal_resolves", journal.c.resolves, sa.text("resolves IS NOT NULL")),
):
    sa.Index(_name, _column, sqlite_where=_condition, postgresql_where=_condition)
