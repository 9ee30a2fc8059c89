"""The operations' times, and their choices of machine and mode."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_least
from chainsched.bounds.learning.literals import TRUE, VIEW_MASK, opposite
from chainsched.core.numbers import Array
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import Mode
from chainsched.problems.tasks.timetable import Assignment, Timetable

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


class Ways(NamedTuple):
    """Literals of which exactly one holds, and the operation's mode under each."""

    literals: Array
    modes: list[Mode]


def alike_modes(tasks: TaskModel, op: int) -> list[list[int]]:
    """The operation's modes, in groups that a machine need not tell apart."""
    modes = tasks.modes[op]
    if not tasks.has_modes or len(modes) == 1:
        return [[number] for number in range(len(modes))]
    places = ((mode, machine) for mode in modes for machine in tasks.machines_for(op, mode.cell))
    pauses = not all(tasks.calendar_for(*place).always_open for place in places)
    groups: dict[object, list[int]] = defaultdict(list)
    for number, mode in enumerate(modes):
        with_hours = frozenset(mode.needs.keys() & tasks.crew_calendars.keys())
        time = mode.time if pauses else mode.time > 0
        groups[mode.cell, mode.setup, time, with_hours].append(number)
    return list(groups.values())


def still_there(tasks: TaskModel, fixed: Assignment) -> bool:
    """Whether a fixed operation can get in the way on its machine."""
    if not tasks.blocking:
        return fixed.end > tasks.now
    following = tasks.fixed_ops.get(fixed.operation + 1)
    holds = fixed.operation in tasks.blocking and (not following or following.start > tasks.now)
    return holds or fixed.end >= tasks.now


class Members:
    """A *member* is an operation on a machine that may do it, in one group of `alike_modes`.

    Machines are numbered cell by cell. A fixed operation is a member only if it is `still_there`.
    """

    def __init__(self, model: Builder, tasks: TaskModel, cells: Sequence[Cell]) -> None:
        self._model, self.tasks = model, tasks
        self.machines = [number for cell in cells for number in cell.machines]
        """Each machine's number in the task model."""
        self.shared = sum(tasks.machines[number].number > 0 for number in self.machines)
        """How many of them are real. The others come last, and stand for having no machine."""
        self.site = np.array([cell.site for cell in cells for _ in cell.machines])
        self._longest: list[tuple[int, int, int]] = []
        """An operation, and the longest that it takes if a literal holds."""
        self._list_members(cells)
        self._declare_times()
        self._declare_stays()
        self._declare_choices(cells)
        self._add_precedences()

    def on(self, machine: int) -> Array:
        return np.arange(self.first[machine], self.first[machine + 1])

    def _list_members(self, cells: Sequence[Cell]) -> None:
        tasks, listed = self.tasks, self._list_groups(cells)
        self.group = [group for _, _, group in listed]
        self.mode = [
            min((tasks.modes[op][number] for number in group), key=lambda mode: mode.time)
            for _, op, group in listed
        ]
        """The quickest of the member's group."""
        self.machine = np.array([machine for machine, _, _ in listed], np.int64)
        self.operation = np.array([op for _, op, _ in listed], np.int64)
        self.time = np.array([mode.time for mode in self.mode], np.int64)
        self.first = np.searchsorted(self.machine, np.arange(len(self.machines) + 1))
        self.fixed = np.isin(self.operation, list(tasks.fixed_ops))
        self.closing = ~np.array([tasks.machines[m].calendar.always_open for m in self.machines])
        self.hours = [
            tasks.calendar_for(mode, self.machines[machine])
            for mode, machine in zip(self.mode, self.machine.tolist(), strict=True)
        ]
        """When the member's machine and crews are all open."""
        closes = np.array([not hours.always_open for hours in self.hours], np.bool_)
        self.pausing = closes & (self.time > 0) & ~self.fixed
        self.of: list[list[int]] = [[] for _ in range(tasks.operations)]
        """By operation."""
        for member, operation in enumerate(self.operation.tolist()):
            self.of[operation].append(member)

    def _list_groups(self, cells: Sequence[Cell]) -> list[tuple[int, int, list[int]]]:
        """A cell's machines are alike, so its k-th operation needs only the first k of them."""
        tasks = self.tasks
        in_cell: dict[int, dict[int, list[list[int]]]] = defaultdict(lambda: defaultdict(list))
        for op in sorted(tasks.free):
            for group in alike_modes(tasks, op):
                in_cell[tasks.modes[op][group[0]].cell][op].append(group)
        fixed: dict[int, list[int]] = defaultdict(list)
        for row in tasks.fixed_ops.values():
            fixed[row.machine] += [row.operation] * still_there(tasks, row)
        on_machines = []
        for cell in cells:
            kind, number, _, _ = tasks.machines[cell.machines[0]]
            users = [u for u in in_cell[kind].items() if tasks.pinned.get(u[0], number) == number]
            users += [(op, [[0]]) for machine in cell.machines for op in fixed[machine]]
            on_machines += [users[rank:] for rank in range(len(cell.machines))]
        return [
            (machine, op, group)
            for machine, users in enumerate(on_machines)
            for op, groups in users
            for group in groups
        ]

    def _declare_times(self) -> None:
        """An operation has a variable for its end only if its length can vary."""
        tasks, model = self.tasks, self._model
        self.shortest = np.array(tasks.shortest, np.int64)
        for op, fixed in tasks.fixed_ops.items():
            self.shortest[op] = fixed.end - fixed.start
        varying = np.array([len({mode.time for mode in modes}) > 1 for modes in tasks.modes])
        varying[self.operation[self.pausing]] = True
        start = model.integers(tasks.operations)
        self.span = Span(start, start.copy(), np.where(varying, 0, self.shortest))
        self.span.end[varying] = model.integers(int(varying.sum()))
        model.add_edges(start[varying], self.span.end[varying], self.shortest[varying], TRUE)
        self.exact_end = varying & _gains_by_ending_later(tasks)
        """By operation, whether its end must be kept from being later than its work makes it."""

    def _declare_stays(self) -> None:
        tasks = self.tasks
        self.stay = start, end, length = Span(*(column.copy() for column in self.span))
        """By operation, until it leaves its machine."""
        for op in tasks.blocking:
            if following := tasks.fixed_ops.get(op + 1):
                length[op] = max(length[op], following.start - tasks.fixed_ops[op].start)
            else:
                end[op], length[op] = start[op + 1], 0

    def _declare_choices(self, cells: Sequence[Cell]) -> None:
        model, free = self._model, np.bincount(self.operation)[self.operation] > 1
        self.presence = np.full(len(free), TRUE)
        self.presence[free] = model.booleans(int(free.sum()))
        self.ways: list[Ways] = []
        """By operation."""
        variants: list[tuple[int, int, int]] = []
        for op, members in enumerate(self.of):
            if len(members) > 1:
                model.add_clause(self.presence[members])
                self._at_most_one(self.presence[members])
            if any(len(self.group[member]) > 1 for member in members):
                ways = Ways(self._declare_modes(op), list(self.tasks.modes[op]))
                variants += [(op, *numbered) for numbered in enumerate(ways.literals.tolist())]
            elif members:
                ways = Ways(self.presence[members], [self.mode[member] for member in members])
            else:
                ways = Ways(np.array([TRUE]), list(self.tasks.modes[op]))
            self.ways.append(ways)
            if len(ways.modes) > 1:
                self._add_times(op, ways)
        self.variants = np.array(variants, np.int64).reshape(-1, 3).T
        """Where a member leaves the mode open: operations, their modes, and their literals."""
        first = 0
        for cell in cells:
            for machine in range(first + 1, first + len(cell.machines)):
                self._use_in_turn(machine)
            first += len(cell.machines)
        if self.site.any():
            self._keep_jobs_whole(self.site[self.machine], opposite(self.presence))

    def _at_most_one(self, literals: Array) -> None:
        self._model.add_clauses(*opposite(literals)[np.array(np.triu_indices(len(literals), 1))])

    def _declare_modes(self, op: int) -> Array:
        """A member is present exactly if one mode of its group is chosen."""
        model = self._model
        chosen = model.booleans(len(self.tasks.modes[op]))
        by_group: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for member in self.of[op]:
            by_group[tuple(self.group[member])].append(member)
        for group, members in by_group.items():
            modes, present = chosen[list(group)], self.presence[members]
            model.add_clauses(opposite(modes), *present)
            model.add_clauses(opposite(present), *modes)
            self._at_most_one(modes)
        return chosen

    def _add_times(self, operation: int, ways: Ways) -> None:
        """The operation takes at least each longer time unless it is done in a quicker way."""
        model, times = self._model, np.array([mode.time for mode in ways.modes])
        for shorter, time in pairwise(np.unique(times).tolist()):
            slow, quicker = model.booleans(1), ways.literals[times < time]
            model.add_edges(self.span.start[operation], self.span.end[operation], time, slow)
            model.add_clause(slow, quicker)
            model.add_clauses(opposite(slow), opposite(quicker))
            self._longest.append((operation, shorter, int(opposite(slow)[0])))
        if times.max() > times.min():
            self._longest.append((operation, times.max(), TRUE))

    def limit_lengths(self) -> None:
        """Keep each `exact_end` from being too late. `Clocks` does so for a member that pauses."""
        pauses = np.isin(np.arange(self.tasks.operations), self.operation[self.pausing])
        steady = np.array(self._longest, np.int64).reshape(-1, 3).T
        in_one_go = ~self.pausing | np.array(self.tasks.unbroken)[self.operation]
        by_member = np.array([self.operation, self.time, self.presence])
        limits = np.hstack(
            [steady[:, ~pauses[steady[0]]], by_member[:, pauses[self.operation] & in_one_go]]
        )
        op, time, guard = limits[:, self.exact_end[limits[0]]]
        self._model.add_edges(self.span.end[op], self.span.start[op], -time, guard)

    def amount(self, op: int, values: Array) -> int:
        """The view of a new variable that is at least the value of the operation's chosen way."""
        model, chosen = self._model, self.ways[op].literals
        (view,) = model.between(values.min(keepdims=True), int(values.max())).tolist()
        for value in np.unique(values)[1:].tolist():
            high = at_least(view, value)
            model.add_clause(high, chosen[values < value])
            model.add_clauses(opposite(high), opposite(chosen[values < value]))
            model.add_clauses(high, opposite(chosen[values == value]))
        return int(view)

    def taken_in(self, timetable: Timetable) -> Array:
        """Whether each member is part of the schedule."""
        taken: Array = timetable.machine[self.operation] == self.machine
        if timetable.mode is not None:
            modes = timetable.mode[self.operation].tolist()
            taken &= np.array(list(map(list.__contains__, self.group, modes)), np.bool_)
        return taken

    def timetable_at(self, values: Array) -> Timetable:
        """The earliest starts, given each view's lower bound once every decision is made.

        Ends leave out pauses, and an operation that is no member has the machine -1.
        """
        tasks, taken = self.tasks, np.flatnonzero(values[self.presence & VIEW_MASK] > 0)
        machine, time = np.full(tasks.operations, -1), self.shortest.copy()
        ops, start = self.operation[taken], values[self.span.start]
        machine[ops], time[ops] = self.machine[taken], self.time[taken]
        if not (tasks.has_modes or tasks.crew_calendars):
            return Timetable(machine, start, start + time)
        mode = np.zeros(tasks.operations, np.int64)
        mode[ops] = [self.group[member][0] for member in taken.tolist()]
        for op, number, _ in self.variants.T[values[self.variants[2] & VIEW_MASK] > 0].tolist():
            mode[op], time[op] = number, tasks.modes[op][number].time
        return Timetable(machine, start, start + time, mode)

    def _use_in_turn(self, machine: int) -> None:
        """Of two like machines, the first is the first to be used."""
        previous = self.on(machine - 1)
        for member in self.on(machine)[:_TURNS]:
            earlier = previous[self.operation[previous] < self.operation[member]]
            self._model.add_clause(opposite(self.presence[member]), self.presence[earlier])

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


def _gains_by_ending_later(tasks: TaskModel) -> Array:
    gains = np.full(tasks.operations, any(tasks.holding))
    gains[[lag.second for lag in tasks.lags if lag.to_end]] = True
    gains[[op for op, window in tasks.windows.items() if window.earliest_end > 0]] = True
    gains[[tasks.endings(job)[-1] for job, rate in enumerate(tasks.costs.earliness) if rate]] = True
    return gains
