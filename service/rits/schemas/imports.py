"""The reply to an import."""

from pydantic import Field

from rits.schemas.base import Acknowledgement, Reply


class Skipped(Reply):
    """A value that was entered before, and has since been corrected or retracted."""

    line: int
    participant_id: str
    field: str = Field(description="The endpoint, or the kind of adverse event.")


class Imported(Acknowledgement):
    """`added`, `changed` and `unchanged` count results and adverse events, not rows."""

    dry_run: bool
    rows: int
    rows_left_out: int = Field(0, description="By `where`, or as hidden.")
    added: int
    changed: int
    unchanged: int
    skipped: list[Skipped] = Field(default_factory=list)
    columns: dict[str, str] = Field(description="The file's column that was read for each field.")
    ignored_columns: list[str]
    receipt: str | None
