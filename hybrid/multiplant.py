"""`auto`, `refute` and `lns` for multi-plant planning, which all begin with the multipliers."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from chainsched.bounds.multiplant.lagrangian import Candidates, CapacityRelaxation
from chainsched.bounds.multiplant.prover import PlanProver
from chainsched.bounds.multiplant.tuning import PlantProverTuning
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Several, Share, tunable
from chainsched.formulations.base import MAX_MODEL_SIZE
from chainsched.formulations.multiplant import PlanModel, explain_infeasibility, whole_model
from chainsched.formulations.runner import solve_whole
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.multiplant.ours.search import (
    evolve_plans,
    relax_and_construct,
    search_with_multipliers,
    vary,
)
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.lns import (
    LnsParameters,
    LnsTuning,
    Neighbourhoods,
    improve_by_parts,
    warm_up,
)
from chainsched.hybrid.prover import MilpTuning, prove
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement

PlanRun = Run[MultiplantSolution]


# The prover holds its core for so many slices at a time.
_TURN = 10
_IDLE_SECONDS, _ARCS_PER_SECOND = 0.05, 3e6
# On an instance that is small enough for HiGHS, the prover seldom needs a tenth of this.
_STUCK_SECONDS = 3.0
# A recombination takes so many new variants, and an older one for each few units of its size.
_NEW_VARIANTS, _SIZE_PER_VARIANT = 2, 5
# It gains more often than the other neighbourhoods together.
_RECOMBINATION_TURNS = 6


@tunable("plant_proving")
class PlantProvingTuning(NamedTuple):
    """When `auto` gives a core to the multi-plant prover."""

    most_orders: Several = 200
    """`auto` leaves a larger instance to the search, unless a proof is asked for."""
    most_running: Positive = 5.0
    """The same where more orders than this run in a plant at a time, on average."""
    bounding_share: Share = 0.1
    """The prover's share of one core's time in `auto` while the proof is out of reach."""


def refute(plants: IndexedPlants, run: PlanRun) -> None:
    """The prover alone, after the multipliers and the greedy rules."""
    relax_and_construct(relaxation := CapacityRelaxation(plants), run)
    try:
        _run_prover(relaxation, run)
    except ModelTooLargeError as error:
        run.details["unproven"] = str(error)
    explain_infeasibility(plants, run)


def auto(plants: IndexedPlants, run: PlanRun, parameters: SearchParameters) -> None:
    relax_and_construct(relaxation := CapacityRelaxation(plants), run)

    def help_search(phase: PlanRun) -> None:
        take_over = cache(partial(_solve_if_small, plants, replace(phase, proving=False)))
        if phase.proving or _suits_prover(plants, phase.tuning(PlantProvingTuning)):
            with suppress(ModelTooLargeError, MemoryError):
                _run_prover(relaxation, phase, take_over)
        take_over()
        _solve_as_last_resort(plants, phase)
        explain_infeasibility(plants, phase)

    alongside(run, lambda phase: evolve_plans(relaxation, phase, parameters), help_search)


def _suits_prover(plants: IndexedPlants, tuning: PlantProvingTuning) -> bool:
    arrays, orders = plants.arrays, len(plants.order_names)
    running = orders * np.diff(arrays.load_first).mean() / len(arrays.capacity)
    return orders <= tuning.most_orders and bool(running <= tuning.most_running)


def _run_prover(
    relaxation: CapacityRelaxation, run: PlanRun, take_over: Callable[[], None] | None = None
) -> None:
    """With ``take_over``, a search runs too. It gets the core while the proof is out of reach."""
    if run.finished():
        return
    budget, prover, seconds = run.budget, PlanProver(relaxation, run), 0.0
    take_over = None if budget.repeatable else take_over
    sharing = take_over is not None and not run.proving
    while prover.going:
        idle = sharing and prover.between_trials and not _worth_a_trial(prover, run, seconds)
        if take_over and (idle or seconds > min(_STUCK_SECONDS, budget.time_limit / 4)):
            take_over()
        if idle:
            run.wait(_IDLE_SECONDS)
            continue
        began = budget.elapsed
        with run.cores.reserve():
            prover.advance(_TURN)
        seconds += (spent := budget.elapsed - began)
        if sharing and budget.workers == 1:
            run.wait(spent)


def _worth_a_trial(prover: PlanProver, run: PlanRun, seconds: float) -> bool:
    tuning = run.tuning(PlantProvingTuning)
    reach = min(run.tuning(PlantProverTuning).most_arcs, _ARCS_PER_SECOND * run.budget.remaining)
    # A trial takes about three times as long as all those before it.
    affordable = 4 * seconds <= tuning.bounding_share * run.budget.time_limit
    return affordable or math.isinf(run.best.objective) or prover.forecast() <= reach


def _solve_if_small(plants: IndexedPlants, run: PlanRun) -> None:
    """For where the prover fails, as it does when many small orders run together."""
    prove(run, partial(whole_model, plants), run.tuning(MilpTuning).plan_size, for_cpsat=plants)


def _solve_as_last_resort(plants: IndexedPlants, run: PlanRun) -> None:
    tuning = run.tuning(MilpTuning)
    if run.proving and not {"milp", "cpsat"} & set(run.details):
        prove(run, partial(whole_model, plants), tuning.plan_size, for_cpsat=plants)
    if not run.budget.repeatable and run.best.solution is None:
        run.wait(tuning.despair_share * min(run.budget.remaining, 60))
    # If the search has found nothing by now, HiGHS may find a plan or prove there is none.
    if not run.finished() and run.best.solution is None and "milp" not in run.details:
        model = whole_model(plants)
        if model.size() <= MAX_MODEL_SIZE / 5:
            solve_whole(model, run)


def _sub_model(
    plants: IndexedPlants,
    candidates: Candidates,
    remoteness: Callable[[Array, Array, np.random.Generator], Array],
    solution: MultiplantSolution,
    size: int,
    rng: np.random.Generator,
) -> PlanModel:
    """Frees the orders nearest to a random one. Each stays or moves at a low reduced cost."""
    current = plants.to_placement(solution)
    anchor, plant = rng.integers(len(current.start)), plants.arrays.plant[current.option]
    apart = np.abs(current.start - current.start[anchor]) + rng.random(len(plant))
    columns: set[tuple[int, int]] = set()
    for order in np.argsort(remoteness(apart, plant != plant[anchor], rng))[:size]:
        listed = slice(candidates.length[order])
        columns.update(
            zip(
                candidates.option[order, listed].tolist(),
                candidates.start[order, listed].tolist(),
                strict=True,
            )
        )
        columns.add((int(current.option[order]), int(current.start[order])))
    return PlanModel(plants, current, Placement(*np.array(sorted(columns)).T))


def _recombination(
    relaxation: CapacityRelaxation,
    run: PlanRun,
    variants: list[Placement],
    solution: MultiplantSolution,
    size: int,
    rng: np.random.Generator,
) -> PlanModel:
    """Frees every order, among its placements in the latest annealed variants of the incumbent.

    A variant is better in some periods, and worse or overloaded in others. HiGHS picks the parts.
    """
    plants = relaxation.plants
    start = current = plants.to_placement(solution)
    for _ in range(_NEW_VARIANTS):
        variant, cost = vary(relaxation, run, rng)
        variants.append(variant)
        start = variant if cost < plants.cost(start) else start
    pool = [start, current, *variants[-(_NEW_VARIANTS + size // _SIZE_PER_VARIANT) :]]
    del variants[: -len(current.start) - _NEW_VARIANTS]
    return PlanModel(plants, start, Placement(*np.unique(np.hstack(pool), axis=1)))


def lns(plants: IndexedPlants, run: PlanRun, parameters: LnsParameters) -> None:
    relaxation = CapacityRelaxation(plants)
    search_with_multipliers(relaxation, warm_up(run, parameters), SearchParameters())
    if run.best.solution is None:
        longer = run.with_budget(run.budget.part(run.tuning(MilpTuning).despair_share))
        search_with_multipliers(relaxation, longer, SearchParameters())
    free = partial(_sub_model, plants, relaxation.candidates(run.tuning(LnsTuning).placements))
    ways = {
        "recombination": partial(_recombination, relaxation, run, []),
        "time window": partial(free, lambda apart, elsewhere, rng: apart),
        "plant": partial(
            free, lambda apart, elsewhere, rng: apart + plants.arrays.horizon * elsewhere
        ),
        "related orders": partial(
            free, lambda apart, elsewhere, rng: apart * rng.random(len(apart))
        ),
    }
    if not run.best.closed:
        orders, whole = len(plants.order_names), partial(whole_model, plants)
        turns = {"recombination": _RECOMBINATION_TURNS}
        improve_by_parts(run, Neighbourhoods(ways, 15, orders, whole, turns), parameters)
    explain_infeasibility(plants, run)
