"""The MILP's part in `auto`."""

import math
from collections.abc import Callable
from typing import TypeVar

from chainsched.core.run import Run
from chainsched.formulations.base import MAX_MODEL_SIZE, Formulation
from chainsched.formulations.runner import solve_whole

S = TypeVar("S")

# A better start makes a tighter model, and the proof begins later.
_HEAD_START_SECONDS = 0.3
# What an iteration is worth, where no clock limits the run.
_SECONDS_PER_ITERATION = 0.05
_NODES_PER_ITERATION = 20


def prove(
    run: Run[S],
    formulate: Callable[[S | None], Formulation[S]],
    useful_size: int,
    least_size: int = 0,
) -> None:
    """Give the search a head start, then lend a core to HiGHS, warm-started from the incumbent.

    HiGHS gets only a model that it can help with: one up to ``useful_size`` in 10 seconds, and
    slowly more with more time. For a larger model the core stays with the search. ``least_size``
    spares measuring one that is surely too large.
    """
    budget = run.budget
    seconds = budget.time_limit
    if budget.iterations is not None:
        seconds = min(seconds, budget.iterations * _SECONDS_PER_ITERATION)
    if not budget.repeatable:
        run.wait(min(_HEAD_START_SECONDS, seconds / 10))
    useful = min(MAX_MODEL_SIZE, math.inf if run.proving else useful_size * (seconds / 10) ** 0.25)
    if run.finished() or least_size > useful:
        return
    formulation = formulate(run.best.solution)
    if formulation.size() > useful:
        return
    nodes = None if budget.iterations is None else budget.iterations * _NODES_PER_ITERATION
    share = 1.0 if budget.workers > 1 or run.proving else 0.5
    run.details["milp"] = solve_whole(
        formulation, run.with_budget(budget.part(share, iterations=nodes))
    ).status
