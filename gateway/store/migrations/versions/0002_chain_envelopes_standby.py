"""The hash chain, sealed bytes, who issued a command, and the writer's term."""

import sqlalchemy as sa
from alembic import op

from gateway.store import chain

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    number = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.add_column("journal", sa.Column("issuer", sa.Text))
    op.add_column("journal", sa.Column("resolves", number))
    op.add_column("journal", sa.Column("hash", sa.LargeBinary))
    op.add_column("journal", sa.Column("sealed", sa.LargeBinary))
    op.add_column("outbox", sa.Column("sealed", sa.LargeBinary))
    op.create_index("ix_outbox_nuop", "outbox", ["nuop"])
    for name, table, column, condition in (
        ("ix_journal_commands", "journal", "id", "kind = 'command'"),
        ("ix_journal_resolves", "journal", "resolves", "resolves IS NOT NULL"),
    ):
        where = sa.text(condition)
        op.create_index(name, table, [column], sqlite_where=where, postgresql_where=where)
    head = op.create_table(
        "head",
        sa.Column("term", number, nullable=False),
        sa.Column("entry", number, nullable=False),
        sa.Column("hash", sa.LargeBinary, nullable=False),
        sa.Column("moved_to", sa.Text),
    )
    lease = op.create_table(
        "lease",
        sa.Column("term", number, nullable=False),
        sa.Column("holder", sa.Text),
        sa.Column("beat", number, nullable=False),
    )
    op.bulk_insert(head, [{"term": 0, **_chain_old_entries(op.get_bind())}])
    op.bulk_insert(lease, [{"term": 0, "beat": 0}])


def _chain_old_entries(connection: sa.Connection) -> dict[str, object]:
    update = sa.text("UPDATE journal SET hash = :hash WHERE id = :entry")
    last, number = chain.START, 0
    for entry, replies, events, _ in chain.chained_entries(connection):
        if entry:
            last, number = chain.chained(last, entry, replies, events), entry[0]
            connection.execute(update, {"hash": last, "entry": number})
    return {"entry": number, "hash": last}
