"""Kept only until the simulator takes its looks from `rits.stats.methods`."""

from rits.stats.cross_fitted import _has_variance

has_variance = _has_variance
