"""Made-up trials, as the arrays that the statistics take."""

import numpy as np

from rits.stats.allocation.draw import pick
from rits.stats.intervals.methods import METHODS
from rits.stats.intervals.results import Intervals
from rits.stats.intervals.sample import LookData, Sample


def make_sample(seed, n=150, width=3, closed_after=None, dropout=0.2, opened_after=0):
    """Three arms. The first dose may close, and the second may open late."""
    rng = np.random.default_rng(seed)
    q = 0.15 + 0.55 * rng.dirichlet([1, 1, 1], n)
    if closed_after:
        q[closed_after:, 1] = 0
    q[:opened_after, 2] = 0
    q /= q.sum(axis=1, keepdims=True)
    arm = pick(q, rng.random(n))
    phi = np.hstack([np.ones((n, 1)), rng.normal(size=(n, width))])
    score = 0.3 * arm + phi.sum(axis=1) + rng.normal(size=n)
    score[rng.random(n) < dropout * arm] = np.nan
    return Sample(phi, arm, q, score, np.arange(1, n + 1))


def stack(samples):
    arrays = (np.stack([getattr(s, f) for s in samples]) for f in ("phi", "arm", "q", "score"))
    return Sample(*arrays, samples[0].sequence)


def look(design, sample, method, missing=None, name="efficacy"):
    """Unless told who is `missing`, everyone without a result is taken to be declared so."""
    data = LookData({name: sample}, {name: ~sample.known if missing is None else missing})
    return METHODS[method].look(design, data)[name]


def rows(intervals):
    return np.stack([intervals.n, intervals.estimate, intervals.lower, intervals.upper], axis=-1)


def bounds(*pairs, chance=None):
    lower, upper = np.array(pairs, dtype=float).T
    n, chance = np.full(len(pairs), 99.0), None if chance is None else np.array(chance)
    return Intervals(n, (lower + upper) / 2, lower, upper, np.isnan(lower), chance)
