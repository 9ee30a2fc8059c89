"""The shop floor as a task model."""

import math
from functools import cache
from itertools import count

from chainsched.core.errors import InputError
from chainsched.problems.shop.floor.costs import costs_in_ticks
from chainsched.problems.shop.floor.infeasibility import Obstacles, find_infeasibility
from chainsched.problems.shop.floor.machines import list_machines
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Job, Operation
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.shop.tasks import ShopTasks
from chainsched.problems.tasks.features import FLOOR, takes
from chainsched.problems.tasks.model import Route, Task
from chainsched.problems.tasks.timetable import Assignment, Timetable


class IndexedFloor(ShopTasks):
    @takes(*FLOOR, "release")
    def __init__(self, shop: Shop) -> None:
        self.instance, self.scale = shop, floor_scale(shop)
        machines, ticks = list_machines(shop, self.scale), self.scale.ticks
        self.machine_index = {
            (self.cell_names[machine.cell], machine.number): index
            for index, machine in enumerate(machines)
        }
        cells = {None: None} | self.cell_index
        changeovers = {(cells[r.cell], r.previous, r.next): ticks(r.time) for r in shop.changeovers}
        super().__init__(
            self._routes(),
            machines,
            costs_in_ticks(shop, self.scale),
            crew_size=list(shop.crews.values()),
            changeovers=changeovers,
            now=ticks(shop.now),
            open_routing=shop.routing == "open",
        )

    def _routes(self) -> list[Route]:
        shop, obstacles = self.instance, Obstacles(self.instance, self.scale)
        ticks, duration = cache(self.scale.ticks), cache(self.scale.duration)
        jobs, cells = self.job_index, self.cell_index
        crews = {name: index for index, name in enumerate(shop.crews)}
        numbers = count()

        def task(job: Job, step: Operation) -> Task:
            op, fixed, times = next(numbers), None, {}
            if given := step.fixed:
                machine = self.machine_index[given.cell, given.machine]
                fixed = Assignment(ticks(given.start), ticks(given.end), machine, op)
            else:
                times = {
                    cells[c]: duration(t)
                    for c, t in step.times.items()
                    if not obstacles.of(step, c)
                }
            if not (fixed or times):
                raise InputError(f"the shop has no schedule: {find_infeasibility(shop)}")
            return Task(
                times=times,
                release=ticks(step.release),
                wait=ticks(step.wait),
                family=step.family or job.family,
                setup=ticks(step.setup),
                unbroken=step.unbroken,
                needs={crews[name]: need for name, need in step.needs.items() if need},
                fixed=fixed,
            )

        return [
            Route([task(job, step) for step in job.operations], [jobs[name] for name in job.after])
            for job in shop.jobs
        ]

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        """A feasible solution, each start moved back to a whole tick, which keeps it feasible."""
        numbered = dict(self.machine_index)
        used = {(row.cell, row.machine): None for row in solution.operations}
        spare = [
            m for label, m in numbered.items() if not (self.machines[m].named or label in used)
        ]
        for label in (label for label in used if label not in self.machine_index):
            numbered[label] = next(m for m in spare if self.label(m)[0] == label[0])
            spare.remove(numbered[label])
        rows = []
        for row in solution.operations:
            op, machine = self.operation_index(row.job, row.step), numbered[row.cell, row.machine]
            if op not in self.fixed_ops:
                start = math.floor(self.scale.snapped(row.start, len(solution.operations)))
                rows.append(Assignment(*self.place(op, machine, max(start, self.now)), machine, op))
        return self.timetable(rows)
