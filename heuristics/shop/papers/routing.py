"""Schedules operations whose machines are already chosen, for the GAs of papers A and C."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import kernel
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.timetable import Timetable


class Router:
    """A *choice* is an index into the machines that can do an operation."""

    def __init__(self, shop: IndexedShop) -> None:
        self.shop = shop
        choices = [shop.choices(op) for op in range(shop.operations)]
        self.counts = np.array([len(times) for times in choices])
        self._first = np.cumsum(self.counts) - self.counts
        self._machine = np.array([machine for times in choices for machine in times], np.int64)
        self._time = np.array([time for times in choices for time in times.values()], np.int64)
        self._job_first, self._release = (
            np.array(shop.job_first),
            np.array(shop.costs.release, np.int64),
        )

    def schedule(self, route: Array, choice: Array, jobs: Array | None = None) -> Timetable:
        """``route`` lists each job's operations in turn, and ``choice`` is by operation.

        With ``jobs``, every machine takes the jobs in that order. Without, it takes them as they
        become ready, the lower number first in a tie.
        """
        machine, time = self._machine[self._first + choice], self._time[self._first + choice]
        end, free = np.empty_like(time), np.zeros(len(self.shop.machines), np.int64)
        ready, step = self._release.copy(), self._job_first[:-1].copy()
        fixed = np.empty(0, np.int64) if jobs is None else jobs
        _dispatch(self._job_first, route, machine, time, fixed, ready, step, free, end)
        return Timetable(machine, end - time, end)


@kernel
def _dispatch(
    job_first: Array,
    route: Array,
    machine: Array,
    time: Array,
    fixed: Array,
    ready: Array,
    step: Array,
    free: Array,
    end: Array,
) -> None:
    done, turn = 2**62, 0
    for _ in range(len(route)):
        job = 0
        if len(fixed):
            turn += ready[fixed[turn]] == done
            job = fixed[turn]
        else:
            for other in range(len(ready)):
                if ready[other] < ready[job]:
                    job = other
        operation = route[step[job]]
        end[operation] = max(ready[job], free[machine[operation]]) + time[operation]
        free[machine[operation]] = end[operation]
        step[job] += 1
        ready[job] = end[operation] if step[job] < job_first[job + 1] else done
