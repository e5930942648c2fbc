"""What a result's reader should know before relying on it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rits.design import Design
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.results.summary import Figure, Result
from rits.simulation.scenario.document import Scenario

_HARDLY_ADAPTS = 0.5  # of participants allocated after the first efficacy result


def warnings(scenario: Scenario, result: Result, kept: dict[str, Any]) -> Iterator[str]:
    """`kept` holds the tally's figures for each trial."""
    design, method = scenario.design, ANALYSES[result.analysis].traits
    yield from _verdict("Efficacy", result.miscoverage_any, result.alpha)
    yield from _verdict("Safety", result.safety_miscoverage_any, result.alpha)
    yield from _unseen(kept["width_at_end"])
    yield from _hardly_adapts(design, kept["after_efficacy_results"].mean())
    yield from _unstated(scenario)
    if method.tests_dose_response and design.doses is None:
        yield "No test for a dose response was simulated, because the design has no `doses`."


def _verdict(endpoint: str, missed: Figure | None, alpha: float) -> Iterator[str]:
    if missed is None or missed.value is None or missed.value <= alpha:
        return
    clear = missed.se is not None and missed.value - 2 * missed.se > alpha
    advice = (
        "Do not rely on these intervals."
        if clear
        else "That is within Monte Carlo error; run more trials to tell."
    )
    yield f"{endpoint} miscoverage is {missed.text('.1%')}, above alpha ({alpha:.1%}). {advice}"


def _unseen(width: Any) -> Iterator[str]:
    if (share := np.isnan(width).any(axis=1).mean()) > 0.01:
        yield (
            f"In {share:.0%} of trials some dose had no interval at the end, as happens when it "
            "closes early or has few results. A look with no interval cannot count as a miss."
        )


def _hardly_adapts(design: Design, informed: float) -> Iterator[str]:
    if design.allocation.method != "equal" and informed < _HARDLY_ADAPTS:
        yield (
            f"Follow-up is so long that this trial hardly adapts: {1 - informed:.0%} of "
            "participants are randomized before the first efficacy result is in. Consider equal "
            "allocation, slower accrual or an earlier visit."
        )


def _unstated(scenario: Scenario) -> Iterator[str]:
    stated = scenario.truth.adverse_events if scenario.truth else {}
    if absent := [kind for kind in scenario.design.adverse_events if kind not in stated]:
        yield f"Not simulated, as `truth.adverse_events` gives no risks: {', '.join(absent)}."
    for arm in scenario.design.allocation.closed_at_start:
        if scenario.open_after.get(arm, np.inf) >= scenario.design.planned_size:
            yield f"{arm} never opens. Say when it does with `open_after`."
