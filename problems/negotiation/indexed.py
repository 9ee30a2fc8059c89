"""The instance as solvers see it. Times are in ticks, and rates are per tick."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chainsched.core.numbers import Array
from chainsched.problems.negotiation.instance import Negotiation
from chainsched.problems.negotiation.solution import NegotiationSolution


class Arrays(NamedTuple):
    """Floats, which hold whole ticks exactly."""

    make: Array
    distribute: Array
    due: Array
    weight: Array
    """Each job's cost of a tick of tardiness."""
    rate: float
    """The cost of a tick of completion time at the manufacturer."""


class Sequences(NamedTuple):
    making: Array
    sending: Array

    @staticmethod
    def of(making: ArrayLike, sending: ArrayLike) -> "Sequences":
        """With its own copies."""
        return Sequences(np.array(making, np.uint32), np.array(sending, np.uint32))


class SequencedJobs:
    """The timing and cost of sequences."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays, self.count = arrays, len(arrays.make)

    def shortest_first(self) -> Array:
        """The manufacturer's own best sequence."""
        return np.argsort(self.arrays.make, kind="stable")

    def first_sequences(self) -> Sequences:
        """The best of a few priority rules, with one sequence for both sides."""
        make, distribute, due, weight, rate = self.arrays
        keys = (
            make,
            due,
            make / (rate + weight + 1e-12),
            (make + distribute) / (rate + weight + 1e-12),
        )
        orders = (np.argsort(key, kind="stable") for key in keys)
        return min((Sequences.of(order, order) for order in orders), key=self.cost)

    def ends(self, sequences: Sequences) -> tuple[Array, Array]:
        """When each job ends on each side, with no needless idle time."""
        made, sent = np.empty(self.count), np.empty(self.count)
        made[sequences.making] = np.cumsum(self.arrays.make[sequences.making])
        times = self.arrays.distribute[sequences.sending]
        busy = np.cumsum(times)
        sent[sequences.sending] = busy + np.maximum.accumulate(
            made[sequences.sending] - busy + times
        )
        return made, sent

    def costs(self, sequences: Sequences) -> tuple[float, float]:
        """The manufacturer's and the distributor's."""
        made, sent = self.ends(sequences)
        late = self.arrays.weight * np.maximum(0, self._lateness(sent))
        return self.arrays.rate * math.fsum(made.tolist()), math.fsum(late.tolist())

    def _lateness(self, sent: Array) -> Array:
        lateness: Array = sent - self.arrays.due
        return lateness

    def cost_alone(self) -> float:
        """The distributor's cost if no job had to wait for another."""
        make, distribute, _, weight, _ = self.arrays
        return math.fsum((weight * np.maximum(0, self._lateness(make + distribute))).tolist())

    def cost(self, sequences: Sequences) -> float:
        return sum(self.costs(sequences))


class IndexedJobs(SequencedJobs):
    def __init__(self, instance: Negotiation) -> None:
        jobs, rates = instance.jobs, instance.rates
        self.instance = instance
        self.baseline: Sequences | None = None
        """The sequences without a deal, once some phase of the solve has worked them out."""
        self.names = [job.name for job in jobs]
        self.scale = scale = instance.time_scale()
        self.due = [scale.position(job.due) for job in jobs]
        # In two parts, so that a job that is barely late loses no digits to cancellation.
        self._due_tick = np.array([math.ceil(due) for due in self.due], float)
        self._due_early = np.array([-due % 1 for due in self.due], float)
        arrays = Arrays(
            np.array([scale.ticks(job.make) for job in jobs], float),
            np.array([scale.ticks(job.distribute) for job in jobs], float),
            np.array(self.due, float),
            np.array([job.weight * rates.distributor * scale.tick for job in jobs], float),
            float(rates.manufacturer * scale.tick),
        )
        super().__init__(arrays)

    def _lateness(self, sent: Array) -> Array:
        lateness: Array = (sent - self._due_tick) + self._due_early
        return lateness

    def to_solution(self, sequences: Sequences) -> NegotiationSolution:
        made, sent = self.ends(sequences)
        starts = zip(
            (made - self.arrays.make).tolist(),
            (sent - self.arrays.distribute).tolist(),
            strict=True,
        )
        rows = [
            {
                "job": name,
                "make_start": self.scale.units(first),
                "distribute_start": self.scale.units(second),
            }
            for name, (first, second) in zip(self.names, starts, strict=True)
        ]
        return NegotiationSolution.parse({"jobs": rows})

    def to_sequences(self, solution: NegotiationSolution) -> Sequences:
        rows = {row.job: row for row in solution.jobs}
        starts = np.array(
            [(rows[n].make_start, rows[n].distribute_start) for n in self.names], float
        )
        middles = starts / self.scale.tick + np.column_stack(self.arrays[:2]) / 2
        return Sequences.of(*(np.argsort(column, kind="stable") for column in middles.T))
