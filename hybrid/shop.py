"""`auto` and `lns` for shops."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from chainsched.bounds.shop import lagrangian
from chainsched.bounds.shop.subject import ShopSubject
from chainsched.core.run import Run
from chainsched.formulations.base import Formulation
from chainsched.formulations.runner import solve_relaxation
from chainsched.formulations.shop.models import WindowModel, whole_model
from chainsched.formulations.shop.workload import WorkloadModel
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.search import search
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.lns import (
    LnsParameters,
    Neighbourhoods,
    by_whole_groups,
    improve_by_parts,
    warm_up,
    window_around,
)
from chainsched.hybrid.prover import prove
from chainsched.hybrid.refuting import Others, refute_alongside
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import can_take, declared, taken_by_all, takes
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

# On a larger model HiGHS seldom earns its core in 10 seconds.
_PROVABLE_SIZE = 1900
# The Lagrangian bound gains little after this, and the time comes out of the search.
_BOUND_SHARE = 0.1
_BOUND_STEPS = 1500
# The workload model mostly ends long before its share; a larger one would not, and gains little.
_WORKLOAD_SHARE, _WORKLOAD_SIZE = 0.2, 3000
# A wider window lets more operations shift around the free ones, in a larger model.
_CONTEXT = 5

Way = Callable[[IndexedShop, Timetable, int, np.random.Generator], WindowModel]


@takes(*declared(search))
def auto(shop: IndexedShop, run: Run[ShopSolution], parameters: SearchParameters) -> None:
    def bound(phase: Run[ShopSolution]) -> None:
        provers = ShopSubject, lagrangian.raise_bound, WorkloadModel, whole_model
        if not all(can_take(prover, shop) for prover in provers):
            return
        others = Others(
            partial(_relax, shop, phase), taking_over(phase, partial(whole_model, shop), shop)
        )
        refute_alongside(ShopSubject(shop), phase, others)

    alongside(run, lambda phase: search(shop, phase, parameters), bound)


def taking_over(
    run: Run[S], formulate: Callable[[S | None], Formulation[S]], shop: IndexedShop
) -> Callable[[], None]:
    """On any but a small shop the prover has the better chance, however much a proof is wanted."""
    return partial(prove, replace(run, proving=False), formulate, _PROVABLE_SIZE, shop.operations)


def _relax(shop: IndexedShop, run: Run[ShopSolution]) -> None:
    """The bounds for a choice of machines, where loads decide and the prover sees little."""
    # Where every cell is one machine, the one-machine bounds are as strong or stronger.
    if len(shop.machines) > len(shop.cell_names):
        with run.cores.reserve():
            lagrangian.raise_bound(
                shop, run.with_budget(run.budget.part(_BOUND_SHARE)), _BOUND_STEPS
            )
    if run.finished():
        return
    workload = WorkloadModel(shop, *map(shop.scale.nearest, (run.best.bound, run.best.objective)))
    # With equal times, the simple bound already shares out the load, unless there is little of it.
    unequal = any(len(set(times.values())) > 1 for times in shop.times)
    if shop.operations < workload.size() <= (_WORKLOAD_SIZE if unequal else _WORKLOAD_SIZE / 20):
        phase = run.with_budget(run.budget.part(_WORKLOAD_SHARE, iterations=run.budget.iterations))
        solve_relaxation(workload, phase, "workload MILP")


def _time_window(
    shop: IndexedShop, current: Timetable, size: int, rng: np.random.Generator
) -> WindowModel:
    window = window_around(int(rng.integers(shop.operations)), size, shop.operations)
    return WindowModel(
        shop, current, window.start, window.stop, set(current.order()[window].tolist())
    )


def _related(group_of: Callable[[IndexedShop, Timetable], np.ndarray]) -> Way:
    """Frees whole groups, one after another, within a wider window."""

    def way(
        shop: IndexedShop, current: Timetable, size: int, rng: np.random.Generator
    ) -> WindowModel:
        window = window_around(int(rng.integers(shop.operations)), _CONTEXT * size, shop.operations)
        inside = current.order()[window]
        freed = by_whole_groups(inside, group_of(shop, current)[inside], size, rng)
        return WindowModel(shop, current, window.start, window.stop, set(freed.tolist()))

    return way


WAYS: dict[str, Way] = {
    "time window": _time_window,
    "cells": _related(lambda shop, current: np.array(shop.cell_of)[current.machine]),
    "jobs": _related(lambda shop, current: np.array(shop.job_of)),
}


@takes(*taken_by_all(search, WindowModel))
def lns(shop: IndexedShop, run: Run[ShopSolution], parameters: LnsParameters) -> None:
    search(shop, warm_up(run, parameters), SearchParameters())

    def free(way: Way, solution: ShopSolution, size: int, rng: np.random.Generator) -> WindowModel:
        return way(shop, shop.to_timetable(solution), size, rng)

    ways = {name: partial(free, way) for name, way in WAYS.items()}
    improve_by_parts(
        run, Neighbourhoods(ways, 20, shop.operations, partial(whole_model, shop)), parameters
    )
