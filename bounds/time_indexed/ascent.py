"""Dual ascent that moves each Lagrange multiplier by a share of its own size.

The best multipliers differ by orders of magnitude, and a busy resource's must stay nearly level
over long periods, since an order moves far for a small saving. Subgradient steps, as in the volume
algorithm, crawl on such a ridge. So a multiplier is the sum of a *local* part for its own time
bucket and of the *cumulative* parts at that and all later buckets. A cumulative part is the
multiplier of the capacity up to its bucket, and raises that whole period evenly.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from chainsched.core.numbers import Array

# The first multipliers, as a share of the typical cost of a tick. Lower takes more steps to grow.
_FIRST_MULTIPLIER = 0.01
# Weights of the latest excess in its running mean and mean square. Lower is steadier, and lags.
_BLEND, _SQUARE_BLEND = 0.5, 0.1
# A local part touches one bucket only, so it can move faster than a cumulative one.
_LOCAL_PACE = 2.5
# A part moves as if larger by this share of its resource's mean, so that none is stuck at zero.
_BOOST = 0.5


class Evaluation(NamedTuple):
    bound: float
    excess: Array
    """The ticks used beyond the capacity, by resource and bucket: a subgradient."""
    overlap: Array
    """The ticks by which each loose arc's second task starts too early."""


class DualFunction(Protocol):
    """It has a multiplier for each resource and bucket, and one for each loose arc."""

    shape: tuple[int, int]
    loose_arcs: Array

    def evaluate(self, multipliers: Array, arc_multipliers: Array) -> Evaluation: ...


class Ascent:
    def __init__(self, relaxation: DualFunction, typical_rate: float) -> None:
        self.relaxation = relaxation
        self._unit = _FIRST_MULTIPLIER * typical_rate
        self._cumulative = np.full(relaxation.shape, self._unit / relaxation.shape[1])
        self._local = np.full(relaxation.shape, self._unit)
        self._arcs = np.zeros(len(relaxation.loose_arcs))

    def refine(self, finer: DualFunction) -> None:
        """Carry the multipliers over to buckets of half the width."""
        self.relaxation, buckets = finer, finer.shape[1]
        self._cumulative = self._cumulative.repeat(2, axis=1)[:, :buckets] / 2
        self._local = self._local.repeat(2, axis=1)[:, :buckets]

    def bounds(self, steps: Array) -> Iterator[float]:
        """The bound before each step. A step is the logarithm of the most that a part grows."""
        cumulative_trend, local_trend, arc_trend = _Trend(), _Trend(), _Trend()
        for step in steps.tolist():
            cumulative, local, unit = self._cumulative, self._local, self._unit
            multipliers = cumulative[:, ::-1].cumsum(axis=1)[:, ::-1] + local
            bound, excess, overlap = self.relaxation.evaluate(multipliers, self._arcs)
            yield bound
            growth = step * cumulative_trend.of(excess.cumsum(axis=1))
            self._cumulative = _grown(cumulative, _boost(cumulative, unit / local.shape[1]), growth)
            growth = _LOCAL_PACE * step * local_trend.of(excess)
            self._local = _grown(local, _boost(local, unit), growth)
            self._arcs = _grown(self._arcs, unit, step * arc_trend.of(overlap))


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
