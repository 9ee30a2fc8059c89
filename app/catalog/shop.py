"""The methods for shops. The general ones have a form for plain shops, and one for the floor."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from chainsched.bounds.shop.refutation import refute
from chainsched.catalog.entry import REFUTE, Entry, Method, general, paper_b
from chainsched.core.errors import MethodError
from chainsched.formulations.base import Formulation
from chainsched.formulations.shop import models
from chainsched.formulations.shop.floor import models as floor_models
from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.shop.baselines import iterated_greedy, neh
from chainsched.heuristics.shop.decoder import ShopDecoder
from chainsched.heuristics.shop.ours.floor.baseline import dispatch as floor_dispatch
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.operators import search as floor_search
from chainsched.heuristics.shop.ours.search import search
from chainsched.heuristics.shop.papers.bottleneck import shifting_bottleneck
from chainsched.heuristics.shop.papers.lpt_ga import lpt_ga
from chainsched.heuristics.shop.papers.swarms import ga, ga_pso, pso
from chainsched.heuristics.shop.papers.two_layer_ga import two_layer_ga
from chainsched.heuristics.shop.rules import dispatch
from chainsched.hybrid import floor as floor_hybrid
from chainsched.hybrid import shop as hybrid
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import REPORTING_KEYS, refuse_keys
from chainsched.problems.shop.kinds import Indexed
from chainsched.problems.shop.presenting import dated_details

R = TypeVar("R")


def _either(plain: Callable[..., R], floor: Callable[..., R]) -> Callable[..., R]:
    @functools.wraps(plain)
    def routed(shop: Indexed, *more: Any, **named: Any) -> R:
        return (floor if isinstance(shop, IndexedFloor) else plain)(shop, *more, **named)

    return routed


def _makespan_only(method: Method[IndexedShop, ShopSolution]) -> Method[Indexed, ShopSolution]:
    function: Callable[..., None] = method.function

    def guarded(shop: Indexed, *more: Any, **named: Any) -> None:
        owner = f"{method.name} keeps to the makespan, and"
        refuse_keys(shop.instance.floor_keys(), REPORTING_KEYS, owner, MethodError)
        function(shop, *more, **named)

    return Method(method.name, guarded, method.summary, function)


def _decoder(shop: Indexed) -> Decoder[ShopSolution]:
    return FloorDecoder(shop) if isinstance(shop, IndexedFloor) else ShopDecoder(shop)


def _model(shop: Indexed, start: ShopSolution | None = None) -> Formulation[ShopSolution]:
    if isinstance(shop, IndexedFloor):
        return floor_models.whole_model(shop, start)
    return models.whole_model(shop, start)


_FOR_PLAIN_SHOPS: tuple[Method[IndexedShop, ShopSolution], ...] = (
    Method("refute", refute, REFUTE),
    Method("neh", neh, "Nawaz, Enscore and Ham's insertion for flow shops"),
    Method("iterated-greedy", iterated_greedy, "Ruiz and Stützle's search for flow shops"),
    Method("two-layer-ga", two_layer_ga, "paper A's GA"),
    Method("lpt-ga", lpt_ga, "paper C's GA for hybrid flow shops"),
    *paper_b(ga, pso, ga_pso),
    Method(
        "shifting-bottleneck",
        shifting_bottleneck,
        "Adams, Balas and Zawack's procedure for job shops",
    ),
)

ENTRY = Entry[Indexed, ShopSolution](
    (
        *general(
            _either(hybrid.auto, floor_hybrid.auto),
            _either(models.exact, floor_models.exact),
            _either(search, floor_search),
            _either(hybrid.lns, floor_hybrid.lns),
        ),
        Method("dispatch", _either(dispatch, floor_dispatch), "the common dispatching rules"),
        *map(_makespan_only, _FOR_PLAIN_SHOPS),
    ),
    model=_model,
    decoder=_decoder,
    describe=lambda shop, ending: dated_details(shop.instance.clock, ending.details),
)
