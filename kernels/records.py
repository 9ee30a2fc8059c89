"""Tables with named columns, whose rows kernels read as records."""

import numpy as np

from chainsched.core.numbers import Array


def table(rows: int, whole: str, real: str = "") -> Array:
    """Zeros, with a column for each word in ``whole`` and in ``real``."""
    columns = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.zeros(rows, np.dtype(columns, align=True))
