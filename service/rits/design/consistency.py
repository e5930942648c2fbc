"""Where one key of a design contradicts another."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from rits.design.values import normalize_label, suggest
from rits.errors import Fault

if TYPE_CHECKING:
    from rits.design.protocol import Design


def faults(design: Design) -> list[Fault]:
    checks = (_options, _floors, _priors, _doses, _ratio_and_blocks, _closed_at_start)
    return [fault for check in checks for fault in check(design)]


def _options(design: Design) -> Iterator[Fault]:
    if design.seed is not None and design.mode == "live":
        yield Fault("seed", "a live trial draws its own seed; remove it, or set `mode: test`")
    if design.safety is None and design.allocation.method == "rits":
        yield Fault("safety", "required by allocation method rits; add it, or use ts or equal")
    if design.efficacy.alert is not None:
        yield Fault("efficacy.alert", "only the safety endpoint has an alert; move it there")
    if design.has_kits and design.sites != "registered":
        yield Fault("supply.kits", "kits are shipped to known sites; set `sites: registered`")
    covariates = {normalize_label(covariate.name) for covariate in design.covariates}
    for name in design.adverse_events:
        if normalize_label(name) in covariates:
            yield Fault("adverse_events", "a covariate has this name; choose another", name)


def _unknown_arms(design: Design, field: str, named: Collection[str]) -> Iterator[Fault]:
    for arm in named:
        if arm not in design.arms:
            yield Fault(f"{field}.{arm}", f"not an arm; {suggest(arm, design.arms)}")


def _one_for_each_arm(design: Design, field: str, named: Collection[str], what: str) -> list[Fault]:
    found = list(_unknown_arms(design, field, named))
    if absent := [arm for arm in design.arms if arm not in named]:
        found.append(Fault(field, f"needs a {what} for {', '.join(absent)} too"))
    return found


def _floors(design: Design) -> Iterator[Fault]:
    floor = design.allocation.floor
    if isinstance(floor, dict) and set(floor) != set(design.arms):
        yield from _one_for_each_arm(design, "allocation.floor", floor, "floor")
    elif (total := math.fsum(design.floors)) > 1 - 1e-12:
        yield Fault("allocation.floor", f"the floors sum to {total:g}; expected less than 1")


def _priors(design: Design) -> Iterator[Fault]:
    yield from _unknown_arms(design, "allocation.priors", design.allocation.priors)
    for arm, priors in design.allocation.priors.items():
        for name, prior in priors.items():
            field = f"allocation.priors.{arm}.{name}"
            if name not in design.endpoints:
                yield Fault(field, f"the design has no {name} endpoint")
            for key, value in prior:
                if isinstance(value, tuple) and len(value) != design.width:
                    expected = f"{design.width} numbers: the intercept, then each feature column"
                    yield Fault(f"{field}.{key}", f"expected {expected}", value)


def _doses(design: Design) -> Iterator[Fault]:
    if design.monitoring.primary == "trend":
        if design.monitoring.method != "horizon":
            yield Fault("monitoring.primary", "only `method: horizon` has a trend")
        if design.doses is None:
            yield Fault("doses", "required by `primary: trend`; give each arm's dose as a number")
    if design.doses is None:
        return
    yield from _one_for_each_arm(design, "doses", design.doses, "dose")
    for arm, dose in design.doses.items():
        if (dose == 0) != (arm == design.arms[0]):
            yield Fault(f"doses.{arm}", "expected 0 for the control, and more for the rest", dose)


def _ratio_and_blocks(design: Design) -> Iterator[Fault]:
    ratio, blocks = design.allocation.ratio, design.allocation.blocks
    if ratio is not None:
        yield from _one_for_each_arm(design, "allocation.ratio", ratio, "share")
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


def _closed_at_start(design: Design) -> Iterator[Fault]:
    field, closed = "allocation.closed_at_start", design.allocation.closed_at_start
    yield from _unknown_arms(design, field, closed)
    if design.arms[0] in closed:
        yield Fault(field, "the control is always open", design.arms[0])
    elif set(design.arms[1:]) <= set(closed):
        yield Fault(field, "expected at least one dose to be open at the start")
    if len(set(closed)) < len(closed):
        yield Fault(field, "names a dose twice")
