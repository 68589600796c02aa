"""The journal, the state, the outbox and the events."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    identifier = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    # Keys sort as in SQLite and Python, whatever the database's language.
    key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "records",
        sa.Column("kind", key, primary_key=True),
        sa.Column("key", key, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("retired", sa.Boolean, nullable=False),
    )
    op.create_table(
        "journal",
        sa.Column("id", identifier, primary_key=True, autoincrement=False),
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
    op.create_table(
        "outbox",
        sa.Column("id", identifier, primary_key=True, autoincrement=False),
        sa.Column("journal_id", identifier, nullable=False),
        sa.Column("queue", sa.Text, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("nuop", sa.Text, nullable=False),
        sa.Column("trade", sa.Text, index=True),
        sa.Column("sent", sa.Boolean, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", identifier, primary_key=True, autoincrement=False),
        sa.Column("journal_id", identifier, nullable=False),
        sa.Column("trade", sa.Text, index=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("alert", sa.Boolean, nullable=False),
        sa.Column("working", sa.Text),
    )
    for name, table, column, condition in (
        ("ix_records_live", "records", "kind", "NOT retired"),
        ("ix_outbox_unsent", "outbox", "id", "NOT sent"),
        ("ix_journal_quarantined", "journal", "id", "outcome = 'quarantined'"),
    ):
        where = sa.text(condition)
        op.create_index(name, table, [column], sqlite_where=where, postgresql_where=where)
