"""Paper B's methods for the shop problem."""

from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.heuristics.loops.repetition import (
    GaParameters,
    HybridParameters,
    PsoParameters,
    Repetition,
)
from chainsched.heuristics.shop.decoder import ShopDecoder
from chainsched.problems.shop import Shop, ShopSolution


def _encode(instance: Shop, run: Run[ShopSolution]) -> Repetition:
    if instance.routing == "open":
        raise MethodError("this encoding keeps each job's order, so it needs fixed routing")
    decoder = ShopDecoder(instance)
    return Repetition(
        run, decoder.job_of, decoder.layout.option_first, decoder.makespan, decoder.build
    )


def ga(instance: Shop, run: Run[ShopSolution], parameters: GaParameters) -> None:
    _encode(instance, run).ga(parameters)


def pso(instance: Shop, run: Run[ShopSolution], parameters: PsoParameters) -> None:
    _encode(instance, run).pso(parameters)


def ga_pso(instance: Shop, run: Run[ShopSolution], parameters: HybridParameters) -> None:
    _encode(instance, run).ga_pso(parameters)
