"""The design document, checked as a whole."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from rits.design import consistency
from rits.design.covariates import MAX_FEATURES, Covariate
from rits.design.document import read_bytes, read_document
from rits.design.endpoints import Endpoint, EndpointName
from rits.design.fields import (
    Keyword,
    Label,
    Real,
    Section,
    Whole,
    opt_in,
    require_distinct,
    validate,
)
from rits.design.options import AllocationOptions, MonitoringOptions
from rits.design.supply import Supply
from rits.design.values import DECLARED, DecimalMark, Notation, normalize_label
from rits.errors import Invalid

MAX_ARMS = 20
MAX_ADVERSE_EVENTS = 50
_RESERVED = ("id", "participant_id", "sequence", "arm", "efficacy", "safety")


class Design(Section):
    """A trial's protocol. Once the trial is created, only an amendment can change it."""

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
    efficacy: Endpoint = Field(description="The result that a dose should improve.")
    safety: Endpoint | None = Field(None, description="Required by allocation method `rits`.")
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

    @field_validator("covariates", "missing_codes", "adverse_events", mode="before")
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

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        # Defaults are written into the design, so that a later version cannot change them.
        count, given = len(self.arms), self.allocation
        defaults = {"burn_in": 6 * count, "floor": min(0.1, 0.5 / count)}
        unset = {key: value for key, value in defaults.items() if getattr(given, key) is None}
        object.__setattr__(self, "allocation", given.model_copy(update=unset))
        if self.monitoring.method == "horizon":
            filled = self.monitoring.model_copy(update={"futility_chance": self.futility_chance})
            object.__setattr__(self, "monitoring", filled)
        if faults := consistency.faults(self):
            raise Invalid("", *faults)
        return self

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

    @property
    def dose_values(self) -> list[float] | None:
        """In the order of the arms."""
        return None if self.doses is None else [self.doses[arm] for arm in self.arms]

    @property
    def futility_chance(self) -> float:
        given = self.monitoring.futility_chance
        return 0.05 if given is None else given

    @property
    def has_kits(self) -> bool:
        return self.supply is not None and self.supply.kits

    def features(self, rows: Sequence[Mapping[str, Any]]) -> NDArray[np.float64]:
        """φ = (1, x) for each row of clean covariates."""
        by_name = {each.name: [row[each.name] for row in rows] for each in self.covariates}
        return self.features_by_name(by_name, len(rows))

    def features_by_name(
        self, values: Mapping[str, Sequence[Any]], count: int
    ) -> NDArray[np.float64]:
        columns = [[1.0] * count]
        for covariate in self.covariates:
            columns += covariate.columns(values[covariate.name])
        return np.array(columns).T

    def document(self) -> dict[str, Any]:
        """The design as it is logged: every default filled in, and no seed."""
        return self.model_dump(mode="json", exclude={"seed"})


def fingerprint(document: Mapping[str, Any]) -> str:
    text = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def parse_design(document: object) -> Design:
    return validate(Design, document)


def load_design(path: str | Path, encoding: str | None = None) -> Design:
    return parse_design(read_document(read_bytes(Path(path)), encoding))
