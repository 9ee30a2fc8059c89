"""The part of HiGHS, or of CP-SAT, in `auto`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple, TypeVar

from pydantic import Field

from chainsched.core.run import Run
from chainsched.core.tuning import Factor, Positive, Several, Share, tunable
from chainsched.formulations.base import MAX_MODEL_SIZE, Formulation
from chainsched.formulations.cpsat import method as cpsat
from chainsched.formulations.cpsat.runner import installed
from chainsched.formulations.runner import solve_whole

S = TypeVar("S")


@tunable("milp")
class MilpTuning(NamedTuple):
    """When `auto` gives a core to HiGHS."""

    head_start_seconds: Positive = 0.3
    """The search's. A better start makes a tighter model, and the proof begins later."""
    seconds_per_iteration: Positive = 0.05
    """What an iteration is worth, where no clock limits the run."""
    nodes_per_iteration: Several = 20
    """HiGHS's limit in such a run."""
    tasks_size: Several = 1900
    """On a larger model of a shop or of orders, HiGHS seldom earns its core in 10 seconds."""
    plan_size: Several = 4700
    """The same for multi-plant planning."""
    despair_share: Share = 0.4
    """How long the search has to find any multi-plant plan before HiGHS is asked."""
    cpsat: Annotated[int, Field(ge=0, le=1)] = 1
    """With 1, CP-SAT replaces HiGHS where it does better, if it is installed. With 0, never."""
    cpsat_reach: Factor = 2.0
    """It gets instances whose MILP is so many times larger than those that HiGHS gets."""


def planned_seconds(run: Run[S]) -> float:
    budget = run.budget
    iterations = math.inf if budget.iterations is None else budget.iterations
    return min(budget.time_limit, iterations * run.tuning(MilpTuning).seconds_per_iteration)


def reach(run: Run[S], in_ten_seconds: float) -> float:
    """The largest size that is worth a prover's time. It grows slowly with the budget."""
    return math.inf if run.proving else float(in_ten_seconds * (planned_seconds(run) / 10) ** 0.25)


def prove(
    run: Run[S],
    formulate: Callable[[S | None], Formulation[S]],
    useful_size: int,
    least_size: int = 0,
    for_cpsat: object = None,
) -> None:
    """Give the search a head start, then lend a core to HiGHS, warm-started from the incumbent.

    HiGHS gets only a model that it can help with: one up to ``useful_size`` in 10 seconds, and
    slowly more with more time. For a larger model the core stays with the search. ``least_size``
    spares measuring one that is surely too large. ``for_cpsat`` is the indexed instance, if CP-SAT
    does better on its problem. A repeatable run never depends on what is installed.
    """
    budget, tuning = run.budget, run.tuning(MilpTuning)
    seconds = planned_seconds(run)
    if not budget.repeatable:
        run.wait(min(tuning.head_start_seconds, seconds / 10))
    useful = min(MAX_MODEL_SIZE, reach(run, useful_size))
    use_cpsat = for_cpsat and tuning.cpsat and not budget.repeatable and installed()
    useful *= tuning.cpsat_reach if use_cpsat else 1
    if run.finished() or least_size > useful:
        return
    formulation = formulate(run.best.solution)
    if formulation.size() > useful:
        return
    nodes = None if budget.iterations is None else budget.iterations * tuning.nodes_per_iteration
    share = 1.0 if budget.workers > 1 or run.proving else 0.5
    phase = budget.part(share, iterations=nodes)
    if use_cpsat:
        alone = run.with_budget(replace(phase, workers=1))
        run.details["cpsat"] = cpsat.solve_whole(for_cpsat, alone).status
    else:
        run.details["milp"] = solve_whole(formulation, run.with_budget(phase)).status


def taking_over(
    run: Run[S], formulate: Callable[[S | None], Formulation[S]], least_size: int
) -> Callable[[], None]:
    """On any but a small shop the prover has the better chance, however much a proof is wanted."""
    useful = run.tuning(MilpTuning).tasks_size
    return partial(prove, replace(run, proving=False), formulate, useful, least_size)
