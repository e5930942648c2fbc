"""The design's `allocation` and `monitoring` sections."""

from typing import Annotated, Literal

from pydantic import Field

from rits.design.endpoints import EndpointName
from rits.design.fields import Keyword, Label, OneOrMany, Real, Section, Whole, opt_in
from rits.design.shapes import Shape
from rits.methods import (
    METHOD_TRAITS,
    MODEL_TRAITS,
    MethodTraits,
    ModelName,
    ModelTraits,
    MonitoringMethod,
)

AllocationMethod = Literal["rits", "ts", "equal"]
PrimaryTest = Literal["doses", "trend", "shapes"]


# Results are weighted by 1/propensity, so no open arm may fall to zero.
Floor = Annotated[Real, Field(ge=1e-6, lt=1)]
PriorMean = Annotated[Real, Field(ge=-1e12, le=1e12)]
PriorSd = Annotated[Real, Field(ge=1e-9, le=1e12)]


class Prior(Section):
    """On the score scale. A list has an entry for the intercept and for each feature column."""

    mean: OneOrMany[PriorMean, tuple[PriorMean, ...]] = Field(
        0.0, description="One number is the intercept's mean; the slopes' are then 0."
    )
    sd: OneOrMany[PriorSd, tuple[PriorSd, ...]] | None = Field(
        None, description="One number serves every coefficient. Default: prior_sd."
    )


class Blocks(Section):
    sizes: tuple[Annotated[Whole, Field(ge=1, le=100)], ...] = Field(
        (1, 2), min_length=1, max_length=20, description="As multiples of the ratio's sum."
    )
    strata: tuple[Label, ...] = Field((), description="`site`, and category covariates.")


class AllocationOptions(Section):
    method: Annotated[AllocationMethod, Keyword] = Field(
        "rits",
        description="`rits` weighs efficacy and safety, `ts` efficacy alone, `equal` neither.",
    )
    weight: Annotated[Real, Field(ge=0, le=1)] = Field(
        0.5, description="Efficacy's share of the utility. Safety has the rest."
    )
    burn_in: Whole | None = Field(
        None, description="How many are allocated before adapting. Default: six for each arm."
    )
    floor: OneOrMany[Floor, dict[Label, Floor]] | None = Field(
        None, description="The least propensity, or one for each arm. Default: min(0.1, 0.5/arms)."
    )
    prior_sd: PriorSd = Field(1.0, description="Of each coefficient, on the score scale.")
    priors: dict[Label, dict[EndpointName, Prior]] = Field({}, description="By arm and endpoint.")
    update_every: Annotated[Whole, Field(ge=1)] = Field(
        1, description="This many participants in a row see the same results."
    )
    ratio: dict[Label, Annotated[Whole, Field(ge=1, le=100)]] | None = opt_in(
        None, "For each arm, in the burn-in and with `method: equal`. Default: all 1."
    )
    blocks: Blocks | None = opt_in(None, "Permuted blocks, in the burn-in and with `equal`.")
    closed_at_start: tuple[Label, ...] = opt_in((), "Doses that wait for an `open_arm` decision.")
    model: Annotated[ModelName, Keyword] = opt_in(
        "separate", "`pooled`, edition 2's default, shares the arms' slopes and uses early visits."
    )

    @property
    def traits(self) -> ModelTraits:
        return MODEL_TRAITS[self.model]


class MonitoringOptions(Section):
    method: Annotated[MonitoringMethod, Keyword] = Field(
        "guarded", description="`horizon` is narrower, and valid up to the planned size only."
    )
    alpha: Annotated[Real, Field(ge=1e-12, le=0.5)] = Field(
        0.05, description="Two-sided, and shared among the doses, for each endpoint."
    )
    first_look: Annotated[Whole, Field(ge=1)] = Field(
        80, description="There is no interval until this many results are in."
    )
    ridge: Annotated[Real, Field(ge=0)] = Field(
        10.0, description="The outcome model's penalty. `horizon` does not use it."
    )
    primary: Annotated[PrimaryTest, Keyword] = opt_in(
        "doses", "What the efficacy and futility flags follow under `horizon`."
    )
    futility_chance: Annotated[Real, Field(ge=0, lt=1)] | None = opt_in(
        None, "Under `horizon`, futility is raised below this chance of success. Default: 0.05."
    )
    shapes: tuple[Shape, ...] = opt_in((), "The candidates of the shapes test. Default: four.")

    @property
    def traits(self) -> MethodTraits:
        return METHOD_TRAITS[self.method]
