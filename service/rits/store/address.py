"""Reading RITS_DATABASE_URL. No refusal repeats it, as it may hold a password."""

import re
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import URL, exc, make_url

from rits.errors import Invalid

_VARIABLE = "RITS_DATABASE_URL"
_POSTGRESQL = "postgresql+psycopg"
# The rest of such a password would be taken for the host's name, and printed.
_AT_IN_PASSWORD = re.compile(r"postgres[^/]*//[^:/]*:[^@]*@[^=@]*@")


def sqlite_address(path: Path) -> str:
    return f"sqlite:///{quote(str(path))}"


def parse_address(text: str) -> URL:
    if _AT_IN_PASSWORD.match(text):
        raise Invalid.at(_VARIABLE, "write an @ in a password or a database's name as %40")
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = _as_libpq_reads(text)
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername=_POSTGRESQL)
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        path = _file_meant(text.partition(":///")[2], str(url.database))
        return URL.create("sqlite", database=str(path))
    raise Invalid.at(_VARIABLE, "expected sqlite:///path/to/rits.db or postgresql://user@host/name")


def _as_libpq_reads(text: str) -> URL:
    """For `host1:5432,host2:5432`, which SQLAlchemy does not read."""
    if not re.match("postgres(ql)?://[^?]*,", text):
        return URL.create("unknown")
    from psycopg import ProgrammingError, conninfo

    try:
        options = {name: str(value) for name, value in conninfo.conninfo_to_dict(text).items()}
    except ProgrammingError:
        return URL.create("unknown")
    user, password, name = (options.pop(key, None) for key in ("user", "password", "dbname"))
    return URL.create(_POSTGRESQL, user, password, database=name, query=options)


def _file_meant(as_typed: str, as_decoded: str) -> Path:
    """In a URL `%20` is a space and `?` ends the path, but `sqlite:///$PWD/…` escapes neither."""
    typed, decoded = (Path(text).expanduser().resolve() for text in (as_typed, as_decoded))
    if typed == decoded or decoded.exists():
        return decoded
    in_another_folder = typed.parent != decoded.parent and typed.parent.is_dir()
    return typed if in_another_folder or typed.exists() else decoded
