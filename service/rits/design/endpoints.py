"""Endpoints, and the scores that put them on one scale where higher is better."""

from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from rits.design.covariates import check_limits
from rits.design.fields import Keyword, Label, Positive, Real, Section, Span
from rits.design.values import USUAL, Notation, fold, is_blank, parse_binary, parse_number

EndpointName = Literal["efficacy", "safety"]
ENDPOINTS: tuple[EndpointName, ...] = ("efficacy", "safety")

# Beyond this many ranges from the range, doubles keep none of an ordinary result's digits.
LARGEST_SCORE = 1e13

Values = TypeVar("Values", float, NDArray[np.float64])


class Endpoint(Section):
    type: Annotated[Literal["continuous", "binary"], Keyword] = "continuous"
    better: Annotated[Literal["higher", "lower"], Keyword]
    range: Span = Field(description="Where most values fall; not a bound.")
    noise_sd: Positive | None = Field(None, description="Default: a quarter of the range.")
    margin: Real = 0.0
    unit: Label | None = None
    limits: Span | None = None
    winsorize: bool = False
    expected_delay_days: Positive | None = Field(
        None, le=36500, description="A result is overdue this long after randomization."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        if isinstance(data, dict):
            data = {k: v for k, v in data.items() if k != "unit" or not is_blank(v)}
            if fold(str(data.get("type"))) == "binary":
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
        if self.type == "binary":
            return parse_binary(value)
        number = parse_number(value, notation)
        check_limits(number, self.limits)
        reach = LARGEST_SCORE * self.width
        if abs(number - self.origin) > reach:
            raise ValueError(f"too large to fit: expected within {reach:.3g} of the range")
        return number
