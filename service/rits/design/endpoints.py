"""Endpoints, and the scores that put them on one scale where higher is better."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from rits.design.fields import Keyword, Label, Positive, Real, Section, Span, opt_in
from rits.design.values import USUAL, Notation, is_blank
from rits.design.visits import VisitNames

EndpointName = Literal["efficacy", "safety"]
ENDPOINTS: tuple[EndpointName, ...] = ("efficacy", "safety")
EndpointType = Literal["continuous", "binary"]

MAX_ENDPOINT_VISITS = 24

Floats = NDArray[np.float64]
Values = TypeVar("Values", float, Floats)


class Assessment(NamedTuple):
    """An endpoint at one of its visits. A participant has at most one result for each."""

    endpoint: EndpointName
    early_visit: str | None = None  # None is the last visit, or the only one

    def __str__(self) -> str:
        """Participants' results are stored under this, so it cannot change."""
        return f"{self.endpoint} at {self.early_visit}" if self.early_visit else self.endpoint


class Endpoint(Section):
    # What a mean can be, and so a result, a bound or a fitted value.
    bounds: ClassVar[tuple[float, float]]
    # Its mean is a count of events over a count of people, so its variance follows from it.
    is_rate: ClassVar[bool] = False
    has_outliers: ClassVar[bool] = False  # which `winsorize` can then cut
    choices: ClassVar[Mapping[float, str]] = {}  # for results that are picked, and not typed
    noise_shapes: ClassVar[tuple[str, ...]]  # that a scenario may give it

    type: Annotated[EndpointType, Keyword] = Field(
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
        0.0, description="The benefit that a test must beat, or the most harm that is tolerable."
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
    visits: VisitNames = opt_in((), "When it is measured, in order. The last is the endpoint.")
    onset: tuple[Annotated[Real, Field(ge=0, le=10)], ...] = opt_in(
        (), "The share of the final effect expected at each visit. It steers only the allocation."
    )
    target: Real | None = opt_in(
        None, "For efficacy: the benefit that a dose should give. Default: the margin."
    )

    @staticmethod
    @abstractmethod
    def read(value: object, notation: Notation = USUAL) -> float:
        """The number that a value spells."""

    @abstractmethod
    def check(self, number: float) -> None:
        """Raise ValueError unless this clean value is a possible result."""

    @property
    @abstractmethod
    def event_level(self) -> float | None:
        """A safety result at this level or worse is an event. With None, no result is."""

    @classmethod
    @abstractmethod
    def amount(cls, difference: float, unit: str | None) -> str:
        """A difference between two means, in words."""

    @staticmethod
    @abstractmethod
    def draw(mean: Floats, noise: Callable[[], Floats], uniform: Callable[[], Floats]) -> Floats:
        """Simulated results. A type calls for noise in its own units, or for uniform numbers."""

    @abstractmethod
    def count_events(self, values: Floats) -> int | None:
        """For a table of observed results. It is None if there is nothing to count."""

    @abstractmethod
    def warnings(self, name: EndpointName) -> Iterator[str]:
        """What is valid but risky in these keys, for this type."""

    @property
    @abstractmethod
    def skew_advice(self) -> str:
        """What to do when the residuals are too skewed for the intervals."""

    @model_validator(mode="before")
    @classmethod
    def _blank_unit_is_none(cls, data: Any) -> Any:
        if isinstance(data, dict):
            return {k: v for k, v in data.items() if k != "unit" or not is_blank(v)}
        return data

    @field_validator("margin", "target")
    @classmethod
    def _is_a_size(cls, size: float | None) -> float | None:
        if size is not None and size < 0:
            raise ValueError("expected a size of 0 or more; `better` gives its direction")
        return size

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        self._check_type()
        self._check_scale()
        self._check_levels()
        self._check_visits()
        return self

    def _check_type(self) -> None:
        """Raise ValueError for a key that this type cannot have."""

    def _check_scale(self) -> None:
        if self.width < 1e-30:
            raise ValueError("range: too narrow to divide by; use a smaller unit")
        if self.noise_sd is None:
            object.__setattr__(self, "noise_sd", self.width / 4)
        if not 1e-12 <= self.score_noise_sd <= 1e12:
            raise ValueError("noise_sd: out of all proportion to the range; use the same unit")

    def _check_levels(self) -> None:
        for key, value in (("missing_as", self.missing_as), ("alert", self.alert)):
            try:
                if value is not None:
                    self.check(value)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        if self.target is not None and self.target < self.margin:
            raise ValueError("target: expected at least the margin, which a dose must beat anyway")

    def _check_visits(self) -> None:
        if len(self.visits) > MAX_ENDPOINT_VISITS:
            raise ValueError(f"visits: expected at most {MAX_ENDPOINT_VISITS}")
        if self.onset and len(self.onset) != len(self.visits):
            raise ValueError(f"onset: expected a share for each of its {len(self.visits)} `visits`")
        if self.onset and self.onset[-1] != 1:
            raise ValueError("onset: expected 1 at the last visit, where the whole effect is seen")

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
    def score_target(self) -> float:
        return self.score_margin if self.target is None else self.target / self.width

    @property
    def visit_count(self) -> int:
        """An endpoint without `visits` is measured once."""
        return len(self.visits) or 1

    @property
    def last_visit(self) -> str | None:
        return self.visits[-1] if self.visits else None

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
        number = self.read(value, notation)
        self.check(number)
        return number

    def is_event(self, values: Floats) -> NDArray[np.bool_]:
        """Which safety results, in their own units and not winsorized, are events. NaN is none."""
        if (level := self.event_level) is None:
            return np.zeros(values.shape, dtype=bool)
        return values <= level if self.better == "higher" else values >= level

    @classmethod
    def possible_means(cls, means: Floats) -> Floats:
        return means.clip(*cls.bounds)

    @classmethod
    def possible_differences(cls, differences: Floats) -> Floats:
        reach = cls.bounds[1] - cls.bounds[0]
        return differences.clip(-reach, reach)
