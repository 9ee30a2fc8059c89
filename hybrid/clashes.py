"""Narrows a proof that a shop has no schedule down to a few of its rules."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from chainsched.core.budget import Budget
from chainsched.core.errors import MethodError
from chainsched.core.incumbent import Incumbent
from chainsched.core.run import Run
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.checker import check
from chainsched.problems.shop.floor.contradictions import is_contradictory
from chainsched.problems.shop.floor.costs import objective_step
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.restrictions import (
    Restriction,
    clash_text,
    restrictions_of,
    with_only,
)
from chainsched.problems.tasks.features import can_take

Method = Callable[[IndexedFloor, Run[ShopSolution]], None]

# A long limit is meant for the proof. Naming its cause may take a few times as long, or this.
_PATIENCE, _LEAST_SECONDS = 5, 10
_TRIAL_SHARE = 0.2


def solve_or_explain(
    floor: IndexedFloor, run: Run[ShopSolution], method: Method, prover: Method
) -> None:
    """If ``method`` proves that there is no schedule, ``prover`` tries fewer rules."""
    shop = floor.instance

    def quickly_refuted(restrictions: list[Restriction], _: Budget) -> bool:
        return is_contradictory(IndexedFloor(with_only(shop, restrictions, all_jobs=False)))

    def refuted(restrictions: list[Restriction], budget: Budget) -> bool:
        # A job that could wait may still be needed, if it shortens a set-up between two others.
        relaxed = IndexedFloor(with_only(shop, restrictions, all_jobs=_has_setups(floor)))
        if is_contradictory(relaxed):
            return True
        trial = _trial_run(run, relaxed, budget.part(_TRIAL_SHARE, iterations=budget.iterations))
        try:
            prover(relaxed, trial)
        except MethodError:
            return False
        return trial.best.solution is None and trial.best.closed

    if run.best.solution is None and can_take(is_contradictory, floor) and is_contradictory(floor):
        _narrow(list(restrictions_of(shop)), run, quickly_refuted)
        return
    method(floor, run)
    if run.best.infeasibility and run.best.solution is None:
        _narrow(list(restrictions_of(shop)), run, refuted)


def _has_setups(floor: IndexedFloor) -> bool:
    return any(floor.changeovers.values()) or any(m.setup for own in floor.modes for m in own)


def _trial_run(run: Run[ShopSolution], floor: IndexedFloor, budget: Budget) -> Run[ShopSolution]:
    best: Incumbent[ShopSolution] = Incumbent(
        lambda: budget.elapsed, objective_step(floor.instance)
    )
    return replace(run, budget=budget, check=partial(check, floor.instance), best=best, details={})


def _narrow(
    clashing: list[Restriction],
    run: Run[ShopSolution],
    refuted: Callable[[list[Restriction], Budget], bool],
) -> None:
    """Drop ever smaller blocks of restrictions, as long as the rest is proven to clash."""
    if not clashing:
        return
    run.declare_infeasible(clash_text(clashing))
    budget = run.budget.part(at_most=max(_LEAST_SECONDS, _PATIENCE * run.budget.elapsed))
    block = len(clashing)
    while block > 1:
        block, first = (min(block, len(clashing)) + 1) // 2, 0
        while first < len(clashing) and not budget.exhausted():
            rest = clashing[:first] + clashing[first + block :]
            if rest and refuted(rest, budget):
                clashing = rest
                run.declare_infeasible(clash_text(clashing))
            else:
                first += block
