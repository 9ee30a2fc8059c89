"""The shop floor as solvers see it: numbered operations and machines, and times in whole ticks."""

import graphlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from chainsched.core.errors import InputError
from chainsched.problems.shop.features import FLOOR, Features, takes
from chainsched.problems.shop.floor.calendar import Span
from chainsched.problems.shop.floor.costs import Costs
from chainsched.problems.shop.floor.infeasibility import Obstacles, find_infeasibility
from chainsched.problems.shop.floor.machines import list_machines
from chainsched.problems.shop.indexed import Timetable
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.solution import ShopSolution


class Assignment(NamedTuple):
    """When and on which machine an operation runs."""

    start: int
    end: int
    machine: int
    operation: int


class CrewUsage(NamedTuple):
    """An interval in which some operations hold so many of a crew."""

    start: int
    end: int
    held: int


class IndexedFloor:
    """Operations are numbered job by job, and machines cell by cell, from 0.

    Under open routing each job is a crew of one, which even operations of time 0 wait for.
    """

    @takes(*FLOOR)
    def __init__(self, shop: Shop) -> None:
        self.instance, self.scale, self.open = shop, floor_scale(shop), shop.routing == "open"
        ticks = cache(self.scale.ticks)
        self.now, self.costs = ticks(shop.now), Costs(shop, self.scale)
        self.machines = list_machines(shop, self.scale)
        self.machines_of: dict[str, list[int]] = defaultdict(list)
        for index, machine in enumerate(self.machines):
            self.machines_of[machine.cell].append(index)
        self._numbered = {machine[:2]: index for index, machine in enumerate(self.machines)}

        steps = [step for job in shop.jobs for step in job.operations]
        self.jobs, self.operations = len(shop.jobs), len(steps)
        self.job_first = [0, *accumulate(len(job.operations) for job in shop.jobs)]
        self.job_of = [index for index, job in enumerate(shop.jobs) for _ in job.operations]
        self.family = [step.family or job.family for job in shop.jobs for step in job.operations]
        self.own_setup = [ticks(step.setup) for step in steps]
        self.wait = [ticks(step.wait) for step in steps]
        self.unbroken = [step.unbroken for step in steps]
        self.changeovers = {(r.cell, r.previous, r.next): ticks(r.time) for r in shop.changeovers}
        self.fixed_ops = {
            op: Assignment(
                ticks(fixed.start), ticks(fixed.end), self._numbered[fixed.cell, fixed.machine], op
            )
            for op, step in enumerate(steps)
            if (fixed := step.fixed)
        }
        obstacles, duration = Obstacles(shop, self.scale), cache(self.scale.duration)
        self.times = [
            {
                c: duration(t)
                for c, t in step.times.items()
                if not (step.fixed or obstacles.of(step, c))
            }
            for step in steps
        ]
        """For each free operation, its time in each cell that can really do it."""
        if not all(times or op in self.fixed_ops for op, times in enumerate(self.times)):
            raise InputError(f"the shop has no schedule: {find_infeasibility(shop)}")

        crews = {name: index for index, name in enumerate(shop.crews)}
        self.crew_size = [1] * self.jobs if self.open else list(shop.crews.values())
        self.needs = [
            {job: 1} if self.open else {crews[name]: n for name, n in step.needs.items() if n}
            for job, step in zip(self.job_of, steps, strict=True)
        ]
        self._link()

    def _link(self) -> None:
        """Set the arcs between free operations. A fixed predecessor only delays the release."""
        last = {job.name: self.job_first[i + 1] - 1 for i, job in enumerate(self.instance.jobs)}
        self.release = [max(self.now, self.costs.release[job]) for job in self.job_of]
        self.before: list[list[int]] = [[] for _ in self.job_of]
        self.after: list[list[int]] = [[] for _ in self.job_of]
        for index, job in enumerate(() if self.open else self.instance.jobs):
            route = self.operations_of(index)
            parts = ((last[name], route[0]) for name in dict.fromkeys(job.after))
            for first, second in (*parts, *pairwise(route)):
                if fixed := self.fixed_ops.get(first):
                    self.release[second] = max(self.release[second], fixed.end + self.wait[first])
                else:
                    self.before[second].append(first)
                    self.after[first].append(second)

    def features(self) -> Features:
        return self._features

    @cached_property
    def _features(self) -> Features:
        return self.instance.features()

    def operations_of(self, job: int) -> range:
        return range(self.job_first[job], self.job_first[job + 1])

    def endings(self, job: int) -> range:
        """The operations that may complete the job."""
        return self.operations_of(job)[0 if self.open else -1 :]

    @cached_property
    def free(self) -> list[int]:
        """The operations that are not fixed, each after those that it waits for."""
        jobs = {job.name: index for index, job in enumerate(self.instance.jobs)}
        order = graphlib.TopologicalSorter(
            {j.name: j.after for j in self.instance.jobs}
        ).static_order()
        return [
            op for job in order for op in self.operations_of(jobs[job]) if op not in self.fixed_ops
        ]

    def choices(self, op: int) -> dict[int, int]:
        """The operation's time on each machine that can do it."""
        return {m: time for cell, time in self.times[op].items() for m in self.machines_of[cell]}

    def setup(self, cell: str, previous: int | None, op: int) -> int:
        """The set-up between two neighbours that take time."""
        family, before = self.family[op], None if previous is None else self.family[previous]
        if family is None or (before is None and previous is not None):
            return self.own_setup[op]
        unlisted = 0 if before == family else self.own_setup[op]
        rows = self.changeovers
        return rows.get((cell, before, family), rows.get((None, before, family), unlisted))

    def setup_counts(self, previous: int | None, op: int) -> bool:
        """The set-up before a fixed operation counts only after a free one."""
        return op not in self.fixed_ops or not (previous is None or previous in self.fixed_ops)

    def place(self, op: int, machine: int, earliest: int) -> Span:
        cell, _, calendar, _ = self.machines[machine]
        return calendar.place(earliest, self.times[op][cell], self.unbroken[op])

    def crew_usage(self, rows: Iterable[Assignment]) -> dict[int, list[CrewUsage]]:
        """What these operations hold of each crew from now on, up to its size."""
        changes: dict[int, Counter[int]] = defaultdict(Counter)
        for start, end, _, op in rows:
            for crew, need in self.needs[op].items() if end > self.now else ():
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
        machine, start, end = (column.tolist() for column in timetable)
        last: dict[int, int] = {}
        setups = 0
        for op in timetable.order().tolist() if self.costs.setup_time else ():
            if end[op] > start[op]:
                previous, last[machine[op]] = last.get(machine[op]), op
                if self.setup_counts(previous, op):
                    setups += self.setup(self.machines[machine[op]].cell, previous, op)
        return self.costs.total(self.completions(end), setups)

    def timetable(self, rows: Iterable[Assignment]) -> Timetable:
        """The fixed operations, and a row for each of the others."""
        table = np.zeros((self.operations, 4), np.int64)
        listed = np.array([*self.fixed_ops.values(), *rows], np.int64)
        table[listed[:, 3]] = listed
        return Timetable(table[:, 2].copy(), table[:, 0].copy(), table[:, 1].copy())

    def to_solution(self, timetable: Timetable) -> ShopSolution:
        rows, units = [], self.scale.units
        columns = zip(self.job_of, *(column.tolist() for column in timetable), strict=True)
        for op, (job, machine, start, end) in enumerate(columns):
            cell, number, *_ = self.machines[machine]
            step = {"job": self.instance.jobs[job].name, "step": op - self.job_first[job] + 1}
            times = {"start": units(start), "end": units(end)}
            rows.append(step | {"cell": cell, "machine": number} | times)
        return ShopSolution.parse({"operations": rows})

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        """A feasible solution, each start moved back to a whole tick, which keeps it feasible."""
        first = {job.name: self.job_first[index] for index, job in enumerate(self.instance.jobs)}
        numbered = dict(self._numbered)
        used = {(row.cell, row.machine): None for row in solution.operations}
        spare = [
            m for m, entry in enumerate(self.machines) if not entry.named and entry[:2] not in used
        ]
        for label in (label for label in used if label not in self._numbered):
            numbered[label] = next(m for m in spare if self.machines[m].cell == label[0])
            spare.remove(numbered[label])
        rows = []
        for row in solution.operations:
            op, machine = first[row.job] + row.step - 1, numbered[row.cell, row.machine]
            if op not in self.fixed_ops:
                start = math.floor(self.scale.snapped(row.start, len(solution.operations)))
                rows.append(Assignment(*self.place(op, machine, max(start, self.now)), machine, op))
        return self.timetable(rows)
