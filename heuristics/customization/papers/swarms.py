"""Paper B's methods for the customization problem."""

from chainsched.core.run import Run
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.loops.repetition import (
    GaParameters,
    HybridParameters,
    PsoParameters,
    Repetition,
)
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders


def _encode(orders: IndexedOrders, run: Run[CustomizationSolution]) -> Repetition:
    decoder = CustomizationDecoder(orders)
    arrays = decoder.orders.arrays
    return Repetition(run, arrays.order_of, arrays.option_first, decoder.evaluate, decoder.build)


def ga(orders: IndexedOrders, run: Run[CustomizationSolution], parameters: GaParameters) -> None:
    _encode(orders, run).ga(parameters)


def pso(orders: IndexedOrders, run: Run[CustomizationSolution], parameters: PsoParameters) -> None:
    _encode(orders, run).pso(parameters)


def ga_pso(
    orders: IndexedOrders, run: Run[CustomizationSolution], parameters: HybridParameters
) -> None:
    _encode(orders, run).ga_pso(parameters)
