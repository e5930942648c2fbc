"""Warnings about a design that is valid but risky."""

import math
from collections.abc import Iterator
from statistics import fmean

from rits.design.arm_warnings import arm_warnings
from rits.design.covariates import Category, Number
from rits.design.options import MonitoringOptions
from rits.design.protocol import Design


def design_warnings(design: Design) -> list[str]:
    """Each begins with the key that it is about."""
    checks = (
        arm_warnings,
        _margin,
        _visits,
        _allocation,
        _ratio_and_blocks,
        _monitoring,
        _scales,
        _conduct,
    )
    return [warning for check in checks for warning in check(design)]


def block_sizes(design: Design) -> str | None:
    """Not a warning, but `sizes` are easily taken for numbers of participants."""
    if (blocks := design.allocation.blocks) is None:
        return None
    shares = zip(design.arms, design.ratio, strict=True)
    total = sum(share for arm, share in shares if arm not in design.allocation.closed_at_start)
    sizes = " or ".join(str(size * total) for size in sorted(set(blocks.sizes)))
    return (
        f"Blocks hold {sizes} participants: `sizes` are multiples of the ratio's sum, which is "
        f"{total} for the arms that start open."
    )


def _margin(design: Design) -> Iterator[str]:
    efficacy = design.efficacy
    # Edition 1 has no target, so there a small margin is ordinary.
    least = 0 if design.has_target else 0.3 * efficacy.score_noise_sd
    if least < efficacy.score_margin < 1 and design.target == efficacy.margin:
        yield (
            f"efficacy.margin: a test must show a benefit beyond {efficacy.margin:g}, which takes "
            "many more participants than showing a benefit; if it is the benefit that you hope "
            f"for, give it as `target`{' (with `edition: 2`)' * (not design.has_target)} instead"
        )


def _visits(design: Design) -> Iterator[str]:
    if design.visits and not design.has_visits and not (design.supply and design.supply.visits):
        yield "visits: nothing uses them; list an endpoint's own, as in `efficacy.visits`"
    for name, endpoint in design.endpoints.items():
        if endpoint.visits and endpoint.expected_delay_days:
            yield f"{name}.expected_delay_days: it has no effect, as each visit has its `window`"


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
    if not design.allocation.traits.uses_priors and design.allocation.prior_sd != 1:
        yield "allocation.prior_sd: it has no effect without `model: separate`"
    is_own = design.edition == 1 or "floor" in design.allocation.model_fields_set
    if design.monitoring.traits.bounded and design.floors[0] < 0.2 and is_own:
        yield (
            "allocation.floor: every comparison needs the control, and its floor of "
            f"{design.floors[0]:g} costs power; consider 0.25 for it, and compare with `rits size`"
        )


def _ratio_and_blocks(design: Design) -> Iterator[str]:
    options, blocks = design.allocation, design.allocation.blocks
    adapts = options.method != "equal"
    if adapts and options.ratio and not design.burn_in:
        yield "allocation.ratio: it holds only in the burn-in, and there is none; set floors"
    if blocks is None:
        return
    if len(set(blocks.sizes)) == 1:
        yield (
            "allocation.blocks.sizes: with one size, whoever learns the arms can predict the end "
            "of each block; give two or more, such as [1, 2]"
        )
    levels = {each.name: len(each.levels) for each in design.covariates if type(each) is Category}
    strata = math.prod(levels.get(name, 2) for name in blocks.strata)  # at least two sites
    needed = math.ceil(strata * fmean(blocks.sizes) * sum(design.ratio))
    blocked = min(design.burn_in, design.planned_size) if adapts else design.planned_size
    if blocked < needed:
        yield (
            f"allocation.blocks: {blocked} participants are allocated in blocks, but one block in "
            f"each stratum takes about {needed}, so the arms may not balance; use fewer strata, "
            f"smaller blocks or a longer {'burn-in' if adapts else 'trial'}"
        )


def _monitoring(design: Design) -> Iterator[str]:
    options = design.monitoring
    first_look, method = options.first_look, options.traits
    if first_look > design.planned_size:
        yield "monitoring.first_look: beyond the planned size, so there will never be an interval"
    # Edition 2's boundary is very wide early on, and its first look is half way through.
    least = 4 if design.has_final_look and method.bounded else 20
    if first_look < least * len(design.arms):
        yield (
            f"monitoring.first_look: under {least} participants an arm, the asymptotic guarantee "
            "may not hold yet; check the miscoverage with `rits simulate`"
        )
    if not method.uses_ridge and options.ridge != MonitoringOptions().ridge:
        yield f"monitoring.ridge: `{options.method}` chooses its own penalties, so it has no effect"
    if not method.predicts and options.futility_chance is not None:
        yield "monitoring.futility_chance: it has no effect unless the method is `horizon`"
    elif design.futility_chance > 0.2:
        yield (
            "monitoring.futility_chance: above 0.2, futility is raised in many trials that would "
            "have succeeded; check the power with `rits simulate`"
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
        yield from endpoint.warnings(name)
        if endpoint.missing_as is not None and endpoint.score(endpoint.missing_as) >= 1:
            yield (
                f"{name}.missing_as: it counts a missing result as the best possible, which "
                "favours an arm that people leave; check it against `better`"
            )


def _conduct(design: Design) -> Iterator[str]:
    if design.mode == "live" and design.disclose_propensities:
        yield (
            "disclose_propensities: `irt` keys of this live trial will see the propensities, "
            "which hint at interim results and show when a dose is closed; set it to false"
        )
    if design.supply and not design.supply.kits:
        yield "supply: it has no effect without `kits: true`"
    elif design.supply and not design.supply.min_days_to_expiry:
        yield (
            "supply.min_days_to_expiry: at 0, a kit can be handed out on its last day; "
            "set it to at least the days for which a kit is used"
        )
    if pattern := design.participant_id_pattern:
        ids = 10 ** pattern.count("#") * 26 ** pattern.count("A")
        if ids < design.planned_size:
            yield (
                f"participant_id_pattern: the ids that fit it number {ids}, fewer than the planned "
                "size; `#` is a digit, `A` is a letter, and anything else stands for itself"
            )
