"""Why a database failed, in words for its operator and for the caller.

A driver's message can quote stored values, so it is repeated only for faults where it cannot.
"""

import re
from typing import NamedTuple


class Diagnosis(NamedTuple):
    text: str
    for_caller: str = ""  # it names no host, role or table


_OPERATOR = "The database cannot do this until its operator acts. The server's log says why."
_LOCKED = "Another request or program held the trial's lock for longer than the deadline."
_SILENT = "The database did not answer within the deadline."

UTF8_NEEDED = (
    "rits needs a UTF8 database, as names and ids may be in any script: "
    "CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0."
)
READ_ONLY = "The server or the role is read-only. Connect to the primary, not to a standby."
_POOLER = "A connection pooler must be in session mode, as rits uses prepared statements."

# By the start of SQLite's result code, or of PostgreSQL's SQLSTATE.
_LASTING = {
    "SQLITE_CANTOPEN": "Check the path, and that this user may write to the file and its folder.",
    "SQLITE_READONLY": "This user must be able to write to the file and to its folder.",
    "0A000": "Is this PostgreSQL itself, and version 12 or later?",
    "25006": READ_ONLY,
    "26000": _POOLER,
    "42P05": _POOLER,
    "3F000": "Create the schema that the search_path names, and grant the role USAGE and CREATE.",
    "42501": "The role needs to own rits's tables, and to create them it needs "
    "GRANT USAGE, CREATE ON SCHEMA public (or the search_path's) TO that role.",
    "42P01": "A table is missing. Check the search_path, or restore a backup.",
    "42P07": "Another program's table has that name. Give rits a database or schema of its own.",
}
_PASSING = {
    "SQLITE_FULL": "Make room on the disk.",
    "SQLITE_IOERR": "Check the disk. SQLite needs a local one.",
    "53": "The server has run short of disk, memory or connections.",
    "57": "The server is stopping or starting, or it cancelled the statement.",
}
# By the driver's code, or else the exception's module and name.
_HELD = Diagnosis(
    "Another connection held a lock for longer than RITS_LOCK_TIMEOUT. On PostgreSQL, a call to "
    "/ready logs whether that is a stuck backend, or a commit that waits for the standby.",
    _LOCKED,
)
_DEADLINES = {
    "SQLITE_BUSY": _HELD,
    "55P03": _HELD,
    "builtins.TimeoutError": Diagnosis(
        "Earlier requests kept the trial's lock for longer than RITS_LOCK_TIMEOUT.", _LOCKED
    ),
    "sqlalchemy.exc.TimeoutError": Diagnosis(
        "All RITS_POOL_SIZE connections were in use for longer than RITS_LOCK_TIMEOUT.",
        "No connection to the database came free within the deadline.",
    ),
    "psycopg.errors.ConnectionTimeout": Diagnosis(
        "A new connection got no answer within connect_timeout. Check the host and any pooler.",
        _SILENT,
    ),
    "rits.store.postgresql.NoAnswer": Diagnosis(
        "PostgreSQL was silent for longer than RITS_DATABASE_TIMEOUT allows. Its backend or a "
        "pooler may be frozen, or a commit may be waiting for a synchronous standby.",
        _SILENT,
    ),
    "rits.store.postgresql.NotReplicated": Diagnosis(
        "A commit's wait for the synchronous standby was cancelled. Bring the standby back.",
        "The database's standby did not answer.",
    ),
}
_UNTRANSLATABLE = "22P05"  # its message quotes the character

# libpq gives no SQLSTATE for a connection that fails, only words.
_ON_CONNECTING = {
    "no password supplied|authentication failed": "Check the role, and the password in "
    "RITS_DATABASE_URL or PGPASSWORD.",
    "pg_hba.conf": "The server's pg_hba.conf must admit this host and role, with this sslmode.",
    "SSL, but|sslmode|certificate": "Check sslmode and sslrootcert against the server's TLS.",
    "permission denied for database|not permitted to log in": "Grant the role LOGIN and CONNECT.",
    "(role|database) .{1,70} does not exist": "Create it, or correct RITS_DATABASE_URL.",
    "invalid .{0,40}(option|value)|unrecognized|bad value": "Correct RITS_DATABASE_URL's options.",
}


def diagnose(error: BaseException) -> Diagnosis:
    """`error` is the driver's own."""
    code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None)
    name = type(error).__name__
    if passed := _DEADLINES.get(code or f"{type(error).__module__}.{name}"):
        return passed
    if code is None and name != "DataError":
        return _of_connecting(" ".join(str(error).split()) or name)
    if code == _UNTRANSLATABLE:
        return Diagnosis(f"The database's encoding cannot hold some text. {UTF8_NEEDED}", _OPERATOR)
    for remedies, for_caller in ((_LASTING, _OPERATOR), (_PASSING, "")):
        for start, remedy in remedies.items():
            if str(code).startswith(start):
                said = str(error).partition("\n")[0] or name  # later lines quote the statement
                return Diagnosis(f"The database says: {said}. {remedy}", for_caller)
    return Diagnosis(f"The database failed with {name} ({code}). Its own log says more.")


def _of_connecting(said: str) -> Diagnosis:
    said = f"The database cannot be used: {said.removesuffix('.')}."
    for pattern, remedy in _ON_CONNECTING.items():
        if re.search(pattern, said):
            return Diagnosis(f"{said} {remedy}", _OPERATOR)
    return Diagnosis(said)
