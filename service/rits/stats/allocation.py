"""From posteriors to the propensities that an arm is drawn from."""

import numpy as np

from rits.design import Design
from rits.schemas.terms import Phase
from rits.stats.arrays import Bools, Floats
from rits.stats.best import prob_best
from rits.stats.posterior import Prior, predict

# Logged with each allocation. Any change to these formulas needs a new number, with the old
# formulas kept for `verify`.
METHOD_VERSION = 1


def phase(design: Design, sequence: int) -> Phase:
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
    q: Floats = is_open / is_open.sum()
    return q


def adaptive(design: Design, prior: Prior, sums: Floats, phi: Floats, is_open: Bools) -> Floats:
    """Propensities (..., K) at `phi` (..., d), given the sums that `predict` takes."""
    mean, variance = predict(prior, sums, phi)
    w = design.allocation.weight if design.allocation.method == "rits" else 1.0
    # With no safety endpoint, w is 1 and the last row counts for nothing.
    utility = w * mean[..., 0, :] + (1 - w) * mean[..., -1, :]
    sd = np.sqrt(w**2 * variance[..., 0, :] + (1 - w) ** 2 * variance[..., -1, :])
    floors = np.array(design.floors)
    if all(is_open):
        return clip(prob_best(utility, sd), floors)
    q = np.zeros_like(utility)
    q[..., is_open] = clip(prob_best(utility[..., is_open], sd[..., is_open]), floors[is_open])
    return q


def clip(p: Floats, floors: Floats) -> Floats:
    """Give each arm its floor, and share the rest by how far each exceeds it."""
    excess = np.maximum(p - floors, 0)
    q: Floats = floors + (1 - floors.sum()) * excess / excess.sum(axis=-1, keepdims=True)
    return q
