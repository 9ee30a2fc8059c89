"""Runs CP-SAT in a child process, and passes its solutions and bounds to the run."""

import importlib.util
from collections.abc import Mapping
from typing import Any, TypeVar

from chainsched.core.child import Child
from chainsched.core.errors import InputError, SolverError
from chainsched.core.run import Run
from chainsched.formulations.base import require_buildable
from chainsched.formulations.cpsat.base import CpFormulation, Request
from chainsched.formulations.messages import Outcome, Update
from chainsched.formulations.runner import BEYOND_TOLERANCES, PROVEN_INFEASIBLE, run_in_child

S = TypeVar("S")

SOURCE = "CP-SAT"

_SOLVER = "chainsched.formulations.cpsat.backend:solve"
# In CP-SAT's deterministic time, which counts work in units of about a second.
_WORK_PER_ITERATION = 0.01


def installed() -> bool:
    """Found without importing it, since OR-Tools and highspy cannot always share a process."""
    return importlib.util.find_spec("ortools") is not None


def require_installed() -> None:
    if not installed():
        raise InputError('the method cpsat needs OR-Tools: pip install "chainsched[cpsat]"')


def prepare_solver() -> Child:
    """Start CP-SAT's process ahead of need."""
    return Child.prepare(_SOLVER, 1)[0]


def run_model(formulation: CpFormulation[S], run: Run[S], options: Mapping[str, Any]) -> Outcome:
    """Solve a model on all of the budget's workers."""
    require_buildable(formulation)
    run.libraries.add("ortools")
    if (start := formulation.start()) is not None:
        run.submit(start)

    def request(seconds: float) -> Request:
        parameters = {**_parameters(run), **options}
        return Request(formulation, seconds, run.best.step, parameters, start is not None)

    whole, bound = formulation.is_whole(None), 0.0

    def on_update(update: Update) -> None:
        nonlocal whole, bound
        if update.bound is not None:
            bound = max(bound, update.bound)
        elif violations := run.submit(update.solution).violations:
            raise SolverError(f"the checker refused CP-SAT's solution: {violations[0]}")
        else:
            whole = whole or formulation.is_whole(update.solution)
        if whole:
            run.raise_bound(bound, SOURCE)

    outcome = run_in_child(_SOLVER, "the CP-SAT model", request, run, on_update, run.budget.workers)
    if not whole:
        return outcome
    if outcome.status == "infeasible":
        if run.best.solution is not None:
            raise SolverError("CP-SAT called a feasible instance infeasible")
        run.declare_infeasible(
            formulation.infeasibility or PROVEN_INFEASIBLE.replace("HiGHS", SOURCE)
        )
    elif outcome.status == "optimal" and not run.best.closed:
        run.details["unproven"] = BEYOND_TOLERANCES.replace("HiGHS", SOURCE)
    return outcome


def _parameters(run: Run[Any]) -> dict[str, Any]:
    budget = run.budget
    parameters: dict[str, Any] = {
        "num_workers": budget.workers,
        "random_seed": run.draw_seed(),
        "absolute_gap_limit": 0.0,
        "catch_sigint_signal": False,
        # Workers then share what they find at fixed points in their work, not as they race.
        "interleave_search": budget.repeatable and budget.workers > 1,
    }
    if budget.iterations is not None:
        parameters["max_deterministic_time"] = budget.iterations * _WORK_PER_ITERATION
    return parameters
