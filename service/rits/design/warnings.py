"""Warnings about a design that is valid but risky."""

from collections.abc import Iterator

from rits.design.covariates import Number
from rits.design.protocol import Design


def design_warnings(design: Design) -> list[str]:
    return [*_allocation(design), *_monitoring(design), *_scales(design)]


def _allocation(design: Design) -> Iterator[str]:
    if design.allocation.method == "equal":
        return
    if min(design.floors) < 0.05:
        yield (
            "allocation.floor: under 0.05, a few participants carry very large weights, "
            "so intervals are wider and miss more often"
        )
    if design.burn_in >= design.planned_size:
        yield "allocation.burn_in: it covers the planned size, so allocation will never adapt"
    elif design.burn_in < 2 * len(design.arms):
        yield "allocation.burn_in: under two participants an arm, early allocation follows noise"


def _monitoring(design: Design) -> Iterator[str]:
    first_look = design.monitoring.first_look
    if first_look > design.planned_size:
        yield "monitoring.first_look: beyond the planned size, so there will never be an interval"
    if first_look < 20 * len(design.arms):
        yield (
            "monitoring.first_look: under 20 participants an arm, the asymptotic guarantee may "
            "not hold yet; check the miscoverage with `rits simulate`"
        )


def _scales(design: Design) -> Iterator[str]:
    for covariate in design.covariates:
        if isinstance(covariate, Number) and not {"center", "scale"} <= covariate.model_fields_set:
            yield (
                f"covariates.{covariate.name}: without both center and scale it may be far from "
                "the scale that the prior and the ridge penalty assume"
            )
    for arm, priors in design.allocation.priors.items():
        for name, prior in priors.items():
            if not -1 <= (prior.mean[0] if isinstance(prior.mean, tuple) else prior.mean) <= 2:
                yield (
                    f"allocation.priors.{arm}.{name}.mean: far outside the range; priors are on "
                    "the score scale, where the range runs from 0 (worse) to 1 (better)"
                )
    for name, endpoint in design.endpoints.items():
        if endpoint.margin >= endpoint.width:
            yield f"{name}.margin: it is as large as the whole range; check its unit"
        if endpoint.type == "binary" and "noise_sd" not in endpoint.model_fields_set:
            yield (
                f"{name}.noise_sd: the default of 0.25 understates a binary endpoint's noise "
                "unless its rate is near 0 or 1; consider 0.5"
            )
