"""The Lagrangian bound at given multipliers, for time buckets of one width."""

import numpy as np

from chainsched.bounds.time_indexed.ascent import Evaluation
from chainsched.bounds.time_indexed.subproblems import (
    SPARE_BUCKETS,
    DualCosts,
    Placement,
    Tables,
    add_use,
    solve_subproblems,
)
from chainsched.bounds.time_indexed.tasks import Tasks, split_arcs
from chainsched.core.numbers import Array, rounding_slack


class Relaxation:
    """Orders are charged the dual cost of their work, and capacity before the makespan is credited.

    Time after the ``horizon`` has no multipliers. An arc outside the forest is *loose*: it is
    relaxed with a multiplier, and its holding is charged at its first task's lowest rate.
    """

    def __init__(self, tasks: Tasks, horizon: int, width: int) -> None:
        self._tasks, self._width = tasks, width
        self._forest, self.loose_arcs = split_arcs(tasks)
        self.shape = tasks.resources, -(-horizon // width)
        self._slots = self.shape[1] + overrun(tasks) // width + 1
        self._tables = Tables(*(np.empty((rows, self._slots)) for rows in table_rows(tasks)))
        option, start, slot = np.zeros((3, len(tasks.head)), np.int64)
        self._placement = Placement(option, start, slot, np.zeros(len(tasks.due), np.int64))
        least_holding = np.minimum.reduceat(tasks.holding_rate, tasks.option_first[:-1])
        self._loose_holding = least_holding[self.loose_arcs[:, 0]]
        self._makespan_cost = tasks.makespan_rate * width * np.arange(self._slots)
        rates = tasks.makespan_rate + tasks.tardiness_rate.sum() + tasks.end_rate.sum()
        self._rates = rates + 2 * (tasks.holding_rate.sum() + self._loose_holding.sum())

    def evaluate(self, multipliers: Array, arc_multipliers: Array) -> Evaluation:
        """``multipliers`` are those of a tick, by resource and bucket. None may be negative."""
        tasks, placement, width = self._tasks, self._placement, self._width
        duals = self._dual_costs(multipliers, arc_multipliers)
        # Within a slot, the makespan that costs least after the credit is its first or last tick.
        credit = duals.running.sum(axis=0)[: self._slots]
        credit_rate = duals.per_tick.sum(axis=0)[: self._slots]
        ticks = np.where(credit_rate > tasks.makespan_rate, width - 1, 0)
        totals = self._makespan_cost - credit + ticks * (tasks.makespan_rate - credit_rate)
        last = solve_subproblems(tasks, self._forest, duals, self._tables, totals, placement)

        excess = np.zeros(self.shape)
        excess[:, :last], excess[:, last : last + 1] = -width, -ticks[last]
        add_use(tasks, width, placement, excess)
        first, second = self.loose_arcs.T
        overlap = (
            placement.start[first] + tasks.time[placement.option[first]] - placement.start[second]
        )
        bound = float(totals[last]) - self._rounding_error(duals, arc_multipliers)
        return Evaluation(bound, excess, overlap.astype(float))

    def _dual_costs(self, multipliers: Array, arc_multipliers: Array) -> DualCosts:
        per_tick, running = np.zeros((2, self.shape[0], self._slots + SPARE_BUCKETS))
        per_tick[:, : self.shape[1]] = multipliers
        np.cumsum(per_tick[:, :-1] * self._width, axis=1, out=running[:, 1:])
        on_waiting, count = self._loose_holding - arc_multipliers, len(self._tasks.head)
        on_end, on_start = (np.bincount(side, on_waiting, count) for side in self.loose_arcs.T)
        end_rate = self._tasks.end_rate - on_end
        return DualCosts(self._width, per_tick, running, on_start.astype(float), end_rate)

    def _rounding_error(self, duals: DualCosts, arc_multipliers: Array) -> float:
        """Dual costs and waits are differences of running sums, and cancel against the credit."""
        tasks, credits = self._tasks, duals.running[:, -1]
        terms = tasks.cost.sum() + credits.sum() + 2 * len(tasks.head) * credits.max()
        ticks = (self._slots + SPARE_BUCKETS) * self._width
        terms += (self._rates + 2 * arc_multipliers.sum()) * ticks
        return rounding_slack(float(terms)) * (1 + (len(tasks.time) + len(tasks.arcs)) / 100)


def table_rows(tasks: Tasks) -> tuple[int, int, int]:
    """The rows of each of the `Tables`, which must hold the largest order."""
    most_tasks = int(np.diff(tasks.order_first).max())
    return most_tasks + 1, int(np.diff(tasks.option_first[tasks.order_first]).max()), most_tasks


def overrun(tasks: Tasks) -> int:
    """How far an order need go beyond the horizon: pausing there would gain it nothing."""
    longest = np.maximum.reduceat(tasks.time, tasks.option_first[:-1])
    return int(np.add.reduceat(longest, tasks.order_first[:-1]).max())
