"""The shapes test: is there any dose response?

This is the multiple contrast test of MCP-Mod (Bretz, Pinheiro and Branson, 2005). Each
participant's contrast is centred on their own propensities, which keeps it valid under adaptive
allocation with no inverse weights. See docs/method.md, "The shapes test".

Arrays lead with (trials, looks), written `...`. There are J shapes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, owens_t, stdtr

from rits.design import Design
from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.horizon.estimates import FEWEST_RESULTS, Aipw

_LEAST_P = 1e-300
_FLAT = 1e-12  # keeps Z at 0 for a shape that is level over the arms that have been open


@dataclass(frozen=True)
class Statistics:
    z: Floats  # (..., J)
    p_value: Floats  # (...)
    freedom: Floats
    fewest: Floats  # final results on the control, or on the doses together if that is fewer
    lacks_a_dose: Bools  # one is left out until it has more final results


def statistics(design: Design, aipw: Aipw) -> Statistics:
    """Over the participants of the arms that have a number in `doses`."""
    arms, s = design.curve_arms, _shapes_at_the_doses(design)  # s is (J, arms)
    in_arm = aipw.in_arm[..., arms, :]
    finals = np.matvec(in_arm, aipw.results.has_final.astype(float))  # (..., arms)
    waits = _waits(finals, np.matvec(in_arm, aipw.results.analysed.astype(float)))
    included = aipw.results.analysed * np.vecmat(~waits, in_arm)  # (..., n)
    q = aipw.propensities[..., arms, :] * ~waits[..., None]
    q /= q.sum(axis=-2, keepdims=True)
    e = aipw.fit.residuals * included

    centre = s @ q  # Σ_b q̃(b)·s_j(b), (..., J, n)
    own = s @ in_arm - centre  # c_ijA
    expected = q * aipw.fit.predictions[..., arms, :]
    predicted = s @ expected - centre * expected.sum(axis=-2, keepdims=True)  # Σ_a q̃·c_ija·μ̂_a
    total = np.matvec(predicted, included) + np.matvec(own, e)  # T, (..., J)

    # W_jk = Σ_i e²·(the covariance of s_j and s_k under participant i's propensities)
    squares = e * e
    about_zero = (s * np.matvec(q, squares)[..., None, :]) @ s.T
    implied = about_zero - (centre * squares[..., None, :]) @ centre.mT  # (..., J, J)
    least = _FLAT * squares.sum(axis=-1, keepdims=True) + np.finfo(float).tiny
    implied_variance = np.maximum(np.einsum("...jj->...j", implied), least)
    variance = np.maximum(implied_variance, np.matvec(own * own, squares))

    freedom = finals.sum(axis=-1) - len(arms)
    df = np.maximum(freedom, 1)
    z = total / np.sqrt(variance * (df / (df + len(arms)))[..., None])
    sd = np.sqrt(implied_variance)
    correlation = implied / sd[..., None] / sd[..., None, :]
    p_value = adjusted_p_value(stdtr(df, -z.max(axis=-1)), correlation)
    fewest = np.minimum(finals[..., 0], (finals * ~waits)[..., 1:].sum(axis=-1))
    return Statistics(z, p_value, freedom, fewest, np.asarray(waits.any(axis=-1)))


def _waits(finals: Floats, completed: Floats) -> Bools:
    """The doses that are known almost wholly by early visits, as one that opens late is at first.

    Their completed results share one error, which no residual shows. With no final result at all,
    an effect that fades would pass for one that lasts.
    """
    waits: Bools = (finals < FEWEST_RESULTS) & (3 * finals < completed)
    waits[..., 0] = False  # without the control there is no test
    return waits


def adjusted_p_value(least_p: Floats, correlation: Floats) -> Floats:
    """The Hunter–Worsley bound on the chance that any of J normal statistics has so small a p.

    Along each edge of a spanning tree, 2·T(z, √((1 − ρ)/(1 + ρ))) is the chance that one statistic
    is past z and its neighbour is not. T is Owen's function.
    """
    z = -ndtri(np.maximum(least_p, _LEAST_P))
    rho = _strongest_tree(correlation).clip(-1 + 1e-12, 1)
    edges = 2 * owens_t(z[..., None], np.sqrt((1 - rho) / (1 + rho)))
    p: Floats = np.minimum(ndtr(-z) + edges.sum(axis=-1), 1)
    return p


def _strongest_tree(correlation: Floats) -> Floats:
    """The correlations, (..., J − 1), on the spanning tree with the greatest total (Prim's)."""
    shapes = np.arange(correlation.shape[-1])
    joined, nearest = shapes == 0, correlation[..., 0, :]
    edges = np.empty((*correlation.shape[:-2], len(shapes) - 1))
    for edge in shapes[:-1]:
        candidates = np.where(joined, -np.inf, nearest)
        edges[..., edge], chosen = candidates.max(axis=-1), candidates.argmax(-1, keepdims=True)
        joined = joined | (shapes == chosen)
        row = np.take_along_axis(correlation, chosen[..., None], axis=-2)[..., 0, :]
        nearest = np.maximum(nearest, row)
    return edges


def _shapes_at_the_doses(design: Design) -> Floats:
    doses = np.array(design.dose_values)[design.curve_arms]
    s = np.array([shape.at(doses) for shape in design.shapes])
    scaled: Floats = s / np.abs(s).max(axis=1, keepdims=True)
    return scaled
