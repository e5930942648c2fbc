"""One look at one endpoint of one trial: from rows to intervals."""

from bisect import bisect_left
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from rits.design import Design
from rits.design.options import MonitoringMethod
from rits.stats import confidence_sequences
from rits.stats.aipw import Aipw, Estimates
from rits.stats.arrays import Bools, Floats
from rits.stats.confidence_sequences import Intervals
from rits.stats.moments import Sample, moments
from rits.stats.ridge import cross_fit, residuals


@dataclass(frozen=True)
class Look:
    contrasts: Intervals
    means: Intervals
    residuals: Floats


def look(design: Design, sample: Sample, method: MonitoringMethod) -> Look:
    options, arms = design.monitoring, len(design.arms)
    theta, estimates = _estimate(sample, options.ridge)
    alphas = (options.alpha / (arms - 1), options.alpha / arms)
    if method == "guarded":
        contrasts, means = (
            confidence_sequences.guarded(each, alpha, options.first_look, design.planned_size)
            for each, alpha in zip(estimates, alphas, strict=True)
        )
    else:
        firsts = _first_variances(design, sample, estimates)
        contrasts, means = (
            confidence_sequences.published(each, alpha, options.first_look, first)
            for each, alpha, first in zip(estimates, alphas, firsts, strict=True)
        )
    return Look(contrasts, means, residuals(sample, theta))


def _estimate(sample: Sample, ridge: float) -> tuple[Floats, list[Estimates]]:
    """The fit, and the contrasts and means."""
    everyone = moments(sample)
    theta = cross_fit(everyone, ridge)
    aipw = Aipw(everyone, theta)
    contrasts, means = aipw.contrasts(), aipw.means()
    # A closed arm is compared only with those who could have received it.
    for arm in np.flatnonzero((sample.q[sample.known] == 0).any(axis=0)):
        concurrent = Aipw(moments(sample, among=sample.q[:, arm] > 0), theta)
        is_arm = np.arange(sample.q.shape[-1]) == arm
        contrasts = _where(is_arm[1:], concurrent.contrasts(), contrasts)
        means = _where(is_arm, concurrent.means(), means)
    return theta, [contrasts, means]


def _where(chosen: Bools, these: Estimates, others: Estimates) -> Estimates:
    names = [field.name for field in fields(Estimates)]
    return Estimates(*(np.where(chosen, getattr(these, n), getattr(others, n)) for n in names))


def has_variance(estimates: Estimates) -> Bools:
    return estimates.enough & (estimates.sample_variance > estimates.rounding)


def _first_variances(design: Design, sample: Sample, now: list[Estimates]) -> list[Floats]:
    """v at the first look, or at the first later participant at which it exists."""
    cuts = (np.flatnonzero(sample.known) + 1)[design.monitoring.first_look - 1 :].tolist()

    @cache
    def at(cut: int) -> list[Estimates]:
        return _estimate(sample.first(cut), design.monitoring.ridge)[1]

    def first(kind: int, arm: int) -> float:
        def exists(cut: int) -> bool:
            return bool(has_variance(at(cut)[kind])[arm])

        if not cuts or not has_variance(now[kind])[arm]:
            return np.nan
        # Once it exists it goes on existing, so bisection finds the place.
        place = 0 if exists(cuts[0]) else bisect_left(cuts, True, hi=len(cuts) - 1, key=exists)
        return float(at(cuts[place])[kind].sample_variance[arm])

    return [np.array([first(k, a) for a in range(len(each.n))]) for k, each in enumerate(now)]
