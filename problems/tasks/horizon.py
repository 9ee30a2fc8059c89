"""How late each operation can end in some optimal schedule."""

import math

from chainsched.core.numbers import rounding_slack
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable


def latest_ends(tasks: TaskModel, current: Timetable) -> list[int]:
    """A schedule that ends an operation later idles for nothing, or costs more than ``current``."""
    costs, cost = tasks.costs, tasks.cost(current)
    complete = tasks.completions(tasks.alone[1])
    cheapest = math.fsum(min(own.values(), default=0) for own in tasks.option_costs)
    spare = cost - cheapest - costs.total(complete, 0) + 10 * rounding_slack(cost)
    horizon: float = without_idling(tasks)
    worst = costs.worst(complete)
    if costs.makespan:
        horizon = min(horizon, max(complete) + spare / costs.makespan)

    latest = [math.floor(horizon) - wait for wait in tasks.wait]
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
        for op in tasks.endings(job):
            latest[op] = math.floor(min(limits) + 0.5) - tasks.wait[op]
    for op in reversed(tasks.free):
        for later in tasks.after[op]:
            latest[op] = min(latest[op], latest[later] - tasks.shortest[later] - tasks.wait[op])
    return [max(pair) for pair in zip(latest, current.end.tolist(), strict=True)]


def without_idling(tasks: TaskModel) -> int:
    """Once the last hindrance is past, some operation is always under way or being set up."""
    changeover = max(tasks.changeovers.values(), default=0)
    total = 0
    for op in tasks.free:
        longest = 0
        for machine, time in tasks.choices(op).items():
            calendar = tasks.machines[machine].calendar
            work = time + max(changeover, tasks.own_setup[op])
            if calendar.cycle and time:
                work = (-(-work // calendar.lap_work) + 2 * tasks.unbroken[op]) * calendar.period
            longest = max(longest, work)
        total += longest + tasks.wait[op]
    fixed_ends = (fixed.end + tasks.wait[fixed.operation] for fixed in tasks.fixed_ops.values())
    calm = max([*tasks.release, *fixed_ends])
    calendars = {machine.calendar for machine in tasks.machines}
    for start, end in sorted({span for calendar in calendars for span in calendar.downtime}):
        if start < calm + total:
            calm = max(calm, end)
    return min(FOREVER, calm + total)
