"""Whether the database would take a commit now, found out without making one."""

from sqlalchemy import text

from rits.store.database import Database, logger, unavailable
from rits.store.diagnosis import READ_ONLY

# A commit as a probe would not do: with no standby, each would leave a backend waiting for good.
_SERVER = text("""
    SELECT current_setting('transaction_read_only') = 'on' AS is_read_only,
           current_setting('synchronous_standby_names') <> ''
           AND current_setting('synchronous_commit') <> 'local'
           AND NOT EXISTS (SELECT FROM pg_stat_replication) AS lacks_standby
""")
_STUCK_WRITERS = text("""
    SELECT pid, wait_event FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND backend_xid IS NOT NULL
      AND extract(epoch FROM clock_timestamp() - state_change) > :seconds
""")


def check_writable(database: Database) -> bool:
    """Raises if no trial can be written. False if some cannot, as a stuck backend holds a lock."""
    if database.path:
        with database.write():
            return True
    with database.read(snapshot=False) as connection:
        server = connection.execute(_SERVER).one()
        seconds = database.settings.lock_timeout
        stuck = connection.execute(_STUCK_WRITERS, {"seconds": seconds}).all()
    if server.is_read_only:
        raise unavailable("ReadOnly", READ_ONLY, "The database takes no changes.")
    if server.lacks_standby or any(each.wait_event == "SyncRep" for each in stuck):
        advice = "Commits wait for a synchronous standby that does not answer. Bring it back."
        raise unavailable("NoStandby", advice, "The database's standby does not answer.")
    if stuck:
        fields = {"backend_pids": [each.pid for each in stuck]}
        logger.warning("a stuck database backend holds a lock", extra={"fields": fields})
    return not stuck
