"""Rough-cut planning: when each product should end, judged by the resources' loads alone.

Which jobs are to be late, and which mix keeps all machines busy, is settled here far sooner than by
moving operations. A *product* is a job that costs, with the parts that only serve it. Time is the
open time of the busiest cell.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import chain

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.loops.effort import between
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.problem_data import first_private
from chainsched.heuristics.shop.ours.floor.rough_order import (
    Product,
    RoughCutTuning,
    anneal_order,
    make_profile,
)
from chainsched.heuristics.shop.ours.floor.rows import Activity, Choice, Job, Totals
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import table
from chainsched.problems.tasks.calendar import FOREVER, Calendar
from chainsched.problems.tasks.model import TaskModel

# A resource's loads are whole numbers, and at most this in all.
_LEVELS = 2**30


class RoughCut:
    """A fairly good schedule gives the first order, the cells used, and what set-ups add."""

    def __init__(
        self, decoder: FloorDecoder, activities: ActivityList, tuning: RoughCutTuning
    ) -> None:
        tasks, jobs, self._tuning = decoder.tasks, decoder.problem.jobs, tuning
        self._free, self._operations = np.array(tasks.free), tasks.operations
        heads, self._product_of = np.unique(owners(tasks)[self._free], return_inverse=True)
        complete = self._largest(activities.ops[Activity.kept])
        self.order = np.argsort(complete, kind="stable")
        """The products, as last planned."""
        span = max(1, int(complete.max()) - tasks.now)
        horizon = tasks.now + span
        loads, calendar = _loads(decoder, activities, self._product_of, horizon, tuning.resources)
        self._unit = max(1.0, loads.sum(axis=0).max()) / _LEVELS
        self._loads = np.ascontiguousarray(loads / self._unit, np.int32)

        open_time = cache(partial(_open_time, calendar, tasks.now))
        self._lengths, earliest = (
            self._largest(path) / self._unit for path in _paths(tasks, open_time)
        )
        products = self._products = table(Product, len(heads))
        products[Product.earliest], products[Product.late] = earliest, jobs[Job.late][heads]
        products[Product.due] = [
            open_time(due) / self._unit for due in jobs[Job.due][heads].tolist()
        ]
        ticks = self._unit * span / max(1, open_time(horizon))
        products[Product.tardiness] = jobs[Job.tardiness][heads] * ticks
        products[Product.flow] = jobs[Job.flow][heads] * ticks
        delay = (products[Product.tardiness] + products[Product.flow]).mean() * _LEVELS / len(heads)
        self._cost_scale = delay + tuning.late_weight * products[Product.late].mean()

    def _largest(self, values: Array) -> Array:
        """Of each product's operations."""
        largest = np.full(self._product_of.max() + 1, -np.inf)
        np.maximum.at(largest, self._product_of, values[self._free])
        return largest

    def plan(
        self, lag: float, steps: Iterable[tuple[int, float]], rng: np.random.Generator
    ) -> Array:
        """For each operation, its product's end. That follows the load by ``lag`` of its length.

        The ``steps`` of the annealing are their work, and the progress from 0 to 1.
        """
        products, loads, state = self._products, self._loads, random_state(rng)
        products[Product.lag] = lag * self._lengths
        profile = make_profile(self.order, loads.shape[1])
        for work, progress in chain([(0, 0.0)], steps):
            temperature = self._cost_scale * between(self._tuning.hot, self._tuning.cold, progress)
            anneal_order(products, loads, profile, work, temperature, self._tuning, state)
        self.order, planned = profile.order, np.zeros(self._operations)
        planned[self._free] = profile.ends[np.argsort(self.order)][self._product_of] * self._unit
        return planned


def owners(tasks: TaskModel) -> Array:
    """For each operation, its job if that has a due date, or else the first due that it serves."""
    owner, due = list(tasks.job_of), tasks.costs.due
    for op in reversed(tasks.free):
        job = tasks.job_of[op]
        if tasks.after[op] and (due[job] == FOREVER or op + 1 < tasks.job_first[job + 1]):
            owner[op] = min((owner[later] for later in tasks.after[op]), key=due.__getitem__)
    return np.array(owner)


def _loads(
    decoder: FloorDecoder, activities: ActivityList, product_of: Array, horizon: int, most: int
) -> tuple[Array, Calendar]:
    """The time that each product takes of the busiest cells and crews, and whose hours count."""
    tasks, groups = decoder.tasks, list(decoder.tasks.machines_of.values())
    taken = decoder.problem.choices[activities.ops[Activity.choice][tasks.free]]
    times = taken[Choice.time] * (
        1 + activities.ahead[Totals.setups][-1] / max(1, taken[Choice.time].sum())
    )
    times[taken[Choice.machine] >= first_private(tasks)] = 0
    cell_of = np.arange(len(groups)).repeat(list(map(len, groups)))
    hours = np.array([max(1, m.calendar.work_at(horizon)) for m in tasks.machines], float)
    cells, capacity = cell_of[taken[Choice.machine]], np.bincount(cell_of, hours)
    busiest = groups[np.argmax(np.bincount(cells, times, len(groups)) / capacity)]
    machine = busiest[np.argmax(hours[busiest])]

    crewed = [] if tasks.open else [tasks.needs[op] for op in tasks.free]
    if tasks.has_modes:
        modes = zip(tasks.free, taken[Choice.mode].tolist(), strict=True)
        crewed = [tasks.modes[op][mode].needs for op, mode in modes]
    needs = [(at, *need) for at, own in enumerate(crewed) for need in own.items()]
    at, crews, counts = np.array(needs, int).reshape(-1, 3).T
    capacity = np.append(capacity, np.array(tasks.crew_size) * hours.max())
    products, resources = (
        np.append(product_of, product_of[at]),
        np.append(cells, len(groups) + crews),
    )
    shares = (
        np.append(times, counts * taken[Choice.time][at]) * hours[machine] / capacity[resources]
    )
    counted = np.argsort(-np.bincount(resources, shares), kind="stable")[:most]
    loads = [np.bincount(products, shares * (resources == resource)) for resource in counted]
    return np.column_stack(loads), tasks.machines[machine].calendar


def _paths(tasks: TaskModel, open_time: Callable[[int], int]) -> tuple[Array, Array]:
    """For each operation, the longest chain of work that ends with it, and its earliest end."""
    lengths, ends, last = [0] * tasks.operations, [0] * tasks.operations, dict[int, int]()
    for op in tasks.free:
        length, end, job = 0, open_time(tasks.release[op]), tasks.job_of[op]
        for other in [last[job]] if tasks.open and job in last else tasks.before[op]:
            length, end = max(length, lengths[other]), max(end, ends[other])
        time, last[job] = tasks.shortest[op] + tasks.wait[op], op
        lengths[op], ends[op] = length + time, end + time
    return np.array(lengths, float), np.array(ends, float)


def _open_time(calendar: Calendar, now: int, moment: int) -> int:
    """From now. It is negative for a moment that has passed."""
    return calendar.work_at(moment) if now < moment < FOREVER else moment - now
