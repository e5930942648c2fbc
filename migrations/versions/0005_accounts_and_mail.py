"""People's accounts, their roles in trials, and the outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def _required(kind: type, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(*names: str) -> list[sa.Column]:
    return [sa.Column(name, sa.Text) for name in names]


def _table(name: str, key: list[str], *parts: sa.Column | sa.Constraint) -> None:
    primary = sa.PrimaryKeyConstraint(*key, name=f"{name}_pkey")
    op.create_table(name, *_required(sa.Text, *key), *parts, primary)


def _table_of_account(name: str, *columns: sa.Column) -> None:
    owner = sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name=f"{name}_account_id_fkey")
    _table(name, ["digest"], *_required(sa.Text, "account_id"), *columns, owner)
    op.create_index(f"{name}_by_account", name, ["account_id"])


def upgrade() -> None:
    _table(
        "grants",
        ["trial_id", "folded_id"],
        *_required(sa.Text, "id", "person", "role", "granted_at"),
        *_optional("name", "site", "accepted_at", "removed_at"),
        sa.ForeignKeyConstraint(["trial_id"], ["trials.id"], name="grants_trial_id_fkey"),
    )
    _table(
        "accounts",
        ["id"],
        *_required(sa.Text, "address", "created_at"),
        *_optional("name", "password_hash", "provider_subject", "authenticator_secret"),
        *_required(sa.Integer, "last_step"),
        sa.UniqueConstraint("address", name="one_account_per_address"),
        sa.UniqueConstraint("provider_subject", name="one_account_per_subject"),
    )
    _table_of_account(
        "account_tokens", *_required(sa.Text, "purpose"), *_optional("grant_id", "expires_at")
    )
    _table_of_account(
        "account_sessions",
        *_optional("grant_id"),
        *_required(sa.Boolean, "needs_code"),
        *_required(sa.Text, "offered_secret", "fresh_until", "idle_at", "expires_at"),
    )
    _table(
        "attempts", ["digest"], *_required(sa.Integer, "failures"), *_required(sa.Text, "ends_at")
    )
    _table(
        "outbox",
        ["id"],
        *_required(sa.Text, "address", "subject", "body", "queued_at", "due_at"),
        *_optional("name", "problem"),
        *_required(sa.Integer, "failures"),
    )
