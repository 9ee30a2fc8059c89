"""How late each operation can end in some optimal schedule."""

import math

from chainsched.core.numbers import rounding_slack
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.rounding import downtime_in_ticks
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.timetable import Timetable


def latest_ends(floor: IndexedFloor, current: Timetable) -> list[int]:
    """A schedule that ends an operation later idles for nothing, or costs more than ``current``."""
    costs, cost = floor.costs, floor.cost(current)
    complete = floor.completions(floor.alone[1])
    spare = cost - costs.total(complete, 0) + 10 * rounding_slack(cost)
    horizon, worst = without_idling(floor), costs.worst(complete)
    if costs.makespan:
        horizon = min(horizon, max(complete) + spare / costs.makespan)

    latest = [math.floor(horizon) - wait for wait in floor.wait]
    for job, (weight, due) in enumerate(zip(costs.weight, costs.due, strict=True)):
        limits = [horizon]
        if weight * costs.flow_time:
            limits.append(complete[job] + spare / (weight * costs.flow_time))
        if weight * costs.tardiness:
            limits.append(max(due, complete[job]) + spare / (weight * costs.tardiness))
        if weight * costs.max_tardiness:
            limits.append(due + (worst + spare / costs.max_tardiness) / weight)
        if complete[job] <= due and weight * costs.late_jobs > spare:
            limits.append(due)
        for op in floor.endings(job):
            latest[op] = math.floor(min(limits) + 0.5) - floor.wait[op]
    for op in reversed(floor.free):
        for later in floor.after[op]:
            latest[op] = min(latest[op], latest[later] - floor.shortest[later] - floor.wait[op])
    return [max(pair) for pair in zip(latest, current.end.tolist(), strict=True)]


def without_idling(floor: IndexedFloor) -> float:
    """Once the last hindrance is past, some operation is always under way or being set up."""
    changeover = max(floor.changeovers.values(), default=0)
    total = 0
    for op in floor.free:
        longest = 0
        for machine, time in floor.choices(op).items():
            calendar = floor.machines[machine].calendar
            work = time + max(changeover, floor.own_setup[op])
            if calendar.cycle and time:
                work = (-(-work // calendar.lap_work) + 2 * floor.unbroken[op]) * calendar.period
            longest = max(longest, work)
        total += longest + floor.wait[op]
    fixed_ends = (fixed.end + floor.wait[fixed.operation] for fixed in floor.fixed_ops.values())
    calm = max([*floor.release, *fixed_ends])
    for start, end in sorted(
        downtime_in_ticks(row, floor.scale) for row in floor.instance.downtime
    ):
        if start < calm + total:
            calm = max(calm, end)
    return min(FOREVER, calm + total)
