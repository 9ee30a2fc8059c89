"""Moves the prices toward a higher bound, each by a share of its own size.

The best prices differ by orders of magnitude, and a busy resource's must stay nearly level over
long spells, since an order moves far for a small saving. Subgradient steps, as in the volume
algorithm, crawl on such a ridge. So a price is the sum of a *toll* for its own moment and of the
*drops* at that and all later moments. A drop prices the work up to its moment, and raises the whole
spell evenly.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from chainsched.core.numbers import Array

# The first prices, as a share of the typical cost of a tick. Lower takes more steps to grow.
_FIRST_PRICE = 0.01
# Weights of the latest excess in its running mean and mean square. Lower is steadier, and lags.
_BLEND, _SQUARE_BLEND = 0.5, 0.1
# A toll touches one moment only, so it can move faster than a drop.
_TOLL_PACE = 2.5
# A price moves as if larger by this share of its resource's mean, so that none is stuck at zero.
_BOOST = 0.5


class Evaluation(NamedTuple):
    bound: float
    excess: Array
    """The ticks used beyond those on offer, by resource and moment."""
    overlap: Array
    """The ticks by which each loose arc's second task starts too early."""


class Priced(Protocol):
    """A relaxation with a price for each resource and moment, and one for each loose arc."""

    shape: tuple[int, int]
    loose_arcs: Array

    def evaluate(self, multipliers: Array, arc_multipliers: Array) -> Evaluation: ...


class Ascent:
    def __init__(self, relaxation: Priced, typical_rate: float) -> None:
        self.relaxation = relaxation
        self._unit = _FIRST_PRICE * typical_rate
        self._drops = np.full(relaxation.shape, self._unit / relaxation.shape[1])
        self._tolls = np.full(relaxation.shape, self._unit)
        self._arcs = np.zeros(len(relaxation.loose_arcs))

    def refine(self, finer: Priced) -> None:
        """Carry the prices over to moments of half the width."""
        self.relaxation, moments = finer, finer.shape[1]
        self._drops = self._drops.repeat(2, axis=1)[:, :moments] / 2
        self._tolls = self._tolls.repeat(2, axis=1)[:, :moments]

    def bounds(self, steps: Array) -> Iterator[float]:
        """The bound before each step. A step is the logarithm of the most that a price grows."""
        drops, tolls, arcs = _Trend(), _Trend(), _Trend()
        for step in steps.tolist():
            multipliers = self._drops[:, ::-1].cumsum(axis=1)[:, ::-1] + self._tolls
            bound, excess, overlap = self.relaxation.evaluate(multipliers, self._arcs)
            yield bound
            least_drop = self._unit / multipliers.shape[1]
            self._drops = _grown(
                self._drops, _boost(self._drops, least_drop), step * drops.of(excess.cumsum(axis=1))
            )
            self._tolls = _grown(
                self._tolls, _boost(self._tolls, self._unit), _TOLL_PACE * step * tolls.of(excess)
            )
            self._arcs = _grown(self._arcs, self._unit, step * arcs.of(overlap))


class _Trend:
    """How steadily each limit is exceeded: about 1 if always, and -1 if never."""

    def __init__(self) -> None:
        self._mean: Array | float = 0.0
        self._square: Array | float = 0.0
        self._count = 0

    def of(self, excess: Array) -> Array:
        self._count += 1
        self._mean += _BLEND * (excess - self._mean)
        self._square += max(_SQUARE_BLEND, 1 / self._count) * (excess * excess - self._square)
        trend: Array = self._mean / (np.sqrt(self._square) + 1)
        return trend


def _boost(multipliers: Array, least: float) -> Array:
    boost: Array = _BOOST * (multipliers.sum(axis=1, keepdims=True) / multipliers.shape[1] + least)
    return boost


def _grown(multipliers: Array, boost: Array | float, growth: Array) -> Array:
    grown: Array = np.maximum(0, multipliers + (multipliers + boost) * np.expm1(growth))
    return grown
