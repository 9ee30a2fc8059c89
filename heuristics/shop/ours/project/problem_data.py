"""A project as the kernels read it. Its activities are the operations in topological order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.project.closure import start_lags
from chainsched.heuristics.shop.ours.project.profile import Packing
from chainsched.problems.tasks.horizon import without_idling
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

FORWARD, BACKWARD = 0, 1


class Network(NamedTuple):
    """Each array is by direction first. Backward, time and every arc are reversed."""

    head: Array
    """An activity's earliest start. In the other direction, it must pass after the end."""
    first_arc: Array
    predecessor: Array
    wait: Array
    """With lags, the arcs only keep the lists in a sensible order."""
    distance: Array
    distance_to: Array
    """With lags, the least time from one start to another, and its transpose. Otherwise empty."""
    horizon: int
    """Well above the optimal makespan."""


class Modes(NamedTuple):
    """All activities' modes, numbered in one sequence."""

    first: Array
    flexible: Array
    """The activities that have a choice."""
    time: Array
    needs: Array
    """Packed as in the profile."""
    cost: Array
    """In ticks of the makespan."""
    uses: Array
    budgets: Array
    spread: Array
    """By budget, the mean difference that an activity's choice can make."""


class Schedule(NamedTuple):
    start: Array
    end: Array
    mode: Array


def binding(sizes: Sequence[int], amounts: Sequence[Sequence[Mapping[int, int]]]) -> dict[int, int]:
    """The sizes of the resources that can run short, given each activity's modes' amounts."""
    total = Counter[int]()
    for own in amounts:
        total.update({key: max(mode.get(key, 0) for mode in own) for key in set(chain(*own))})
    return {resource: size for resource, size in enumerate(sizes) if total[resource] > size}


class Project:
    def __init__(self, tasks: TaskModel, distance: Array | None = None) -> None:
        """A project with lags needs their `closure`."""
        self.tasks, self.size = tasks, len(tasks.free)
        self._activity = np.argsort(tasks.free)
        own = [tasks.modes[op] for op in tasks.free]
        every = list(chain(*own))
        crews = binding(tasks.crew_size, [[mode.needs for mode in modes] for modes in own])
        budgets = binding(tasks.budgets, [[mode.uses for mode in modes] for modes in own])
        needs = [mode.needs if mode.time else {} for mode in every]
        first = np.array([0, *accumulate(map(len, own))])
        time = np.array([mode.time for mode in every], np.int64)
        uses = np.array([[mode.uses.get(b, 0) for b in budgets] for mode in every], np.int64)
        spread = np.maximum.reduceat(uses, first[:-1]) - np.minimum.reduceat(uses, first[:-1])

        self.packing, self.network = Packing(crews), self._network(distance)
        self.modes = Modes(
            first,
            np.flatnonzero(np.diff(first) > 1),
            time,
            self.packing.packed(needs),
            np.array([mode.cost / tasks.costs.makespan for mode in every]),
            uses,
            np.array(list(budgets.values()), np.int64),
            np.maximum(1.0, spread.sum(0) / np.maximum(1, np.count_nonzero(spread, 0))),
        )
        shares = [sum(need / crews[c] for c, need in row.items() if c in crews) for row in needs]
        self.work = time * np.array(shares, float) / max(1, len(crews))
        """By mode, its time multiplied by the mean share of a crew that it holds."""
        self.mean_time = max(1.0, float(np.minimum.reduceat(time, first[:-1]).mean()))
        dearest = np.maximum.reduceat(self.modes.cost, first[:-1]).sum()
        self.ceiling = 2 * (self.network.horizon + float(dearest))
        """Above the objective, in ticks, of any schedule within the horizon."""

    def _network(self, distance: Array | None) -> Network:
        tasks, free, wait = self.tasks, self.tasks.free, self.tasks.wait
        head = np.array([tasks.release, wait], np.int64)[:, free]
        if distance is None:
            both = np.zeros((2, 0, 0), np.int64)
            arcs = [(op, later, wait[op]) for op in free for later in tasks.after[op]]
        else:
            time, distance = np.array(tasks.shortest)[free], distance[np.ix_(free, free)]
            both = np.ascontiguousarray([distance, distance.T + time[:, None] - time])
            head = (head[:, :, None] + both).max(1)
            arcs = [(op, later, 0) for op, later, least in start_lags(tasks) if least >= 0]
        listed = np.array(arcs, np.int64).reshape(-1, 3)
        pairs = self._activity[listed[:, :2].T]
        order = np.argsort(pairs[::-1], kind="stable")
        first = [np.sort(row).searchsorted(np.arange(self.size + 1)) for row in pairs]
        return Network(
            np.ascontiguousarray(head),
            np.array(first[::-1], np.uint32),
            np.ascontiguousarray(np.take_along_axis(pairs, order, 1), np.uint32),
            np.ascontiguousarray(listed[order, 2]),
            both,
            both.transpose(0, 2, 1).copy(),
            2 * without_idling(tasks) + 1,
        )

    def schedule(self, timetable: Timetable) -> Schedule:
        free = self.tasks.free
        chosen = 0 if timetable.mode is None else timetable.mode[free]
        return Schedule(timetable.start[free], timetable.end[free], self.modes.first[:-1] + chosen)

    def timetable(self, schedule: Schedule) -> Timetable:
        tasks, activity = self.tasks, self._activity
        machine = np.array([tasks.machines_of[modes[0].cell][0] for modes in tasks.modes])
        chosen = schedule.mode - self.modes.first[:-1]
        return Timetable(
            machine, schedule.start[activity], schedule.end[activity], chosen[activity]
        )
