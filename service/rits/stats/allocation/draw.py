"""The keyed draw: unpredictable without the seed, and reproducible with it.

See docs/bundle.md, "The draw".
"""

import hmac
from collections.abc import Sequence
from hashlib import sha256

import numpy as np

from rits.stats.arrays import Floats, Ints


def keyed_digest(seed: bytes, sequence: int) -> bytes:
    """HMAC-SHA256 of the sequence number in decimal, keyed by the trial's seed."""
    return hmac.digest(seed, str(sequence).encode("ascii"), "sha256")


def uniform(digest: bytes) -> float:
    """The digest's first 53 bits, as a number in [0, 1)."""
    return (int.from_bytes(digest[:8], "big") >> 11) / 2**53


def uniforms(seeds: Sequence[bytes], count: int) -> Floats:
    """The first `count` draws of each seed, (seeds, count).

    HMAC's two keyed blocks are hashed only once.
    """
    messages = [str(sequence).encode("ascii") for sequence in range(1, count + 1)]
    digests = []
    for seed in seeds:
        key = seed.ljust(64, b"\0")
        new_inner, new_outer = (sha256(bytes(b ^ pad for b in key)).copy for pad in (0x36, 0x5C))
        for message in messages:
            (inner := new_inner()).update(message)
            (outer := new_outer()).update(inner.digest())
            digests.append(outer.digest())
    leading = np.frombuffer(b"".join(digests), ">u8")[::4].reshape(len(seeds), count)
    return (leading >> 11).astype(float) / 2.0**53


def pick(q: Floats, u: Floats | float) -> Ints:
    """The first arm whose cumulative propensity exceeds `u`; q is (..., K) and u is (...)."""
    cumulative = q.cumsum(axis=-1)
    # The total can round to just under u. The last open arm takes that sliver.
    chosen = (cumulative > np.asarray(u)[..., None]) | (cumulative == cumulative[..., -1:])
    arm: Ints = chosen.argmax(axis=-1)
    return arm
