"""Recognises a task model in which all machines take the jobs in one order, and times an order."""

from collections import defaultdict
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.shop.ours.permutation.annealing import JobRates, Objective
from chainsched.heuristics.shop.ours.permutation.orders import is_flow_shop
from chainsched.heuristics.shop.ours.permutation.timing import NO_LIMIT, Flow, Step
from chainsched.kernels.records import table
from chainsched.problems.tasks.features import PLAIN
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

FEATURES = (
    *PLAIN,
    *("permutation", "no_wait", "max_wait", "blocking", "wait", "release", "now"),
    *("setup", "changeovers", "objective", "makespan", "flow_time", "tardiness", "late_jobs"),
    "setup_time",
)

_MOST_SETUPS = 10_000_000  # Entries of their table, of 8 bytes each.


def suits(tasks: TaskModel) -> bool:
    """Whether it is a flow shop that `FlowShop` states exactly, and no job can pass another."""
    if not (tasks.permutation or tasks.blocking or tasks.lags):
        return False
    if not (tasks.features().keys() <= set(FEATURES) and is_flow_shop(tasks)):
        return False
    shop = FlowShop(tasks)
    times = shop.steps[Step.time]
    # An operation of time 0 has no set-up, and may slip past one that blocks.
    if not times.all() and (shop.has_setups or tasks.blocking or not tasks.permutation):
        return False
    if (shop.setup_kind.max() + 1) ** 2 * shop.stages > _MOST_SETUPS:
        return False
    if (shop.steps[Step.most_lag] < shop.steps[Step.least_lag]).any():  # There is no schedule.
        return False
    passing = (times[:, :-1] + times[:, 1:]).min(axis=0)
    longest_wait = (shop.steps[Step.most_lag] - times)[:, :-1]
    held = shop.steps[Step.blocking][:, :-1] | (longest_wait < passing)
    return tasks.permutation or bool(held.all())


class FlowShop(Generic[S]):
    """Of a task model that `is_flow_shop`, and no features beyond `FEATURES`."""

    def __init__(self, tasks: TaskModel[S]) -> None:
        self.tasks, self.jobs, self.stages = tasks, tasks.jobs, tasks.operations // tasks.jobs
        self._cells = [next(iter(times)) for times in tasks.times[: self.stages]]
        self.has_setups = any(tasks.own_setup) or any(tasks.changeovers.values())
        steps = np.zeros(tasks.operations, Step.dtype)
        steps[Step.time], steps[Step.release] = tasks.shortest, tasks.release
        steps[Step.least_lag], steps[Step.most_lag] = steps[Step.time] + tasks.wait, NO_LIMIT
        steps[Step.blocking][list(tasks.blocking)] = 1
        for lag in tasks.lags:  # With no links, each is a longest wait.
            steps[Step.most_lag][lag.second] = tasks.shortest[lag.second] - lag.least
        self.steps = steps.reshape(self.jobs, self.stages)

    @cached_property
    def has_releases(self) -> bool:
        return max(self.tasks.release) > self.tasks.now

    @property
    def is_plain(self) -> bool:
        """Whether it is the permutation flow shop of the textbooks, but for the jobs' releases."""
        tasks, releases = self.tasks, self.steps[Step.release]
        rules = self.has_setups or tasks.blocking or tasks.lags or any(tasks.wait)
        return not (rules or self.objective.has_sums or (releases > releases[:, :1]).any())

    @cached_property
    def setup_kind(self) -> Array:
        """Jobs with the same families and set-ups are of one kind. No job is the last kind."""
        tasks, kinds = self.tasks, dict[object, int]()
        numbers = [0] * self.jobs
        for job in range(self.jobs if self.has_setups else 0):
            key = tuple((tasks.family[op], tasks.own_setup[op]) for op in tasks.operations_of(job))
            numbers[job] = kinds.setdefault(key, len(kinds))
        return np.array([*numbers, max(numbers) + 1], np.uint32)

    def _setups(self) -> Array:
        """As `TaskModel.setup` gives them, but a stage at a time."""
        tasks, examples = self.tasks, np.unique(self.setup_kind[:-1], return_index=True)[1]
        setups = np.zeros((len(examples) + 1, len(examples) + 1, self.stages), np.int64)
        numbers = {
            name: number for number, name in enumerate({None: 0} | dict.fromkeys(tasks.family))
        }
        listing: dict[int | None, list[int]] = defaultdict(list)
        for (cell, previous, following), time in tasks.changeovers.items():
            if previous in numbers and following in numbers:
                listing[cell] += numbers[previous], numbers[following], time
        rows = {c: np.array(listing[c], np.int64).reshape(-1, 3) for c in (None, *self._cells)}
        for stage, cell in enumerate(self._cells if self.has_setups else ()):
            ops = (examples * self.stages + stage).tolist()
            # Family 0 is none, which among the rows' previous families means an unused machine.
            used, families = np.unique(
                [*(numbers[tasks.family[op]] for op in ops), 0], return_inverse=True
            )
            listed = np.where(np.diag(used > 0), 0, -1)
            for changes in (rows[None], rows[cell]):
                before, after, time = changes[np.isin(changes[:, :2], used).all(axis=1)].T
                listed[np.searchsorted(used, before), np.searchsorted(used, after)] = time
            times = listed[np.ix_(families, families[:-1])]
            times[:-1][families[:-1] == 0] = -1
            setups[:, :-1, stage] = np.where(times < 0, [tasks.own_setup[op] for op in ops], times)
        return setups

    @cached_property
    def flow(self) -> Flow:
        return Flow(
            self.steps[np.newaxis],
            np.zeros(1, np.uint32),
            np.ones((1, self.jobs), bool),
            self.setup_kind,
            self._setups(),
            self.tasks.now,
            bool(self.tasks.blocking or self.tasks.lags),
        )

    @cached_property
    def objective(self) -> Objective:
        costs, rates = self.tasks.costs, table(JobRates, self.jobs)
        weight = np.array(costs.weight)
        rates[JobRates.flow_time], rates[JobRates.due] = costs.flow_time * weight, costs.due
        rates[JobRates.tardiness] = costs.tardiness * weight
        rates[JobRates.late] = costs.late_jobs * weight
        sums = any((costs.flow_time, costs.tardiness, costs.late_jobs, costs.setup_time))
        makespan = costs.makespan if sums else 1.0
        return Objective(
            rates, makespan, costs.setup_time, sums, not self.has_releases, not costs.late_jobs
        )

    def timetable(self, order: Array) -> Timetable:
        """Everything as early as the order allows."""
        steps, kinds, setups = self.steps, self.setup_kind, self.flow.setups
        time, start = steps[Step.time], np.zeros((self.jobs, self.stages), np.int64)
        offset = np.cumsum(steps[Step.least_lag], axis=1) - steps[Step.least_lag]
        free, previous = np.full(self.stages, self.tasks.now), self.jobs
        for job in order.tolist():
            earliest = np.maximum(
                free + setups[kinds[previous], kinds[job]], steps[Step.release][job]
            )
            start[job] = offset[job] + np.maximum.accumulate(earliest - offset[job])
            if self.tasks.lags:
                starts, lags = start[job].tolist(), steps[Step.most_lag][job].tolist()
                for stage in reversed(range(self.stages - 1)):
                    starts[stage] = max(starts[stage], starts[stage + 1] - lags[stage])
                start[job] = starts
            free, previous = start[job] + time[job], job
            np.copyto(free[:-1], start[job, 1:], where=steps[Step.blocking][job, :-1] > 0)
        machines = [self.tasks.machines_of[cell][0] for cell in self._cells]
        return Timetable(np.tile(machines, self.jobs), start.ravel(), (start + time).ravel())

    def order_in(self, timetable: Timetable) -> Array:
        spans = (timetable.start + timetable.end).reshape(self.jobs, self.stages)
        return np.lexsort(spans.T)

    def offer(self, order: Array, run: Run[S]) -> float:
        """Returns its objective."""
        cost = self.tasks.cost(timetable := self.timetable(order))
        run.offer(cost, lambda: self.tasks.to_solution(timetable))
        return cost
