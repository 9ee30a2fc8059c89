"""Keeps a model's numbers where HiGHS's absolute tolerances are harmless.

Rows get whole numbers of a modest size, rounded so that no solution is lost. The objective is
counted in its own steps. Whatever is rounded lowers the model's optimum, so its bounds stay true.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array

MOST_UNITS = 100_000
"""The largest number in a row. Times the tolerance on a binary, it stays well below one unit."""

# In the scaled objective: the largest coefficient and value, and the least coefficient kept.
_LARGEST_COST, _LARGEST_VALUE, _LEAST_COST = 1e6, 1e9, 1e-4
# Ten times HiGHS's feasibility tolerance, within which it prunes whatever gap it is given.
_LEAST_GAP = 1e-5
_DUAL_TOLERANCE = 1e-7
# The simplex method's rounding, in rows that hold `MOST_UNITS` beside 1.
_RELATIVE_ERROR = 1e-10


def coarse_unit(largest: float) -> int:
    """The ticks in one unit of a row that holds numbers up to ``largest`` ticks."""
    return max(1, -(-int(largest) // MOST_UNITS))


class Objective(NamedTuple):
    """The objective as HiGHS gets it. One of its units is ``unit`` of the model's."""

    costs: Array
    offset: float
    unit: float
    gap: float
    """Solutions closer than this need not be told apart."""
    doubt: float
    """What the tolerance on reduced costs may hide."""

    @staticmethod
    def scaled(
        costs: Array, offset: float, step: Fraction, start: Array | None, ranges: Array
    ) -> "Objective":
        """With a ``step``, costs and variables must not be negative. Without, nothing changes."""
        if not step:
            return Objective(costs, offset, 1.0, 0.0, 0.0)
        value = 0.0 if start is None else float(costs @ start)
        if value:
            costs = np.minimum(costs, 2 * value)
        least_unit = max(float(costs.max()) / _LARGEST_COST, value / _LARGEST_VALUE)
        unit = float(step)
        if least_unit > unit:
            unit *= 10 ** math.ceil(math.log10(least_unit / unit))
        scaled, fine = costs / unit, float(step) / unit
        scaled = np.where(np.isclose(scaled, scaled.round(), 1e-13, 0), scaled.round(), scaled)
        reach = float(np.minimum(ranges, MOST_UNITS).sum())
        doubt = _DUAL_TOLERANCE * reach if fine < _LEAST_COST else 0.0
        kept = np.where(scaled < _LEAST_COST, 0, scaled)
        return Objective(kept, offset, unit, max(fine / 2, _LEAST_GAP), doubt)

    def value(self, scaled: float) -> float:
        return scaled * self.unit + self.offset

    def safe_bound(self, dual: float, primal: float) -> float:
        """HiGHS drops nodes within the gap of its best solution, and then reports no gap."""
        bound = min(dual, primal - self.gap)
        return self.value(bound - self._error(bound))

    def cutoff(self, ceiling: float) -> float:
        """If HiGHS finds nothing below this, no solution is a step cheaper than ``ceiling``."""
        scaled = (ceiling - self.offset) / self.unit
        return scaled + self._error(scaled) + (-self.gap if self.gap > _LEAST_GAP else self.gap)

    def _error(self, scaled: float) -> float:
        size = abs(scaled) + abs(self.offset) / self.unit * 1e-3
        return self.doubt + _RELATIVE_ERROR * size + self.gap / 10
