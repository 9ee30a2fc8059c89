"""Numbered operations and machines, with times in whole ticks."""

import graphlib
import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Generic

import numpy as np
from typing_extensions import TypeVar

from chainsched.problems.tasks.calendar import Calendar, Span
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.features import Features
from chainsched.problems.tasks.parts import NO_LIMITS, CrewUsage, Lag, Machine, Mode, Route, Window
from chainsched.problems.tasks.timetable import Assignment, Timetable

S = TypeVar("S", default=Any)

Changeovers = Mapping[tuple[int | None, str | None, str], int]
"""By cell, previous family and next family. None is any cell, or an unused machine."""


NO_SCHEDULE = "no schedule obeys all the rules"
"""What a method says when it has proven this. `hybrid/clashes.py` then names the rules."""


def successors(before: list[list[int]]) -> list[list[int]]:
    after: list[list[int]] = [[] for _ in before]
    for task, predecessors in enumerate(before):
        for earlier in predecessors:
            after[earlier].append(task)
    return after


class TaskModel(ABC, Generic[S]):
    """Cells are numbered from 0, operations job by job, and machines cell by cell.

    A subclass states one problem's instance in these terms, and converts its solutions, ``S``.
    Under open routing each job is a crew of one, which even operations of time 0 wait for.
    """

    def __init__(
        self,
        routes: Sequence[Route],
        machines: Sequence[Machine],
        costs: Costs,
        *,
        crew_size: Sequence[int] = (),
        changeovers: Changeovers | None = None,
        now: int = 0,
        open_routing: bool = False,
        crew_calendars: Mapping[int, Calendar] | None = None,
        budgets: Sequence[int] = (),
        lags: Iterable[Lag] = (),
        permutation: bool = False,
    ) -> None:
        """``budgets`` is what the fixed operations leave of each for the free ones."""
        self.machines, self.costs, self.changeovers = machines, costs, changeovers or {}
        self.now, self.open = now, open_routing
        self.crew_calendars, self.budgets = crew_calendars or {}, budgets
        self.permutation = permutation
        self.machines_of: dict[int, list[int]] = defaultdict(list)
        for index, machine in enumerate(machines):
            self.machines_of[machine.cell].append(index)

        tasks = [task for route in routes for task in route.tasks]
        self.jobs, self.operations = len(routes), len(tasks)
        self.job_first = [0, *accumulate(len(route.tasks) for route in routes)]
        self.job_of = [job for job, route in enumerate(routes) for _ in route.tasks]
        self.times = [task.times for task in tasks]
        self.wait = [task.wait for task in tasks]
        self.family = [task.family for task in tasks]
        self.own_setup = [task.setup for task in tasks]
        self.unbroken = [task.unbroken for task in tasks]
        self.fixed_ops = {op: task.fixed for op, task in enumerate(tasks) if task.fixed}
        self.option_costs = [task.costs for task in tasks]
        self.holding = [task.holding for task in tasks]
        self.crew_size = [1] * self.jobs if self.open else crew_size
        self.needs = [{j: 1} for j in self.job_of] if self.open else [task.needs for task in tasks]
        self.blocking = {op for op, task in enumerate(tasks) if task.blocking}
        self.pinned = {op: t.machine_number for op, t in enumerate(tasks) if t.machine_number}
        """The number of the machine, within its cell, that an operation must use."""
        self.windows = {op: t.window for op, t in enumerate(tasks) if t.window != NO_LIMITS}
        self.lags: list[Lag] = []
        """Between free operations, beside the precedences. They may form cycles."""
        self._stated_modes = {op: task.modes for op, task in enumerate(tasks) if task.modes}
        self.has_modes = bool(self._stated_modes)
        self._task_release = [task.release for task in tasks]
        self._parts = {job: route.after for job, route in enumerate(routes)}
        self._joint_calendars: dict[tuple[Calendar, ...], Calendar] = {}
        for lag in lags:
            self._add_lag(lag)

    def _add_lag(self, lag: Lag) -> None:
        """A lag from or to a fixed operation only narrows the other's window."""
        first, second = self.fixed_ops.get(lag.first), self.fixed_ops.get(lag.second)
        if first and not second:
            moment = (first.end if lag.from_end else first.start) + lag.least
            if lag.to_end:
                self._narrow(lag.second, Window(earliest_end=moment))
            else:
                self._task_release[lag.second] = max(self._task_release[lag.second], moment)
        elif second and not first:
            moment = (second.end if lag.to_end else second.start) - lag.least
            limit = Window(latest_end=moment) if lag.from_end else Window(latest_start=moment)
            self._narrow(lag.first, limit)
        elif not first:
            self.lags.append(lag)

    def _narrow(self, op: int, limits: Window) -> None:
        old = self.windows.get(op, NO_LIMITS)
        self.windows[op] = Window(max(old[0], limits[0]), *map(min, old[1:], limits[1:]))

    @abstractmethod
    def features(self) -> Features: ...

    @abstractmethod
    def to_solution(self, timetable: Timetable) -> S: ...

    @abstractmethod
    def to_timetable(self, solution: S) -> Timetable: ...

    def _arcs(self) -> Iterator[tuple[int, int]]:
        """Each pair of operations in which the second waits for the first."""
        for job in range(0 if self.open else self.jobs):
            route = self.operations_of(job)
            for part in dict.fromkeys(self._parts[job]):
                yield self.operations_of(part)[-1], route[0]
            yield from pairwise(route)

    @cached_property
    def before(self) -> list[list[int]]:
        """Each operation's free predecessors. A fixed one only delays its `release`."""
        before: list[list[int]] = [[] for _ in self.job_of]
        for first, second in self._arcs():
            if first not in self.fixed_ops:
                before[second].append(first)
        return before

    @cached_property
    def after(self) -> list[list[int]]:
        return successors(self.before)

    @cached_property
    def release(self) -> list[int]:
        """For each operation, the earliest start that no free operation decides."""
        of_jobs = (max(self.now, self.costs.release[job]) for job in self.job_of)
        release = list(map(max, of_jobs, self._task_release))
        for first, second in self._arcs() if self.fixed_ops else ():
            if fixed := self.fixed_ops.get(first):
                release[second] = max(release[second], fixed.end + self.wait[first])
        return release

    @cached_property
    def always_open(self) -> bool:
        """Whether no machine and no crew ever closes."""
        calendars = (*(m.calendar for m in self.machines), *self.crew_calendars.values())
        return all(calendar.always_open for calendar in calendars)

    @property
    def whole_ticks_suffice(self) -> bool:
        """Whether no start between two ticks can give a better schedule, or the only one.

        Such a start can put an end after a pause, or balance earliness against the worst tardiness.
        """
        late_end_helps = (
            self.costs.earliness
            or any(lag.to_end for lag in self.lags)
            or any(window.earliest_end > self.now for window in self.windows.values())
        )
        balancing = self.costs.earliness and self.costs.max_tardiness
        return not ((late_end_helps and not self.always_open) or balancing)

    def operations_of(self, job: int) -> range:
        return range(self.job_first[job], self.job_first[job + 1])

    def endings(self, job: int) -> range:
        """The operations that may complete the job."""
        return self.operations_of(job)[0 if self.open else -1 :]

    @cached_property
    def free(self) -> list[int]:
        """The operations that are not fixed, each after those that it waits for."""
        order = graphlib.TopologicalSorter(self._parts).static_order()
        return [op for job in order for op in self.operations_of(job) if op not in self.fixed_ops]

    @cached_property
    def modes(self) -> list[Sequence[Mode]]:
        """Those that each operation can really use. One with plain times has a mode for each cell.

        A fixed operation has one.
        """

        def implied(op: int) -> list[Mode]:
            fixed, costs = self.fixed_ops.get(op), self.option_costs[op]
            times = {self.machines[fixed.machine].cell: fixed.end - fixed.start} if fixed else {}
            return [
                Mode(cell, time, self.own_setup[op], self.needs[op], cost=costs.get(cell, 0.0))
                for cell, time in (times or self.times[op]).items()
            ]

        return [self._stated_modes.get(op) or implied(op) for op in range(self.operations)]

    def modes_in(self, timetable: Timetable) -> list[Mode]:
        if timetable.mode is not None:
            return [own[n] for own, n in zip(self.modes, timetable.mode.tolist(), strict=True)]
        cells = (self.machines[machine].cell for machine in timetable.machine.tolist())
        rows = zip(self.modes, cells, strict=True)
        return [next(mode for mode in own if mode.cell == cell) for own, cell in rows]

    def machines_for(self, op: int, cell: int) -> list[int]:
        """Those of the cell that the operation's pin allows."""
        machines, number = self.machines_of[cell], self.pinned.get(op)
        return [m for m in machines if self.machines[m].number == number] if number else machines

    def choices(self, op: int) -> dict[int, int]:
        """The operation's least time on each machine that can do it."""
        times = self.times[op].items()
        return {m: time for cell, time in times for m in self.machines_for(op, cell)}

    def calendar_for(self, mode: Mode, machine: int) -> Calendar:
        """When the machine and the mode's crews are all open. A set-up needs only the machine."""
        crews = (self.crew_calendars[c] for c in sorted(mode.needs) if c in self.crew_calendars)
        key = (self.machines[machine].calendar, *crews)
        if key not in self._joint_calendars:
            self._joint_calendars[key] = key[0].joined(*key[1:])
        return self._joint_calendars[key]

    def setup(self, cell: int, previous: int | None, op: int, mode: Mode | None = None) -> int:
        """The set-up between two neighbours that take time. With no mode, the least of any."""
        if self.has_modes and not self.machines[self.machines_of[cell][0]].number:
            return 0
        own = self.own_setup[op] if mode is None else mode.setup
        family, before = self.family[op], None if previous is None else self.family[previous]
        if family is None or (before is None and previous is not None):
            return own
        unlisted, rows = 0 if before == family else own, self.changeovers
        return rows.get((cell, before, family), rows.get((None, before, family), unlisted))

    def setup_counts(self, previous: int | None, op: int) -> bool:
        """The set-up before a fixed operation counts only after a free one."""
        return op not in self.fixed_ops or not (previous is None or previous in self.fixed_ops)

    def place(self, op: int, machine: int, earliest: int, mode: Mode | None = None) -> Span:
        """The operation's first start and end there. Modes and crews' hours need ``mode``."""
        if mode is not None:
            return self.calendar_for(mode, machine).place(earliest, mode.time, self.unbroken[op])
        cell, _, calendar, _ = self.machines[machine]
        return calendar.place(earliest, self.times[op][cell], self.unbroken[op])

    def crew_usage(
        self, rows: Iterable[Assignment], modes: Sequence[Mode] | None = None
    ) -> dict[int, list[CrewUsage]]:
        """What these operations hold of each crew from now on, up to its size.

        Any that have a choice of modes need ``modes``, which has every operation's.
        """
        changes: dict[int, Counter[int]] = defaultdict(Counter)
        for start, end, _, op in rows:
            needs = modes[op].needs if modes else self.needs[op]
            for crew, need in needs.items() if end > self.now else ():
                changes[crew][max(start, self.now)] += need
                changes[crew][end] -= need
        crew_usage: dict[int, list[CrewUsage]] = defaultdict(list)
        for crew, change_at in changes.items():
            held = 0
            for start, end in pairwise(sorted(change_at)):
                if held := held + change_at[start]:
                    crew_usage[crew].append(CrewUsage(start, end, min(held, self.crew_size[crew])))
        return crew_usage

    @cached_property
    def shortest(self) -> list[int]:
        return [min(times.values(), default=0) for times in self.times]

    @cached_property
    def alone(self) -> tuple[list[int], list[int]]:
        """For each operation, the moments before which it cannot start, and cannot end."""
        calendars = {
            cell: {self.machines[m].calendar for m in machines}
            for cell, machines in self.machines_of.items()
        }
        starts, ends = [0] * self.operations, [0] * self.operations
        for op, fixed in self.fixed_ops.items():
            starts[op], ends[op] = fixed.start, fixed.end
        for op in self.free:
            ready = self.ready(op, ends)
            spans = [
                calendar.place(ready, time, self.unbroken[op])
                for cell, time in self.times[op].items()
                for calendar in calendars[cell]
            ]
            starts[op], ends[op] = min(spans)[0], min(end for _, end in spans)
        return starts, ends

    @cached_property
    def tails(self) -> list[int]:
        """For each free operation, the least time from its end to the last completion."""
        tails = list(self.wait)
        for op in reversed(self.free):
            tails[op] += max((self.shortest[o] + tails[o] for o in self.after[op]), default=0)
        return tails

    def ready(self, op: int, ends: Sequence[int]) -> int:
        return max([self.release[op], *(ends[o] + self.wait[o] for o in self.before[op])])

    def completions(self, ends: Sequence[int]) -> list[int]:
        return [max(ends[o] + self.wait[o] for o in self.endings(j)) for j in range(self.jobs)]

    def cost(self, timetable: Timetable) -> float:
        machine, start, end = (column.tolist() for column in timetable[:3])
        modes = self.modes_in(timetable) if self.has_modes else None
        last: dict[int, int] = {}
        setups = 0
        for op in timetable.order().tolist() if self.costs.setup_time else ():
            if end[op] > start[op]:
                previous, last[machine[op]] = last.get(machine[op]), op
                if self.setup_counts(previous, op):
                    cell = self.machines[machine[op]].cell
                    setups += self.setup(cell, previous, op, modes[op] if modes else None)
        total = self.costs.total(self.completions(end), setups)
        if modes:
            return total + math.fsum(mode.cost for mode in modes)
        for op, costs in enumerate(self.option_costs):
            if costs:
                waited = sum(start[later] - end[op] - self.wait[op] for later in self.after[op])
                total += costs[self.machines[machine[op]].cell] * (1 + self.holding[op] * waited)
        return total

    def timetable(
        self, rows: Iterable[Assignment], modes: Mapping[int, int] | None = None
    ) -> Timetable:
        """The fixed operations, and a row and perhaps a mode for each of the others."""
        table = np.zeros((self.operations, 4), np.int64)
        listed = np.array([*self.fixed_ops.values(), *rows], np.int64)
        table[listed[:, 3]] = listed
        mode = None if modes is None else [modes.get(op, 0) for op in range(self.operations)]
        return Timetable(
            table[:, 2].copy(),
            table[:, 0].copy(),
            table[:, 1].copy(),
            None if mode is None else np.array(mode, np.int64),
        )
