"""Sites, kits, blocks, adverse events, similar ids, and the replies kept for retries."""

import re

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _required(kind: type, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: type, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind) for name in names]


def _table_of_trial(name: str, key: str, *columns: sa.Column) -> None:
    op.create_table(
        name,
        *_required(sa.Text, "trial_id", key),
        *columns,
        sa.PrimaryKeyConstraint("trial_id", key, name=f"{name}_pkey"),
        sa.ForeignKeyConstraint(["trial_id"], ["trials.id"], name=f"{name}_trial_id_fkey"),
    )


def upgrade() -> None:
    for table, name, default in (
        ("trials", "unopened_arms", "[]"),
        ("trials", "blocks", "{}"),
        ("participants", "adverse_events", "{}"),
        ("participants", "search_key", ""),
    ):
        op.add_column(table, sa.Column(name, sa.Text, nullable=False, server_default=default))
    op.add_column("participants", sa.Column("kit", sa.Text))
    _fill_search_keys()
    op.create_index("participants_by_search_key", "participants", ["trial_id", "search_key"])

    _table_of_trial(
        "sites",
        "folded_site",
        *_required(sa.Text, "site"),
        *_optional(sa.Text, "name"),
        *_optional(sa.Integer, "enrolment_limit"),
        *_required(sa.Boolean, "paused"),
        *_required(sa.Integer, "enrolled"),
    )
    _table_of_trial(
        "kits",
        "folded_kit",
        *_required(sa.Text, "kit", "arm", "expires", "status"),
        *_required(sa.BigInteger, "rank"),
        *_required(sa.Boolean, "quarantined"),
        *_optional(sa.Integer, "shipment"),
        *_optional(sa.Text, "lot", "site", "shipped_at", "participant_id", "visit", "replaces"),
        *_optional(sa.Text, "dispensed_at", "receipt"),
    )
    op.create_index("kits_by_shelf", "kits", ["trial_id", "site", "arm", "status", "rank"])
    op.create_index("kits_by_participant", "kits", ["trial_id", "participant_id"])
    op.create_table(
        "replies",
        *_required(sa.Text, "digest", "fingerprint", "reply"),
        sa.PrimaryKeyConstraint("digest", name="replies_pkey"),
    )


def _fill_search_keys() -> None:
    """As `rits.trial.domain.identifiers.search_key` was when this was written."""
    connection = op.get_bind()
    ids = connection.scalars(sa.text("SELECT DISTINCT folded_id FROM participants"))
    keys = {each: re.sub(r"[\W_o0]", "", each) for each in ids}
    rows = connection.execute(sa.text("SELECT trial_id, folded_id FROM participants")).all()
    if rows:
        connection.execute(
            sa.text(
                "UPDATE participants SET search_key = :key "
                "WHERE trial_id = :trial AND folded_id = :id"
            ),
            [{"key": keys[folded], "trial": trial, "id": folded} for trial, folded in rows],
        )
