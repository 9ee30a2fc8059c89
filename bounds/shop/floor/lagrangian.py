"""Raises the shop floor's bound by Lagrangian relaxation."""

import math
from functools import cache, partial
from typing import Any

import numpy as np

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.shop.floor.relaxation import Relaxation
from chainsched.bounds.shop.floor.routes import ResourceModel
from chainsched.bounds.time_indexed.lagrangian import dual_ascent, halving_widths
from chainsched.core.run import Run
from chainsched.problems.shop import Shop
from chainsched.problems.shop.floor.bounds import least_terms
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.dispatch import dispatch
from chainsched.problems.tasks.features import FLOOR, takes

# Limits on buckets times options, for the time of a step; and times rows, for the memory.
_MOST_WORK, _MOST_CELLS = 3_000_000, 1_500_000
# About what the first rounds take. With less time than that, the search keeps the core.
_SECONDS_PER_OPTION = 2e-4
# Time after the horizon has no multipliers, and time before it costs work.
_HORIZON_MARGIN = 1.05
# Multipliers start at a hundredth of so many typical ones. Higher is quicker, or overshoots.
_FIRST_GUESS = 10


@takes(*FLOOR, "release")
def raise_bound(floor: IndexedFloor, run: Run[Any]) -> None:
    """The multipliers cover the time of the run's best schedule, if it has one."""
    if run.finished() or not any(floor.shortest):
        return
    with borrowed_core(run) as phase:
        if _SECONDS_PER_OPTION * sum(map(len, floor.times)) > phase.budget.remaining:
            return
        fair = floor.to_timetable(best) if (best := run.best.solution) else dispatch(floor)
        horizon = math.ceil(
            _HORIZON_MARGIN * (max(floor.completions(fair.end.tolist())) - floor.now)
        )
        if typical_rate := _FIRST_GUESS * _typical_multiplier(floor, horizon):
            model = ResourceModel(floor)
            rows = len(floor.free) + len(model.bundles) + 4 * len(model.units)
            most = min(_MOST_WORK // len(model.routes.options), _MOST_CELLS // rows)
            relax = partial(Relaxation, model, least_terms(floor), horizon)
            widths = halving_widths(horizon, horizon, most)
            dual_ascent(relax, widths, typical_rate, len(floor.free), phase)


@cache
def load_kernels() -> None:
    """Before they are needed, so that a first run compiles them beside those of the search."""
    floor = IndexedFloor(Shop.from_matrices([[1]], downtime=[{"start": 1, "end": 2}]))
    relaxation = Relaxation(ResourceModel(floor), least_terms(floor), 2, 1)
    relaxation.evaluate(np.zeros(relaxation.shape), relaxation.loose_arcs)


def _typical_multiplier(floor: IndexedFloor, horizon: int) -> float:
    """A tick of a machine's time holds up its share of all the jobs."""
    costs, mean_time = floor.costs, sum(floor.shortest) / len(floor.free)
    by_tick = sum(costs.weight) * (costs.tardiness + costs.flow_time + costs.late_jobs / horizon)
    return (costs.makespan + by_tick / mean_time) / len(floor.machines)
