"""Dispatching rules, as points in one family whose settings a search can tune."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.dispatching import Rule
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import NO_LIMITS

# An urgent operation is worth keeping a machine idle for, so its rate is a multiple of that one.
_URGENCY = 5.0
# At first it is urgent from so many times the work before its limit.
_LIMIT_LEAD = 2.0


class Settings(NamedTuple):
    """How much each thing counts. Times are measured in mean operations."""

    work_left: float = 0.0
    """The logarithm of the job's remaining work for its weight."""
    own_time: float = 0.0
    """That of the operation's time for its weight."""
    tail: float = 0.0
    due: float = 0.0
    slack: float = 0.0
    lead: float = 2.0
    """An operation is due so many times the remaining work before its job is."""
    idle: float = 4.0
    setup: float = 2.0
    slowness: float = 0.05
    tolerance: float = math.inf
    """The share by which a cell may be slower than an operation's quickest."""


CLASSIC = {
    "atc": Settings(work_left=0.1, own_time=1, slack=0.2),
    "covert": Settings(work_left=1, own_time=0.1, slack=0.03, lead=3),
    "edd": Settings(due=0.2, lead=0.1, setup=0.5),
    "lwkr": Settings(work_left=1, own_time=0.1),
    "mwkr": Settings(tail=1, setup=1),
    "spt": Settings(own_time=1),
}
"""Apparent tardiness cost, cost over time, earliest due date, least and most work remaining, and
shortest time. Each also counts the set-up, and the wait for an operation that is not ready yet."""

FIRST_SETTINGS = (
    Settings(work_left=0.7, own_time=0.03, slack=0.15, idle=20, slowness=0.12),
    Settings(work_left=0.7, own_time=0.03, slack=0.15, idle=20, tolerance=0.3),
    *CLASSIC.values(),
)
"""The first two are where tuning tends under a tight load: the cheapest job that is due."""

FOLLOWING = Settings(due=1, lead=1.2, idle=80, setup=6, slowness=2)
"""Where tuning tends when the due dates are planned ends: keep to them, but never idle."""


class Rules:
    """A part inherits the due date and the weight of the assemblies that wait for it."""

    def __init__(self, tasks: TaskModel) -> None:
        costs, shortest = tasks.costs, np.array(tasks.shortest, float)
        self.mean_time = max(1.0, float(shortest[tasks.free].mean()))
        always = not (costs.tardiness or costs.max_tardiness or costs.late_jobs) or costs.flow_time
        weight = [costs.weight[j] * bool(always or costs.due[j] < FOREVER) for j in tasks.job_of]
        due = [costs.due[job] for job in tasks.job_of]
        left = [time + wait for time, wait in zip(tasks.shortest, tasks.wait, strict=True)]
        for op in reversed(tasks.free):
            if tasks.after[op]:
                later = min(tasks.after[op], key=lambda o: due[o] - left[o])
                if due[later] - left[later] <= due[op]:
                    due[op], left[op] = due[later], left[op] + left[later]
                weight[op] = max(weight[op], weight[later])
        self._left = np.array(left, float)
        if tasks.open:
            self._left = np.bincount(tasks.job_of, shortest)[tasks.job_of]
        dated = np.array(due) < FOREVER
        latest = max(np.array(due)[dated], default=0) + self._left.sum() * dated.any()
        self._due = np.where(dated, due, 0 if costs.flow_time else latest).astype(float)
        weights = np.array(weight) + 1e-3 * (max(weight) or 1)
        self._logs = [np.log((t + 0.1 * self.mean_time) / weights) for t in (self._left, shortest)]
        self._shortest = shortest
        self._limited, self._limit, self._until_limit = _limits(tasks)
        self._margin = np.ones(tasks.operations)
        self._tail = self._left if tasks.open else np.array(tasks.tails) + shortest

    def toward(self, dates: Array) -> "Rules":
        """The same rules, with a planned end for each operation's job in place of its due date."""
        rules = copy(self)
        rules._due = dates
        return rules

    def pressing(self, late: Array, factor: float) -> "Rules":
        """The same rules, with the work for these operations' limits urgent so much sooner."""
        rules = copy(self)
        rules._margin = np.where(late[self._limited], factor * self._margin, self._margin)
        return rules

    def rule(self, settings: Settings, offsets: Array | float = 0.0) -> Rule:
        due, unit = self._due - settings.lead * self._left, self.mean_time
        rank = settings.work_left * self._logs[0] + settings.own_time * self._logs[1] + offsets
        rank += (settings.due * due - settings.tail * self._tail) / unit
        rates = (settings.slack, settings.idle, settings.setup, settings.slowness)
        longest = (self._shortest + 0.5) * (1 + settings.tolerance)
        longest_idle = float(self._shortest.max())
        urgent = self._limit - self._margin * (_LIMIT_LEAD * self._until_limit + longest_idle)
        urgency = _URGENCY * (1 + settings.idle) / unit
        return Rule(
            rank, due, longest, urgent, urgency, longest_idle, *(rate / unit for rate in rates)
        )


def _limits(tasks: TaskModel) -> tuple[Array, Array, Array]:
    """For each operation, whose deadline or pin presses most, when it is, and the work until it."""
    limits = [(op, FOREVER, 0) for op in range(tasks.operations)]
    for op in reversed(tasks.free) if tasks.windows else ():
        window, time = tasks.windows.get(op, NO_LIMITS), tasks.shortest[op]
        later = (limits[other] for other in tasks.after[op])
        inherited = [(owner, at, work + time + tasks.wait[op]) for owner, at, work in later]
        own = [(op, window.latest_start, 0), (op, window.latest_end, time)]
        limits[op] = min(own + inherited, key=lambda limit: limit[1] - limit[2])
    owners, moments, works = np.array(limits, np.int64).T
    return owners, moments.astype(float), works.astype(float)
