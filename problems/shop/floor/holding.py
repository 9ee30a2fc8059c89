"""Lets operations wait for the starts that they had before, wherever that costs nothing."""

from collections.abc import Mapping

import numpy as np

from chainsched.problems.shop.floor.calendar import FOREVER
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import Timetable


def held(floor: IndexedFloor, timetable: Timetable, wanted: Mapping[int, int]) -> Timetable:
    """The same sequences and cost, each operation as near its ``wanted`` start as they allow."""
    holder = _Holder(floor, timetable)
    rank = np.zeros(floor.operations, np.int64)
    rank[floor.free] = np.arange(1, len(floor.free) + 1)
    for op in np.lexsort((rank, timetable.end, timetable.start))[::-1].tolist():
        holder.visit(op, None if op in floor.fixed_ops else wanted.get(op))
    return Timetable(timetable.machine, holder.start, holder.end)


class _Holder:
    """Visits the operations from the last to the first."""

    def __init__(self, floor: IndexedFloor, timetable: Timetable) -> None:
        self._floor, self._machine = floor, timetable.machine.tolist()
        self.start, self.end = timetable.start.copy(), timetable.end.copy()
        self._deadlines = _deadlines(floor, floor.completions(timetable.end.tolist()))
        self._next: dict[int, int] = {}
        self._next_lasting: dict[int, int] = {}
        needs = [(op, crew, n) for op, crews in enumerate(floor.needs) for crew, n in crews.items()]
        table = np.array(needs, np.int64).reshape(-1, 3)
        self._users = [table[table[:, 1] == crew][:, ::2].T for crew in range(len(floor.crew_size))]

    def visit(self, op: int, wanted: int | None) -> None:
        machine = self._machine[op]
        if wanted is not None and wanted > self.start[op]:
            self._delay(op, machine, wanted)
        self._next[machine] = op
        if self.end[op] > self.start[op]:
            self._next_lasting[machine] = op

    def _delay(self, op: int, machine: int, wanted: int) -> None:
        floor, latest_end = self._floor, self._latest_end(op, machine, wanted)
        low, high, trial = int(self.start[op]), wanted, wanted
        while low < high:
            start, end = floor.place(op, machine, trial)
            if start <= wanted and end <= latest_end:
                low, self.start[op], self.end[op] = start, start, end
            else:
                high = trial - 1
            trial = (low + high + 1) // 2

    def _latest_end(self, op: int, machine: int, wanted: int) -> int:
        floor, job = self._floor, self._floor.job_of[op]
        limits = [self.start[later] - floor.wait[op] for later in floor.after[op]]
        limits += [self._deadlines[job] - floor.wait[op]] * (op in floor.endings(job))
        if machine in self._next:
            limits.append(self.start[self._next[machine]])
        if self.end[op] > self.start[op]:
            cell, _, calendar, _ = floor.machines[machine]
            following = self._next_lasting.get(machine)
            if following is not None and (setup := floor.setup(cell, op, following)):
                work = calendar.work_at(int(self.start[following])) - setup
                limits.append(calendar.moment_of(work + 1) - 1)
            until = floor.place(op, machine, wanted)[1]
            limits += (self._crew_runs_out(op, crew, until) for crew in floor.needs[op])
        return int(min(limits))

    def _crew_runs_out(self, op: int, crew: int, until: int) -> int:
        """The first moment after the operation's end at which others leave it too few."""
        users, needs = self._users[crew]
        starts, ends = np.maximum(self.start[users], self.end[op]), self.end[users]
        near = (starts < ends) & (starts < until)
        starts, ends, needs = starts[near], ends[near], needs[near]
        spare = self._floor.crew_size[crew] - self._floor.needs[op][crew]
        for moment in np.unique(starts).tolist():
            if needs[(starts <= moment) & (moment < ends)].sum() > spare:
                return int(moment)
        return FOREVER


def _deadlines(floor: IndexedFloor, complete: list[int]) -> list[int]:
    """For each job, the latest completion at which no term of the objective grows."""
    costs = floor.costs
    worst, last = costs.worst(complete), max(complete) if costs.makespan else FOREVER
    deadlines = []
    for end, due, weight in zip(complete, costs.due, costs.weight, strict=True):
        limits = [last]
        if weight:
            limits += [end] * bool(costs.flow_time)
            limits += [max(end, due)] * bool(costs.tardiness or (costs.late_jobs and end <= due))
            limits += [max(end, due + int(worst / weight))] * bool(costs.max_tardiness)
        deadlines.append(min(limits))
    return deadlines
