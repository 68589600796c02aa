"""A code and its values beside each sentence. Records are brought up to date as they are read."""

import sqlalchemy as sa
from alembic import op

from gateway.store import indexes

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("journal", sa.Column("phrase", sa.Text))
    op.add_column("events", sa.Column("phrase", sa.Text))
    indexes.create_indexes(op.get_bind())
