"""Where a scenario contradicts itself or its design."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rits.design import Category, Design, Endpoint
from rits.design.consistency import one_for_each_arm, unknown_arms
from rits.design.values import suggest
from rits.errors import Fault
from rits.simulation.scenario.distributions import Distribution
from rits.simulation.scenario.keys import Leaving, ScenarioKeys
from rits.simulation.scenario.truth import Response, Truth


def faults(scenario: ScenarioKeys) -> list[Fault]:
    found = [*_source(scenario), *_timing(scenario), *_dropout(scenario), *_openings(scenario)]
    if scenario.truth:
        for check in (_covariates, _responses, _adverse_events):
            found += check(scenario.design, scenario.truth)
    return found


def _unknown(field: str, given: Collection[str], known: Sequence[str]) -> Iterator[Fault]:
    for name in given:
        if name not in known:
            advice = suggest(name, known) if known else "it has none"
            yield Fault(f"{field}.{name}", f"not in the design; {advice}")


def _source(scenario: ScenarioKeys) -> Iterator[Fault]:
    if scenario.truth is None and scenario.past is None:
        message = "required: a design alone has nothing to be tried against. Write a scenario "
        yield Fault("truth", message + "(`rits simulate null --show` prints one), or give --data")
    if scenario.truth and scenario.past:
        yield Fault("past", "expected either `truth`, or `past` (or --data), but not both")


def _timing(scenario: ScenarioKeys) -> Iterator[Fault]:
    if isinstance(scenario.delay, Distribution) and scenario.delay.probabilities:
        yield Fault("delay", "expected a number of participants, or a distribution of numbers")
    if scenario.calendar and "delay" in scenario.model_fields_set:
        yield Fault("delay", "`calendar` already says when results come; remove one of them")
    if scenario.look_every_weeks and "look_every" in scenario.model_fields_set:
        yield Fault("look_every", "`calendar.look_every_weeks` sets the looks; remove one of them")
    for name, endpoint in scenario.design.endpoints.items() if scenario.calendar else ():
        field, weeks = f"calendar.{name}_weeks", getattr(scenario.calendar, f"{name}_weeks")
        if endpoint.visits and weeks is not None:
            yield Fault(field, "the days of the design's visits already say this; remove it", weeks)
        elif name == "efficacy" and not endpoint.visits and weeks is None:
            yield Fault(field, "required, unless the design gives efficacy its `visits`")


def _dropout(scenario: ScenarioKeys) -> Iterator[Fault]:
    if isinstance(scenario.dropout, dict):
        yield from unknown_arms(scenario.design, "dropout", scenario.dropout)
    if isinstance(scenario.dropout, Leaving) and scenario.design.efficacy.visit_count < 2:
        message = "efficacy has no earlier visit to leave after; give a share, as in `dropout: 0.1`"
        yield Fault("dropout.per_visit", message)


def _openings(scenario: ScenarioKeys) -> Iterator[Fault]:
    design = scenario.design
    for field, arms in (("open_after", scenario.open_after), ("close_after", scenario.close_after)):
        yield from unknown_arms(design, field, arms)
    for arm in design.arms:
        if arm in scenario.open_after and arm not in design.allocation.closed_at_start:
            message = "it is open from the start; list it in `allocation.closed_at_start`"
            yield Fault(f"open_after.{arm}", message)
        if (count := scenario.close_after.get(arm)) is None:
            continue
        if arm == design.arms[0]:
            yield Fault(f"close_after.{arm}", "the control cannot be closed")
        elif count <= scenario.open_after.get(arm, 0):
            yield Fault(f"close_after.{arm}", "expected it to close later than it opens", count)
    if scenario.close_on_harm and not (design.safety or design.adverse_events):
        yield Fault("close_on_harm", "the design has no safety endpoint and no adverse events")


def _covariates(design: Design, truth: Truth) -> Iterator[Fault]:
    for covariate in design.covariates:
        field, given = f"truth.covariates.{covariate.name}", truth.covariates.get(covariate.name)
        if given is None:
            yield Fault(field, "the design uses it, so it needs a distribution")
        elif isinstance(covariate, Category) != (given.probabilities is not None):
            yield Fault(field, f"the design has it as a {covariate.type}")
        elif isinstance(covariate, Category):
            yield from _unknown(field, given.probabilities or {}, covariate.levels)


def _responses(design: Design, truth: Truth) -> Iterator[Fault]:
    for name, endpoint in design.endpoints.items():
        response: Response | None = getattr(truth, name)
        if response is None:
            yield Fault(f"truth.{name}", "the design has this endpoint, so it needs a truth")
            continue
        yield from one_for_each_arm(design, f"truth.{name}.means", response.means, "a mean")
        shape, field = response.noise.shape, f"truth.{name}"
        if shape is not None and shape not in endpoint.noise_shapes:
            yield Fault(f"{field}.noise.shape", f"the design's endpoint is {endpoint.type}", shape)
        if isinstance(response.noise.sd, dict):
            yield from one_for_each_arm(design, f"{field}.noise.sd", response.noise.sd, "an sd")
        if endpoint.visits:
            yield from _onset(f"{field}.onset", response, endpoint, design)
            yield from _visit_means(f"{field}.visit_means", response, endpoint, design)
            yield from _visit_correlation(f"{field}.visit_correlation", response, endpoint)
            continue
        for key in ("onset", "visit_means", "visit_correlation"):
            if key in response.model_fields_set:
                yield Fault(f"{field}.{key}", f"the design gives {name} no `visits`")


def _onset(field: str, response: Response, endpoint: Endpoint, design: Design) -> Iterator[Fault]:
    if isinstance(onset := response.onset, dict):
        yield from one_for_each_arm(design, field, {design.arms[0], *onset}, "a list")
        lists = {f"{field}.{arm}": shares for arm, shares in onset.items()}
    else:
        lists = {field: onset} if onset else {}
    for place, shares in lists.items():
        if len(shares) != endpoint.visit_count or shares[-1] != 1:
            message = f"expected a share for each of the {endpoint.visit_count} visits, ending in 1"
            yield Fault(place, message, list(shares))


def _visit_means(
    field: str, response: Response, endpoint: Endpoint, design: Design
) -> Iterator[Fault]:
    yield from _unknown(field, response.visit_means, endpoint.visits)
    for visit, means in response.visit_means.items():
        if visit == endpoint.visits[-1]:
            yield Fault(f"{field}.{visit}", "`means` gives the last visit's; remove this")
        yield from one_for_each_arm(design, f"{field}.{visit}", means, "a mean")


def _visit_correlation(field: str, response: Response, endpoint: Endpoint) -> Iterator[Fault]:
    given, count = response.visit_correlation, endpoint.visit_count
    if isinstance(given, tuple) and {len(given), *map(len, given)} != {count}:
        yield Fault(field, f"expected a number, or {count} rows of {count}: one for each visit")
        return
    matrix = response.correlations(count)
    if (matrix != matrix.T).any() or (matrix.diagonal() != 1).any():
        yield Fault(field, "expected a symmetric matrix with 1 on its diagonal")
    elif np.linalg.eigvalsh(matrix)[0] < 1e-9:
        yield Fault(field, "these correlations cannot all hold: they are not positive definite")


def _adverse_events(design: Design, truth: Truth) -> Iterator[Fault]:
    yield from _unknown("truth.adverse_events", truth.adverse_events, design.adverse_events)
    for name, risks in truth.adverse_events.items():
        yield from one_for_each_arm(design, f"truth.adverse_events.{name}", risks, "a risk")
