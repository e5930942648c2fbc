"""The keyed draw: unpredictable without the seed, and reproducible with it."""

import hmac

import numpy as np

from rits.stats.arrays import Floats, Ints


def keyed_digest(seed: bytes, sequence: int) -> bytes:
    return hmac.digest(seed, str(sequence).encode("ascii"), "sha256")


def uniform(digest: bytes) -> float:
    """The digest's first 53 bits, as a number in [0, 1)."""
    return (int.from_bytes(digest[:8], "big") >> 11) / 2**53


def pick(q: Floats, u: Floats | float) -> Ints:
    """The first arm whose cumulative propensity exceeds `u`; q is (..., K) and u is (...)."""
    cumulative = q.cumsum(axis=-1)
    # The total can round to just under u. The last open arm takes that sliver.
    chosen = (cumulative > np.asarray(u)[..., None]) | (cumulative == cumulative[..., -1:])
    arm: Ints = chosen.argmax(axis=-1)
    return arm
