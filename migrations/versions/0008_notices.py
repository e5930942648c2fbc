"""Where notices link to, which have been given, and for which roles a mail is waiting."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "mail_service",
        sa.Column("public_url", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("public_url", name="mail_service_pkey"),
    )
    op.create_table(
        "told",
        sa.Column("trial_id", sa.Text, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("as_of", sa.Text, nullable=False),
        sa.Column("matters", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("trial_id", "topic", name="told_pkey"),
        sa.ForeignKeyConstraint(["trial_id"], ["trials.id"], name="told_trial_id_fkey"),
    )
    op.add_column("outbox", sa.Column("grants", sa.Text, nullable=False, server_default="[]"))
