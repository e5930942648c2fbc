"""The outcome model of method `horizon`: an average of four ridge fits, each leaving one out.

Each arm has an intercept and its own slopes γ_a, which a penalty λ draws toward shared slopes β;
all arms share a drift in the sequence number. See docs/method.md, "The outcome model".

Leaving one out needs no refit (the Sherman–Morrison formula). Every quantity is a linear or
quadratic form in a participant's v = (1, x, u), so the small matrices are worked out for each look,
and the participants enter by matrix products.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.horizon.normal_equations import OWN_SLOPE_PENALTIES, NormalEquations
from rits.stats.intervals.sample import Sample

_LEAST_SLACK = 1e-14  # 1 − leverage, which rounding could otherwise take to zero
_FLOATS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Fit:
    """Where a look has no result for a participant, the residual is 0."""

    predictions: Floats  # μ̂_a(i), (..., K, n)
    residuals: Floats  # e_i, (..., n)
    intercept_variance: Floats  # V_a, (..., K)


def fit(sample: Sample, scores: Floats, known: Bools) -> list[Fit]:
    """Fit a batch of trials at several looks, for measures that are known for the same people.

    `scores` is (measures, trials, looks, n), and `known` is (trials, looks, n). Most of the work
    does not depend on the scores, so the measures share it. Each fit leads with (trials, looks).
    """
    rows = _Rows(sample, ever=np.logical_or.reduce(known, axis=1))
    # Measured from one of a look's results, identical results are exactly zero.
    origin = np.take_along_axis(scores, known.argmax(axis=-1)[None, ..., None], axis=-1)
    weight = rows.by_arm(known) * rows.filled[:, None]
    y = np.stack([rows.by_arm(each) for each in scores - origin]) * weight
    system = NormalEquations(
        rows.sums(weight, y).reshape(-1, sample.q.shape[-1], rows.p, rows.p + len(y))
    )
    # Below, λ is the next dimension after (trials, looks).
    batch = (*known.shape[:2], len(OWN_SLOPE_PENALTIES))
    coefficients = system.coefficients.reshape(len(y), *batch, -1, rows.p)

    # z_i(a)′M⁻¹z_i: how far a participant's own result moves their prediction on each arm.
    influence = np.empty((*coefficients.shape[1:-1], y.shape[-1]))  # (..., λ, K, n)
    leverage, fitted = np.empty((*batch, y.shape[-1])), np.empty((len(y), *batch, y.shape[-1]))
    for own, part, products in rows.blocks():
        forms = system.influence(own).reshape(*influence.shape[:-1], -1)
        influence[..., part] = _times(forms, products)
        leverage[..., part] = influence[..., own, part]
        fitted[..., part] = [_times(each[..., own, :], rows.v[..., part]) for each in coefficients]
    slack = np.maximum(1 - leverage, _LEAST_SLACK)
    errors = (y[..., None, :] - fitted) * (weight[..., None, :] / slack)  # each fit's e_i

    shares = _model_weights(np.vecdot(errors, errors), weight.sum(axis=-1))
    variance = np.vecmat(shares, system.intercept_variance().reshape(*batch, -1))
    fits = []
    for index, share in enumerate(shares):
        weighted = errors[index] * share[..., None]
        averaged = np.einsum("tlm,tlmkp->tlkp", share, coefficients[index])
        averaged[..., 0] += origin[index]
        predictions = _times(averaged, rows.v) - np.einsum("tlmkn,tlmn->tlkn", influence, weighted)
        residuals = rows.in_order(weighted.sum(axis=-2)) * known
        fits.append(Fit(rows.in_order(predictions), residuals, variance[index]))
    return fits


def _times(forms: Floats, columns: Floats) -> Floats:
    """(trials, …, p) by (trials, p, n). One product for a trial is far quicker than many."""
    product = forms.reshape(len(forms), -1, forms.shape[-1]) @ columns
    return product.reshape(*forms.shape[:-1], -1)


def _model_weights(squares: Floats, n: Floats) -> Floats:
    """Proportional to (Σe²)^(−n/2) along the last axis, and equal when every fit is perfect."""
    logs = np.log(np.maximum(squares, np.finfo(float).tiny))
    weights: Floats = np.exp(n[..., None] / 2 * (logs.min(axis=-1, keepdims=True) - logs))
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


class _Rows:
    """Those who are `ever` analysed, sorted by arm, as the columns of v, (trials, p, places).

    An arm has as many places as any trial needs for it. The rest of them are left empty.
    """

    def __init__(self, sample: Sample, ever: Bools) -> None:
        so_far = (sample.in_arm & ever[..., None]).cumsum(axis=1)  # (trials, n, K)
        self._edges = np.append(0, np.maximum(so_far[:, -1].max(axis=0), 1).cumsum())
        rank = np.take_along_axis(so_far, sample.arm[..., None], axis=-1)[..., 0] - 1
        self._place = np.where(ever, self._edges[sample.arm] + rank, 0)
        trial, person = ever.nonzero()
        self._person = np.zeros((len(ever), self._edges[-1]), dtype=np.intp)
        self.filled = np.zeros(self._person.shape)
        self._person[trial, self._place[ever]], self.filled[trial, self._place[ever]] = person, 1

        # The penalties favour no direction, so turning x to its principal axes changes no
        # prediction. It keeps the digits of collinear features, such as powers of an age.
        x = self._centred(self.by_arm(sample.phi[..., 1:].mT))
        _, lengths, axes = np.linalg.svd(x, full_matrices=False)
        u = self._centred(sample.sequence[self._person][:, None].astype(float))
        self.v = np.concatenate([np.ones_like(u), lengths[..., None] * axes, u], axis=1)
        self.p = self.v.shape[1]

    def by_arm(self, values: NDArray[Any]) -> Floats:
        """From (trials, …, n) to (trials, …, places)."""
        return _take(values, self._person)

    def in_order(self, values: Floats) -> Floats:
        """From (trials, …, places) to (trials, …, n)."""
        return _take(values, self._place)

    def blocks(self) -> Iterator[tuple[int, slice, Floats]]:
        """An arm, some of its places, and their vv′, (trials, p², places)."""
        step = max(1, _FLOATS_AT_ONCE // (len(self.v) * self.p**2))
        for arm, (first, end) in enumerate(pairwise(self._edges)):
            for start in range(first, end, step):
                some = self.v[..., (part := slice(start, min(start + step, end)))]
                yield (
                    arm,
                    part,
                    (some[:, None] * some[:, :, None]).reshape(len(some), self.p**2, -1),
                )

    def sums(self, weight: Floats, y: Floats) -> Floats:
        """Σ v·(v, y)′ for each look and arm, (trials, looks, K, p, p + measures)."""
        p, batch = self.p, weight.shape[:2]
        sums = np.zeros((*batch, len(self._edges) - 1, p, p + len(y)))
        for arm, part, products in self.blocks():
            sums[..., arm, :, :p] += (weight[..., part] @ products.mT).reshape(*batch, p, p)
            sums[..., arm, :, p:] += np.moveaxis(y[..., part] @ self.v[..., part].mT, 0, -1)
        return sums

    def _centred(self, rows: Floats) -> Floats:
        filled = self.filled[:, None]
        mean = np.vecdot(rows, filled) / np.maximum(filled.sum(axis=-1), 1)
        centred: Floats = (rows - mean[..., None]) * filled
        return centred


def _take(values: NDArray[Any], columns: Ints) -> Floats:
    """Each trial's own `columns`. This is several times quicker than `np.take_along_axis`."""
    return np.stack([each.take(own, axis=-1) for each, own in zip(values, columns, strict=True)])
