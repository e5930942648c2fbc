"""From posteriors to the propensities that an arm is drawn from."""

from typing import Literal

import numpy as np

from rits.design import Design
from rits.stats.arrays import Bools, Floats
from rits.stats.best import prob_best
from rits.stats.posterior import Posterior

Phase = Literal["burn_in", "adaptive", "equal"]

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


def adaptive(design: Design, posterior: Posterior, phi: Floats, is_open: Bools) -> Floats:
    """Propensities (..., K) at `phi` (..., d), from a posterior over (..., endpoints, K)."""
    mean, variance = posterior.predict(phi[..., None, None, :])
    w = design.allocation.weight if design.allocation.method == "rits" else 1.0
    weights = np.array([w, 1 - w][: len(design.endpoints)])
    utility, sd = weights @ mean, np.sqrt(weights**2 @ variance)
    q = np.zeros_like(utility)
    best = prob_best(utility[..., is_open], sd[..., is_open])
    q[..., is_open] = clip(best, np.array(design.floors)[is_open])
    return q


def clip(p: Floats, floors: Floats) -> Floats:
    """Give each arm its floor, and share the rest by how far each exceeds it."""
    excess = np.maximum(p - floors, 0)
    q: Floats = floors + (1 - floors.sum()) * excess / excess.sum(axis=-1, keepdims=True)
    return q
