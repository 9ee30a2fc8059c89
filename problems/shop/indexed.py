"""A plain shop as a task model, with the arrays and quick decoding that its own methods use."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop, time_scale
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.shop.tasks import ShopTasks
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.parts import Machine, Route, Task
from chainsched.problems.tasks.timetable import Timetable


class Options(NamedTuple):
    """An option is a cell that can do an operation, with its time there."""

    first: Array
    """Where each operation's options begin, and where the last ones end."""
    cell: Array
    time: Array


class IndexedShop(ShopTasks):
    """A cell keeps no more machines than there are operations that can use it."""

    def __init__(self, shop: Shop, scale: Scale | None = None) -> None:
        self.instance, self.scale = shop, scale or time_scale(shop.jobs)
        ticks, cells = cache(self.scale.ticks), self.cell_index
        routes = [
            Route(
                [Task({cells[c]: ticks(t) for c, t in op.times.items()}) for op in job.operations]
            )
            for job in shop.jobs
        ]
        self._index(routes, list(shop.cells.values()), [ticks(job.release) for job in shop.jobs])

    def _index(self, routes: list[Route], sizes: list[int], release: list[int]) -> None:
        users = Counter(cell for route in routes for task in route.tasks for cell in task.times)
        self.cell_size = [min(size, users[cell]) for cell, size in enumerate(sizes)]
        self.cell_first = [0, *accumulate(self.cell_size)]
        machines = [
            Machine(cell, number + 1)
            for cell, size in enumerate(self.cell_size)
            for number in range(size)
        ]
        self.cell_of = [machine.cell for machine in machines]
        costs = Costs(
            weight=[1.0] * len(routes),
            release=release,
            due=[FOREVER] * len(routes),
            makespan=self.scale.tick,
        )
        super().__init__(routes, machines, costs, open_routing=self.instance.routing == "open")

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
    def heads(self) -> list[int]:
        """For each operation, a time before which it cannot start."""
        heads = list(self.release)
        if not self.open:
            for job in range(self.jobs):
                for operation in self.operations_of(job)[1:]:
                    heads[operation] = heads[operation - 1] + self.shortest[operation - 1]
        return heads

    @cached_property
    def tails(self) -> list[int]:
        """As in any task model, but with no graph to build."""
        tails = [0] * self.operations
        for job in range(0 if self.open else self.jobs):
            for operation in reversed(self.operations_of(job)[:-1]):
                tails[operation] = tails[operation + 1] + self.shortest[operation + 1]
        return tails

    def schedule(self, order: Iterable[int], machine: Sequence[int]) -> Timetable:
        """Start each operation as early as it can after those before it in ``order``."""
        job_free, machine_free = list(self.costs.release), [0] * len(self.machines)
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

    def number_machines(self, used: Iterable[tuple[int, int]]) -> list[int]:
        """Machines given by a cell and any label, numbered by first use within each cell."""
        unused = [iter(self.machines_of[cell]) for cell in range(len(self.cell_size))]
        labels = list(used)
        numbers = {label: next(unused[label[0]]) for label in dict.fromkeys(labels)}
        return [numbers[label] for label in labels]

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        """A feasible solution without needless idle time, its machines numbered by first use."""
        rows = sorted(solution.operations, key=lambda row: (self.job_index[row.job], row.step))
        used = ((self.cell_index[row.cell or ""], row.machine or 0) for row in rows)
        machine = self.number_machines(used)
        return self.schedule_near([(row.start + row.end) / 2 for row in rows], machine)
