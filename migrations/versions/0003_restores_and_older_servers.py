"""Refuse events from a server of another schema, tell a backup from its original, and keep the
latest time in each log and the person behind each kept reply.
"""

import re

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_LOGS = ("events", "admin_events")
_REFUSAL = "this server is older than the schema; stop it, and start the newer version"


def upgrade() -> None:
    op.create_table(
        "live_trials",
        sa.Column("trial_id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("trial_id", name="live_trials_pkey"),
        sa.ForeignKeyConstraint(["trial_id"], ["trials.id"], name="live_trials_trial_id_fkey"),
    )
    op.execute("INSERT INTO live_trials (trial_id) SELECT id FROM trials")
    op.add_column("replies", sa.Column("person", sa.Text))
    op.add_column("trials", sa.Column("latest_at", sa.Text, nullable=False, server_default=""))
    _fill_latest_times()
    if op.get_bind().dialect.name == "sqlite":
        _refuse_other_schemas_sqlite()
    else:
        _refuse_other_schemas_postgresql()


def _fill_latest_times() -> None:
    """An event's text begins with its place in the log, which ends with its time."""
    connection, latest = op.get_bind(), {}
    starts = connection.execute(sa.text("SELECT trial_id, substr(body, 1, 300) FROM events"))
    for trial, start in starts:
        if found := re.search(r'"at": ?"([0-9T:.-]+Z)"', start):
            latest[trial] = max(latest.get(trial, ""), found[1])
    for trial, at in latest.items():
        update = sa.text("UPDATE trials SET latest_at = :at WHERE id = :trial")
        connection.execute(update, {"at": at, "trial": trial})


def _refuse_other_schemas_sqlite() -> None:
    """Versions 0.1 and 0.2 do not define the function, so their insert fails as it is prepared."""
    for table in _LOGS:
        op.execute(
            f"CREATE TRIGGER {table}_refuse_other_schema BEFORE INSERT ON {table} "
            "WHEN rits_schema() IS NOT (SELECT version_num FROM alembic_version) "
            f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        )


def _refuse_other_schemas_postgresql() -> None:
    """The error's code is one whose message version 0.2 puts in its log."""
    op.execute(
        "CREATE FUNCTION refuse_other_schema() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "IF current_setting('rits.schema', true) "
        "IS DISTINCT FROM (SELECT version_num FROM alembic_version) THEN "
        f"RAISE EXCEPTION '{_REFUSAL}' USING ERRCODE = 'read_only_sql_transaction'; "
        "END IF; RETURN NULL; END $$"
    )
    for table in _LOGS:
        op.execute(
            f"CREATE TRIGGER {table}_refuse_other_schema BEFORE INSERT ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_other_schema()"
        )
