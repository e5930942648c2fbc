"""The moments at many looks at once, for the simulator. Looks are a new last batch dimension."""

import numpy as np

from rits.stats.arrays import Bools, Ints
from rits.stats.intervals.moments import Moments, centred
from rits.stats.intervals.sample import Sample, response_rates


def running_moments(sample: Sample, counts: Ints) -> Moments:
    """The moments, (trials, looks, …), of the first `counts`, (looks,), participants of each trial.

    Results must be complete and in order. Then q̃ is q at every look, and moments only accumulate.
    """
    z, centre = centred(sample)
    (trials, _, size), arms = z.shape, sample.q.shape[-1]
    w = 1 / np.take_along_axis(sample.q, sample.arm[..., None], axis=-1)[..., 0]
    z = np.ascontiguousarray(np.moveaxis(z, -1, 0))
    terms = np.stack([np.ones_like(w), w, w * w])[:, None, None] * (z[:, None] * z)

    # Each trial's fold and arm gets a row of slots: a zero, then its terms in order.
    member = sample.fold * arms + sample.arm == np.arange(2 * arms)[:, None, None]
    filled = member.cumsum(axis=-1)
    length = filled[..., -1].max() + 1
    slot = filled + length * np.arange(2 * arms * trials).reshape(2 * arms, trials, 1)
    rows = np.zeros((3 * size * size, 2 * arms * trials * length))
    rows[:, (slot * member).sum(axis=0).ravel()] = terms.reshape(len(rows), -1)
    totals = rows.reshape(-1, length).cumsum(axis=1).reshape(rows.shape)

    # Trials and looks are innermost in memory, so NumPy's loops are long ones.
    sums = totals.take(slot[..., counts - 1].ravel(), axis=1, mode="clip")
    sums = sums.reshape(3, size, size, 2, arms, trials, len(counts))
    plain, weighted, squared = sums.transpose(0, 5, 6, 3, 4, 1, 2)
    inverse = (1 / sample.q).cumsum(axis=1)[:, counts - 1]
    return Moments(plain, weighted, squared, inverse, centre[:, None, :])


def masked_moments(sample: Sample, known: Bools, concurrent_with: int | None = None) -> Moments:
    """For one trial, whose results at each look are `known`, (looks, n).

    With `concurrent_with`, only those who could have received that arm are summed. q̃ now changes
    from look to look, but 1/q̃_i(a) = (q_i·r)/(q_i(a)·r_a) is a matrix product away.
    """
    z, centre = centred(sample)
    looks, size, arms = len(known), z.shape[-1], sample.q.shape[-1]
    r = response_rates(sample.in_arm, known)
    if concurrent_with is not None:
        known = known & (sample.q[:, concurrent_with] > 0)
    total = (r @ sample.q.T) * known

    sums = np.empty((3, looks, 2, arms, size * size))
    for fold, arm in np.ndindex(2, arms):
        rows = np.flatnonzero((sample.fold == fold) & (sample.arm == arm))
        w = total[:, rows] / (sample.q[rows, arm] * r[:, arm, None])
        outer = (z[rows, :, None] * z[rows, None, :]).reshape(len(rows), size * size)
        sums[:, :, fold, arm] = np.stack([known[:, rows], w, w * w]) @ outer
    plain, weighted, squared = sums.reshape(3, looks, 2, arms, size, size)
    inverse = total @ (1 / np.where(sample.q > 0, sample.q, np.inf)) / r
    return Moments(plain, weighted, squared, inverse, np.broadcast_to(centre, inverse.shape))
