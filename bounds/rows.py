"""Rows of a dynamic programme's table, inside kernels."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined


@inlined
def fill(row: Array, value: float) -> None:
    for place in range(np.uint64(len(row))):
        row[place] = value


@inlined
def lower(row: Array, place: int, value: float) -> None:
    # Adding zero keeps the compiler from making the store conditional, which is far slower.
    row[place] = min(row[place], value) + 0.0
