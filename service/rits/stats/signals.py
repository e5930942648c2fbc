"""Safety signals: an exact test of whether events gather in some arms.

If no arm changes who has an event, each event falls in a group of arms with the chance that
was logged for that group. The evidence is a mixture of likelihood ratios against that, so Ville's
inequality bounds false signals however often it is read. See docs/method.md, "Safety signals".

The groups are each dose and then, with two or more doses, all doses together.
"""

from typing import TypeGuard

import numpy as np
from scipy.special import logsumexp

from rits.design import Endpoint
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.series import Series

_RELATIVE_RISKS = np.array([2.0, 4, 8, 16, 32])  # θ


def has_events(safety: Endpoint | None) -> TypeGuard[Endpoint]:
    """Whether a result of this safety endpoint can be an event."""
    return safety is not None and (safety.type == "binary" or safety.alert is not None)


def is_event(safety: Endpoint, values: Floats) -> Bools:
    """Which `values`, in the endpoint's own units and not winsorized, are events. NaN is none."""
    level = 0.5 if safety.type == "binary" else safety.alert
    assert level is not None
    return values <= level if safety.better == "higher" else values >= level


def groups(arm_count: int) -> Bools:
    """Which arms are in each group, (groups, K)."""
    each = np.eye(arm_count, dtype=bool)[1:]
    return each if len(each) == 1 else np.vstack([each, each.any(axis=0)])


def threshold(group_count: int, alpha: float) -> float:
    """The evidence that raises a signal."""
    return group_count / alpha


def log_evidence(arm: Ints, q: Floats) -> Floats:
    """For each group, from the `arm`, (events,), and propensities, (events, K), of the events."""
    return _mixture(_log_ratios(arm, q).sum(axis=0))


def by_look(series: Series, event: Bools) -> Floats:
    """The log evidence, (trials, looks, groups), where `event`, (trials, n), marks the events."""
    trial, person = np.nonzero(event & (series.first_seen < series.looks))
    ratios = _log_ratios(series.sample.arm[trial, person], series.sample.q[trial, person])
    arriving = np.zeros((len(event), series.looks, *ratios.shape[1:]))
    np.add.at(arriving, (trial, series.first_seen[trial, person]), ratios)
    return _mixture(arriving.cumsum(axis=1))


def is_raised(log_evidence: Floats, alpha: float) -> Bools:
    """For each group, (..., groups)."""
    raised: Bools = log_evidence >= np.log(threshold(log_evidence.shape[-1], alpha))
    return raised


def flagged_doses(log_evidence: Floats, alpha: float) -> Bools:
    """The doses whose own signal is raised, or all if only their joint one is, (..., K − 1)."""
    raised = is_raised(log_evidence, alpha)
    if raised.shape[-1] == 1:
        return raised
    own, together = raised[..., :-1], raised[..., -1:]
    flagged: Bools = own | (together & ~own.any(axis=-1, keepdims=True))
    return flagged


def _log_ratios(arm: Ints, q: Floats) -> Floats:
    """Each event's log likelihood ratio, (events, groups, θ)."""
    members = groups(q.shape[-1]).T
    inside, chance = members[arm][..., None], (q @ members)[..., None]
    ratios: Floats = inside * np.log(_RELATIVE_RISKS) - np.log1p((_RELATIVE_RISKS - 1) * chance)
    return ratios


def _mixture(log_ratios: Floats) -> Floats:
    mean: Floats = logsumexp(log_ratios, axis=-1) - np.log(len(_RELATIVE_RISKS))
    return mean
