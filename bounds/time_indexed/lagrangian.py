"""Raises the bound with wide time buckets first, which are cheap, and then with narrower ones."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chainsched.bounds.time_indexed.ascent import Ascent, AscentTuning
from chainsched.bounds.time_indexed.forest import Forest
from chainsched.bounds.time_indexed.relaxation import Relaxation
from chainsched.core.run import Run
from chainsched.core.tuning import Factor, Positive, Several, Share, tunable
from chainsched.problems.shop.floor.bounds import Least
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.model import TaskModel

# A limit on buckets times rows, for the memory, and the arrays with a row for each bundle.
_MOST_CELLS, _COPIES = 4_000_000, 16
# What an option with a calendar costs, in options without.
_PAUSING_WORK = 4
# About what it takes to state an option, and to run the first two rounds on it.
_SECONDS_PER_OPTION = 2.5e-5


@tunable("time_indexed")
class TimeIndexedTuning(NamedTuple):
    """The time-indexed Lagrangian bound."""

    fewest_buckets: Several = 16
    """The first round's time buckets. Fewer are quicker, and find the multipliers' sizes only."""
    most_buckets: Several = 4096
    """More buckets lose less to rounding, but each step costs more."""
    most_work: Several = 12_000_000
    """A limit on buckets times options, for the time of a step."""
    most_pausing_options: Several = 3000
    """With more options than this, only the capacity keeps its calendars, and no operation."""
    horizon_margin: Factor = 1.1
    """How far beyond a fair schedule's end there are multipliers. Further costs work."""
    steps: Several = 24
    """More steps at each width settle the multipliers better, and reach the narrow widths later."""
    fewest_steps: Several = 4
    """At each width, however few the iterations."""
    long_step: Share = 0.3
    """A round's first step. Long steps find the multipliers' sizes."""
    short_step: Share = 0.03
    """A round's last step. Short steps settle the multipliers."""
    worthwhile: Share = 0.04
    """A round that closes less of the gap is the last."""
    steps_per_task: Positive = 4.0
    """The longest round. On a small instance, more would only delay the proof."""


def in_time(options: int, run: Run[Any]) -> bool:
    """With less time than the first rounds take, the search keeps the core."""
    return _SECONDS_PER_OPTION * options <= run.budget.remaining


@takes(*FLOOR, *RULES, "holding", "due_early")
def raise_bound(
    tasks: TaskModel, run: Run[Any], makespan: float, rate: float, least: Least | None = None
) -> Ascent | None:
    """``makespan`` is any fair schedule's, and ``rate`` a typical cost of a machine's tick.

    Each step of the ascent is one iteration. An operation takes the least that any of its modes in
    a cell does. The other further rules only forbid schedules or add costs, and are left out.
    """
    tuning = run.tuning(TimeIndexedTuning)
    horizon = math.ceil(tuning.horizon_margin * (makespan - tasks.now))
    if run.finished() or not (horizon > 0 and rate and any(tasks.shortest)):
        return None
    closing = not all(machine.calendar.always_open for machine in tasks.machines)
    forest = Forest(tasks, closing and sum(map(len, tasks.times)) > tuning.most_pausing_options)
    relax = partial(Relaxation, forest, least or Least([], 0, 0, 0), horizon)
    if not (widths := _halving_widths(forest, horizon, tuning)):
        return None
    ascent = Ascent(relax(widths[0]), rate, run.tuning(AscentTuning))
    for done, bound in enumerate(_bounds(ascent, relax, widths, len(tasks.free), run), 1):
        run.raise_bound(bound, "Lagrangian")
        if run.finished(done):
            break
    return ascent


def _halving_widths(forest: Forest, horizon: int, tuning: TimeIndexedTuning) -> list[int]:
    """Widths of a bucket, each half the one before, as far as time and memory allow."""
    steps, options = forest.table_rows()
    rows = 2 * steps + options + _COPIES * len(forest.resources.bundles)
    work = len(forest.trees.options) + (_PAUSING_WORK - 1) * forest.pausing
    most = min(tuning.most_work // work, _MOST_CELLS // rows, tuning.most_buckets)
    if most < tuning.fewest_buckets:
        return []
    widths = [-(-forest.reach(horizon) // most)]
    while horizon // (2 * widths[0]) >= tuning.fewest_buckets:
        widths.insert(0, 2 * widths[0])
    return widths


def _bounds(
    ascent: Ascent, relax: Callable[[int], Relaxation], widths: list[int], tasks: int, run: Run[Any]
) -> Iterator[float]:
    """A round at each width, then longer and gentler rounds at the last while they still gain."""
    tuning = run.tuning(TimeIndexedTuning)
    count, steps = tuning.steps, partial(np.geomspace, tuning.long_step, tuning.short_step)
    if run.budget.iterations is not None:
        count = max(tuning.fewest_steps, min(count, run.budget.iterations // len(widths)))
    yield from ascent.bounds(steps(count))
    for width in widths[1:]:
        ascent.refine(relax(width))
        yield from ascent.bounds(steps(count))
    before, length, longest = -math.inf, 1.0, tuning.steps_per_task * tasks
    while 2 * count <= longest and run.best.bound - before > tuning.worthwhile * _gap(run):
        before, count, length = run.best.bound, 2 * count, length / 2
        yield from ascent.bounds(length * steps(count))


def _gap(run: Run[Any]) -> float:
    """At most the bound itself, in case the search has no good solution yet."""
    return min(run.best.objective - run.best.bound, run.best.bound)
