"""The keys of a design, each checked by itself, and what the other layers read from them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from rits.design.covariates import MAX_FEATURES, Covariate
from rits.design.endpoint_types import AnyEndpoint
from rits.design.endpoints import Assessment, Endpoint, EndpointName, Floats
from rits.design.fields import Keyword, Label, Real, Section, Whole, opt_in, require_distinct
from rits.design.options import AllocationOptions, MonitoringOptions
from rits.design.shapes import Shape
from rits.design.supply import Supply
from rits.design.values import DECLARED, DecimalMark, Notation, normalize_label
from rits.design.visits import Schedule

MAX_ARMS = 20
MAX_ADVERSE_EVENTS = 50
_RESERVED = ("id", "participant_id", "sequence", "arm", "efficacy", "safety")


class DesignKeys(Section):
    edition: Annotated[Whole, Field(ge=1, le=2)] = opt_in(
        1, "Write 2 for a new trial: it has visits, the shapes test and better defaults."
    )
    name: Label = Field(description="What pages, reports and commands call the trial.")
    mode: Annotated[Literal["live", "test"], Keyword] = Field(
        "live", description="`test` marks every reply, page and report as a test."
    )
    seed: str | None = Field(
        None,
        pattern="^[0-9a-fA-F]{64}$",
        repr=False,
        description="64 hex digits, only with `mode: test`.",
    )
    planned_size: Annotated[Whole, Field(ge=1)] = Field(description="Enrolment ends here.")
    arms: tuple[Label, ...] = Field(description="The first is the control.")
    covariates: tuple[Covariate, ...] = Field((), description="Known at randomization.")
    efficacy: AnyEndpoint = Field(description="The result that a dose should improve.")
    safety: AnyEndpoint | None = Field(None, description="Required by allocation method `rits`.")
    allocation: AllocationOptions = Field(AllocationOptions(), description="How arms are drawn.")
    monitoring: MonitoringOptions = Field(MonitoringOptions(), description="Intervals and flags.")
    disclose_propensities: bool = Field(
        True, description="Whether `irt` keys see them. They hint at interim results."
    )
    missing_codes: tuple[Label, ...] = Field((), description="Such as UNK, NA or -999.")
    decimal: DecimalMark | None = Field(None, description="Settles numbers such as 1,234.")
    doses: dict[Label, Annotated[Real, Field(ge=0)]] | None = opt_in(
        None, "Each arm's dose as a number, for the trend and the curve. The control's is 0."
    )
    adverse_events: tuple[Label, ...] = opt_in((), "Kinds of event that sites report at any time.")
    sites: Annotated[Literal["any", "registered"], Keyword] = opt_in(
        "any", "With `registered`, only a site in the register can randomize."
    )
    participant_id_pattern: Label | None = opt_in(None, "`#` is a digit and `A` a letter.")
    supply: Supply | None = opt_in(None, "Numbered kits. They need registered sites.")
    visits: Schedule = opt_in({}, "Each visit's day after randomization, or its day and window.")
    comparators: tuple[Label, ...] = opt_in((), "Arms that are neither the control nor a dose.")
    site_entry: bool = opt_in(False, "Whether a site's staff may enter and read its results.")

    @field_validator("covariates", "missing_codes", "adverse_events", "comparators", mode="before")
    @classmethod
    def _blank_is_empty(cls, value: Any) -> Any:
        return () if value is None else value

    @field_validator("arms")
    @classmethod
    def _check_arms(cls, arms: tuple[str, ...]) -> tuple[str, ...]:
        if not 2 <= len(arms) <= MAX_ARMS:
            raise ValueError(f"expected 2 to {MAX_ARMS} arms, the control first")
        require_distinct(arms)
        return arms

    @field_validator("covariates")
    @classmethod
    def _check_covariates(cls, covariates: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
        require_distinct(covariate.name for covariate in covariates)
        for covariate in covariates:
            if normalize_label(covariate.name) in _RESERVED:
                raise ValueError(f"{covariate.name!r} is a column of the log; choose another name")
        if (width := sum(covariate.width for covariate in covariates)) > MAX_FEATURES:
            raise ValueError(f"these give {width} feature columns; at most {MAX_FEATURES} fit")
        return covariates

    @field_validator("adverse_events")
    @classmethod
    def _check_adverse_events(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) > MAX_ADVERSE_EVENTS:
            raise ValueError(f"expected at most {MAX_ADVERSE_EVENTS} kinds")
        require_distinct(names)
        for name in names:
            if normalize_label(name) in _RESERVED:
                raise ValueError(f"{name!r} is a column of the log; choose another name")
        return names

    @cached_property
    def endpoints(self) -> dict[EndpointName, Endpoint]:
        if self.safety is None:
            return {"efficacy": self.efficacy}
        return {"efficacy": self.efficacy, "safety": self.safety}

    @cached_property
    def width(self) -> int:
        """The length of φ: the intercept and the feature columns."""
        return 1 + sum(covariate.width for covariate in self.covariates)

    @property
    def notation(self) -> Notation:
        return DECLARED[self.decimal]

    @property
    def burn_in(self) -> int:
        assert self.allocation.burn_in is not None
        return self.allocation.burn_in

    @cached_property
    def floors(self) -> list[float]:
        floor = self.allocation.floor
        assert floor is not None
        return [floor[arm] if isinstance(floor, dict) else floor for arm in self.arms]

    @cached_property
    def ratio(self) -> list[int]:
        """In the order of the arms."""
        return [(self.allocation.ratio or {}).get(arm, 1) for arm in self.arms]

    @cached_property
    def dose_arms(self) -> list[int]:
        """The indices of the doses: every arm but the control and the comparators."""
        return [i for i, arm in enumerate(self.arms) if i and arm not in self.comparators]

    @cached_property
    def comparator_arms(self) -> list[int]:
        return [i for i, arm in enumerate(self.arms) if arm in self.comparators]

    @cached_property
    def curve_arms(self) -> list[int]:
        """The indices of the arms that have a number in `doses`, the control among them."""
        return [i for i, arm in enumerate(self.arms) if arm in (self.doses or {})]

    @property
    def dose_values(self) -> list[float] | None:
        """In the order of the arms, with NaN for those that are not among the `curve_arms`."""
        return None if self.doses is None else [self.doses.get(arm, math.nan) for arm in self.arms]

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """The design's own, or else the usual ones. There are none without `doses`."""
        top_dose = max((self.doses or {}).values(), default=0)
        return self.monitoring.shapes or (Shape.defaults(top_dose) if top_dose > 1e-30 else ())

    @property
    def target(self) -> float:
        """The benefit that a dose should give, in efficacy's units."""
        return self.efficacy.margin if self.efficacy.target is None else self.efficacy.target

    @property
    def has_target(self) -> bool:
        """Whether a recommended dose's estimates must meet the target and the safety margin."""
        return self.edition >= 2

    @property
    def has_final_look(self) -> bool:
        """Whether the trial ends in a look of its own, once it is complete or closed."""
        return self.edition >= 2

    @property
    def has_shapes_test(self) -> bool:
        """Under a method that tests for a dose response."""
        return self.edition >= 2 and bool(self.shapes)

    @property
    def has_visits(self) -> bool:
        """Whether any result is entered by visit."""
        return any(endpoint.visits for endpoint in self.endpoints.values())

    def assessments(self, *names: EndpointName) -> list[Assessment]:
        """Of these endpoints, or else of all: by endpoint, and then in the order of the visits."""
        return [
            Assessment(name, visit)
            for name in names or self.endpoints
            for visit in (*self.endpoints[name].visits[:-1], None)
        ]

    def visit_of(self, assessment: Assessment) -> str | None:
        """Its visit's name, the last one's too. It is None for an endpoint that has no visits."""
        return assessment.early_visit or self.endpoints[assessment.endpoint].last_visit

    def days(self, name: EndpointName) -> list[int]:
        """Of the endpoint's visits. It is empty for an endpoint that has none."""
        return [self.visits[visit].day for visit in self.endpoints[name].visits]

    def onset(self, name: EndpointName) -> list[float]:
        """The share of the final effect expected at each visit: [1] for an endpoint with none."""
        days = self.days(name) or [1]
        return list(self.endpoints[name].onset) or [math.sqrt(day / days[-1]) for day in days]

    @property
    def futility_chance(self) -> float:
        given = self.monitoring.futility_chance
        return 0.05 if given is None else given

    @property
    def has_kits(self) -> bool:
        return self.supply is not None and self.supply.kits

    def utility(self, efficacy: Floats, safety: Floats) -> Floats:
        """From the two endpoints' scores, or from differences of them."""
        return self.allocation.weight * efficacy + (1 - self.allocation.weight) * safety

    def features(self, rows: Sequence[Mapping[str, Any]]) -> Floats:
        """φ = (1, x) for each row of clean covariates."""
        by_name = {each.name: [row[each.name] for row in rows] for each in self.covariates}
        return self.features_by_name(by_name, len(rows))

    def features_by_name(self, values: Mapping[str, Sequence[Any]], count: int) -> Floats:
        columns = [[1.0] * count]
        for covariate in self.covariates:
            columns += covariate.columns(values[covariate.name])
        return np.array(columns).T
