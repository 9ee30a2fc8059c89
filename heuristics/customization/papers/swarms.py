"""Paper B's methods for the customization problem."""

import numpy as np

from chainsched.core.run import Run
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.loops.gaps import Tasks
from chainsched.heuristics.loops.repetition import (
    GaParameters,
    HybridParameters,
    PsoParameters,
    Repetition,
    SharedParameters,
)
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders


def _encode(
    orders: IndexedOrders, run: Run[CustomizationSolution], parameters: SharedParameters
) -> Repetition:
    decoder = CustomizationDecoder(orders)
    arrays = decoder.orders.arrays
    single = np.ones_like(arrays.resource)
    tasks = Tasks.of(np.zeros(orders.tasks), orders.before, arrays.time, arrays.resource, single)
    return Repetition(
        run,
        arrays.order_of,
        arrays.option_first,
        decoder.evaluate,
        decoder.build,
        tasks,
        parameters,
    )


def ga(orders: IndexedOrders, run: Run[CustomizationSolution], parameters: GaParameters) -> None:
    _encode(orders, run, parameters).ga(parameters)


def pso(orders: IndexedOrders, run: Run[CustomizationSolution], parameters: PsoParameters) -> None:
    _encode(orders, run, parameters).pso(parameters)


def ga_pso(
    orders: IndexedOrders, run: Run[CustomizationSolution], parameters: HybridParameters
) -> None:
    _encode(orders, run, parameters).ga_pso(parameters)
