"""What every event has, and the field types that their data are made of."""

from datetime import date, datetime
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from rits.schemas.terms import Kind, Role


def _real_time(text: str) -> str:
    datetime.fromisoformat(text)
    return text


def _real_day(text: str) -> str:
    date.fromisoformat(text)
    return text


_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
Day = Annotated[str, Field(pattern=f"^{_DAY}$"), AfterValidator(_real_day)]
Moment = Annotated[
    str,
    Field(pattern=f"^{_DAY}T[0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}}\\.[0-9]{{6}}Z$"),
    AfterValidator(_real_time),
]
MonthOrYear = Annotated[str, Field(pattern="^[0-9]{4}(-(0[1-9]|1[0-2]))?$")]
Text = Annotated[str, Field(min_length=1)]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
Count = Annotated[int, Field(ge=1)]
AnyRole = Annotated[Role, Field(strict=False)]  # stored as its text

_ROLES_SINCE_FORMAT_2 = (Role.COORDINATOR, Role.MANAGER, Role.SUPPLY)


def format_for(role: Role | None) -> int:
    return 2 if role in _ROLES_SINCE_FORMAT_2 else 1


def omitted() -> Any:
    """A field that is left out of the stored text unless it has a value."""
    return Field(None, exclude_if=lambda value: value is None)


class Stored(BaseModel):
    """Nothing is coerced, and no unknown field is let through."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class Actor(Stored):
    key: Text | None  # the id of a key, or of a person's grant
    name: Text
    role: AnyRole | None
    user: Text | None
    person: Text | None = omitted()
    confirmed: Literal[True] | None = omitted()

    @property
    def format(self) -> int:
        return 3 if self.person or self.confirmed else format_for(self.role)


class Data(Stored):
    """What one kind of event says."""

    kind: ClassVar[Kind]
    reason_is: ClassVar[Literal["required", "optional", "absent"]]
    since_format: ClassVar[int] = 1

    @property
    def format(self) -> int:
        """The oldest format that can say this. It is the one written, so that a trial which uses
        nothing new stays readable by programs that know only the old.
        """
        return self.since_format


class AboutParticipant(Data):
    participant_id: Text
