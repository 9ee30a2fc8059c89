"""Raises the bound with wide time buckets first, which are cheap, and then with narrower ones."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from chainsched.bounds.time_indexed.ascent import Ascent, DualFunction
from chainsched.bounds.time_indexed.relaxation import Relaxation, overrun, table_rows
from chainsched.bounds.time_indexed.tasks import Tasks
from chainsched.core.numbers import Array
from chainsched.core.run import Run

# More buckets lose less to rounding, but each step costs more.
_FEWEST_BUCKETS, _MOST_BUCKETS = 16, 4096
# Limits on buckets times options, for the time of a step; and times rows, for the memory.
_MOST_WORK, _MOST_CELLS = 12_000_000, 4_000_000
# About what the first two rounds take. With less time than that, the search keeps the core.
_SECONDS_PER_OPTION = 2.5e-5
# The arrays with a row for each resource, in a step.
_COPIES = 16
# Time after the horizon has no multipliers, and time before it costs work.
_HORIZON_MARGIN = 1.1
# More steps at each width settle the multipliers better, and reach the narrow widths later.
_STEPS, _FEWEST_STEPS = 24, 4
# Long steps find the multipliers' sizes, and short ones settle them.
_LONG_STEP, _SHORT_STEP = 0.3, 0.03
# A round that closes less of the gap is the last.
_WORTHWHILE = 0.04
# The longest round, for each task. On a small instance, more would only delay the MILP's proof.
_STEPS_PER_TASK = 4


def raise_bound(tasks: Tasks, makespan: float, run: Run[Any]) -> None:
    """``makespan`` is that of any fair schedule, in ticks. Each step is one iteration."""
    horizon = math.ceil(_HORIZON_MARGIN * makespan)
    rates = (tasks.tardiness_rate, tasks.end_rate, tasks.holding_rate)
    typical_rate = max(tasks.makespan_rate, *(float(rate.mean()) for rate in rates))
    in_time = _SECONDS_PER_OPTION * len(tasks.time) <= run.budget.remaining
    if horizon and typical_rate and in_time:
        rows = sum(table_rows(tasks)) + _COPIES * tasks.resources
        most = min(_MOST_WORK // len(tasks.time), _MOST_CELLS // rows)
        widths = halving_widths(horizon, horizon + overrun(tasks), most)
        dual_ascent(partial(Relaxation, tasks, horizon), widths, typical_rate, len(tasks.head), run)


def halving_widths(horizon: int, reach: int, most: int) -> list[int]:
    """Widths of a bucket, each half the one before, until ``most`` buckets span the ``reach``."""
    if most < _FEWEST_BUCKETS:
        return []
    widths = [-(-reach // min(most, _MOST_BUCKETS)) or 1]
    while horizon // (2 * widths[0]) >= _FEWEST_BUCKETS:
        widths.insert(0, 2 * widths[0])
    return widths


def dual_ascent(
    relax: Callable[[int], DualFunction],
    widths: list[int],
    typical_rate: float,
    tasks: int,
    run: Run[Any],
) -> None:
    """``relax`` gives the relaxation for a width. Each step is one iteration."""
    if run.finished() or not widths:
        return
    for done, bound in enumerate(_bounds(relax, widths, typical_rate, tasks, run), 1):
        run.raise_bound(bound, "Lagrangian")
        if run.finished(done):
            return


def _bounds(
    relax: Callable[[int], DualFunction],
    widths: list[int],
    typical_rate: float,
    tasks: int,
    run: Run[Any],
) -> Iterator[float]:
    """A round at each width, then longer and gentler rounds at the last while they still gain."""
    count = _STEPS
    if run.budget.iterations is not None:
        count = max(_FEWEST_STEPS, min(count, run.budget.iterations // len(widths)))
    ascent = Ascent(relax(widths[0]), typical_rate)
    yield from ascent.bounds(_steps(count, 1))
    for width in widths[1:]:
        ascent.refine(relax(width))
        yield from ascent.bounds(_steps(count, 1))
    before, length, longest = -math.inf, 1.0, _STEPS_PER_TASK * tasks
    while 2 * count <= longest and run.best.bound - before > _WORTHWHILE * _gap(run):
        before, count, length = run.best.bound, 2 * count, length / 2
        yield from ascent.bounds(_steps(count, length))


def _steps(count: int, length: float) -> Array:
    return length * np.geomspace(_LONG_STEP, _SHORT_STEP, count)


def _gap(run: Run[Any]) -> float:
    """At most the bound itself, in case the search has no good solution yet."""
    return min(run.best.objective - run.best.bound, run.best.bound)
