"""How late each operation can end in some optimal schedule."""

import math
from collections import Counter
from collections.abc import Iterator

from chainsched.core.numbers import rounding_slack
from chainsched.problems.tasks.calendar import FOREVER, Calendar
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable


def latest_ends(tasks: TaskModel, current: Timetable | None) -> list[int]:
    """A later end breaks a deadline, idles for nothing, or costs more than ``current``."""
    costs, cost = tasks.costs.regular, math.inf if current is None else tasks.cost(current)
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
    for op, window in tasks.windows.items():
        latest[op] = min(latest[op], window.latest_end)
    for op in reversed(tasks.free):
        for later in tasks.after[op]:
            latest[op] = min(latest[op], latest[later] - tasks.shortest[later] - tasks.wait[op])
    if current is None:
        return latest
    return [max(pair) for pair in zip(latest, current.end.tolist(), strict=True)]


def without_idling(tasks: TaskModel) -> int:
    """If there is a schedule, then an optimal one is complete by this moment.

    Once the last hindrance is past, some operation is always under way, being set up, or kept
    waiting by a lag. Where lags or blocking tie operations together, they may also have to wait
    until all the shifts repeat.
    """
    changeover = max(tasks.changeovers.values(), default=0)
    calendars = {*(machine.calendar for machine in tasks.machines), *tasks.crew_calendars.values()}
    total = 0
    for op in tasks.free:
        longest = 0
        for calendar, time, setup in _demands(tasks, op):
            work = time + max(changeover, setup)
            if calendar.cycle and time:
                work = (-(-work // calendar.lap_work) + 2 * tasks.unbroken[op]) * calendar.period
            longest = max(longest, work)
        total += longest + tasks.wait[op]
    longest_lag = Counter[int]()
    for lag in tasks.lags:
        longest_lag[lag.first] = max(longest_lag[lag.first], lag.least)
    total += longest_lag.total()
    if (tasks.lags or tasks.blocking) and (periods := [c.period for c in calendars if c.cycle]):
        total += len(tasks.free) * math.lcm(*periods)
    calm = max(_hindrances(tasks))
    for start, end in sorted({span for calendar in calendars for span in calendar.downtime}):
        if start < calm + total:
            calm = max(calm, end)
    return min(FOREVER, calm + total)


def _demands(tasks: TaskModel, op: int) -> Iterator[tuple[Calendar, int, int]]:
    """The hours, time and own set-up of each of the operation's choices."""
    if not (tasks.has_modes or tasks.crew_calendars):
        for machine, time in tasks.choices(op).items():
            yield tasks.machines[machine].calendar, time, tasks.own_setup[op]
        return
    for mode in tasks.modes[op]:
        for machine in tasks.machines_for(op, mode.cell):
            yield tasks.calendar_for(mode, machine), mode.time, mode.setup


def _hindrances(tasks: TaskModel) -> Iterator[int]:
    """The moments until which something may have to wait, or gain by waiting."""
    yield from tasks.release
    yield from (fixed.end + tasks.wait[fixed.operation] for fixed in tasks.fixed_ops.values())
    yield from (window.earliest_end for window in tasks.windows.values())
    yield from (tasks.costs.due[job] for job, rate in enumerate(tasks.costs.earliness) if rate)
