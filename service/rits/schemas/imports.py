"""The reply to an import."""

from pydantic import Field

from rits.schemas.base import Acknowledgement, Reply, ReplyWarning
from rits.schemas.kits import KitsAdded


class Skipped(Reply):
    """A value that was entered before, and has since been corrected or retracted."""

    line: int
    participant_id: str
    field: str = Field(description="The endpoint, or the kind of adverse event.")


class Account(Reply):
    """What was used of a table, and what was ignored."""

    rows: int = Field(0, description="Those that `where` kept.")
    rows_left_out: int = Field(0, description="By `where`, or as hidden.")
    rows_passed_over: int = Field(
        0, description="Of `rows`, those with no result or adverse event that the design lists."
    )
    columns: dict[str, str] = Field({}, description="The column that was read for each field.")
    ignored_columns: list[str] = []
    warnings: list[ReplyWarning] = Field([], description="What was accepted, but looks wrong.")


class Imported(Account, Acknowledgement):
    """`added`, `changed` and `unchanged` count results and adverse events, not rows."""

    dry_run: bool
    added: int
    changed: int
    unchanged: int
    skipped: list[Skipped] = Field(default_factory=list)
    receipt: str | None


class KitsImported(Account, KitsAdded):
    dry_run: bool = False
