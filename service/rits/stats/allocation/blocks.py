"""Permuted blocks of varying size.

A block is an urn that holds each open arm `multiple × ratio` times. Each participant draws from
what is left in it, so every order of the block is equally likely, and nobody can read the rest of
the block from the database: it is not decided yet.
"""

from collections.abc import Sequence

import numpy as np

from rits.stats.allocation.draw import uniform
from rits.stats.arrays import Bools, Floats, Ints


def shares(ratio: Sequence[int], is_open: Bools) -> Floats:
    """Each arm's share (K,) of the allocation ratio among the open arms."""
    weights = np.array(ratio) * is_open
    q: Floats = weights / weights.sum()
    return q


def size_uniform(digest: bytes) -> float:
    """A number in [0, 1) from the digest's second eight bytes, which the arm's draw leaves."""
    return uniform(digest[8:])


def new_block(ratio: Sequence[int], multiples: Sequence[int], is_open: Bools, u: float) -> Ints:
    """How many places (K,) each arm has in a new block. `u` picks one of the multiples evenly."""
    places: Ints = np.array(ratio) * is_open * multiples[int(u * len(multiples))]
    return places


def chances(places: Ints) -> Floats:
    """What the next arm is drawn from, given the places (..., K) that are left in the block."""
    q: Floats = places / places.sum(axis=-1, keepdims=True)
    return q
