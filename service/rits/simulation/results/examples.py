"""A study's first few trials, look by look. They are not chosen for how they turned out."""

from dataclasses import dataclass

import numpy as np

from rits.simulation.engine.committee import Committee
from rits.stats.flags import NO_WINNER

EXAMPLES = 3
_MOST_LOOKS = 200


@dataclass(frozen=True)
class Example:
    """Efficacy contrasts are by dose and then by look, in the endpoint's own units."""

    n: list[int]  # how many participants' follow-up has ended
    estimates: list[list[float | None]]
    bounds: list[list[list[float | None]]]  # one side of the interval, then the other
    stop_n: int
    reason: str | None  # efficacy, futility or harm; None if no flag was raised
    recommended: str | None
    randomized: list[int]  # by arm, at the stop
    stop_time: float


def example(committee: Committee, row: int) -> Example:
    design, looks, stop = committee.design, committee.looks, committee.stop[1][row]
    ended = looks.timeline.ended_by(looks.times)[row]
    shown = np.union1d(np.linspace(0, len(ended) - 1, _MOST_LOOKS).round().astype(int), stop)
    contrasts = committee.efficacy.contrasts[row, shown]
    values = design.efficacy.step * np.array([contrasts.estimate, contrasts.lower, contrasts.upper])
    estimates, *bounds = np.where(np.isnan(values), None, values).mT.tolist()  # type: ignore[call-overload]
    dosed = looks.arm[row, looks.timeline.entry[row] <= looks.times[row, stop]]
    dose = committee.recommended[row]
    return Example(
        n=ended[shown].tolist(),
        estimates=estimates,
        bounds=bounds,
        stop_n=int(ended[stop]),
        reason=next((name for name, at in committee.reasons.items() if at[row, stop]), None),
        recommended=None if dose == NO_WINNER else design.arms[1 + dose],
        randomized=np.bincount(dosed, minlength=len(design.arms)).tolist(),
        stop_time=float(looks.times[row, stop]),
    )
