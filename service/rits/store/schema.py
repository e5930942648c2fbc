"""The schema's version: checking it, creating it, and migrating it."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from rits.errors import SchemaMismatch, Unavailable
from rits.store.database import Database
from rits.store.diagnosis import UTF8_NEEDED
from rits.store.revision import MIGRATIONS, revisions

_MIGRATION_LOCK = 0x72697473  # "rits"


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]


def _refuse_if_newer(found: str | None) -> None:
    if found is not None and found not in revisions(MIGRATIONS):
        raise SchemaMismatch(
            f"The database's schema ({found}) is newer than this version of rits knows "
            f"({revisions(MIGRATIONS)[0]}). Install the newer version; nothing was changed."
        )


def _stored_revision(database: Database) -> str | None:
    # Connecting to a SQLite file would create it.
    if database.path and not database.path.exists():
        return None
    with database.read() as connection:
        return _revision(connection)


def check(database: Database) -> None:
    found, needed = _stored_revision(database), revisions(MIGRATIONS)[0]
    _refuse_if_newer(found)
    if found is None:
        raise SchemaMismatch(
            "The database is absent or empty. Check RITS_DATABASE_URL, or run `rits db upgrade`."
        )
    if found != needed:
        raise SchemaMismatch(
            f"The database's schema ({found}) is older than this version needs ({needed}). "
            "Run `rits db backup`, then `rits db upgrade`."
        )


def is_older(database: Database) -> bool:
    return _stored_revision(database) in revisions(MIGRATIONS)[1:]


def prepare(database: Database) -> None:
    """Create the schema in an empty database. An existing one is only checked."""
    if _stored_revision(database) is None:
        upgrade(database)
    check(database)


def upgrade(database: Database) -> str:
    """Migrate in one transaction, and return the revision reached."""
    from alembic import command  # only now: it is slow to import, and few commands migrate
    from alembic.config import Config

    if database.path:
        _create_private(database.path)
    with database.write() as connection:
        if not database.path:
            # Replicas may start together on an empty database.
            connection.execute(text("SELECT pg_advisory_xact_lock(:id)"), {"id": _MIGRATION_LOCK})
        found = _revision(connection)
        _refuse_if_newer(found)
        if found is None and inspect(connection).has_table("events"):
            raise SchemaMismatch(
                "The database has a table `events` but no schema version. Give rits a database "
                "of its own, or restore a backup and run `rits db upgrade`."
            )
        if found is None and not database.path:
            _require_unicode(connection)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
    return revisions(MIGRATIONS)[0]


def _require_unicode(connection: Connection) -> None:
    """Now, rather than when a site first sends an id that the encoding lacks."""
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding not in ("UTF8", "SQL_ASCII"):  # the second stores any bytes as they come
        raise Unavailable(f"The database's encoding is {encoding}. {UTF8_NEEDED}")


def _create_private(path: Path) -> None:
    """The file holds every arm and seed. SQLite gives its journal the same permissions."""
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(mode=0o600)
    except OSError as error:
        raise Unavailable(f"Cannot create {path}: {error.strerror}.") from None
