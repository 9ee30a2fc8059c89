"""Raises the shop floor's bound by Lagrangian relaxation."""

from functools import cache
from typing import Any

import numpy as np

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.time_indexed import lagrangian
from chainsched.bounds.time_indexed.forest import Forest
from chainsched.bounds.time_indexed.relaxation import LatestStarts, Relaxation
from chainsched.core.run import Run
from chainsched.problems.shop import Shop
from chainsched.problems.shop.floor.bounds import least_terms
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.dispatch import dispatch
from chainsched.problems.tasks.features import FLOOR, RULES, can_take, takes


@takes(*FLOOR, *RULES)
def raise_bound(floor: IndexedFloor, run: Run[Any]) -> LatestStarts | None:
    """The multipliers cover the time of the run's best schedule, or else of a dispatched one."""
    with borrowed_core(run) as phase:
        if not (any(floor.shortest) and lagrangian.in_time(len(floor.free), phase)):
            return None
        if (best := run.best.solution) is None:
            if not can_take(dispatch, floor):
                return None
            best = floor.to_solution(dispatch(floor))
        makespan = floor.scale.nearest(max(row.end for row in best.operations)) + max(floor.wait)
        rate = _typical_rate(floor, max(1, makespan - floor.now))
        if ascent := lagrangian.raise_bound(floor, phase, makespan, rate, least_terms(floor)):
            _, relaxation, multipliers = ascent.best
            return relaxation.latest_starts(multipliers)
    return None


@cache
def load_kernels() -> None:
    """Before they are needed, so that a first run compiles them beside those of the search."""
    floor = IndexedFloor(Shop.from_matrices([[1]], downtime=[{"start": 1, "end": 2}]))
    relaxation = Relaxation(Forest(floor), least_terms(floor), 2, 1)
    relaxation.evaluate(np.zeros(relaxation.shape), np.zeros(0))


def _typical_rate(floor: IndexedFloor, horizon: int) -> float:
    """A tick of a machine's time holds up its share of all the jobs. Starting higher is quicker."""
    costs, mean_time = floor.costs, sum(floor.shortest) / len(floor.free)
    by_tick = sum(costs.weight) * (costs.tardiness + costs.flow_time + costs.late_jobs / horizon)
    return 10 * (costs.makespan + by_tick / mean_time) / len(floor.machines)
