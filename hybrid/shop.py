"""`auto` and `lns` for shops."""

from collections.abc import Callable
from functools import partial

import numpy as np

from chainsched.bounds.shop import prices
from chainsched.core.run import Run
from chainsched.formulations.shop.models import WindowModel, whole_model
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.search import search
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.lns import (
    LnsParameters,
    Neighbourhoods,
    improve_by_parts,
    warm_up,
    window_around,
)
from chainsched.hybrid.prover import prove
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop, Timetable

# On a larger model HiGHS seldom earns its core in 10 seconds.
PROVABLE_SIZE = 1900
# The priced bound gains little after this, and the time comes out of the search.
_BOUND_SHARE = 0.1
_BOUND_STEPS = 1500
# A wider window lets more operations shift around the free ones, in a larger model.
_CONTEXT = 5

Way = Callable[[IndexedShop, Timetable, int, np.random.Generator], WindowModel]


def auto(shop: IndexedShop, run: Run[ShopSolution], parameters: SearchParameters) -> None:
    def bound(phase: Run[ShopSolution]) -> None:
        prove(phase, partial(whole_model, shop), PROVABLE_SIZE)
        # Where every cell is one machine, the one-machine bounds are as strong or stronger.
        if not phase.finished() and shop.machines > len(shop.cell_names):
            share = phase.with_budget(phase.budget.part(_BOUND_SHARE))
            with phase.cores.reserve():
                prices.raise_bound(shop, share, _BOUND_STEPS)

    alongside(run, lambda phase: search(shop, phase, parameters), bound)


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
        groups = group_of(shop, current)[inside]
        by_group = inside[np.argsort(rng.permutation(groups.max() + 1)[groups], kind="stable")]
        return WindowModel(shop, current, window.start, window.stop, set(by_group[:size].tolist()))

    return way


WAYS: dict[str, Way] = {
    "time window": _time_window,
    "cells": _related(lambda shop, current: np.array(shop.cell_of)[current.machine]),
    "jobs": _related(lambda shop, current: np.array(shop.job_of)),
}


def lns(shop: IndexedShop, run: Run[ShopSolution], parameters: LnsParameters) -> None:
    search(shop, warm_up(run, parameters), SearchParameters())

    def free(way: Way, solution: ShopSolution, size: int, rng: np.random.Generator) -> WindowModel:
        return way(shop, shop.to_timetable(solution), size, rng)

    ways = {name: partial(free, way) for name, way in WAYS.items()}
    improve_by_parts(
        run, Neighbourhoods(ways, 20, shop.operations, partial(whole_model, shop)), parameters
    )
