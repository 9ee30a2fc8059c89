"""`search`, `auto` and `lns` for mass customization. The search's last timing is an LP."""

from functools import partial

import numpy as np

from chainsched.bounds.customization import lagrangian
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.formulations.customization import TaskWindowModel, timing_model, whole_model
from chainsched.formulations.runner import prepare_solvers, solve_part
from chainsched.heuristics.customization.ours.search import search_timings
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.lns import (
    LnsParameters,
    Neighbourhoods,
    improve_by_parts,
    warm_up,
    window_around,
)
from chainsched.hybrid.prover import prove
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders, Timing

TaskRun = Run[CustomizationSolution]

# On a larger model HiGHS seldom earns its core in 10 seconds.
_PROVABLE_SIZE = 1900
# A wider window lets more tasks shift around the free ones, in a larger model.
_CONTEXT = 4
# The last LP's start-up, and what even a short run may spend on it.
_LP_SECONDS, _AFFORDABLE_SECONDS = 0.25, 0.5
# Survivors that get the LP, time permitting. Later ones seldom overtake the best.
_RETIMED = 20
# In a longer schedule, the LP's tolerances may hide a tick.
_RESOLVED_TICKS = 10**8


def search(orders: IndexedOrders, run: TaskRun, parameters: SearchParameters) -> None:
    """The memetic algorithm, then the best times for the best few of its sequences."""
    budget = run.budget
    needed = _LP_SECONDS + 2e-4 * orders.tasks + 2.5e-8 * orders.tasks**2
    holding = orders.arrays.holding_rate and orders.arcs and orders.arrays.cost.any()
    retiming = bool(holding) and needed <= max(_AFFORDABLE_SECONDS, budget.remaining / 3)
    if retiming:
        prepare_solvers(1)
    reserved = retiming * min(needed, budget.remaining / 3)
    phase = budget.part(at_most=budget.remaining - reserved, iterations=budget.iterations)
    timings = search_timings(orders, run.with_budget(phase), parameters)
    best = run.best.solution
    if not retiming or best is None:
        return
    for timing in (orders.to_timing(best), *timings[1:_RETIMED]):
        solution, _ = solve_part(timing_model(orders, timing), run)
        if solution is None:
            break
        run.submit(solution)
        resolved = timing.start.max() <= _RESOLVED_TICKS
        run.details["timing"] = "optimal for its sequences" if resolved else "improved by the LP"


def auto(orders: IndexedOrders, run: TaskRun, parameters: SearchParameters) -> None:
    def bound(phase: TaskRun) -> None:
        lagrangian.raise_bound(orders, phase)
        prove(phase, partial(whole_model, orders), _PROVABLE_SIZE, orders.tasks)

    if orders.tasks < _PROVABLE_SIZE / 10:
        prepare_solvers(2)  # The proof may still hold one when the last LP needs another.
    alongside(run, lambda phase: search(orders, phase, parameters), bound)


def _free_part(
    orders: IndexedOrders,
    grouping: str | None,
    solution: CustomizationSolution,
    size: int,
    rng: np.random.Generator,
) -> TaskWindowModel:
    """Frees a window of tasks, or within a wider one the tasks of a few resources or orders."""
    current = orders.to_timing(solution)
    length = size * (_CONTEXT if grouping else 2)
    window = window_around(int(rng.integers(orders.tasks)), length, orders.tasks)
    inside = orders.sequence(current)[window]
    if grouping:
        groups = _groups(orders, current, grouping)[inside]
        keys = rng.permutation(groups.max() + 1)[groups]
    else:
        keys = np.abs(np.arange(len(inside)) - rng.integers(len(inside)))
    return TaskWindowModel(
        orders, current, window, inside[np.argsort(keys, kind="stable")[:size]].tolist()
    )


def _groups(orders: IndexedOrders, current: Timing, grouping: str) -> Array:
    return (
        orders.arrays.order_of if grouping == "orders" else orders.arrays.resource[current.option]
    )


def lns(orders: IndexedOrders, run: TaskRun, parameters: LnsParameters) -> None:
    search_timings(orders, warm_up(run, parameters), SearchParameters())
    groupings = {"time window": None, "resources": "resources", "orders": "orders"}
    ways = {name: partial(_free_part, orders, grouping) for name, grouping in groupings.items()}
    improve_by_parts(
        run, Neighbourhoods(ways, 15, orders.tasks, partial(whole_model, orders)), parameters
    )
