"""A quick first schedule, which needs no compiled code."""

import heapq

from chainsched.problems.tasks.features import FLOOR, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Assignment, Timetable


@takes(*FLOOR, "release")
def dispatch(tasks: TaskModel) -> Timetable:
    """Take the operation that is ready first, or due first, to the machine that ends first.

    Machines and crews are used only after their last fixed operation.
    """
    free = [tasks.now] * len(tasks.machines)
    last: list[int | None] = [None] * len(free)
    for start, end, machine, op in sorted(tasks.fixed_ops.values()):
        free[machine] = max(free[machine], end)
        last[machine] = op if end > start else last[machine]
    crew_usage = tasks.crew_usage(tasks.fixed_ops.values())
    members = [
        [crew_usage[crew][-1].end if crew in crew_usage else tasks.now] * size
        for crew, size in enumerate(tasks.crew_size)
    ]

    def trial(op: int, machine: int, time: int, ready: int) -> tuple[int, int, int]:
        if time or tasks.open:
            ready = max([ready, *(members[c][need - 1] for c, need in tasks.needs[op].items())])
        cell, _, calendar, _ = tasks.machines[machine]
        setup = tasks.setup(cell, last[machine], op) if time else 0
        start, end = tasks.place(op, machine, max(ready, calendar.place(free[machine], setup)[1]))
        return end, start, machine

    def entry(op: int) -> tuple[int, int, int]:
        return tasks.ready(op, ends), tasks.costs.due[tasks.job_of[op]], op

    ends, missing = [0] * tasks.operations, [len(before) for before in tasks.before]
    waiting, rows = sorted(entry(op) for op in tasks.free if not missing[op]), []
    while waiting:
        ready, _, op = heapq.heappop(waiting)
        soonest = (
            (min(tasks.machines_of[cell], key=free.__getitem__), time)
            for cell, time in tasks.times[op].items()
        )
        end, start, machine = min(trial(op, machine, time, ready) for machine, time in soonest)
        rows.append(Assignment(start, end, machine, op))
        ends[op] = free[machine] = end
        last[machine] = op if end > start else last[machine]
        for crew, need in tasks.needs[op].items() if end > start or tasks.open else ():
            members[crew] = sorted(members[crew][need:] + [end] * need)
        for later in tasks.after[op]:
            missing[later] -= 1
            if not missing[later]:
                heapq.heappush(waiting, entry(later))
    return tasks.timetable(rows)
