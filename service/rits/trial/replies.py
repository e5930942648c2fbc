"""What every reply has in common."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Mode = Literal["live", "test"]


class Reply(BaseModel):
    model_config = ConfigDict(frozen=True)


class TrialReply(Reply):
    mode: Mode = Field(description="`test` marks a trial that must not dose anyone.")


def by_role(description: str) -> Any:
    """A field that is left out, not null, for a caller who may not see it."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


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
