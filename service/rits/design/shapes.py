"""Candidate shapes of the dose response, with the families and parameters of R's DoseFinding."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_serializer, model_validator

from rits.design.fields import Positive, Real, Section
from rits.design.values import normalize_label

MAX_SHAPES = 12
_EXPECTED = (
    "expected one of: linear, {emax: ED50}, {sigmoid_emax: [ED50, Hill]}, {quadratic: delta}, "
    "{exponential: delta}"
)


class Shape(Section):
    """`linear`, or one family with its parameters in the units of the doses."""

    model_config = ConfigDict(
        json_schema_extra={"type": ["object", "string"], "pattern": "^[Ll]inear$"}
    )

    emax: Positive | None = Field(None, description="ED50, in d/(ED50 + d).")
    sigmoid_emax: tuple[Positive, Annotated[Positive, Field(le=100)]] | None = Field(
        None, description="ED50 and the Hill coefficient."
    )
    quadratic: Real | None = Field(None, description="δ, in d + δd². It peaks at −1/(2δ).")
    exponential: Positive | None = Field(None, description="δ, in exp(d/δ) − 1.")

    @model_validator(mode="before")
    @classmethod
    def _one_family(cls, data: Any) -> Any:
        if isinstance(data, str) and normalize_label(data) == "linear":
            return {}
        if not isinstance(data, dict) or len(data) != 1 or None in data.values():
            raise ValueError(_EXPECTED)
        return data

    @model_serializer
    def _as_written(self) -> str | dict[str, float | list[float]]:
        for family, given in self:
            if given is not None:
                return {family: list(given) if isinstance(given, tuple) else given}
        return "linear"

    @classmethod
    def defaults(cls, top_dose: float) -> tuple[Self, ...]:
        early, late, steep = (float(f"{share * top_dose:.12g}") for share in (0.05, 0.25, 0.4))
        written = ({"emax": early}, {"emax": late}, {"sigmoid_emax": (steep, 3)}, "linear")
        return tuple(map(cls.model_validate, written))

    @property
    def label(self) -> str:
        """Such as `sigmoid_emax(30, 3)`."""
        for family, given in self:
            if given is not None:
                return f"{family}({', '.join(f'{each:g}' for each in np.atleast_1d(given))})"
        return "linear"

    def at(self, doses: Sequence[float] | NDArray[np.float64]) -> NDArray[np.float64]:
        """The response at each dose, up to a positive factor. It is 0 at a dose of 0."""
        d = np.asarray(doses, dtype=float)
        if self.emax is not None:
            return d / (self.emax + d)
        if self.sigmoid_emax is not None:
            ed50, hill = self.sigmoid_emax
            odds = (d / ed50) ** hill
            return odds / (1 + odds)
        if self.quadratic is not None:
            return d + self.quadratic * d**2
        if self.exponential is not None:
            return np.expm1(d / self.exponential)
        return d
