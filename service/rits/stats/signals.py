"""Safety signals: an exact test of whether events gather in some arms.

If no arm changes who has an event, each event falls in a group of arms with the chance that
was logged for that group. The evidence is a mixture of likelihood ratios against that, so Ville's
inequality bounds false signals however often it is read. See docs/method.md, "Safety signals".

The groups are each dose and then, with two or more doses, all doses together. A comparator's
events are left out, so they can neither raise a dose's signal nor hide it.
"""

import numpy as np
from scipy.special import logsumexp

from rits.design import Design
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.series import Series

_RELATIVE_RISKS = np.array([2.0, 4, 8, 16, 32])  # θ


def groups(design: Design) -> Bools:
    """Which arms are in each group, (groups, K)."""
    each = np.eye(len(design.arms), dtype=bool)[design.dose_arms]
    return each if len(each) == 1 else np.vstack([each, each.any(axis=0)])


def compared_arms(design: Design) -> Bools:
    """The control and the doses, (K,)."""
    return ~np.isin(np.arange(len(design.arms)), design.comparator_arms)


def threshold(design: Design) -> float:
    """The evidence that raises a signal."""
    return len(groups(design)) / design.monitoring.alpha


def log_evidence(design: Design, arm: Ints, q: Floats) -> Floats:
    """For each group, from the `arm`, (events,), and propensities, (events, K), of the events."""
    return _mixture(_log_ratios(design, arm, q).sum(axis=0))


def by_look(design: Design, series: Series, event: Bools) -> Floats:
    """The log evidence, (trials, looks, groups), where `event`, (trials, n), marks the events."""
    trial, person = np.nonzero(event & (series.first_seen < series.looks))
    ratios = _log_ratios(design, series.sample.arm[trial, person], series.sample.q[trial, person])
    arriving = np.zeros((len(event), series.looks, *ratios.shape[1:]))
    np.add.at(arriving, (trial, series.first_seen[trial, person]), ratios)
    return _mixture(arriving.cumsum(axis=1))


def is_raised(design: Design, log_evidence: Floats) -> Bools:
    """For each group, (..., groups)."""
    raised: Bools = log_evidence >= np.log(threshold(design))
    return raised


def flagged_doses(design: Design, log_evidence: Floats) -> Bools:
    """The doses whose own signal is raised, or all if only their joint one is, (..., K − 1)."""
    raised, doses = is_raised(design, log_evidence), np.array(design.dose_arms)
    own, together = raised[..., : len(doses)], raised[..., -1:]
    flagged = np.zeros((*raised.shape[:-1], len(design.arms) - 1), dtype=bool)
    flagged[..., doses - 1] = own | (together & ~own.any(axis=-1, keepdims=True))
    return flagged


def _log_ratios(design: Design, arm: Ints, q: Floats) -> Floats:
    """Each event's log likelihood ratio, (events, groups, θ)."""
    members, compared = groups(design).T, compared_arms(design)
    chance = (q @ members) / (1 - q @ ~compared)[:, None]
    inside = members[arm][..., None]
    ratios = inside * np.log(_RELATIVE_RISKS) - np.log1p((_RELATIVE_RISKS - 1) * chance[..., None])
    counted: Floats = ratios * compared[arm, None, None]
    return counted


def _mixture(log_ratios: Floats) -> Floats:
    mean: Floats = logsumexp(log_ratios, axis=-1) - np.log(len(_RELATIVE_RISKS))
    return mean
