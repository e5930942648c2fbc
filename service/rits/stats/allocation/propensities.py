"""From posteriors to the propensities that an arm is drawn from.

This is the risk-inclusive Thompson sampling of Kanrar, Li, Ghodsi and Gamalo. See docs/method.md,
"Allocation".
"""

import numpy as np

from rits.design import Design
from rits.schemas.terms import Phase
from rits.stats.allocation.best import prob_best
from rits.stats.allocation.model import AllocationModel
from rits.stats.arrays import Bools, Floats

# The quadrature is good to 1e-8, and linear algebra differs a little between machines.
LEAST_TOLERANCE = 1e-7


def phase(design: Design, sequence: int) -> Phase:
    """How the participant with this sequence number is allocated."""
    if design.allocation.method == "equal":
        return "equal"
    return "burn_in" if sequence <= design.burn_in else "adaptive"


def starts_batch(design: Design, sequence: int) -> bool:
    """Whether this participant is the first to see the results that the next few will use."""
    after_burn_in = sequence - design.burn_in - 1
    return phase(design, sequence) == "adaptive" and not (
        after_burn_in % design.allocation.update_every
    )


def equal(is_open: Bools) -> Floats:
    """The same propensity for each open arm, (K,)."""
    q: Floats = is_open / is_open.sum()
    return q


def adaptive(model: AllocationModel, sums: Floats, phi: Floats, is_open: Bools) -> Floats:
    """Propensities (..., K) at `phi` (..., d), given the sums that the model predicts from."""
    return _propensities(model.design, *_utility(model.design, *model.predict(sums, phi)), is_open)


def tolerance(model: AllocationModel, sums: Floats, phi: Floats, is_open: Bools) -> Floats:
    """How far two processors' honest answers to `adaptive` may differ, (..., K).

    It is LEAST_TOLERANCE unless the sums are ill-conditioned, and 0 for a closed arm. Each arm's
    mean and variance is moved in turn by its rounding error, and the changes are added up.
    """
    design = model.design
    mean, variance = _utility(design, *model.predict(sums, phi))
    mean_error, variance_error = _utility(design, *model.rounding_errors(sums, phi))
    q = _propensities(design, mean, variance, is_open)
    total = np.zeros_like(q)
    for arm in np.eye(len(is_open))[is_open]:
        shift, stretch = arm * mean_error, 1 + arm * variance_error / variance
        for means, variances in (
            ([mean + shift, mean - shift], [variance, variance]),
            ([mean, mean], [variance * stretch, variance / stretch]),
        ):
            moved = _propensities(design, np.array(means), np.array(variances), is_open)
            total += np.abs(moved - q).max(axis=0)
    allowed: Floats = np.maximum(total, LEAST_TOLERANCE) * is_open
    return allowed


def _utility(design: Design, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Its mean and variance, (..., K), from the endpoints', (..., endpoints, K)."""
    w = design.allocation.weight if design.allocation.method == "rits" else 1.0
    # With no safety endpoint, w is 1 and the last row counts for nothing.
    return (
        w * mean[..., 0, :] + (1 - w) * mean[..., -1, :],
        w**2 * variance[..., 0, :] + (1 - w) ** 2 * variance[..., -1, :],
    )


def _propensities(design: Design, utility: Floats, variance: Floats, is_open: Bools) -> Floats:
    """A comparator does not compete, so it stays at its floor."""
    competes = is_open.copy()
    competes[design.comparator_arms] = False
    p, q = np.zeros_like(utility), np.zeros_like(utility)
    p[..., competes] = prob_best(utility[..., competes], np.sqrt(variance[..., competes]))
    q[..., is_open] = clip(p[..., is_open], np.array(design.floors)[is_open])
    return q


def clip(p: Floats, floors: Floats) -> Floats:
    """Give each arm its floor, (K,), and share the rest by how far `p`, (..., K), exceeds it."""
    excess = np.maximum(p - floors, 0)
    q: Floats = floors + (1 - floors.sum()) * excess / excess.sum(axis=-1, keepdims=True)
    return q
