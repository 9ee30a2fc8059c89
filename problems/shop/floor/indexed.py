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
from chainsched.problems.tasks.features import FLOOR, Features, takes
from chainsched.problems.tasks.model import Route, Task, TaskModel
from chainsched.problems.tasks.timetable import Assignment, Timetable


class IndexedFloor(TaskModel[ShopSolution]):
    @takes(*FLOOR, "release")
    def __init__(self, shop: Shop) -> None:
        self.instance, self.scale, self._features = shop, floor_scale(shop), shop.features()
        machines, ticks = list_machines(shop, self.scale), self.scale.ticks
        self._numbered = {machine[:2]: index for index, machine in enumerate(machines)}
        super().__init__(
            self._routes(),
            machines,
            costs_in_ticks(shop, self.scale),
            crew_size=list(shop.crews.values()),
            changeovers={(r.cell, r.previous, r.next): ticks(r.time) for r in shop.changeovers},
            now=ticks(shop.now),
            open_routing=shop.routing == "open",
        )

    def _routes(self) -> list[Route]:
        shop, obstacles = self.instance, Obstacles(self.instance, self.scale)
        ticks, duration = cache(self.scale.ticks), cache(self.scale.duration)
        jobs = {job.name: index for index, job in enumerate(shop.jobs)}
        crews = {name: index for index, name in enumerate(shop.crews)}
        numbers = count()

        def task(job: Job, step: Operation) -> Task:
            op, fixed, times = next(numbers), None, {}
            if given := step.fixed:
                machine = self._numbered[given.cell, given.machine]
                fixed = Assignment(ticks(given.start), ticks(given.end), machine, op)
            else:
                times = {c: duration(t) for c, t in step.times.items() if not obstacles.of(step, c)}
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

    def features(self) -> Features:
        return self._features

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
