"""Signs that a table's arms were not drawn from its propensities, in its order.

A logged trial cannot be at odds with itself in these ways, so it is not tested.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtr, bdtrc

from rits.methods import METHOD_TRAITS, MonitoringMethod
from rits.schemas.looks import LookWarning
from rits.stats.arrays import Floats, Ints
from rits.trial.domain.state import State

_BEYOND_CHANCE = 0.001  # a p-value


def table_warnings(state: State, method: MonitoringMethod) -> list[LookWarning]:
    """The excluded count too: they were randomized like the rest, unless a restore lost them."""
    arms = state.design.arms
    people = [p for p in state.participants.values() if not p.is_recovered]
    if len(people) < 2:
        return []
    arm = np.array([arms.index(p.arm) for p in people])
    q = np.array([[p.propensities[name] for name in arms] for p in people])
    found = [*_mismatch(arms, arm, q)] or [*_grouped(arm, q, method)]
    return [LookWarning(code=code, endpoint=None, message=message) for code, message in found]


def _mismatch(arms: tuple[str, ...], arm: Ints, q: Floats) -> Iterator[tuple[str, str]]:
    """Each arm's size is tested against the binomial distribution with its mean propensity."""
    n, counts, share = len(arm), np.bincount(arm, minlength=len(arms)), q.mean(axis=0)
    tails = np.minimum(bdtr(counts, n, share), bdtrc(counts - 1, n, share))
    if 2 * len(arms) * tails.min() < _BEYOND_CHANCE:
        by_arm = zip(arms, counts, n * share, strict=True)
        listed = "; ".join(f"{name}: {count}, expected {due:.0f}" for name, count, due in by_arm)
        yield (
            "allocation_mismatch",
            f"The arms' sizes contradict the propensities ({listed}), so the intervals "
            "may be wrong. Give the design's `allocation.ratio` or the table's propensities, and "
            "a row for everyone who was randomized.",
        )


def _grouped(arm: Ints, q: Floats, method: MonitoringMethod) -> Iterator[tuple[str, str]]:
    """Far more participants have the arm of the one before them than chance allows."""
    repeats, chances = (arm[1:] == arm[:-1]).sum(), q[np.arange(1, len(arm)), arm[:-1]]
    if (
        METHOD_TRAITS[method].allows_for_drift
        and bdtrc(repeats - 1, len(chances), chances.mean()) < _BEYOND_CHANCE
    ):
        yield (
            "sorted_by_arm",
            f"The rows seem to be grouped by arm. `{method}` allows for drift over time, and will "
            "mistake the arms' effects for it. Put the rows in the order of randomization, or "
            "give a `sequence` column.",
        )
