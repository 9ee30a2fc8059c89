"""Lets operations wait for the starts that they had before, wherever that costs nothing."""

from collections.abc import Mapping

import numpy as np

from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable


def held(tasks: TaskModel, timetable: Timetable, wanted: Mapping[int, int]) -> Timetable:
    """The same sequences and cost, each operation as near its ``wanted`` start as they allow."""
    holder = _Holder(tasks, timetable)
    rank = np.zeros(tasks.operations, np.int64)
    rank[tasks.free] = np.arange(1, len(tasks.free) + 1)
    for op in np.lexsort((rank, timetable.end, timetable.start))[::-1].tolist():
        holder.visit(op, None if op in tasks.fixed_ops else wanted.get(op))
    return Timetable(timetable.machine, holder.start, holder.end)


class _Holder:
    """Visits the operations from the last to the first."""

    def __init__(self, tasks: TaskModel, timetable: Timetable) -> None:
        self._tasks, self._machine = tasks, timetable.machine.tolist()
        self.start, self.end = timetable.start.copy(), timetable.end.copy()
        self._deadlines = _deadlines(tasks, tasks.completions(timetable.end.tolist()))
        self._next: dict[int, int] = {}
        self._next_lasting: dict[int, int] = {}
        needs = [(op, crew, n) for op, crews in enumerate(tasks.needs) for crew, n in crews.items()]
        table = np.array(needs, np.int64).reshape(-1, 3)
        self._users = [table[table[:, 1] == crew][:, ::2].T for crew in range(len(tasks.crew_size))]

    def visit(self, op: int, wanted: int | None) -> None:
        machine = self._machine[op]
        if wanted is not None and wanted > self.start[op]:
            self._delay(op, machine, wanted)
        self._next[machine] = op
        if self.end[op] > self.start[op]:
            self._next_lasting[machine] = op

    def _delay(self, op: int, machine: int, wanted: int) -> None:
        tasks, latest_end = self._tasks, self._latest_end(op, machine, wanted)
        low, high, trial = int(self.start[op]), wanted, wanted
        while low < high:
            start, end = tasks.place(op, machine, trial)
            if start <= wanted and end <= latest_end:
                low, self.start[op], self.end[op] = start, start, end
            else:
                high = trial - 1
            trial = (low + high + 1) // 2

    def _latest_end(self, op: int, machine: int, wanted: int) -> int:
        tasks, job = self._tasks, self._tasks.job_of[op]
        limits = [self.start[later] - tasks.wait[op] for later in tasks.after[op]]
        limits += [self._deadlines[job] - tasks.wait[op]] * (op in tasks.endings(job))
        if machine in self._next:
            limits.append(self.start[self._next[machine]])
        if self.end[op] > self.start[op]:
            cell, _, calendar, _ = tasks.machines[machine]
            following = self._next_lasting.get(machine)
            if following is not None and (setup := tasks.setup(cell, op, following)):
                work = calendar.work_at(int(self.start[following])) - setup
                limits.append(calendar.moment_of(work + 1) - 1)
            until = tasks.place(op, machine, wanted)[1]
            limits += (self._crew_runs_out(op, crew, until) for crew in tasks.needs[op])
        return int(min(limits))

    def _crew_runs_out(self, op: int, crew: int, until: int) -> int:
        """The first moment after the operation's end at which others leave it too few."""
        users, needs = self._users[crew]
        starts, ends = np.maximum(self.start[users], self.end[op]), self.end[users]
        near = (starts < ends) & (starts < until)
        starts, ends, needs = starts[near], ends[near], needs[near]
        spare = self._tasks.crew_size[crew] - self._tasks.needs[op][crew]
        for moment in np.unique(starts).tolist():
            if needs[(starts <= moment) & (moment < ends)].sum() > spare:
                return int(moment)
        return FOREVER


def _deadlines(tasks: TaskModel, complete: list[int]) -> list[int]:
    """For each job, the latest completion at which no term of the objective grows."""
    costs = tasks.costs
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
