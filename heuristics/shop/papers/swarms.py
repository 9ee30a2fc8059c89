"""Paper B's methods for the shop problem."""

import numpy as np

from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.heuristics.loops.gaps import Tasks
from chainsched.heuristics.loops.repetition import (
    GaParameters,
    HybridParameters,
    PsoParameters,
    Repetition,
    SharedParameters,
)
from chainsched.heuristics.shop.decoder import ShopDecoder
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import REPORTING, takes


def _encode(shop: IndexedShop, run: Run[ShopSolution], parameters: SharedParameters) -> Repetition:
    if shop.open:
        raise MethodError("this encoding keeps each job's order, so it needs fixed routing")
    decoder = ShopDecoder(shop)
    first, cell, time = shop.options
    before = [[op - 1] * (op > shop.job_first[job]) for op, job in enumerate(shop.job_of)]
    machines = np.array(shop.cell_first)[cell], np.array(shop.cell_size)[cell]
    tasks = Tasks.of(np.array(shop.release), before, time, *machines)
    return Repetition(
        run, decoder.job_of, first, decoder.makespan, decoder.build, tasks, parameters
    )


@takes(*REPORTING)
def ga(shop: IndexedShop, run: Run[ShopSolution], parameters: GaParameters) -> None:
    _encode(shop, run, parameters).ga(parameters)


@takes(*REPORTING)
def pso(shop: IndexedShop, run: Run[ShopSolution], parameters: PsoParameters) -> None:
    _encode(shop, run, parameters).pso(parameters)


@takes(*REPORTING)
def ga_pso(shop: IndexedShop, run: Run[ShopSolution], parameters: HybridParameters) -> None:
    _encode(shop, run, parameters).ga_pso(parameters)
