"""The design's schedule of visits."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from rits.design.fields import Label, Section, Whole, require_distinct
from rits.design.values import normalize_label

MAX_VISITS = 100
_RESERVED = ("name", "status", "observed_at")  # as in the column efficacy_status


class Visit(Section):
    day: Annotated[Whole, Field(ge=1, le=36500)] = Field(description="Days after randomization.")
    window: Annotated[Whole, Field(le=3650)] = Field(
        0, description="The visit may be this many days early or late."
    )

    @model_validator(mode="before")
    @classmethod
    def _day_alone(cls, data: Any) -> Any:
        return {"day": data} if isinstance(data, str | int | float) else data

    @property
    def last_day(self) -> int:
        return self.day + self.window


def _by_day(visits: dict[str, Visit]) -> dict[str, Visit]:
    require_distinct(visits)
    if reserved := [name for name in visits if normalize_label(name) in _RESERVED]:
        raise ValueError(f"{reserved[0]!r} ends a column of the log; choose another name")
    if len({visit.day for visit in visits.values()}) < len(visits):
        raise ValueError("two visits are on the same day; give each a day of its own")
    return dict(sorted(visits.items(), key=lambda item: item[1].day))


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    require_distinct(names)
    return names


Schedule = Annotated[dict[Label, Visit], Field(max_length=MAX_VISITS), AfterValidator(_by_day)]
VisitNames = Annotated[tuple[Label, ...], AfterValidator(_distinct)]
