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
