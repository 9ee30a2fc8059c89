"""The shop as solvers see it: numbered operations and machines, and times in whole ticks."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop, time_scale
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.tasks.features import Features
from chainsched.problems.tasks.timetable import Timetable


class Options(NamedTuple):
    """An option is a cell that can do an operation, with its time there."""

    first: Array
    """Where each operation's options begin, and where the last ones end."""
    cell: Array
    time: Array


class IndexedShop:
    """Operations are numbered job by job, and machines cell by cell, from 0.

    A cell keeps no more machines than there are operations that can use it.
    """

    def __init__(self, shop: Shop, scale: Scale | None = None) -> None:
        self.instance = shop
        self.scale = scale or time_scale(shop.jobs)
        self.open = shop.routing == "open"
        self.job_names = [job.name for job in shop.jobs]
        self.cell_names = list(shop.cells)
        self.release = [self.scale.ticks(job.release) if job.release else 0 for job in shop.jobs]
        self.job_first = [0, *accumulate(len(job.operations) for job in shop.jobs)]
        self.job_of = [index for index, job in enumerate(shop.jobs) for _ in job.operations]

        listed = [operation.times for job in shop.jobs for operation in job.operations]
        ticks = {time: self.scale.ticks(time) for time in {t for o in listed for t in o.values()}}
        cell_index = {name: index for index, name in enumerate(shop.cells)}
        self.times = [{cell_index[c]: ticks[t] for c, t in times.items()} for times in listed]
        """For each operation, its time in each cell that can do it."""

        users = Counter(cell for times in listed for cell in times)
        self.cell_size = [min(count, users[cell]) for cell, count in shop.cells.items()]
        self.cell_first = [0, *accumulate(self.cell_size)]
        self.cell_of = [cell for cell, size in enumerate(self.cell_size) for _ in range(size)]
        self.jobs, self.operations, self.machines = len(shop.jobs), len(listed), len(self.cell_of)

    def features(self) -> Features:
        return self._features

    @cached_property
    def _features(self) -> Features:
        return self.instance.features()

    def operations_of(self, job: int) -> range:
        return range(self.job_first[job], self.job_first[job + 1])

    def machines_of(self, cell: int) -> range:
        return range(self.cell_first[cell], self.cell_first[cell + 1])

    def choices(self, operation: int) -> dict[int, int]:
        """The operation's time on each machine that can do it."""
        times = self.times[operation]
        return {machine: time for cell, time in times.items() for machine in self.machines_of(cell)}

    @cached_property
    def options(self) -> Options:
        return Options(
            np.array([0, *accumulate(map(len, self.times))], np.int64),
            np.array([cell for times in self.times for cell in times], np.uint32),
            np.array([time for times in self.times for time in times.values()], np.int64),
        )

    @cached_property
    def has_common_route(self) -> bool:
        """Whether every job passes the same cells in the same order, with no alternatives."""
        routes = {
            tuple(tuple(self.times[op]) for op in self.operations_of(job))
            for job in range(self.jobs)
        }
        route = routes.pop()
        return not routes and len(set(route)) == len(route) == sum(map(len, route))

    @cached_property
    def shortest(self) -> list[int]:
        return [min(times.values()) for times in self.times]

    @cached_property
    def heads(self) -> list[int]:
        """For each operation, a time before which it cannot start."""
        heads = [self.release[job] for job in self.job_of]
        if not self.open:
            for job in range(self.jobs):
                for operation in self.operations_of(job)[1:]:
                    heads[operation] = heads[operation - 1] + self.shortest[operation - 1]
        return heads

    @cached_property
    def tails(self) -> list[int]:
        """For each operation, the least time that its job needs after it ends."""
        tails = [0] * self.operations
        if not self.open:
            for job in range(self.jobs):
                for operation in reversed(self.operations_of(job)[:-1]):
                    tails[operation] = tails[operation + 1] + self.shortest[operation + 1]
        return tails

    def schedule(self, order: Iterable[int], machine: Sequence[int]) -> Timetable:
        """Start each operation as early as it can after those before it in ``order``."""
        job_free, machine_free = list(self.release), [0] * self.machines
        start, end = [0] * self.operations, [0] * self.operations
        for operation in order:
            job, chosen = self.job_of[operation], machine[operation]
            start[operation] = max(job_free[job], machine_free[chosen])
            end[operation] = start[operation] + self.times[operation][self.cell_of[chosen]]
            job_free[job] = machine_free[chosen] = end[operation]
        return Timetable(*(np.array(column, np.int64) for column in (machine, start, end)))

    def schedule_near(self, middle: Sequence[float], machine: Sequence[int]) -> Timetable:
        """An exact timetable with the sequences of an inexact one, given by its mid-points.

        Mid-points keep an operation of no length on the right side of its neighbours.
        """
        keys = list(middle)
        if not self.open:
            for job in range(self.jobs):
                for operation in self.operations_of(job)[1:]:
                    keys[operation] = max(keys[operation], keys[operation - 1])
        return self.schedule(sorted(range(self.operations), key=keys.__getitem__), machine)

    def to_solution(self, timetable: Timetable) -> ShopSolution:
        return ShopSolution.parse({"operations": self.rows(timetable)})

    def rows(self, timetable: Timetable) -> list[dict[str, Any]]:
        rows = []
        columns = zip(*(column.tolist() for column in timetable), strict=True)
        for operation, (machine, start, end) in enumerate(columns):
            job, cell = self.job_of[operation], self.cell_of[machine]
            rows.append(
                {
                    "job": self.job_names[job],
                    "step": operation - self.job_first[job] + 1,
                    "cell": self.cell_names[cell],
                    "machine": machine - self.cell_first[cell] + 1,
                    "start": self.scale.units(start),
                    "end": self.scale.units(end),
                }
            )
        return rows

    def number_machines(self, used: Iterable[tuple[str, int]]) -> list[int]:
        """Machines given by a cell's name and any label, numbered by first use within each cell."""
        unused = {name: iter(self.machines_of(cell)) for cell, name in enumerate(self.cell_names)}
        labels = list(used)
        numbers = {label: next(unused[label[0]]) for label in dict.fromkeys(labels)}
        return [numbers[label] for label in labels]

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        """A feasible solution without needless idle time, its machines numbered by first use."""
        job_index = {name: index for index, name in enumerate(self.job_names)}
        rows = sorted(solution.operations, key=lambda row: (job_index[row.job], row.step))
        machine = self.number_machines((row.cell, row.machine) for row in rows)
        return self.schedule_near([(row.start + row.end) / 2 for row in rows], machine)
