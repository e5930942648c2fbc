"""The schema that this version writes.

Each connection declares it, and the database refuses an event from one that declares another. So a
server that is left running through `rits db upgrade` cannot write.
"""

from functools import cache
from pathlib import Path


@cache
def revisions(folder: Path) -> list[str]:
    """Newest first. A migration's file name starts with its revision."""
    return sorted((path.name[:4] for path in folder.glob("versions/[0-9]*.py")), reverse=True)


_IN_WHEEL = Path(__file__).parent / "migrations"
MIGRATIONS = _IN_WHEEL if _IN_WHEEL.exists() else Path(__file__).parents[3] / "migrations"
REVISION = revisions(MIGRATIONS)[0]
OUTDATED = "this server is older than the schema"  # how the database begins its refusal
