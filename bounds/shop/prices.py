"""A Lagrangian bound on the makespan, from prices on each cell at each moment.

For a trial makespan, every job takes its cheapest way through the shop, as if alone. If the jobs
must pay more than all the machines' time is worth, they cannot all fit, and the trial is refuted.
This sees what the stage bound cannot: that a shop takes time to fill and to empty.
"""

import math
from typing import Any

import numpy as np

from chainsched.bounds.volume import Tuning, Volume
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.kernels.jit import kernel
from chainsched.problems.shop.indexed import IndexedShop

MAX_WORK = 2_000_000
"""The most options times moments for one step."""

# Finer moments lose less to rounding, but each step costs more.
_MAX_MOMENTS = 2000
_TUNING = Tuning(patience=16, shrink=0.7, blend=(0.01, 0.1))
# A trial that is still open at so short a step is seldom refuted.
_GIVE_UP_STEP = 0.02
# Aiming higher makes longer steps, which overshoot near a refutation.
_AIMED_SURPLUS = 5


def raise_bound(shop: IndexedShop, run: Run[Any], steps: int) -> None:
    """Refute ever longer makespans, in strides that grow with success, for so many steps."""
    if shop.open or not math.isfinite(run.best.objective):
        return
    low, high = (shop.scale.nearest(value) for value in (run.best.bound, run.best.objective))
    prices = _Prices(shop, -(-high // _MAX_MOMENTS) or 1, steps)
    if len(prices.times) * high // prices.tick > MAX_WORK:
        return
    low = max(1, low // prices.tick)
    stride = low // 200
    while prices.steps > 0 and not run.finished():
        trial = min(low + stride, shop.scale.nearest(run.best.objective) // prices.tick - 1)
        if trial >= low and prices.refutes(trial, run):
            run.raise_bound(shop.scale.units((trial + 1) * prices.tick), "Lagrangian")
            low, stride = trial + 1, 2 * stride + 1
        elif trial <= low:
            return
        else:
            stride //= 4


class _Prices:
    """Times are rounded down to ``tick``, which can only shorten the best schedule."""

    def __init__(self, shop: IndexedShop, tick: int, steps: int) -> None:
        self.tick, self.steps = tick, steps
        self._options = shop.options
        self.times = shop.options.time // tick
        self._shortest = np.array(shop.shortest) // tick
        self._job_first, self._release = np.array(shop.job_first), np.array(shop.release) // tick
        self._machines = np.array(shop.cell_size, float)[:, None]
        self._last = np.ones((len(shop.cell_size), 1))

    def _surplus(self, prices: Array) -> tuple[float, Array]:
        """What the jobs pay beyond the machines' worth, and their excess use."""
        running = np.zeros((len(prices), prices.shape[1] + 1))
        np.cumsum(prices, axis=1, out=running[:, 1:])
        changes = np.zeros_like(running)
        table = np.empty((np.diff(self._job_first).max() + 1, running.shape[1]))
        options = self._options
        paid = _route_jobs(
            self._job_first, self._release, self._shortest, options.first, options.cell,
            self.times, running, table, changes,
        )  # fmt: skip
        return paid - float((self._machines * prices).sum()), changes.cumsum(axis=1)[
            :, :-1
        ] - self._machines

    def refutes(self, makespan: int, run: Run[Any]) -> bool:
        """Raise the surplus, starting from the last refutation's prices, stretched."""
        if makespan == 0:
            return False
        prices = self._last[:, np.arange(makespan) * self._last.shape[1] // makespan] + 1e-3
        volume = Volume(self._surplus, prices, _TUNING, adjust=_normalise)
        while not run.finished():
            if volume.bound > 1e-7 * prices.size * self._machines.max():
                self._last = volume.prices
                return True
            self.steps -= 1
            if volume.step < _GIVE_UP_STEP or self.steps <= 0:
                break
            volume.advance(_AIMED_SURPLUS - volume.bound)
        return False


def _normalise(prices: Array) -> None:
    """Only the surplus's sign matters, so the prices keep a mean of 1."""
    prices /= prices.mean() or 1


@kernel
def _route_jobs(
    job_first: Array,
    release: Array,
    shortest: Array,
    option_first: Array,
    cells: Array,
    times: Array,
    running: Array,
    table: Array,
    changes: Array,
) -> float:
    """Sum each job's least price, and note in ``changes`` where its use of a cell starts and ends.

    ``table[k, d]`` is the least price of a job's first k operations, delayed by at most d.
    """
    paid = 0.0
    for job in range(len(release)):
        first, last, head = job_first[job], job_first[job + 1], release[job]
        delays = running.shape[1] - head
        for operation in range(first, last):
            delays -= shortest[operation]
        if delays <= 0:
            return math.inf
        for delay in range(delays):
            table[0, delay] = 0.0
        for operation in range(first, last):
            before, after = table[operation - first], table[operation - first + 1]
            for delay in range(delays):
                after[delay] = math.inf
            for option in range(option_first[operation], option_first[operation + 1]):
                extra = times[option] - shortest[operation]
                begins, ends = (
                    running[cells[option], head:],
                    running[cells[option], head + times[option] :],
                )
                shifted = after[extra:]
                for delay in range(np.uint64(max(0, delays - extra))):
                    shifted[delay] = min(
                        shifted[delay], before[delay] + (ends[delay] - begins[delay])
                    )
            least = math.inf
            for delay in range(delays):
                least = after[delay] = min(least, after[delay])
            head += shortest[operation]
        delay = delays - 1
        paid += table[last - first, delay]

        for operation in range(last - 1, first - 1, -1):
            before, after = table[operation - first], table[operation - first + 1]
            while delay > 0 and after[delay - 1] == after[delay]:
                delay -= 1
            end, head = head + delay, head - shortest[operation]
            for option in range(option_first[operation], option_first[operation + 1]):
                start, cell = end - times[option], cells[option]
                if (
                    start >= head
                    and before[start - head] + (running[cell, end] - running[cell, start])
                    == after[delay]
                ):
                    changes[cell, start] += 1
                    changes[cell, end] -= 1
                    delay = start - head
                    break
    return paid
