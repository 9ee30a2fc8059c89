"""Chooses between the search over task sequences and the shop floor's, or runs both."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

from chainsched.core.run import Run
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.customization.ours import time_costs
from chainsched.heuristics.customization.ours.blends import Blends
from chainsched.heuristics.customization.ours.operators import evolve_timings
from chainsched.heuristics.customization.ours.timing import (
    best_timing,
    needs_timing,
    timing_seconds,
)
from chainsched.heuristics.customization.tuning import OrderSearchTuning, OrderStartTuning
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders


def search(
    orders: IndexedOrders, run: Run[CustomizationSolution], parameters: SearchParameters
) -> None:
    """A child that the clock cuts short misses its best timing, so some time is kept for that."""
    budget, needed = run.budget, timing_seconds(orders)
    reserved = needed if needs_timing(orders) and needed <= budget.remaining / 3 else 0
    phase = budget.part(at_most=budget.remaining - reserved, iterations=budget.iterations)
    _search(orders, run.with_budget(phase), parameters)
    if reserved and (best := run.best.solution) is not None:
        with closing(run.slices()) as slices:
            timing = best_timing(orders, orders.to_timing(best), slices)
        if timing is not None:
            run.offer(orders.cost(timing), lambda: orders.to_solution(timing))
            run.details["timing"] = "optimal for its sequences"


def _search(
    orders: IndexedOrders, run: Run[CustomizationSolution], parameters: SearchParameters
) -> None:
    decoder, tuning = CustomizationDecoder(orders), run.tuning(OrderSearchTuning)
    small = orders.tasks < tuning.fewest_floor_tasks
    if small or not time_costs.fits(orders, run.budget.remaining / 2):
        return evolve_timings(decoder, run, parameters)
    if time_costs.only_time_counts(orders) and orders.tasks <= tuning.floor_alone_tasks:
        return time_costs.search(decoder, run, parameters)
    blends = Blends(decoder, run.rng, run.tuning(OrderStartTuning))
    if not (blends.is_tight(blends.best(1)) or time_costs.only_time_counts(orders)):
        return evolve_timings(decoder, run, parameters)
    _race(decoder, run, parameters)
    if run.finished():
        return None
    rest = run.budget.part(1 - tuning.race_share) if run.budget.repeatable else run.budget
    return evolve_timings(decoder, run.with_budget(rest), parameters, refining=True)


def _race(
    decoder: CustomizationDecoder, run: Run[CustomizationSolution], parameters: SearchParameters
) -> None:
    """Under a tight load either may win by far, and neither gains as much from more cores."""
    workers, tuning = run.budget.workers, run.tuning(OrderSearchTuning)
    # Two threads would not share one core evenly, so there they take turns.
    in_turn = run.budget.repeatable or workers == 1
    first = tuning.first_turn if workers == 1 and not run.budget.repeatable else tuning.race_share
    shares = (first, workers // 2 or 1), (tuning.race_share, workers - workers // 2)
    sequences, floor = (
        replace(run, budget=replace(run.budget.part(time), workers=cores), rng=rng)
        for (time, cores), rng in zip(shares, run.rng.spawn(2), strict=True)
    )
    if in_turn:
        evolve_timings(decoder, sequences, parameters)
        time_costs.search(decoder, floor, parameters)
        return
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(time_costs.search, decoder, floor, parameters)
        evolve_timings(decoder, sequences, parameters)
        other.result()
