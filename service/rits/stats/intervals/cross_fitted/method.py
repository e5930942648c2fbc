"""Methods `guarded` and `published`: cross-fitted AIPW with an asymptotic confidence sequence.

They follow Kanrar, Li, Ghodsi and Gamalo, "Risk-inclusive Contextual Bandits for Early Phase
Clinical Trials". See docs/edition-1.md, "Methods guarded and published".
"""

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rits.design import Design, EndpointName
from rits.schemas.looks import Measure
from rits.stats.arrays import Bools, Floats, combine
from rits.stats.intervals.cross_fitted import confidence_sequences, ridge
from rits.stats.intervals.cross_fitted.aipw import Aipw, Estimates
from rits.stats.intervals.method import Method, alpha_of_contrast, alpha_of_mean
from rits.stats.intervals.moments import Moments, moments
from rits.stats.intervals.results import Analysis, Effects, Intervals
from rits.stats.intervals.running import masked_moments
from rits.stats.intervals.sample import LookData, Sample, observed_propensities
from rits.stats.intervals.series import Series


class _CrossFitted(Method):
    """Each measure is fitted apart, from its final results."""

    def look(self, design: Design, data: LookData) -> dict[Measure, Analysis]:
        samples: dict[Measure, Sample] = {name: data.samples[name] for name in data.samples}
        if len(samples) == 2:
            samples["utility"] = _utility(design, samples["efficacy"], samples["safety"])
        size = data.first_size or design.planned_size
        return {name: self._look(design, each, size) for name, each in samples.items()}

    def fit_series(
        self, design: Design, series: Mapping[EndpointName, Series]
    ) -> dict[EndpointName, Effects]:
        return {name: Effects(self._contrasts(design, each)) for name, each in series.items()}

    def utility(self, design: Design, efficacy: Series, safety: Series) -> Floats:
        sample = _utility(design, efficacy.sample, safety.sample)
        both = Series(sample, np.maximum(efficacy.first_seen, safety.first_seen), efficacy.looks)
        return self._contrasts(design, both).estimate

    @abstractmethod
    def _look(self, design: Design, sample: Sample, first_size: int) -> Analysis: ...

    @abstractmethod
    def _contrasts(self, design: Design, series: Series) -> Intervals: ...


class Guarded(_CrossFitted):
    """Its variance is never below the paper's. It stays tuned to the size first planned."""

    def _look(self, design: Design, sample: Sample, first_size: int) -> Analysis:
        theta, estimates = _estimate(design, sample)
        intervals = [
            confidence_sequences.guarded(each, alpha, design.monitoring.first_look, first_size)
            for each, alpha in zip(estimates, _alphas(design), strict=True)
        ]
        variance = confidence_sequences.guarded_variance(estimates[1])
        return _analysis(sample, theta, intervals, variance)

    def _contrasts(self, design: Design, series: Series) -> Intervals:
        now, m = _series_contrasts(design, series, adjusted=True), design.monitoring.first_look
        return confidence_sequences.guarded(now, alpha_of_contrast(design), m, design.planned_size)

    def final_radius(self, design: Design, alpha: float) -> float:
        end, m = _at_the_end(design), design.monitoring.first_look
        return _radius(end, confidence_sequences.guarded(end, alpha, m, design.planned_size))


@dataclass(frozen=True)
class Published(_CrossFitted):
    """Exactly the paper's method."""

    adjusted: bool = True  # without the outcome model, a series is the simulator's IPW baseline

    def _look(self, design: Design, sample: Sample, first_size: int) -> Analysis:
        theta, estimates = _estimate(design, sample)
        firsts = _first_variances(design, sample, estimates)
        intervals = [
            confidence_sequences.published(each, alpha, design.monitoring.first_look, first)
            for each, alpha, first in zip(estimates, _alphas(design), firsts, strict=True)
        ]
        return _analysis(sample, theta, intervals, estimates[1].sample_variance)

    def _contrasts(self, design: Design, series: Series) -> Intervals:
        now = _series_contrasts(design, series, self.adjusted)
        m, counts = design.monitoring.first_look, series.counts
        if counts is not None and counts[0] <= m and (np.diff(counts) <= 1).all():
            # There is a look after each result in turn, so the log cut off is an earlier look.
            look = (_has_variance(now) & (now.n >= m)).argmax(axis=1, keepdims=True)
            first = np.take_along_axis(now.sample_variance, look, axis=1)
        else:
            first = series.map(partial(self._first_variances_by_look, design))
        return confidence_sequences.published(now, alpha_of_contrast(design), m, first)

    def final_radius(self, design: Design, alpha: float) -> float:
        end, m = _at_the_end(design), design.monitoring.first_look
        return _radius(end, confidence_sequences.published(end, alpha, m, end.sample_variance))

    def _first_variances_by_look(self, design: Design, sample: Sample, seen: Bools) -> Floats:
        def contrasts(known: Bools) -> Estimates:
            among = partial(masked_moments, sample, known)
            return _contrasts(design, sample, among(None), among, self.adjusted)

        m, known = design.monitoring.first_look, seen & sample.known
        now, rank = contrasts(known), known.cumsum(axis=1)
        needed, first = _has_variance(now) & (now.n >= m), np.full(now.n.shape, np.nan)
        for cut in range(m, rank.max() + 1):
            if not (looks := needed.any(axis=1)).any():
                break
            then = contrasts((known & (rank <= cut))[looks])
            found = needed[looks] & _has_variance(then)
            first[looks] = np.where(found, then.sample_variance, first[looks])
            needed[looks] &= ~found
        return first


IPW = Published(adjusted=False)


def _alphas(design: Design) -> tuple[float, float]:
    return alpha_of_contrast(design), alpha_of_mean(design)


def _at_the_end(design: Design) -> Estimates:
    """A contrast of zero, with the variance that equal allocation gives."""
    n = np.array([float(design.planned_size)])
    variance = np.array([2 * len(design.arms) * design.efficacy.score_noise_sd**2])
    return Estimates(n, 0 * n, variance, variance, enough=n > 0, rounding=0 * n)


def _radius(end: Estimates, interval: Intervals) -> float:
    return float((interval.upper / np.sqrt(end.sample_variance / end.n))[0])


def _utility(design: Design, efficacy: Sample, safety: Sample) -> Sample:
    return replace(efficacy, score=design.utility(efficacy.score, safety.score), earlier=None)


def _analysis(
    sample: Sample, theta: Floats, intervals: Sequence[Intervals], mean_variance: Floats
) -> Analysis:
    q, residuals = observed_propensities(sample)[sample.known], ridge.residuals(sample, theta)
    weighted = sample.in_arm[sample.known] * residuals[:, None] / np.where(q > 0, q, np.nan)
    g = ridge.predictions(sample, theta) + weighted
    return Analysis(Effects(intervals[0]), intervals[1], mean_variance, residuals, g)


def _estimate(design: Design, sample: Sample) -> tuple[Floats, list[Estimates]]:
    """The fit, and the contrasts and means."""
    everyone = moments(sample)
    theta = ridge.cross_fit(everyone, design.monitoring.ridge)
    aipw = Aipw(everyone, theta)
    estimates = [aipw.contrasts(), aipw.means()]
    for arm in _ever_closed(sample):
        concurrent = Aipw(moments(sample, among=sample.q[:, arm] > 0), theta)
        estimates[0] = _replace_one(estimates[0], arm - 1, concurrent.contrasts())
        estimates[1] = _replace_one(estimates[1], arm, concurrent.means())
    return theta, estimates


def _series_contrasts(design: Design, series: Series, adjusted: bool) -> Estimates:
    return _contrasts(design, series.sample, series.moments, series.concurrent_moments, adjusted)


def _contrasts(
    design: Design,
    sample: Sample,
    everyone: Moments,
    concurrent_with: Callable[[int], Moments],
    adjusted: bool,
) -> Estimates:
    penalty = design.monitoring.ridge
    theta = ridge.cross_fit(everyone, penalty) if adjusted else ridge.no_model(everyone)
    contrasts = Aipw(everyone, theta).contrasts()
    for arm in _ever_closed(sample):
        contrasts = _replace_one(contrasts, arm - 1, Aipw(concurrent_with(arm), theta).contrasts())
    return contrasts


def _ever_closed(sample: Sample) -> list[int]:
    """These arms are compared only among those who could have received them."""
    closed = (sample.q == 0) & sample.known[..., None]
    return np.flatnonzero(closed.reshape(-1, closed.shape[-1]).any(axis=0)).tolist()


def _replace_one(estimates: Estimates, place: int, others: Estimates) -> Estimates:
    """The estimates, but for this place on their last axis, which is taken from `others`."""
    chosen = np.arange(estimates.n.shape[-1]) == place
    return combine(lambda both: np.where(chosen, *both), [others, estimates])


def _has_variance(estimates: Estimates) -> Bools:
    return estimates.enough & (estimates.sample_variance > estimates.rounding)


def _first_variances(design: Design, sample: Sample, now: list[Estimates]) -> list[Floats]:
    """v at the first look, or at the first later participant at which it exists."""
    cuts = (np.flatnonzero(sample.known) + 1)[design.monitoring.first_look - 1 :].tolist()

    @cache
    def at(cut: int) -> list[Estimates]:
        return _estimate(design, sample.first(cut))[1]

    def first(kind: int, arm: int) -> float:
        def exists(cut: int) -> bool:
            return bool(_has_variance(at(cut)[kind])[arm])

        if not cuts or not _has_variance(now[kind])[arm]:
            return np.nan
        # Once it exists it goes on existing, so bisection finds the place.
        place = 0 if exists(cuts[0]) else bisect_left(cuts, True, hi=len(cuts) - 1, key=exists)
        return float(at(cuts[place])[kind].sample_variance[arm])

    return [np.array([first(k, a) for a in range(len(each.n))]) for k, each in enumerate(now)]
