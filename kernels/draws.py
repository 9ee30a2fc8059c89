"""Random numbers inside kernels (SplitMix64). Each thread passes its own state."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined, signed


def random_state(rng: np.random.Generator) -> Array:
    return rng.integers(2**63, size=1).astype(np.uint64)


@inlined
def _next_bits(state: Array) -> np.uint64:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def below(state: Array, limit: int) -> int:
    """A whole number from 0 up to, but not including, ``limit`` (at most 2**31)."""
    scaled = (_next_bits(state) >> np.uint64(32)) * np.uint64(limit)
    return signed(scaled >> np.uint64(32))


@inlined
def uniform(state: Array) -> float:
    """A number strictly between 0 and 1."""
    return (float(_next_bits(state) >> np.uint64(12)) + 0.5) * 2.0**-52
