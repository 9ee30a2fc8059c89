"""The one HiGHS runner: warm start, streamed solutions and bounds, and a hard deadline."""

from collections.abc import Callable
from typing import Any, TypeVar

from chainsched.core.child import Child, Failure
from chainsched.core.errors import SolverError
from chainsched.core.run import Run
from chainsched.formulations.base import Formulation, require_buildable
from chainsched.formulations.messages import Outcome, Request, Update

S = TypeVar("S")

PROVEN_INFEASIBLE = "HiGHS proved that no solution meets all the constraints"

_SOLVER = "chainsched.formulations.backend:solve"
_POLL_SECONDS = 0.01
_REPLY_SECONDS = 0.05
# HiGHS's feasibility tolerance: how far its optimum may lie below the checked solution's cost.
_PROOF_TOLERANCE = 2e-6


def prepare_solvers(count: int) -> list[Child]:
    """Start so many solver processes ahead of need."""
    return Child.prepare(_SOLVER, count)


def run_model(
    formulation: Formulation[S],
    run: Run[S],
    on_update: Callable[[Update], None],
    seconds: float = float("inf"),
) -> Outcome:
    """Solve on one of the run's cores, until HiGHS ends or the run is finished.

    The budget's iterations limit the branch-and-bound nodes. ``seconds`` is a further limit, which
    HiGHS may overshoot; the run's own deadline is kept by killing the process.
    """
    require_buildable(formulation)
    if run.finished():
        return Outcome("stopped")
    with run.cores.reserve():
        process = Child.acquire(_SOLVER)
        while not (process.started.wait(_POLL_SECONDS) or run.finished()):
            pass
        if run.finished():
            process.release()
            return Outcome("stopped")
        seconds = min(seconds, run.budget.remaining - _REPLY_SECONDS)
        process.send(Request(formulation, seconds, run.budget.iterations, run.draw_seed()))
        try:
            outcome = _follow(process, run, on_update)
        except BaseException:
            process.kill()
            raise
        if outcome is None:
            process.kill()
            return Outcome("stopped")
        process.release()
        return outcome


def _follow(process: Child, run: Run[Any], on_update: Callable[[Update], None]) -> Outcome | None:
    while True:
        # Once the gap closes HiGHS is usually about to end, and its process can be used again.
        message = process.receive(_REPLY_SECONDS if run.best.closed else _POLL_SECONDS)
        if isinstance(message, Failure):
            raise SolverError(f"the MILP could not be solved: {message.message}")
        if isinstance(message, Outcome):
            return message
        if message is not None:
            on_update(message)
        if run.budget.exhausted() or (message is None and run.best.closed):
            return None


def solve_whole(formulation: Formulation[S], run: Run[S], seconds: float = float("inf")) -> Outcome:
    """Solve a model of the whole problem, whose bounds and proofs therefore hold for the run."""
    last_bound = 0.0

    def on_update(update: Update) -> None:
        nonlocal last_bound
        if update.solution is not None:
            run.submit(update.solution)
        if update.bound is not None:
            last_bound = update.bound
            slack = _PROOF_TOLERANCE * max(1.0, 1e-3 * last_bound)
            meets = abs(run.best.objective - last_bound) <= min(slack, 1e-6 * last_bound)
            run.raise_bound(run.best.objective if meets else last_bound, "HiGHS")

    outcome = run_model(formulation, run, on_update, seconds)
    if outcome.status == "optimal":
        on_update(Update(bound=last_bound))
    elif outcome.status == "infeasible":
        run.declare_infeasible(PROVEN_INFEASIBLE)
    return outcome


def solve_part(
    formulation: Formulation[S], run: Run[S], seconds: float = float("inf")
) -> tuple[S | None, Outcome]:
    """Solve a restricted model. Its bounds say nothing about the problem and are dropped."""
    found: S | None = None

    def on_update(update: Update) -> None:
        nonlocal found
        if update.solution is not None:
            found = update.solution

    outcome = run_model(formulation, run, on_update, seconds)
    return found, outcome
