"""Keep what each participant is now given, who was renamed, and who was unblinded."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for table, name in (
        ("trials", "dosing_held"),
        ("participants", "treatment_ended"),
        ("kits", "set_aside"),
        ("kits", "reported"),
        ("kits", "mistaken"),
    ):
        op.add_column(table, sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    for name in ("given_instead", "former_ids"):
        op.add_column("trials", sa.Column(name, sa.Text, nullable=False, server_default="{}"))
    last_switch = sa.Column("last_switch", sa.Integer, nullable=False, server_default="0")
    op.add_column("trials", last_switch)
    op.add_column("participants", sa.Column("unblinded_at", sa.Text))
    _fill_unblindings()


def _fill_unblindings() -> None:
    connection = op.get_bind()
    logged = sa.text("SELECT trial_id, body FROM events WHERE kind = 'unblinding' ORDER BY number")
    update = sa.text(
        "UPDATE participants SET unblinded_at = :at "
        "WHERE trial_id = :trial AND participant_id = :who AND unblinded_at IS NULL"
    )
    for trial, body in connection.execute(logged).all():
        try:
            event = json.loads(body)
            values = {"at": str(event["at"]), "who": str(event["data"]["participant_id"])}
        except (ValueError, LookupError, TypeError):
            continue  # `verify` reports a damaged event; it must not stop the upgrade
        connection.execute(update, values | {"trial": trial})
