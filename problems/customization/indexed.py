"""The instance as solvers see it. Times are in ticks; costs and rates include their weights."""

import math
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.problems.customization.instance import Customization
from chainsched.problems.customization.solution import CustomizationSolution
from chainsched.problems.tasks.model import successors


class Arrays(NamedTuple):
    """Tasks are numbered order by order, each after those it waits for."""

    resources: int
    order_first: Array
    order_of: Array
    due: Array
    before_first: Array
    before: Array
    after_first: Array
    after: Array
    option_first: Array
    resource: Array
    time: Array
    cost: Array
    holding_rate: float
    """Times an option's ``cost``: the cost of a tick of waiting for one successor."""
    makespan_rate: float
    tardiness_rate: float


class Timing(NamedTuple):
    """Each task's option and start."""

    option: Array
    start: Array


def ragged(lists: list[list[int]]) -> tuple[Array, Array]:
    first = np.array([0, *accumulate(map(len, lists))], np.uint32)
    return first, np.array([item for items in lists for item in items], np.uint32)


class IndexedOrders:
    def __init__(self, instance: Customization) -> None:
        self.scale = scale = instance.time_scale()
        tasks = [(order.name, task) for order in instance.orders for task in order.tasks_in_order()]
        self.keys = [(order, task.name) for order, task in tasks]
        index = {key: number for number, key in enumerate(self.keys)}
        self.before = [[index[order, name] for name in task.after] for order, task in tasks]
        self.after = successors(self.before)
        self.arcs = [
            (first, second) for second, firsts in enumerate(self.before) for first in firsts
        ]

        options = [pair for _, task in tasks for pair in task.options.items()]
        self.resource_names = list(dict.fromkeys(name for name, _ in options))
        resource_index = {name: number for number, name in enumerate(self.resource_names)}
        ticks = {time: scale.ticks(time) for time in {option.time for _, option in options}}
        lengths = [len(order.tasks) for order in instance.orders]
        weights = instance.weights
        self.arrays = Arrays(
            len(self.resource_names),
            np.array([0, *accumulate(lengths)], np.int64),
            np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths),
            np.array([scale.ticks_up(order.due) for order in instance.orders], float),
            *ragged(self.before),
            *ragged(self.after),
            np.array([0, *accumulate(len(task.options) for _, task in tasks)], np.int64),
            np.array([resource_index[name] for name, _ in options], np.uint32),
            np.array([ticks[option.time] for _, option in options], float),
            np.array([weights.cost * option.cost for _, option in options], float),
            instance.holding_rate * scale.tick,
            weights.makespan * scale.tick,
            weights.tardiness * scale.tick,
        )
        self.tasks, self.orders = len(tasks), len(lengths)
        self.task_of = np.repeat(np.arange(self.tasks), np.diff(self.arrays.option_first))

    def options_of(self, task: int) -> range:
        return range(self.arrays.option_first[task], self.arrays.option_first[task + 1])

    def least(self, values: Array) -> Array:
        """For each task, the least of its options' values."""
        return np.minimum.reduceat(values, self.arrays.option_first[:-1])

    @cached_property
    def heads_and_tails(self) -> tuple[Array, Array]:
        """The least time that must pass before each task starts, and after it ends."""
        shortest = self.least(self.arrays.time).tolist()
        heads, tails = [0.0] * self.tasks, [0.0] * self.tasks
        for first, second in self.arcs:
            heads[second] = max(heads[second], heads[first] + shortest[first])
        for first, second in reversed(self.arcs):
            tails[first] = max(tails[first], tails[second] + shortest[second])
        return np.array(heads), np.array(tails)

    def sequence(self, timing: Timing) -> Array:
        """The tasks in an order that respects every arc and every resource."""
        middle = (timing.start + self.arrays.time[timing.option] / 2).tolist()
        for first, second in self.arcs:
            middle[second] = max(middle[second], middle[first])
        return np.argsort(middle, kind="stable")

    def repair(self, timing: Timing) -> Timing:
        """An exact timing with the sequences of an inexact one, and its starts where they fit."""
        start = np.maximum(0, timing.start.round()).tolist()
        time, resource = (
            values[timing.option].tolist() for values in (self.arrays.time, self.arrays.resource)
        )
        free = [0.0] * self.arrays.resources
        for task in self.sequence(timing).tolist():
            ready = (start[earlier] + time[earlier] for earlier in self.before[task])
            start[task] = max(start[task], free[resource[task]], *ready)
            free[resource[task]] = start[task] + time[task]
        return Timing(timing.option, np.array(start))

    def first_timing(self) -> Timing:
        """Orders by due date, each task on the resource where it ends first."""
        arrays = self.arrays
        time, resource = arrays.time.tolist(), arrays.resource.tolist()
        free, end, chosen = [0.0] * arrays.resources, [0.0] * self.tasks, [0] * self.tasks
        for task in np.argsort(arrays.due[arrays.order_of], kind="stable").tolist():
            ready = max((end[earlier] for earlier in self.before[task]), default=0.0)
            ends = ((max(ready, free[resource[o]]) + time[o], o) for o in self.options_of(task))
            end[task], chosen[task] = min(ends)
            free[resource[chosen[task]]] = end[task]
        return Timing(np.array(chosen), np.array(end) - arrays.time[chosen])

    def cost(self, timing: Timing) -> float:
        arrays = self.arrays
        end, price = timing.start + arrays.time[timing.option], arrays.cost[timing.option]
        waiting = np.repeat(timing.start, np.diff(arrays.before_first)) - end[arrays.before]
        late = np.maximum.reduceat(end, arrays.order_first[:-1]) - arrays.due
        return (
            math.fsum(price.tolist())
            + arrays.holding_rate * float(price[arrays.before] @ waiting)
            + arrays.makespan_rate * float(end.max())
            + arrays.tardiness_rate * float(np.maximum(0, late).sum())
        )

    def to_solution(self, timing: Timing) -> CustomizationSolution:
        units, end = self.scale.units, timing.start + self.arrays.time[timing.option]
        names = (self.resource_names[r] for r in self.arrays.resource[timing.option].tolist())
        rows = [
            {
                "order": order,
                "task": task,
                "resource": name,
                "start": units(begin),
                "end": units(finish),
            }
            for (order, task), name, begin, finish in zip(
                self.keys, names, timing.start.tolist(), end.tolist(), strict=True
            )
        ]
        return CustomizationSolution.parse({"tasks": rows})

    def to_timing(self, solution: CustomizationSolution) -> Timing:
        rows = {(row.order, row.task): row for row in solution.tasks}
        index = {name: number for number, name in enumerate(self.resource_names)}
        used = np.array([index[rows[key].resource] for key in self.keys])
        option = np.flatnonzero(self.arrays.resource == used[self.task_of])
        return self.repair(
            Timing(option, np.array([rows[key].start / self.scale.tick for key in self.keys]))
        )
