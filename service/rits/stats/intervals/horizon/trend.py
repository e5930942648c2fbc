"""The trend: one contrast of higher doses with lower. See docs/edition-1.md, "The trend"."""

import numpy as np

from rits.design import Design
from rits.stats.arrays import Floats

_HALF_EFFECT_DOSE = 0.2  # of the largest, in the saturating shape


def trend_coefficients(design: Design) -> Floats | None:
    """The trend's coefficient for each arm, (K,), or None if the design has no trend.

    They are halfway between a line and a saturating curve, and the positive ones sum to 1.
    """
    late = design.allocation.closed_at_start
    included = [arm for arm in design.curve_arms if design.arms[arm] not in late]
    if len(included) < 2:
        return None
    doses = np.array(design.dose_values)[included]
    share = doses / doses.max()
    shapes = np.stack([share, share / (share + _HALF_EFFECT_DOSE)])
    shapes -= shapes.mean(axis=1, keepdims=True)
    coefficients = np.zeros(len(design.arms))
    coefficients[included] = (shapes / np.linalg.norm(shapes, axis=1, keepdims=True)).sum(axis=0)
    coefficients /= coefficients[coefficients > 0].sum()
    return coefficients
