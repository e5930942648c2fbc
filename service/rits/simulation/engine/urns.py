"""The permuted blocks that are in use in each stratum of a batch of trials."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rits.design import Design
from rits.stats.allocation import blocks, draw
from rits.stats.arrays import Bools, Floats, Ints


class Urns:
    def __init__(
        self, design: Design, seeds: Sequence[bytes], columns: Mapping[str, Any], is_open: Bools
    ) -> None:
        """`columns` holds each participant's site and covariates; `is_open` is (trials, n, K)."""
        assert design.allocation.blocks
        self._ratio, self._multiples = design.ratio, design.allocation.blocks.sizes
        self._seeds, self._is_open = seeds, is_open
        # Opening or closing an arm starts new blocks, just as a new stratum would.
        changed = np.diff(is_open, axis=1, prepend=is_open[:, :1]).any(axis=-1)
        trial = np.broadcast_to(np.arange(len(seeds))[:, None], changed.shape)
        strata = [columns[name] for name in design.allocation.blocks.strata]
        self._urn = _number_combinations([trial, changed.cumsum(axis=1), *strata])
        self._places = np.zeros((self._urn.max() + 1, len(design.arms)), dtype=np.intp)

    def draw(self, index: int, u: Floats) -> Ints:
        """The arm of this participant in each trial."""
        urn = self._urn[:, index]
        for trial in np.flatnonzero(~self._places[urn].any(axis=1)).tolist():
            size = blocks.size_uniform(draw.keyed_digest(self._seeds[trial], index + 1))
            is_open = self._is_open[trial, index]
            self._places[urn[trial]] = blocks.new_block(self._ratio, self._multiples, is_open, size)
        arm = draw.pick(blocks.chances(self._places[urn]), u)
        self._places[urn, arm] -= 1
        return arm


def _number_combinations(columns: Sequence[Any]) -> Ints:
    """0, 1, 2, … for the combinations of values that occur."""
    number = np.zeros(columns[0].shape, dtype=np.intp)
    for column in columns:
        levels, level = np.unique(column, return_inverse=True)
        number = np.unique(number * len(levels) + level, return_inverse=True)[1]
    return number
