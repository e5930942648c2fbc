"""The shape of the dose-response curve, from `/monitor/dose-response` and `rits analyze`."""

from typing import Literal

from pydantic import Field

from rits.design import EndpointType
from rits.schemas.base import Reply
from rits.schemas.looks import LookWarning, Stamp, Withheld


class ModelFit(Reply):
    criterion: float = Field(description="The weighted sum of squares plus twice the parameters.")
    fitted: list[float] = Field(description="At `doses`.")
    target_dose: float | None
    weight: float


class CurvePoint(Reply):
    dose: float
    estimate: float
    lower: float
    upper: float


class DoseResponse(Stamp):
    """Efficacy against dose, in the endpoint's own units and sign."""

    type: EndpointType
    unit: str | None
    better: Literal["higher", "lower"]
    margin: float
    target: float = Field(0, description="The gain over the control that the target dose reaches.")
    withheld: Withheld | None = Field(None, description="Why there is no curve yet.")
    arms: list[str] = Field([], description="Those fitted: those in `doses` with an interval.")
    doses: list[float] = []
    estimates: list[float] = Field([], description="The arms' means, as `/monitor` gives them.")
    covariance: list[list[float]] = []
    models: dict[str, ModelFit] = {}
    curve: list[CurvePoint] = Field([], description="The models' weighted average, and its band.")
    target_dose: float | None = Field(
        None, description="The least dose at which the curve gains the target; null if none does."
    )
    target_dose_lower: float | None = None
    target_dose_upper: float | None = Field(None, description="Null if beyond the doses tried.")
    share_without_target: float | None = Field(None, description="Of the bootstrap's draws.")
    level: float = Field(description="Of the bands.")
    draws: int
    note: str
    warnings: list[LookWarning] = []
