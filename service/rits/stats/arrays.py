"""Names for the kinds of array, and the one product that the statistics lean on."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def dot(left: Floats, right: Floats) -> Floats:
    """Along the last axis. Unlike `np.vecdot`, it loops in memory order, which suits short axes."""
    product: Floats = np.einsum("...i,...i->...", left, right)
    return product
