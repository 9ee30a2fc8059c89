"""The methods for shops. Some have several forms, and the features of a shop choose one."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

from chainsched.bounds.shop.refutation import refute, refute_floor
from chainsched.catalog.entry import REFUTE, Entry, Method, general, on_cpsat, paper_b
from chainsched.core.numbers import tidy
from chainsched.core.run import Run
from chainsched.formulations.cpsat.method import shop_cpsat
from chainsched.formulations.shop import models
from chainsched.formulations.shop.floor import models as floor_models
from chainsched.heuristics.shop.baselines import iterated_greedy, neh
from chainsched.heuristics.shop.decoder import ShopDecoder
from chainsched.heuristics.shop.ours.floor.baseline import dispatch as floor_dispatch
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor_search import search as floor_search
from chainsched.heuristics.shop.ours.search import search
from chainsched.heuristics.shop.papers.bottleneck import shifting_bottleneck
from chainsched.heuristics.shop.papers.lpt_ga import lpt_ga
from chainsched.heuristics.shop.papers.swarms import ga, ga_pso, pso
from chainsched.heuristics.shop.papers.two_layer_ga import two_layer_ga
from chainsched.heuristics.shop.rules import dispatch
from chainsched.hybrid import floor as floor_hybrid
from chainsched.hybrid import shop as hybrid
from chainsched.hybrid.clashes import solve_or_explain
from chainsched.hybrid.prover_lns import refute_lns, refute_lns_floor
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.as_plain import as_plain
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.kinds import Indexed
from chainsched.problems.shop.presenting import dated_details
from chainsched.problems.tasks.features import can_take, declared, first_taking, has_further_rules

R = TypeVar("R")

_MOST_RESERVE = 0.2


def _routed(owner: str, *forms: Callable[..., R]) -> Callable[..., R]:
    """Calls the first of the forms that takes all of a shop's features."""

    def routed(shop: Indexed, *more: Any, **named: Any) -> R:
        return first_taking(forms, shop, owner)(shop, *more, **named)

    functools.update_wrapper(routed, forms[0], updated=())
    vars(routed)["features"] = declared(forms[-1])
    return routed


def _plain_if_possible(method: Callable[..., None]) -> Callable[..., None]:
    """A floor that a plain shop can state gets the plain shop's search and bounds."""

    @functools.wraps(method)
    def simplified(shop: Indexed, *more: Any, **named: Any) -> None:
        method((isinstance(shop, IndexedFloor) and as_plain(shop)) or shop, *more, **named)

    return simplified


def _explained(
    method: Callable[..., None], prover: Callable[..., None] | None = None
) -> Callable[..., None]:
    """It names the rules that leave a floor no schedule, by its own proofs or by ``prover``'s."""

    @functools.wraps(method)
    def explained(shop: Indexed, run: Run[ShopSolution], *more: Any, **named: Any) -> None:
        def configured(own: Indexed, phase: Run[ShopSolution]) -> None:
            method(own, phase, *more, **named)

        if isinstance(shop, IndexedFloor) and can_take(method, shop):
            if not shop.whole_ticks_suffice:
                run.details["start_step"] = tidy(shop.scale.tick)
            solve_or_explain(
                shop, _leaving_time_to_check(shop, run), configured, prover or configured
            )
        else:
            configured(shop, run)

    return explained


def _leaving_time_to_check(floor: IndexedFloor, run: Run[ShopSolution]) -> Run[ShopSolution]:
    """Checking a schedule under the further rules takes about as long as indexing did."""
    budget = run.budget
    if not has_further_rules(floor) or math.isinf(budget.time_limit):
        return run
    reserve = min(budget.elapsed, _MOST_RESERVE * budget.time_limit)
    return run.with_budget(dataclasses.replace(budget, time_limit=budget.time_limit - reserve))


def _general(owner: str, *forms: Callable[..., None]) -> Callable[..., None]:
    return _explained(_routed(owner, *forms), refute_floor)


def _makespan_only(method: Method[IndexedShop, ShopSolution]) -> Method[Indexed, ShopSolution]:
    function = _routed(f"{method.name} keeps to the makespan, and", method.function)
    return Method(method.name, function, method.summary)


_FOR_PLAIN_SHOPS: tuple[Method[IndexedShop, ShopSolution], ...] = (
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
            _plain_if_possible(_general("auto", hybrid.auto, floor_hybrid.auto)),
            _explained(_routed("exact", models.exact, floor_models.exact)),
            _plain_if_possible(_general("search", search, floor_search)),
            _general("lns", hybrid.lns, floor_hybrid.lns),
        ),
        on_cpsat(_explained(_routed("cpsat", shop_cpsat))),
        Method(
            "dispatch",
            _routed("dispatch", dispatch, floor_dispatch),
            "the common dispatching rules",
        ),
        Method("refute", _general("refute", refute, refute_floor), REFUTE),
        Method(
            "refute-lns",
            _general("refute-lns", refute_lns, refute_lns_floor),
            "re-optimises parts of a solution with our prover",
        ),
        *map(_makespan_only, _FOR_PLAIN_SHOPS),
    ),
    model=_routed("the exact model", models.whole_model, floor_models.whole_model),
    decoder=_routed("the decoder", ShopDecoder, FloorDecoder),
    describe=lambda shop, ending: dated_details(shop.instance.clock, ending.details),
)
