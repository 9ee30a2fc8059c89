"""A quick first schedule, which needs no compiled code."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from chainsched.problems.tasks.features import FLOOR, can_take, declared, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import NO_LIMITS, Mode
from chainsched.problems.tasks.timetable import Assignment, Timetable


@takes(
    *FLOOR,
    *("release", "modes", "cost", "crew_shifts", "downtime.crew", "earliness", "earliness_weight"),
)
def dispatch(tasks: TaskModel) -> Timetable:
    """Take the operation that is ready first, or due first, to the machine that ends first.

    Machines and crews are used only after their last fixed operation. The schedule is feasible.
    """
    return _Dispatcher(tasks).timetable()


@takes(*declared(dispatch), "pin", "deadline", "budgets")
def try_dispatch(tasks: TaskModel) -> Timetable | None:
    """The same rule. None if its schedule misses a deadline or a pin, or overdraws a budget."""
    timetable = (dispatcher := _Dispatcher(tasks)).timetable()
    in_time = all(
        timetable.start[op] <= window.latest_start and timetable.end[op] <= window.latest_end
        for op, window in tasks.windows.items()
    )
    return timetable if in_time and min(dispatcher.spare, default=0) >= 0 else None


def first_schedule(tasks: TaskModel) -> Timetable | None:
    """For any shop. None where dispatching does not take its rules, or breaks one."""
    return try_dispatch(tasks) if can_take(try_dispatch, tasks) else None


def spare_budgets(tasks: TaskModel) -> list[int]:
    """What is left of each budget if every free operation uses the least that it can."""
    spare = list(tasks.budgets)
    for op in tasks.free if spare else ():
        for budget, amount in least_uses(tasks.modes[op]).items():
            spare[budget] -= amount
    return spare


def extra_uses(modes: Sequence[Mode]) -> list[dict[int, int]]:
    """What each of an operation's modes uses beyond the least of them."""
    least = least_uses(modes)
    return [
        {b: extra for b, amount in mode.uses.items() if (extra := amount - least.get(b, 0))}
        for mode in modes
    ]


def least_uses(modes: Sequence[Mode]) -> dict[int, int]:
    return {budget: min(mode.uses.get(budget, 0) for mode in modes) for budget in modes[0].uses}


class _Trial(NamedTuple):
    """The least is taken."""

    overdraws: bool
    end: int
    cost: float
    start: int
    machine: int
    mode: int


class _Dispatcher:
    def __init__(self, tasks: TaskModel) -> None:
        self._tasks, self.spare = tasks, spare_budgets(tasks)
        self._by_mode = tasks.has_modes or bool(tasks.crew_calendars)
        self._free = [tasks.now] * len(tasks.machines)
        self._last: list[int | None] = [None] * len(tasks.machines)
        for start, end, machine, op in sorted(tasks.fixed_ops.values()):
            self._free[machine] = max(self._free[machine], end)
            self._last[machine] = op if end > start else self._last[machine]
        crew_usage = tasks.crew_usage(tasks.fixed_ops.values())
        self._members = [
            [crew_usage[crew][-1].end if crew in crew_usage else tasks.now] * size
            for crew, size in enumerate(tasks.crew_size)
        ]

    def timetable(self) -> Timetable:
        tasks = self._tasks

        def entry(op: int) -> tuple[int, int, int]:
            window, due = tasks.windows.get(op, NO_LIMITS), tasks.costs.due[tasks.job_of[op]]
            return tasks.ready(op, ends), min(due, window.latest_start, window.latest_end), op

        ends, missing = [0] * tasks.operations, [len(before) for before in tasks.before]
        waiting, rows, modes = sorted(entry(op) for op in tasks.free if not missing[op]), [], {}
        while waiting:
            ready, _, op = heapq.heappop(waiting)
            _, ends[op], _, start, machine, modes[op] = self._append(op, ready)
            rows.append(Assignment(start, ends[op], machine, op))
            for later in tasks.after[op]:
                missing[later] -= 1
                if not missing[later]:
                    heapq.heappush(waiting, entry(later))
        return tasks.timetable(rows, modes if self._by_mode else None)

    def _append(self, op: int, ready: int) -> _Trial:
        modes = self._tasks.modes[op]
        uses = extra_uses(modes) if self.spare else [{}] * len(modes)
        best = self._try(op, 0, uses[0], ready)
        for index in range(1, len(modes)):
            if best.overdraws or ready + modes[index].time <= best.end:
                best = min(best, self._try(op, index, uses[index], ready))
        self._free[best.machine], lasts = best.end, best.end > best.start
        self._last[best.machine] = op if lasts else self._last[best.machine]
        for crew, need in modes[best.mode].needs.items() if lasts or self._tasks.open else ():
            self._members[crew] = sorted(self._members[crew][need:] + [best.end] * need)
        for budget, amount in uses[best.mode].items():
            self.spare[budget] -= amount
        return best

    def _try(self, op: int, index: int, uses: dict[int, int], ready: int) -> _Trial:
        """On the machine of the mode's cell that is free first."""
        tasks, mode = self._tasks, self._tasks.modes[op][index]
        machine = min(tasks.machines_for(op, mode.cell), key=self._free.__getitem__)
        if mode.needs and (mode.time or tasks.open):
            ready = max(ready, *(self._members[c][need - 1] for c, need in mode.needs.items()))
        setup = tasks.setup(mode.cell, self._last[machine], op, mode) if mode.time else 0
        prepared = tasks.machines[machine].calendar.place(self._free[machine], setup)[1]
        start, end = tasks.place(op, machine, max(ready, prepared), mode if self._by_mode else None)
        overdraws = bool(uses) and any(amount > self.spare[b] for b, amount in uses.items())
        return _Trial(overdraws, end, mode.cost if tasks.has_modes else 0.0, start, machine, index)
