"""The reply to an import."""

from pydantic import Field

from rits.schemas.base import TrialReply


class Imported(TrialReply):
    """`added`, `changed` and `unchanged` count results, of which a row may hold two."""

    dry_run: bool
    rows: int
    added: int
    changed: int
    unchanged: int
    columns: dict[str, str] = Field(description="The file's column that was read for each field.")
    ignored_columns: list[str]
    receipt: str | None
