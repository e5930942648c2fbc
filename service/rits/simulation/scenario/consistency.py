"""Where a scenario contradicts itself or its design."""

from collections.abc import Collection, Iterator, Sequence

from rits.design import Category, Design
from rits.design.values import suggest
from rits.errors import Fault
from rits.simulation.scenario.distributions import Distribution
from rits.simulation.scenario.keys import Response, ScenarioKeys, Truth


def faults(scenario: ScenarioKeys) -> list[Fault]:
    found = [*_source(scenario), *_timing(scenario), *_openings(scenario)]
    if isinstance(scenario.dropout, dict):
        found += _unknown("dropout", scenario.dropout, scenario.design.arms)
    if scenario.truth:
        for check in (_covariates, _responses, _adverse_events):
            found += check(scenario.design, scenario.truth)
    return found


def _unknown(field: str, given: Collection[str], known: Sequence[str]) -> Iterator[Fault]:
    for name in given:
        if name not in known:
            advice = suggest(name, known) if known else "it has none"
            yield Fault(f"{field}.{name}", f"not in the design; {advice}")


def _one_for_each_arm(field: str, given: Collection[str], design: Design) -> Iterator[Fault]:
    yield from _unknown(field, given, design.arms)
    if absent := [arm for arm in design.arms if arm not in given]:
        yield Fault(field, f"needs a mean for {', '.join(absent)} too")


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


def _openings(scenario: ScenarioKeys) -> Iterator[Fault]:
    design = scenario.design
    for field, arms in (("open_after", scenario.open_after), ("close_after", scenario.close_after)):
        yield from _unknown(field, arms, design.arms)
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
        yield from _one_for_each_arm(f"truth.{name}.means", response.means, design)
        kind, shape = endpoint.type, response.noise.shape
        if shape is not None and (shape == "binary") != (kind == "binary"):
            yield Fault(f"truth.{name}.noise.shape", f"the design's endpoint is {kind}", shape)


def _adverse_events(design: Design, truth: Truth) -> Iterator[Fault]:
    yield from _unknown("truth.adverse_events", truth.adverse_events, design.adverse_events)
    for name, risks in truth.adverse_events.items():
        yield from _one_for_each_arm(f"truth.adverse_events.{name}", risks, design)
