"""Lets operations wait for the starts that they had before, wherever that costs nothing."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import NO_LIMITS, Lag
from chainsched.problems.tasks.timetable import Timetable


def held(tasks: TaskModel, timetable: Timetable, wanted: Mapping[int, int]) -> Timetable:
    """The same sequences at no more cost, each operation as near its ``wanted`` start as can be."""
    rank = np.zeros(tasks.operations, np.int64)
    rank[tasks.free] = np.arange(1, len(tasks.free) + 1)
    backwards = np.lexsort((rank, timetable.end, timetable.start))[::-1].tolist()
    holder = _Holder(tasks, timetable, backwards)
    for op in backwards:
        if op in wanted and op not in tasks.fixed_ops and wanted[op] > holder.start[op]:
            holder.delay(op, wanted[op])
    return timetable._replace(start=holder.start, end=holder.end)


class _Holder:
    """Delays one operation at a time, as far as all the others allow."""

    def __init__(self, tasks: TaskModel, timetable: Timetable, backwards: list[int]) -> None:
        self._tasks, self._machine = tasks, timetable.machine.tolist()
        self._modes = tasks.modes_in(timetable)
        self.start, self.end = timetable.start.copy(), timetable.end.copy()
        self._deadlines = _deadlines(tasks, tasks.completions(timetable.end.tolist()))
        self._next = self._neighbours(backwards)
        self._next_lasting = self._neighbours([o for o in backwards if self.end[o] > self.start[o]])
        self._lags: dict[int, list[Lag]] = defaultdict(list)
        for lag in tasks.lags:
            self._lags[lag.first].append(lag)
        needs = [(op, *need) for op, mode in enumerate(self._modes) for need in mode.needs.items()]
        table = np.array(needs, np.int64).reshape(-1, 3)
        self._users = [table[table[:, 1] == crew][:, ::2].T for crew in range(len(tasks.crew_size))]

    def _neighbours(self, backwards: list[int]) -> dict[int, int]:
        """For each of these operations, the next of them on its machine."""
        following: dict[int, int] = {}
        last: dict[int, int] = {}
        for op in backwards:
            if (machine := self._machine[op]) in last:
                following[op] = last[machine]
            last[machine] = op
        return following

    def _place(self, op: int, earliest: int) -> tuple[int, int]:
        return self._tasks.place(op, self._machine[op], earliest, self._modes[op])

    def delay(self, op: int, wanted: int) -> None:
        latest_start = min(wanted, self._latest_start(op))
        latest_end = self._latest_end(op, wanted)
        low, high, trial = int(self.start[op]), latest_start, latest_start
        while low < high:
            start, end = self._place(op, trial)
            if start <= latest_start and end <= latest_end:
                low, self.start[op], self.end[op] = start, start, end
            else:
                high = trial - 1
            trial = (low + high + 1) // 2

    def _by_lags(self, op: int, of_end: bool) -> list[int]:
        lags = (lag for lag in self._lags.get(op, ()) if lag.from_end == of_end)
        return [(self.end if lag.to_end else self.start)[lag.second] - lag.least for lag in lags]

    def _latest_start(self, op: int) -> int:
        limits = [self._tasks.windows.get(op, NO_LIMITS).latest_start, *self._by_lags(op, False)]
        if op - 1 in self._tasks.blocking:
            limits.append(self._must_leave(op - 1))
        return int(min(limits))

    def _latest_end(self, op: int, wanted: int) -> int:
        tasks, job = self._tasks, self._tasks.job_of[op]
        limits = [tasks.windows.get(op, NO_LIMITS).latest_end, *self._by_lags(op, True)]
        limits += [self.start[later] - tasks.wait[op] for later in tasks.after[op]]
        limits += [self._deadlines[job] - tasks.wait[op]] * (op in tasks.endings(job))
        limits.append(self._must_leave(op))
        if self.end[op] > self.start[op]:
            until = self._place(op, wanted)[1]
            limits += (self._crew_runs_out(op, crew, until) for crew in self._modes[op].needs)
        return int(min(limits))

    def _must_leave(self, op: int) -> int:
        """When its machine is needed for the next operation, or for the next set-up."""
        tasks, following = self._tasks, self._next_lasting.get(op)
        limit = int(self.start[self._next[op]]) if op in self._next else FOREVER
        if following is not None and tasks.setup_counts(op, following):
            cell, _, calendar, _ = tasks.machines[self._machine[op]]
            if setup := tasks.setup(cell, op, following, self._modes[following]):
                work = calendar.work_at(int(self.start[following])) - setup
                return min(limit, calendar.moment_of(work + 1) - 1)
        return limit

    def _crew_runs_out(self, op: int, crew: int, until: int) -> int:
        """The first moment after the operation's end at which others leave it too few."""
        users, needs = self._users[crew]
        starts, ends = np.maximum(self.start[users], self.end[op]), self.end[users]
        near = (starts < ends) & (starts < until)
        starts, ends, needs = starts[near], ends[near], needs[near]
        spare = self._tasks.crew_size[crew] - self._modes[op].needs[crew]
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
