"""Where one key of a design contradicts another."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from rits.design.keys import DesignKeys
from rits.design.shapes import MAX_SHAPES
from rits.design.values import normalize_label, suggest
from rits.errors import Fault


def faults(design: DesignKeys) -> list[Fault]:
    if found := list(_edition(design)):
        return found
    of_arms = (_floors, _priors, _doses, _comparators, _ratio_and_blocks, _closed_at_start)
    checks = (_options, *of_arms, _primary, _shapes, _visits)
    return [fault for check in checks for fault in check(design)]


def _edition(design: DesignKeys) -> Iterator[Fault]:
    if design.edition > 1:
        return
    used: dict[str, object] = {
        "visits": design.visits,
        "comparators": design.comparators,
        "allocation.model": "model" in design.allocation.model_fields_set,
        "monitoring.shapes": design.monitoring.shapes,
        "monitoring.primary": design.monitoring.primary == "shapes",
        "supply.visits": design.supply and design.supply.visits,
    }
    for name, endpoint in design.endpoints.items():
        used |= {f"{name}.visits": endpoint.visits, f"{name}.target": endpoint.target is not None}
    for field, is_used in used.items():
        if is_used:
            yield Fault(field, "this needs `edition: 2` at the top of the design")


def _options(design: DesignKeys) -> Iterator[Fault]:
    if design.seed is not None and design.mode == "live":
        yield Fault("seed", "a live trial draws its own seed; remove it, or set `mode: test`")
    if design.safety is None and design.allocation.method == "rits":
        yield Fault("safety", "required by allocation method rits; add it, or use ts or equal")
    if design.efficacy.alert is not None:
        yield Fault("efficacy.alert", "only the safety endpoint has an alert; move it there")
    if design.safety and design.safety.target is not None:
        yield Fault("safety.target", "only efficacy has one; safety's `margin` limits the harm")
    if design.has_kits and design.sites != "registered":
        yield Fault("supply.kits", "kits are shipped to known sites; set `sites: registered`")
    covariates = {normalize_label(covariate.name) for covariate in design.covariates}
    for name in design.adverse_events:
        if normalize_label(name) in covariates:
            yield Fault("adverse_events", "a covariate has this name; choose another", name)


def unknown_arms(design: DesignKeys, field: str, named: Collection[str]) -> Iterator[Fault]:
    for arm in named:
        if arm not in design.arms:
            yield Fault(f"{field}.{arm}", f"not an arm; {suggest(arm, design.arms)}")


def one_for_each_arm(
    design: DesignKeys, field: str, named: Collection[str], what: str
) -> list[Fault]:
    found = list(unknown_arms(design, field, named))
    if absent := [arm for arm in design.arms if arm not in named]:
        found.append(Fault(field, f"needs {what} for {', '.join(absent)} too"))
    return found


def _floors(design: DesignKeys) -> Iterator[Fault]:
    floor = design.allocation.floor
    if isinstance(floor, dict) and set(floor) != set(design.arms):
        yield from one_for_each_arm(design, "allocation.floor", floor, "a floor")
    elif (total := math.fsum(design.floors)) > 1 - 1e-12:
        yield Fault("allocation.floor", f"the floors sum to {total:g}; expected less than 1")


def _priors(design: DesignKeys) -> Iterator[Fault]:
    if design.allocation.priors and not design.allocation.traits.uses_priors:
        yield Fault("allocation.priors", "they need `model: separate`; set it, or remove them")
    yield from unknown_arms(design, "allocation.priors", design.allocation.priors)
    for arm, priors in design.allocation.priors.items():
        for name, prior in priors.items():
            field = f"allocation.priors.{arm}.{name}"
            if name not in design.endpoints:
                yield Fault(field, f"the design has no {name} endpoint")
            for key, value in prior:
                if isinstance(value, tuple) and len(value) != design.width:
                    expected = f"{design.width} numbers: the intercept, then each feature column"
                    yield Fault(f"{field}.{key}", f"expected {expected}", value)


def _doses(design: DesignKeys) -> Iterator[Fault]:
    if design.doses is None:
        return
    if design.edition == 1:
        yield from one_for_each_arm(design, "doses", design.doses, "a dose")
    else:
        yield from unknown_arms(design, "doses", design.doses)
        if design.arms[0] not in design.doses or len(design.doses) < 2:
            yield Fault("doses", f"expected 0 for {design.arms[0]}, and at least one other dose")
    for arm, dose in design.doses.items():
        if arm in design.comparators:
            yield Fault(f"doses.{arm}", "a comparator is not on the curve; leave it out", dose)
        elif (dose == 0) != (arm == design.arms[0]):
            yield Fault(f"doses.{arm}", "expected 0 for the control, and more for the rest", dose)


def _comparators(design: DesignKeys) -> Iterator[Fault]:
    yield from unknown_arms(design, "comparators", design.comparators)
    if design.arms[0] in design.comparators:
        yield Fault("comparators", "the first arm is the control", design.arms[0])
    elif not design.dose_arms:
        yield Fault("comparators", "expected at least one arm to be left as a dose")
    if len(set(design.comparators)) < len(design.comparators):
        yield Fault("comparators", "names an arm twice")


def _primary(design: DesignKeys) -> Iterator[Fault]:
    if (primary := design.monitoring.primary) == "doses":
        return
    if not design.monitoring.traits.tests_dose_response:
        test = "trend" if primary == "trend" else "shapes test"
        yield Fault("monitoring.primary", f"only `method: horizon` has a {test}")
    if design.doses is None:
        yield Fault("doses", f"required by `primary: {primary}`; give each arm's dose as a number")


def _shapes(design: DesignKeys) -> Iterator[Fault]:
    field, shapes = "monitoring.shapes", design.monitoring.shapes
    if len(shapes) > MAX_SHAPES or len(set(shapes)) < len(shapes):
        yield Fault(field, f"expected at most {MAX_SHAPES} shapes, and none twice")
    elif shapes and not design.doses:
        yield Fault(field, "they need `doses`; give each arm's dose as a number")
    elif design.doses:
        for index, shape in enumerate(shapes):
            with np.errstate(all="ignore"):
                highest = shape.at(list(design.doses.values())).max()
            if not 1e-30 < highest < 1e60:
                message = "at these doses it does not rise, or is too steep; check its unit"
                yield Fault(f"{field}[{index}]", message, shape.label)


def _visits(design: DesignKeys) -> Iterator[Fault]:
    lists = {f"{name}.visits": endpoint.visits for name, endpoint in design.endpoints.items()}
    lists["supply.visits"] = design.supply.visits if design.supply else ()
    for field, names in lists.items():
        if names and not design.visits:
            yield Fault(field, "they need a schedule, such as `visits: {week 4: 28, week 12: 84}`")
        elif unknown := [name for name in names if name not in design.visits]:
            message = f"not in the design's `visits`; {suggest(unknown[0], design.visits)}"
            yield Fault(field, message, unknown[0])
        elif list(names) != (in_order := [name for name in design.visits if name in names]):
            yield Fault(field, f"expected them in the order of their days: {', '.join(in_order)}")


def _ratio_and_blocks(design: DesignKeys) -> Iterator[Fault]:
    ratio, blocks = design.allocation.ratio, design.allocation.blocks
    if ratio is not None:
        yield from one_for_each_arm(design, "allocation.ratio", ratio, "a share")
    if blocks is None:
        return
    field = "allocation.blocks.strata"
    types = {"site": "category"} | {each.name: each.type for each in design.covariates}
    possible = [name for name in types if types[name] == "category"]
    for name in blocks.strata:
        if name not in possible:
            message = f"not `site` or a category covariate; {suggest(name, possible)}"
            yield Fault(field, message, name)
    if len(set(blocks.strata)) < len(blocks.strata):
        yield Fault(field, "names a stratum twice")


def _closed_at_start(design: DesignKeys) -> Iterator[Fault]:
    field, closed = "allocation.closed_at_start", design.allocation.closed_at_start
    yield from unknown_arms(design, field, closed)
    if design.arms[0] in closed:
        yield Fault(field, "the control is always open", design.arms[0])
    elif closed and all(design.arms[arm] in closed for arm in design.dose_arms):
        yield Fault(field, "expected at least one dose to be open at the start")
    if len(set(closed)) < len(closed):
        yield Fault(field, "names a dose twice")
