"""Turns wished times into machine orders, and those into a timed schedule."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ANY
from chainsched.heuristics.shop.ours.floor.decoder import list_when_ready
from chainsched.heuristics.shop.ours.floor.problem_data import make_problem_data
from chainsched.heuristics.shop.ours.floor.rows import Choice, Step
from chainsched.heuristics.shop.ours.just_in_time.annealing import load, settle
from chainsched.heuristics.shop.ours.just_in_time.network import Network, Node, make_network
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

# The nodes visited in a slice of about 20 ms.
_SLICE = 600_000


class Genome(NamedTuple):
    """The ends also give the machines' orders."""

    choice: Array
    end: Array


class Timer:
    """Threads may share it."""

    def __init__(self, tasks: TaskModel) -> None:
        self._tasks, self.problem = tasks, make_problem_data(tasks)
        self.free, self._shortest = np.array(tasks.free), np.array(tasks.shortest)
        self.empty = make_network(tasks, self.problem)

    def feasible(self, wished: Genome) -> Network:
        """In the order of the wished times, and no earlier than those. A choice may be `ANY`."""
        return self._loaded(self._order(wished), wished)

    def optimal(self, wished: Genome, slices: Iterable[None]) -> Network:
        """The same order at its best times. If the slices end first, the times are feasible."""
        network = self._loaded(order := self._order(wished), wished)
        order, done = np.append(order, network.makespan), 0
        for _ in slices:
            if (done := settle(network, order, done, _SLICE)) == len(order):
                break
        return network

    def left_shifted(self, genome: Genome) -> Genome:
        """Only what would otherwise be early waits for more than its job and its machine."""
        ops = self.empty.nodes[: len(genome.end)]
        held = np.where(ops[Node.early] > 0, np.minimum(genome.end, ops[Node.due]), 0)
        return self.genome_on(self._loaded(self._order(genome), Genome(genome.choice, held)))

    def _order(self, wished: Genome) -> Array:
        problem, free = self.problem, self.free
        times = problem.choices[Choice.time][wished.choice]
        middles = 2 * wished.end - np.where(wished.choice == ANY, self._shortest, times)
        turns, order = free[np.argsort(middles[free], kind="stable")], np.empty_like(free)
        list_when_ready(problem, turns, np.diff(problem.steps[Step.befores]) + 1, order)
        return order

    def _loaded(self, order: Array, wished: Genome) -> Network:
        network, lasts = self.empty.copy(), np.empty(self.problem.machines, np.int64)
        load(self.problem, network, order, wished.choice, wished.end, lasts)
        return network

    def genome_on(self, network: Network) -> Genome:
        ops = network.nodes[: self._tasks.operations]
        return Genome(ops[Node.choice].copy(), ops[Node.time].copy())

    def genome_of(self, timetable: Timetable) -> Genome:
        choices = self.problem.choices
        ops = choices[Choice.operation]
        matches = choices[Choice.machine] == timetable.machine[ops]
        if timetable.mode is not None:
            matches &= choices[Choice.mode] == timetable.mode[ops]
        return Genome(np.flatnonzero(matches), timetable.end)

    def timetable(self, genome: Genome) -> Timetable:
        taken = self.problem.choices[genome.choice]
        start, end = genome.end - taken[Choice.time], genome.end.copy()
        for op, fixed in self._tasks.fixed_ops.items():
            start[op], end[op] = fixed.start, fixed.end
        mode = taken[Choice.mode].copy() if self._tasks.has_modes else None
        return Timetable(taken[Choice.machine].copy(), start, end, mode)
