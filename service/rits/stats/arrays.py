"""Names for the kinds of array, and the operations that the statistics lean on."""

from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Arrays = TypeVar("Arrays")  # an array, None, or a dataclass of these


def dot(left: Floats, right: Floats) -> Floats:
    """Along the last axis. Unlike `np.vecdot`, it loops in memory order, which suits short axes."""
    product: Floats = np.einsum("...i,...i->...", left, right)
    return product


def runs(count: int, most: int) -> list[slice]:
    """`count` things in order, at `most` this many at a time but never fewer than one."""
    step = max(1, most)
    return [slice(start, start + step) for start in range(0, count, step)]


def combine(function: Callable[[list[Any]], Any], parts: Sequence[Arrays]) -> Arrays:
    """One like the parts, in which each array is `function` of the parts' arrays in that place."""
    first: Any = parts[0]
    if not is_dataclass(first):
        return cast(Arrays, None if first is None else function(list(parts)))
    columns = ([getattr(part, field.name) for part in parts] for field in fields(first))
    return type(parts[0])(*(combine(function, column) for column in columns))
