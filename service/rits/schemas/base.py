"""What every reply has in common."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Mode = Literal["live", "test"]


class Reply(BaseModel):
    model_config = ConfigDict(frozen=True)


class TrialReply(Reply):
    mode: Mode = Field(description="`test` marks a trial that must not dose anyone.")


class ReplyWarning(Reply):
    code: str = Field(description="Stable; branch on this.")
    message: str


class Acknowledgement(TrialReply):
    warnings: list[ReplyWarning] = Field(
        default_factory=list, description="What was accepted, but looks wrong."
    )


def by_role(description: str) -> Any:
    """A field that is left out, not null, for a caller who may not see it."""
    return Field(None, description=description, exclude_if=lambda value: value is None)
