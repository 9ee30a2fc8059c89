"""A floor whose rules a plain shop can state, so that it gets the plain shop's faster methods."""

from collections import Counter

import numpy as np

from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.tasks.features import FLOOR, Features, can_take, takes
from chainsched.problems.tasks.parts import Route, Task
from chainsched.problems.tasks.timetable import Timetable

# Beyond this the tabu search works in windows, which the waits' many machines make too wide.
_MOST_WITH_WAITS = 2500


def as_plain(floor: IndexedFloor) -> "PlainFloor | None":
    """None unless only the makespan counts, and every rule but the waits is idle."""
    if not can_take(PlainFloor, floor) or floor.instance.weights() != {"makespan": 1}:
        return None
    if (waits := sum(map(bool, floor.wait))) and floor.operations + waits > _MOST_WITH_WAITS:
        return None
    setups = any(floor.own_setup) or any(floor.changeovers.values())
    closing = not all(machine.calendar.always_open for machine in floor.machines)
    if setups or closing or floor.fixed_ops or "after" in floor.features():
        return None
    starts, ends = floor.alone
    held_back = (
        starts[op] > ends[op - 1] + floor.wait[op - 1]
        for job in range(floor.jobs)
        for op in floor.operations_of(job)[1:]
    )
    return None if any(held_back) or _crews_can_run_out(floor) else PlainFloor(floor)


def _crews_can_run_out(floor: IndexedFloor) -> bool:
    """A job does one thing at a time, and so does a machine."""
    for crew, size in enumerate(floor.crew_size):
        by_job, by_machine = Counter[int](), Counter[int]()
        for op in (op for op in floor.free if crew in floor.needs[op]):
            by_job[floor.job_of[op]] = max(by_job[floor.job_of[op]], floor.needs[op][crew])
            for machine in floor.choices(op):
                by_machine[machine] = max(by_machine[machine], floor.needs[op][crew])
        if min(by_job.total(), by_machine.total()) > size:
            return True
    return False


class PlainFloor(IndexedShop):
    """Each wait is a further operation, on a machine that its job has to itself."""

    @takes(*FLOOR, "release")
    def __init__(self, floor: IndexedFloor) -> None:
        self.instance, self.scale, self._floor = floor.instance, floor.scale, floor
        sizes = [len(floor.machines_of[cell]) for cell in range(len(floor.cell_names))]
        routes, real = [], []
        for job in range(floor.jobs):
            tasks = []
            for op in floor.operations_of(job):
                tasks.append(Task(floor.times[op]))
                real.append(True)
                if floor.wait[op]:
                    tasks.append(Task({len(sizes): floor.wait[op]}))
                    real.append(False)
            sizes += [1] * (len(tasks) > len(floor.operations_of(job)))
            routes.append(Route(tasks))
        self._real = np.array(real)
        self._index(routes, sizes, [floor.release[first] for first in floor.job_first[:-1]])

    def features(self) -> Features:
        return {}

    def to_solution(self, timetable: Timetable) -> ShopSolution:
        machine, start, end = (column[self._real] for column in timetable[:3])
        on_floor = [
            self._floor.machines_of[self.cell_of[number]][self.machines[number].number - 1]
            for number in machine.tolist()
        ]
        return self._floor.to_solution(Timetable(np.array(on_floor), start, end))

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        source = np.cumsum(self._real) - 1
        machine, start, end = (column[source] for column in self._floor.to_timetable(solution)[:3])
        used = (
            (self._floor.machines[number].cell, number) if real else (min(times), 0)
            for number, real, times in zip(machine.tolist(), self._real, self.times, strict=True)
        )
        middle = np.where(self._real, start + end, 2 * end + self.shortest)
        return self.schedule_near(middle.tolist(), self.number_machines(used))
