"""Keep what became of each kit, and find those who are expected at a site."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for name in ("returned", "destroyed", "recalled", "pulled"):
        op.add_column(
            "kits", sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())
        )
    op.add_column("kits", sa.Column("came_from", sa.Text))
    shelf = ["trial_id", "site", "arm", "status"]
    op.create_index("kits_by_expiry", "kits", [*shelf, "expires", "rank"])
    op.add_column("participants", sa.Column("moving_to", sa.Text))
    op.create_index("participants_by_site", "participants", ["trial_id", "site", "randomized_at"])
    op.create_index("participants_by_destination", "participants", ["trial_id", "moving_to"])
