"""The design document, checked as a whole."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from rits.design.covariates import Covariate
from rits.design.document import read_bytes, read_document
from rits.design.endpoints import Endpoint, EndpointName
from rits.design.fields import Keyword, Label, Section, Whole, require_distinct, validate
from rits.design.options import Allocation, Monitoring
from rits.design.values import DECLARED, DecimalMark, Notation, fold, suggest
from rits.errors import Fault, Invalid

MAX_ARMS = 20
MAX_FEATURES = 50
_RESERVED = ("id", "participant_id", "sequence", "arm", "efficacy", "safety")


class Design(Section):
    """A trial's protocol. It cannot be changed once the trial is created."""

    name: Label
    mode: Annotated[Literal["live", "test"], Keyword] = "live"
    seed: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$", repr=False)
    planned_size: Annotated[Whole, Field(ge=1)]
    arms: tuple[Label, ...] = Field(description="The first is the control.")
    covariates: tuple[Covariate, ...] = ()
    efficacy: Endpoint
    safety: Endpoint | None = None
    allocation: Allocation = Allocation()
    monitoring: Monitoring = Monitoring()
    disclose_propensities: bool = True
    missing_codes: tuple[Label, ...] = Field((), description="Such as UNK, NA or -999.")
    decimal: DecimalMark | None = Field(None, description="Settles numbers such as 1,234.")

    @field_validator("covariates", "missing_codes", mode="before")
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
            if fold(covariate.name) in _RESERVED:
                raise ValueError(f"{covariate.name!r} is a column of the log; choose another name")
        if (width := sum(covariate.width for covariate in covariates)) > MAX_FEATURES:
            raise ValueError(f"these give {width} feature columns; at most {MAX_FEATURES} fit")
        return covariates

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        # Defaults are written into the design, so that a later version cannot change them.
        count, given = len(self.arms), self.allocation
        defaults = {"burn_in": 6 * count, "floor": min(0.1, 0.5 / count)}
        unset = {key: value for key, value in defaults.items() if getattr(given, key) is None}
        object.__setattr__(self, "allocation", given.model_copy(update=unset))
        if faults := [*self._mode_faults(), *self._floor_faults(), *self._prior_faults()]:
            raise Invalid("", *faults)
        return self

    def _mode_faults(self) -> Iterator[Fault]:
        if self.seed is not None and self.mode == "live":
            yield Fault("seed", "a live trial draws its own seed; remove it, or set `mode: test`")
        if self.safety is None and self.allocation.method == "rits":
            yield Fault("safety", "required by allocation method rits; add it, or use ts or equal")

    def _floor_faults(self) -> Iterator[Fault]:
        floor = self.allocation.floor
        if isinstance(floor, dict) and set(floor) != set(self.arms):
            for arm in sorted(floor.keys() - self.arms):
                yield Fault(f"allocation.floor.{arm}", f"not an arm; {suggest(arm, self.arms)}")
            if absent := [arm for arm in self.arms if arm not in floor]:
                yield Fault("allocation.floor", f"needs a floor for {', '.join(absent)} too")
        elif (total := math.fsum(self.floors)) > 1 - 1e-12:
            yield Fault("allocation.floor", f"the floors sum to {total:g}; expected less than 1")

    def _prior_faults(self) -> Iterator[Fault]:
        for arm, priors in self.allocation.priors.items():
            if arm not in self.arms:
                yield Fault(f"allocation.priors.{arm}", f"not an arm; {suggest(arm, self.arms)}")
            for name, prior in priors.items():
                field = f"allocation.priors.{arm}.{name}"
                if name not in self.endpoints:
                    yield Fault(field, f"the design has no {name} endpoint")
                for key, value in prior:
                    if isinstance(value, tuple) and len(value) != self.width:
                        expected = f"{self.width} numbers: the intercept, then each feature column"
                        yield Fault(f"{field}.{key}", f"expected {expected}", value)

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
