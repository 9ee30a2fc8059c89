"""Paper B's methods for the customization problem."""

from chainsched.core.run import Run
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.loops.repetition import (
    GaParameters,
    HybridParameters,
    PsoParameters,
    Repetition,
)
from chainsched.problems.customization import Customization, CustomizationSolution


def _encode(instance: Customization, run: Run[CustomizationSolution]) -> Repetition:
    decoder = CustomizationDecoder(instance)
    arrays = decoder.orders.arrays
    return Repetition(run, arrays.order_of, arrays.option_first, decoder.evaluate, decoder.build)


def ga(instance: Customization, run: Run[CustomizationSolution], parameters: GaParameters) -> None:
    _encode(instance, run).ga(parameters)


def pso(
    instance: Customization, run: Run[CustomizationSolution], parameters: PsoParameters
) -> None:
    _encode(instance, run).pso(parameters)


def ga_pso(
    instance: Customization, run: Run[CustomizationSolution], parameters: HybridParameters
) -> None:
    _encode(instance, run).ga_pso(parameters)
