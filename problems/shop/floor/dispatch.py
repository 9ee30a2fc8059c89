"""A quick first schedule, which needs no compiled code."""

import heapq

from chainsched.problems.shop.features import FLOOR, takes
from chainsched.problems.shop.floor.indexed import Assignment, IndexedFloor
from chainsched.problems.shop.indexed import Timetable


@takes(*FLOOR)
def dispatch(floor: IndexedFloor) -> Timetable:
    """Take the operation that is ready first, or due first, to the machine that ends first.

    Machines and crews are used only after their last fixed operation.
    """
    free = [floor.now] * len(floor.machines)
    last: list[int | None] = [None] * len(free)
    for start, end, machine, op in sorted(floor.fixed_ops.values()):
        free[machine] = max(free[machine], end)
        last[machine] = op if end > start else last[machine]
    crew_usage = floor.crew_usage(floor.fixed_ops.values())
    members = [
        [crew_usage[crew][-1].end if crew in crew_usage else floor.now] * size
        for crew, size in enumerate(floor.crew_size)
    ]

    def trial(op: int, machine: int, time: int, ready: int) -> tuple[int, int, int]:
        if time or floor.open:
            ready = max([ready, *(members[c][need - 1] for c, need in floor.needs[op].items())])
        cell, _, calendar, _ = floor.machines[machine]
        setup = floor.setup(cell, last[machine], op) if time else 0
        start, end = floor.place(op, machine, max(ready, calendar.place(free[machine], setup)[1]))
        return end, start, machine

    def entry(op: int) -> tuple[int, int, int]:
        return floor.ready(op, ends), floor.costs.due[floor.job_of[op]], op

    ends, missing = [0] * floor.operations, [len(before) for before in floor.before]
    waiting, rows = sorted(entry(op) for op in floor.free if not missing[op]), []
    while waiting:
        ready, _, op = heapq.heappop(waiting)
        soonest = (
            (min(floor.machines_of[cell], key=free.__getitem__), time)
            for cell, time in floor.times[op].items()
        )
        end, start, machine = min(trial(op, machine, time, ready) for machine, time in soonest)
        rows.append(Assignment(start, end, machine, op))
        ends[op] = free[machine] = end
        last[machine] = op if end > start else last[machine]
        for crew, need in floor.needs[op].items() if end > start or floor.open else ():
            members[crew] = sorted(members[crew][need:] + [end] * need)
        for later in floor.after[op]:
            missing[later] -= 1
            if not missing[later]:
                heapq.heappush(waiting, entry(later))
    return floor.timetable(rows)
