"""The operations' times, and their choices of machine."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.builder import Builder
from chainsched.bounds.learning.literals import TRUE, opposite
from chainsched.core.numbers import Array
from chainsched.problems.tasks.model import TaskModel

# Clauses against symmetry grow long and weak after the first few operations of a cell.
_TURNS = 12


class Cell(NamedTuple):
    """Some of the model's machines that nothing sets apart. A job stays at one ``site``."""

    machines: Sequence[int]
    site: int = 0


class Span(NamedTuple):
    """When things run: the views of their starts, and of their ends less ``length``."""

    start: Array
    end: Array
    length: Array

    def at(self, places: Array) -> "Span":
        return Span(*(column[places] for column in self))


class Members:
    """A *member* is an operation on a machine that may do it. Machines are numbered cell by cell.

    A fixed operation is a member only if it ends after now.
    """

    def __init__(self, model: Builder, tasks: TaskModel, cells: Sequence[Cell]) -> None:
        self._model, self.tasks = model, tasks
        self.machines = [number for cell in cells for number in cell.machines]
        """Each machine's number in the task model."""
        self._longest: list[tuple[int, int, int]] = []
        """An operation, and the longest that it takes if a literal holds."""
        self._list_members(cells)
        self._declare_times()
        self._declare_choices(cells)
        self._add_precedences()

    def on(self, machine: int) -> Array:
        return np.arange(self.first[machine], self.first[machine + 1])

    def _list_members(self, cells: Sequence[Cell]) -> None:
        """A cell's machines are alike, so its k-th operation needs only the first k of them."""
        tasks, rows = self.tasks, []
        for cell in cells:
            kind = tasks.machines[cell.machines[0]].cell
            users = [(op, times[kind]) for op, times in enumerate(tasks.times) if kind in times]
            users += [
                (op, end - start)
                for start, end, number, op in tasks.fixed_ops.values()
                if number in cell.machines and end > tasks.now
            ]
            rows += [users[rank:] for rank in range(len(cell.machines))]
        self.machine = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        self.operation, self.time = np.array(
            [row for own in rows for row in own], np.int64
        ).T.copy()
        self.first = np.searchsorted(self.machine, np.arange(len(rows) + 1))
        self.fixed = np.isin(self.operation, list(tasks.fixed_ops))
        self.closing = ~np.array([tasks.machines[m].calendar.always_open for m in self.machines])
        self.pausing = self.closing[self.machine] & (self.time > 0) & ~self.fixed
        self.of: list[list[int]] = [[] for _ in range(tasks.operations)]
        """By operation."""
        for member, operation in enumerate(self.operation.tolist()):
            self.of[operation].append(member)

    def _declare_times(self) -> None:
        """An operation has a variable for its end only if its length can vary."""
        tasks, model = self.tasks, self._model
        self.shortest = np.array(tasks.shortest, np.int64)
        for op, fixed in tasks.fixed_ops.items():
            self.shortest[op] = fixed.end - fixed.start
        varying = np.array([len(set(times.values())) > 1 for times in tasks.times])
        varying[self.operation[self.pausing]] = True
        start = model.integers(tasks.operations)
        self.span = Span(start, start.copy(), np.where(varying, 0, self.shortest))
        self.span.end[varying] = model.integers(int(varying.sum()))
        model.add_edges(start[varying], self.span.end[varying], self.shortest[varying], TRUE)

    def _declare_choices(self, cells: Sequence[Cell]) -> None:
        model, free = self._model, np.bincount(self.operation)[self.operation] > 1
        self.presence = np.full(len(free), TRUE)
        self.presence[free] = model.booleans(int(free.sum()))
        absence = opposite(self.presence)
        for operation, members in enumerate(self.of):
            if len(members) > 1:
                model.add_clause(self.presence[members])
                model.add_clauses(*absence[np.array(list(combinations(members, 2)))].T)
                self._add_times(operation, np.array(members))
        first = 0
        for cell in cells:
            for machine in range(first + 1, first + len(cell.machines)):
                self._use_in_turn(machine)
            first += len(cell.machines)
        sites = np.array([cell.site for cell in cells for _ in cell.machines])
        if sites.any():
            self._keep_jobs_whole(sites[self.machine], absence)

    def _add_times(self, operation: int, members: Array) -> None:
        """The operation takes at least each longer time unless a quicker machine does it."""
        model, times = self._model, self.time[members]
        for shorter, time in pairwise(np.unique(times).tolist()):
            slow, quicker = model.booleans(1), self.presence[members[times < time]]
            model.add_edges(self.span.start[operation], self.span.end[operation], time, slow)
            model.add_clause(slow, quicker)
            model.add_clauses(opposite(slow), opposite(quicker))
            self._longest.append((operation, shorter, int(opposite(slow)[0])))
        if times.max() > times.min():
            self._longest.append((operation, times.max(), TRUE))

    def limit_lengths(self) -> None:
        """Where waiting costs, an operation must not pass for longer than it is."""
        op, time, guard = np.array(self._longest, np.int64).reshape(-1, 3).T
        self._model.add_edges(self.span.end[op], self.span.start[op], -time, guard)

    def _use_in_turn(self, machine: int) -> None:
        """Of two like machines, the first is the first to be used."""
        previous, first, last = self.first[machine - 1 : machine + 2]
        for rank in range(min(last - first, _TURNS)):
            earlier = self.presence[previous : previous + rank + 1]
            self._model.add_clause(opposite(self.presence[first + rank]), earlier)

    def _keep_jobs_whole(self, site: Array, absence: Array) -> None:
        model, count = self._model, int(site.max()) + 1
        made_at = model.booleans(self.tasks.jobs * count).reshape(-1, count)
        model.add_clauses(absence, made_at[np.array(self.tasks.job_of)[self.operation], site])
        for one, other in combinations(opposite(made_at).T, 2):
            model.add_clauses(one, other)

    def _add_precedences(self) -> None:
        arcs = [(first, second) for first, later in enumerate(self.tasks.after) for second in later]
        first, second = np.array(arcs, np.int64).reshape(-1, 2).T
        gap = self.span.length[first] + np.array(self.tasks.wait)[first]
        self._model.add_edges(self.span.end[first], self.span.start[second], gap, TRUE)
