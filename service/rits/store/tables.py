"""The tables. `events` is the truth; those that belong to a trial are its projections.

Times are ISO 8601 text of fixed width, so that both databases hold and compare the same bytes.
"""

from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Dialect,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
)

from rits.errors import Damaged


def stored_json(text: str) -> Any:
    try:
        return from_json(text)
    except (TypeError, ValueError):
        raise Damaged from None


class JsonText(TypeDecorator[Any]):
    """JSON kept as text, because PostgreSQL's jsonb would reorder keys and respell numbers."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str:
        return to_json(value).decode()

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else stored_json(value)


metadata = MetaData(
    naming_convention={"pk": "%(table_name)s_pkey", "fk": "%(table_name)s_%(column_0_name)s_fkey"}
)

trials = Table(
    "trials",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("mode", Text, nullable=False),
    Column("created_at", Text, nullable=False),
    Column("design", Text, nullable=False),
    Column("seed", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("enrolled", Integer, nullable=False),
    Column("closed_arms", JsonText, nullable=False),
    Column("head_number", Integer, nullable=False),
    Column("head_hash", Text, nullable=False),
    Column("unopened_arms", JsonText, nullable=False, server_default="[]"),
    Column("blocks", JsonText, nullable=False, server_default="{}"),
    Column("latest_at", Text, nullable=False, server_default=""),
    Column("dosing_held", Boolean, nullable=False, server_default=false()),
    Column("given_instead", JsonText, nullable=False, server_default="{}"),
    Column("last_switch", Integer, nullable=False, server_default="0"),
    Column("former_ids", JsonText, nullable=False, server_default="{}"),
)

# The trials that may randomize and dispense here. A backup leaves these rows out.
live_trials = Table(
    "live_trials", metadata, Column("trial_id", ForeignKey("trials.id"), primary_key=True)
)

events = Table(
    "events",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("hash", Text, nullable=False),
    CheckConstraint("number >= 1", name="events_count_from_one"),
)

participants = Table(
    "participants",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("folded_id", Text, primary_key=True),
    Column("participant_id", Text, nullable=False),
    Column("sequence", Integer, nullable=False),
    Column("site", Text),
    Column("arm", Text, nullable=False),
    Column("propensities", JsonText, nullable=False),
    Column("phase", Text, nullable=False),
    Column("randomized_at", Text, nullable=False),
    Column("receipt", Text, nullable=False),
    Column("covariates_as_randomized", JsonText, nullable=False),
    Column("covariates", JsonText, nullable=False),
    Column("results", JsonText, nullable=False),
    Column("disposition", Text, nullable=False),
    Column("excluded", Boolean, nullable=False),
    Column("adverse_events", JsonText, nullable=False, server_default="{}"),
    Column("search_key", Text, nullable=False, server_default=""),
    Column("kit", Text),
    Column("treatment_ended", Boolean, nullable=False, server_default=false()),
    Column("unblinded_at", Text),
    Column("moving_to", Text),
    Index("participants_by_site", "trial_id", "site", "randomized_at"),
    Index("participants_by_destination", "trial_id", "moving_to"),
    Index("participants_by_search_key", "trial_id", "search_key"),
    UniqueConstraint("trial_id", "sequence", name="one_participant_per_sequence"),
    CheckConstraint("sequence >= 1", name="sequences_count_from_one"),
)

sums = Table(
    "sums",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("arm", Text, primary_key=True),
    Column("latest", LargeBinary, nullable=False),
    Column("batch", LargeBinary),
)

sites = Table(
    "sites",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("folded_site", Text, primary_key=True),
    Column("site", Text, nullable=False),
    Column("name", Text),
    Column("enrolment_limit", Integer),
    Column("paused", Boolean, nullable=False),
    Column("enrolled", Integer, nullable=False),
)

kits = Table(
    "kits",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("folded_kit", Text, primary_key=True),
    Column("kit", Text, nullable=False),
    Column("arm", Text, nullable=False),
    Column("lot", Text),
    Column("expires", Text, nullable=False),
    Column("rank", BigInteger, nullable=False),
    Column("status", Text, nullable=False),
    Column("site", Text),
    Column("quarantined", Boolean, nullable=False),
    Column("shipment", Integer),
    Column("shipped_at", Text),
    Column("participant_id", Text),
    Column("visit", Text),
    Column("replaces", Text),
    Column("dispensed_at", Text),
    Column("receipt", Text),
    Column("reported", Boolean, nullable=False, server_default=false()),
    Column("mistaken", Boolean, nullable=False, server_default=false()),
    Column("set_aside", Boolean, nullable=False, server_default=false()),
    Column("returned", Boolean, nullable=False, server_default=false()),
    Column("destroyed", Boolean, nullable=False, server_default=false()),
    Column("recalled", Boolean, nullable=False, server_default=false()),
    Column("pulled", Boolean, nullable=False, server_default=false()),
    Column("came_from", Text),
    Index("kits_by_expiry", "trial_id", "site", "arm", "status", "expires", "rank"),
    Index("kits_by_shelf", "trial_id", "site", "arm", "status", "rank"),
    Index("kits_by_participant", "trial_id", "participant_id"),
)

# The first reply to each request that had an idempotency key.
replies = Table(
    "replies",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("reply", Text, nullable=False),
    Column("person", Text),  # whom the caller named, or empty; null if version 0.2 kept it
)

keys = Table(
    "keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("trial_id", ForeignKey("trials.id")),
    Column("role", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("site", Text),
    Column("expires_at", Text),
    Column("created_at", Text, nullable=False),
    Column("revoked_at", Text),
    UniqueConstraint("digest", name="one_key_per_digest"),
    CheckConstraint("(role = 'admin') = (trial_id IS NULL)", name="only_admin_keys_have_no_trial"),
)

# What admin keys do outside any one trial.
admin_events = Table(
    "admin_events",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("body", JsonText, nullable=False),
)

page_notes = Table(
    "page_notes",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("content", Text, nullable=False),
    Column("expires_at", Text, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_id", ForeignKey("keys.id"), nullable=False),
    Column("person", Text),
    Column("expires_at", Text, nullable=False),
)

grants = Table(
    "grants",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("folded_id", Text, primary_key=True),
    Column("id", Text, nullable=False),
    Column("person", Text, nullable=False),
    Column("name", Text),
    Column("role", Text, nullable=False),
    Column("site", Text),
    Column("granted_at", Text, nullable=False),
    Column("accepted_at", Text),
    Column("removed_at", Text),
)

accounts = Table(
    "accounts",
    metadata,
    Column("id", Text, primary_key=True),
    Column("address", Text, nullable=False),
    Column("name", Text),
    Column("created_at", Text, nullable=False),
    Column("password_hash", Text),
    Column("provider_subject", Text),
    Column("authenticator_secret", Text),
    Column("last_step", Integer, nullable=False),
    UniqueConstraint("address", name="one_account_per_address"),
    UniqueConstraint("provider_subject", name="one_account_per_subject"),
)

account_tokens = Table(
    "account_tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("account_id", ForeignKey("accounts.id"), nullable=False),
    Column("purpose", Text, nullable=False),
    Column("grant_id", Text),
    Column("expires_at", Text),
    Index("account_tokens_by_account", "account_id"),
)

account_sessions = Table(
    "account_sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("account_id", ForeignKey("accounts.id"), nullable=False),
    Column("grant_id", Text),
    Column("needs_code", Boolean, nullable=False),
    Column("offered_secret", Text, nullable=False),
    Column("fresh_until", Text, nullable=False),
    Column("idle_at", Text, nullable=False),
    Column("expires_at", Text, nullable=False),
    Index("account_sessions_by_account", "account_id"),
)

# Recent failures to sign in.
attempts = Table(
    "attempts",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("failures", Integer, nullable=False),
    Column("ends_at", Text, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", Text, primary_key=True),
    Column("address", Text, nullable=False),
    Column("name", Text),
    Column("subject", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("queued_at", Text, nullable=False),
    Column("due_at", Text, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("problem", Text),
    Column("grants", JsonText, nullable=False, server_default="[]"),
)

# It has a row once a server that sends mail has run here. Until then no notice is written.
mail_service = Table("mail_service", metadata, Column("public_url", Text, primary_key=True))

# The matters that have had a notice and still stand, so that none has two.
told = Table(
    "told",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("topic", Text, primary_key=True),
    Column("as_of", Text, nullable=False),
    Column("matters", JsonText, nullable=False),
)
