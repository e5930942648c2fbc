"""Endpoints, and the scores that put them on one scale where higher is better."""

from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from rits.design.covariates import check_limits
from rits.design.fields import Keyword, Label, Positive, Real, Section, Span, opt_in
from rits.design.values import (
    USUAL,
    Notation,
    is_blank,
    normalize_label,
    parse_binary,
    parse_number,
)

EndpointName = Literal["efficacy", "safety"]
ENDPOINTS: tuple[EndpointName, ...] = ("efficacy", "safety")

# Beyond this many ranges from the range, doubles keep none of an ordinary result's digits.
LARGEST_SCORE = 1e13

Values = TypeVar("Values", float, NDArray[np.float64])


class Endpoint(Section):
    type: Annotated[Literal["continuous", "binary"], Keyword] = Field(
        "continuous", description="A binary result is 0 or 1, and needs no range."
    )
    better: Annotated[Literal["higher", "lower"], Keyword] = Field(
        description="A reversed endpoint steers participants to the worst dose."
    )
    range: Span = Field(description="Where most values fall; not a bound.")
    noise_sd: Positive | None = Field(
        None, description="The sd that the allocation assumes. Default: a quarter of the range."
    )
    margin: Real = Field(
        0.0, description="The least benefit that matters, or the most harm that is tolerable."
    )
    unit: Label | None = Field(None, description="For pages and reports.")
    limits: Span | None = Field(None, description="A result outside them is refused.")
    winsorize: bool = Field(False, description="Analyse results as if cut to the range.")
    expected_delay_days: Positive | None = Field(
        None, le=36500, description="A result is overdue this long after randomization."
    )
    name: Label | None = opt_in(None, "What pages and reports call it.")
    missing_as: Real | None = opt_in(None, "A result declared missing is analysed as this value.")
    alert: Real | None = opt_in(
        None, "For safety: a result at or beyond this, on the worse side, is an event."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        if isinstance(data, dict):
            data = {k: v for k, v in data.items() if k != "unit" or not is_blank(v)}
            if normalize_label(str(data.get("type"))) == "binary":
                return {"range": (0, 1), **data}
        return data

    @field_validator("margin")
    @classmethod
    def _margin_is_a_size(cls, margin: float) -> float:
        if margin < 0:
            raise ValueError("expected a size of 0 or more; `better` gives its direction")
        return margin

    @model_validator(mode="after")
    def _scale_is_usable(self) -> Self:
        if self.type == "binary" and self.range != (0, 1):
            raise ValueError("range: a binary endpoint's range is [0, 1]; leave it out")
        if self.type == "binary" and self.margin >= 1:
            raise ValueError("margin: expected a proportion, such as 0.1 for ten percentage points")
        if self.width < 1e-30:
            raise ValueError("range: too narrow to divide by; use a smaller unit")
        if self.noise_sd is None:
            object.__setattr__(self, "noise_sd", self.width / 4)
        if not 1e-12 <= self.score_noise_sd <= 1e12:
            raise ValueError("noise_sd: out of all proportion to the range; use the same unit")
        return self

    @model_validator(mode="after")
    def _values_are_possible(self) -> Self:
        if self.type == "binary" and self.alert is not None:
            raise ValueError("alert: a binary result on its worse side is an event; leave it out")
        for key, value in (("missing_as", self.missing_as), ("alert", self.alert)):
            try:
                if value is not None:
                    self.check(value)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return self

    @property
    def width(self) -> float:
        return self.range[1] - self.range[0]

    @property
    def score_noise_sd(self) -> float:
        assert self.noise_sd is not None
        return self.noise_sd / self.width

    @property
    def score_margin(self) -> float:
        return self.margin / self.width

    @property
    def origin(self) -> float:
        """The value whose score is 0."""
        return self.range[0] if self.better == "higher" else self.range[1]

    @property
    def step(self) -> float:
        """What one unit of score is in the endpoint's own units and sign."""
        return self.width if self.better == "higher" else -self.width

    def score(self, value: Values) -> Values:
        score = (value - self.origin) / self.step
        return np.clip(score, 0.0, 1.0) if self.winsorize else score

    def parse(self, value: object, notation: Notation = USUAL) -> float:
        number = parse_binary(value) if self.type == "binary" else parse_number(value, notation)
        self.check(number)
        return number

    def check(self, number: float) -> None:
        """Raise ValueError unless this clean value is a possible result."""
        if self.type == "binary":
            if number not in (0, 1):
                raise ValueError("expected 0 or 1")
            return
        check_limits(number, self.limits)
        reach = LARGEST_SCORE * self.width
        if abs(number - self.origin) > reach:
            raise ValueError(f"too large to fit: expected within {reach:.3g} of the range")
