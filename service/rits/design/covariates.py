"""Baseline covariates and the feature columns that they give."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from rits.design.fields import (
    Keyword,
    Label,
    Positive,
    Real,
    Section,
    Span,
    Whole,
    require_distinct,
)
from rits.design.values import (
    USUAL,
    Notation,
    match_label,
    match_yes_no,
    normalize_label,
    parse_number,
    suggest,
)

# Beyond this a single participant would swamp the sums of squares.
LARGEST_FEATURE = 1e8
MAX_FEATURES = 50

Covariates = dict[str, float | str]


def check_limits(number: float, limits: tuple[float, float] | None) -> None:
    if limits and not limits[0] <= number <= limits[1]:
        raise ValueError(
            f"expected a value within the design's limits, {limits[0]:g} to {limits[1]:g}; "
            "check the unit"
        )


class Number(Section):
    """Gives z = (value − center) / scale and its powers up to `degree`."""

    name: Label = Field(description="As requests and files name it.")
    type: Annotated[Literal["number"], Keyword] = "number"
    center: Real = Field(0.0, description="Roughly its mean.")
    scale: Positive = Field(1.0, description="Roughly its sd.")
    degree: Annotated[Whole, Field(ge=1, le=5)] = Field(1, description="2 adds its square.")
    limits: Span | None = Field(None, description="A value outside them is refused.")
    default: Real | None = Field(None, description="Used when the value is absent.")

    @model_validator(mode="after")
    def _default_is_possible(self) -> Self:
        if self.default is not None:
            try:
                self.parse(self.default)
            except ValueError as error:
                raise ValueError(f"default: {error}") from None
        return self

    @property
    def width(self) -> int:
        return self.degree

    def parse(self, value: object, notation: Notation = USUAL) -> float:
        number = parse_number(value, notation)
        self.check(number)
        return number

    def check(self, number: float | str) -> None:
        """Raise ValueError unless this clean value is a possible one."""
        if isinstance(number, str):
            raise ValueError("expected a number")
        check_limits(number, self.limits)
        reach = self.scale * LARGEST_FEATURE ** (1 / self.degree)
        if abs(number - self.center) > reach:
            raise ValueError(f"too large to fit: expected within {reach:.3g} of {self.center:g}")

    def columns(self, values: Sequence[Any]) -> list[list[float]]:
        z = [(value - self.center) / self.scale for value in values]
        return [z] + [[each**power for each in z] for power in range(2, self.degree + 1)]


class Category(Section):
    """Gives one 0/1 column for each level after the first."""

    name: Label = Field(description="As requests and files name it.")
    type: Annotated[Literal["category"], Keyword]
    levels: tuple[Label, ...] = Field(description="Two or more.")
    codes: dict[Label, Label] = Field({}, description="Other spellings, each with its level.")
    default: Label | None = Field(None, description="Used when the value is absent.")

    @field_validator("levels")
    @classmethod
    def _levels_are_distinct(cls, levels: tuple[str, ...]) -> tuple[str, ...]:
        if len(levels) < 2:
            raise ValueError("expected at least two levels")
        if len(levels) > MAX_FEATURES + 1:
            raise ValueError(
                f"these give {len(levels) - 1} feature columns; at most {MAX_FEATURES} fit"
            )
        require_distinct(levels)
        return levels

    @model_validator(mode="after")
    def _names_only_its_levels(self) -> Self:
        require_distinct(self.codes)
        for code, level in self.codes.items():
            if level not in self.levels:
                raise ValueError(f"codes: {level!r} is not a level; {suggest(level, self.levels)}")
            if match_label(code, self.levels) not in (None, level):
                raise ValueError(f"codes: {code!r} already spells another level")
        if self.default is not None and self.default not in self.levels:
            raise ValueError(f"default: not a level; {suggest(self.default, self.levels)}")
        return self

    @property
    def width(self) -> int:
        return len(self.levels) - 1

    def named_level(self, value: object) -> str | None:
        """The level that the design itself gives to this spelling."""
        level = match_label(value, self.levels)
        if level is None and (code := match_label(value, self.codes)) is not None:
            return self.codes[code]
        return level

    def parse(self, value: object, notation: Notation = USUAL) -> str:
        level = self.named_level(value)
        # A design that lists its codes may well use 1 for no.
        if level is None and not self.codes:
            level = match_yes_no(value, self.levels)
        if level is None:
            raise ValueError(f"unknown level; {suggest(value, self.levels)}")
        return level

    def check(self, level: float | str) -> None:
        """Raise ValueError unless this clean value is a possible one."""
        if level not in self.levels:
            raise ValueError("expected one of the design's levels")

    def columns(self, values: Sequence[Any]) -> list[list[float]]:
        return [[float(value == level) for value in values] for level in self.levels[1:]]


def _kind(value: Any) -> str:
    kind = value.get("type") if isinstance(value, dict) else getattr(value, "type", None)
    return f"<{normalize_label(str(kind))}>"


Covariate = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Category, Tag("<category>")],
    Discriminator(
        _kind,
        custom_error_type="covariate_type",
        custom_error_message="expected a mapping with `type: number` or `type: category`",
    ),
]
