"""The store's tables. A change needs a migration, FORMAT set to it, and `store` writing it."""

import sqlalchemy as sa

FORMAT = "0001"

metadata = sa.MetaData()
_Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")

records = sa.Table(
    "records",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
    sa.Column("retired", sa.Boolean, nullable=False),
)

journal = sa.Table(
    "journal",
    metadata,
    sa.Column("id", _Id, primary_key=True, autoincrement=False),
    sa.Column("at", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("queue", sa.Text),
    sa.Column("message_id", sa.Text),
    sa.Column("code", sa.Text),
    sa.Column("nuop", sa.Text),
    sa.Column("trade", sa.Text, index=True),
    sa.Column("outcome", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
)

outbox = sa.Table(
    "outbox",
    metadata,
    sa.Column("id", _Id, primary_key=True, autoincrement=False),
    sa.Column("journal_id", _Id, nullable=False),
    sa.Column("queue", sa.Text, nullable=False),
    sa.Column("code", sa.Text, nullable=False),
    sa.Column("nuop", sa.Text, nullable=False),
    sa.Column("trade", sa.Text, index=True),
    sa.Column("sent", sa.Boolean, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", _Id, primary_key=True, autoincrement=False),
    sa.Column("journal_id", _Id, nullable=False),
    sa.Column("trade", sa.Text, index=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("alert", sa.Boolean, nullable=False),
    sa.Column("working", sa.Text),
)

# A query must repeat a partial index's condition word for word to use it.
IS_LIVE = sa.text("NOT retired")
IS_UNSENT = sa.text("NOT sent")
IS_QUARANTINED = sa.text("outcome = 'quarantined'")

sa.Index("ix_records_live", records.c.kind, sqlite_where=IS_LIVE)
sa.Index("ix_outbox_unsent", outbox.c.id, sqlite_where=IS_UNSENT)
sa.Index("ix_journal_quarantined", journal.c.id, sqlite_where=IS_QUARANTINED)
