"""Turns a sequence of tasks into a schedule."""

from collections.abc import Sequence

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.customization import kernels
from chainsched.heuristics.customization.kernels import AUTOMATIC, Genome, TaskTimes
from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.loops.repetition import tasks_in_sequence
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders, Timing

_WORK_PENALTY = 2  # More prefers quick options to those that are free sooner.


class CustomizationDecoder(Decoder[CustomizationSolution]):
    """A number stands for its order's next task, which takes a cheap option that ends early."""

    def __init__(self, orders: IndexedOrders) -> None:
        self.orders = orders
        arrays, self.length = self.orders.arrays, self.orders.tasks
        self._times = TaskTimes.of(arrays)
        self._automatic = np.where(
            np.diff(arrays.option_first) > 1, AUTOMATIC, arrays.option_first[:-1]
        )
        self._delayed = np.diff(arrays.after_first) > 0
        self._weights = (arrays.makespan_rate + arrays.tardiness_rate) / 10 or 1e-9

    def genome(self, sequence: Array, option: Array | None = None) -> Genome:
        """Every task that has a successor is delayed."""
        choice = (self._automatic if option is None else option).astype(np.int32)
        return Genome(
            sequence.astype(np.uint32),
            choice,
            self._delayed.copy(),
            np.array([self._weights, _WORK_PENALTY]),
        )

    def timing(self, genome: Genome) -> Timing:
        times = TaskTimes.of(self.orders.arrays)
        kernels.decode(self.orders.arrays, genome, times)
        return Timing(times.option.astype(np.int64), times.start)

    def evaluate(self, sequence: Array, option: Array | None = None) -> float:
        return kernels.decode(self.orders.arrays, self.genome(sequence, option), self._times)

    def build(self, sequence: Array, option: Array | None = None) -> CustomizationSolution:
        return self.orders.to_solution(self.timing(self.genome(sequence, option)))

    def _sequence(self, permutation: Sequence[int]) -> Array:
        return tasks_in_sequence(self.orders.arrays.order_of[self.checked(permutation)])

    def cost(self, permutation: Sequence[int]) -> float:
        return self.evaluate(self._sequence(permutation))

    def solution(self, permutation: Sequence[int]) -> CustomizationSolution:
        return self.build(self._sequence(permutation))
