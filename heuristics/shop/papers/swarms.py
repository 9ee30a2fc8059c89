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
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop


def _encode(shop: IndexedShop, run: Run[ShopSolution]) -> Repetition:
    if shop.open:
        raise MethodError("this encoding keeps each job's order, so it needs fixed routing")
    decoder = ShopDecoder(shop)
    return Repetition(
        run, decoder.job_of, decoder.layout.option_first, decoder.makespan, decoder.build
    )


def ga(shop: IndexedShop, run: Run[ShopSolution], parameters: GaParameters) -> None:
    _encode(shop, run).ga(parameters)


def pso(shop: IndexedShop, run: Run[ShopSolution], parameters: PsoParameters) -> None:
    _encode(shop, run).pso(parameters)


def ga_pso(shop: IndexedShop, run: Run[ShopSolution], parameters: HybridParameters) -> None:
    _encode(shop, run).ga_pso(parameters)
