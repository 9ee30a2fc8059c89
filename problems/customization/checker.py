"""Checks a schedule and splits its objective. No solver calls into its parts."""

import math
from collections import defaultdict
from collections.abc import Iterator

from chainsched.core.numbers import show, tidy
from chainsched.core.verdict import Verdict
from chainsched.problems.coverage import check_coverage
from chainsched.problems.customization.instance import Customization, Task
from chainsched.problems.customization.solution import CustomizationSolution, ScheduledTask
from chainsched.problems.overlaps import overlaps

Key = tuple[str, str]


def check(instance: Customization, solution: CustomizationSolution) -> Verdict:
    tasks = {(order.name, task.name): task for order in instance.orders for task in order.tasks}
    rows = {(row.order, row.task): row for row in solution.tasks}
    scale = instance.time_scale()
    tolerance = scale.tolerance(max((abs(r.end) for r in rows.values()), default=0))
    violations = (
        *check_coverage(tasks, ((row.order, row.task) for row in solution.tasks), _label),
        *(
            fault
            for key in tasks
            if key in rows
            for fault in _check_task(key, tasks[key], rows, tolerance)
        ),
        *_check_resources(solution, tolerance),
    )
    if violations:
        return Verdict(violations=violations)

    price = {key: task.options[rows[key].resource].cost for key, task in tasks.items()}
    start = {key: scale.snapped(row.start, len(rows)) for key, row in rows.items()}
    end = {
        key: start[key] + scale.ticks(task.options[rows[key].resource].time)
        for key, task in tasks.items()
    }
    held = math.fsum(
        price[order, name] * max(0, start[order, task] - end[order, name])
        for (order, task), details in tasks.items()
        for name in details.after
    )
    lateness = [
        max(end[order.name, task.name] for task in order.tasks) - scale.ticks_up(order.due)
        for order in instance.orders
    ]
    late = [delay for delay in lateness if delay > 0]
    amounts = {
        "processing": math.fsum(price.values()),
        "holding": instance.holding_rate * held * scale.tick,
        "makespan": scale.units(max(end.values())),
        "tardiness": scale.units(math.fsum(late)),
    }
    weights = instance.weights
    factors = (weights.cost, weights.cost, weights.makespan, weights.tardiness)
    parts = {name: f * amount for (name, amount), f in zip(amounts.items(), factors, strict=True)}
    costs = {name: tidy(part) for name, part in parts.items()}
    unweighted = {name: tidy(amount) for name, amount in amounts.items()}
    details = {"costs": costs, "unweighted": unweighted, "late_orders": len(late)}
    return Verdict(math.fsum(parts.values()), (), details)


def _label(key: Key) -> str:
    return f'order "{key[0]}" task "{key[1]}"'


def _timed_label(row: ScheduledTask) -> str:
    return f"{_label((row.order, row.task))} ({show(row.start)} to {show(row.end)})"


def _check_task(
    key: Key, task: Task, rows: dict[Key, ScheduledTask], tolerance: float
) -> Iterator[str]:
    row = rows[key]
    option = task.options.get(row.resource)
    if option is None:
        yield f'{_label(key)} cannot be done by "{row.resource}"'
    elif abs(row.end - row.start - option.time) > tolerance:
        yield f'{_timed_label(row)} takes {show(option.time)} on "{row.resource}"'
    if row.start < -tolerance:
        yield f"{_timed_label(row)} starts before time 0"
    for name in task.after:
        earlier = rows.get((row.order, name))
        if earlier and row.start < earlier.end - tolerance:
            yield f'{_timed_label(row)} starts before "{name}" ends at {show(earlier.end)}'


def _check_resources(solution: CustomizationSolution, tolerance: float) -> Iterator[str]:
    by_resource = defaultdict(list)
    for row in solution.tasks:
        by_resource[row.resource].append(row)
    for resource, rows in by_resource.items():
        for first, second in overlaps(rows, tolerance):
            yield f'{_timed_label(first)} overlaps {_timed_label(second)} on "{resource}"'
