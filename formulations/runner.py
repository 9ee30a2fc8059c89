"""Runs a solver in a child process: streamed solutions and bounds, and a hard deadline."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, TypeVar

from chainsched.core.child import Child, Failure
from chainsched.core.errors import InputError, SolverError
from chainsched.core.run import Run
from chainsched.formulations.base import Formulation, require_buildable
from chainsched.formulations.messages import Cut, Outcome, Request, Update

S = TypeVar("S")

PROVEN_INFEASIBLE = "HiGHS proved that no solution meets all the constraints"
BEYOND_TOLERANCES = (
    "the numbers span too many digits for HiGHS, which cannot tell this solution's cost from the "
    "bound; round them to fewer digits for a proof"
)

_SOLVER = "chainsched.formulations.backend:solve"
_OTHER_SOLVER = "chainsched.formulations.other_solvers:solve"
# Shorter keeps the deadline better, but takes the GIL from the search.
_POLL_SECONDS = 0.01
# Waiting this long for a last message saves starting a new process.
_REPLY_SECONDS = 0.05
# Near-ties to rule out one by one before giving up on a proof. Each costs a whole solve.
_MOST_CUTS = 300


def prepare_solvers(count: int) -> list[Child]:
    """Start so many solver processes ahead of need."""
    return Child.prepare(_SOLVER, count)


def run_model(
    formulation: Formulation[S],
    run: Run[S],
    on_update: Callable[[Update], None],
    seconds: float = math.inf,
    cuts: tuple[Cut, ...] | None = None,
) -> Outcome:
    """Solve on one of the run's cores, until HiGHS ends or the run is finished.

    The budget's iterations limit the branch-and-bound nodes. ``seconds`` is a further limit, which
    HiGHS may overshoot; the run's own deadline is kept by killing the process.
    """
    require_buildable(formulation)

    def request(left: float) -> Request:
        limit, nodes, seed = min(seconds, left), run.budget.iterations, run.draw_seed()
        return Request(formulation, limit, nodes, seed, run.best.step, cuts, run.solver)

    handler = _OTHER_SOLVER if run.solver else _SOLVER
    return run_in_child(handler, "the MILP", request, run, on_update)


def run_in_child(
    handler: str,
    subject: str,
    request: Callable[[float], object],
    run: Run[Any],
    on_update: Callable[[Update], None],
    cores: int = 1,
) -> Outcome:
    """Send a solver's process the ``request`` for the seconds that are left once it has started."""
    if run.finished():
        return Outcome("stopped")
    with contextlib.ExitStack() as reserved:
        for _ in range(cores):
            reserved.enter_context(run.cores.reserve())
        process = Child.acquire(handler)
        while not (process.started.wait(_POLL_SECONDS) or run.finished()):
            pass
        if run.finished():
            process.release()
            return Outcome("stopped")
        process.send(request(run.budget.remaining - _REPLY_SECONDS))
        try:
            ending = _follow(process, run, on_update)
            if isinstance(ending, Failure):
                raise SolverError(f"{subject} could not be solved: {ending.message}")
        except BaseException:
            process.kill()
            raise
        if ending is None:
            process.kill()
            return Outcome("stopped")
        process.release()
        if isinstance(ending, InputError):
            raise ending
        return ending


def _follow(
    process: Child, run: Run[Any], on_update: Callable[[Update], None]
) -> Outcome | Failure | InputError | None:
    while True:
        # Once the gap closes a solver is usually about to end, and its process can be used again.
        message = process.receive(_REPLY_SECONDS if run.best.closed else _POLL_SECONDS)
        if isinstance(message, Outcome | Failure | InputError):
            return message
        if message is not None:
            on_update(message)
        if run.budget.exhausted() or (message is None and run.best.closed):
            return None


def solve_whole(formulation: Formulation[S], run: Run[S], seconds: float = math.inf) -> Outcome:
    """Solve a model of the whole problem, whose bounds and proofs therefore hold for the run.

    Rounded rows and tolerances can leave HiGHS's optimum short of a proof. Its solution is then
    costed exactly and ruled out, until none that could be cheaper is left.
    """
    cuts: list[Cut] = []
    ruled_out, deadline = math.inf, run.budget.elapsed + seconds
    source = run.solver[0] if run.solver else "HiGHS"

    def on_update(update: Update) -> None:
        if update.solution is not None:
            run.submit(update.solution)
        if update.bound is not None:
            run.raise_bound(min(update.bound, ruled_out), source)

    while len(cuts) < min(_MOST_CUTS, run.budget.iterations or math.inf):
        left = deadline - run.budget.elapsed
        outcome = run_model(formulation, run, on_update, left, tuple(cuts))
        if outcome.status == "infeasible" and ruled_out == math.inf:
            run.details.pop("unproven", None)
            run.declare_infeasible(
                formulation.infeasibility or PROVEN_INFEASIBLE.replace("HiGHS", source)
            )
            return outcome
        if outcome.status == "infeasible":
            run.raise_bound(ruled_out, source)
        if run.best.closed:
            return Outcome("optimal" if cuts else outcome.status)
        if outcome.status == "optimal":
            run.details["unproven"] = BEYOND_TOLERANCES.replace("HiGHS", source)
        if outcome.cut is None:
            break
        cuts.append(outcome.cut)
        ruled_out = min(ruled_out, outcome.cut.bound)
    return Outcome("stopped")


def solve_relaxation(formulation: Formulation[Any], run: Run[Any], source: str) -> None:
    """Solve a model that every solution meets. Only its bounds are of use."""

    def on_update(update: Update) -> None:
        if update.bound is not None:
            run.raise_bound(update.bound, source)

    run_model(formulation, run, on_update, cuts=())


def solve_restricted(formulation: Formulation[S], run: Run[S]) -> None:
    """Solve a model that may lack the best solutions, and give the run each one as it comes."""

    def on_update(update: Update) -> None:
        if update.solution is not None:
            run.submit(update.solution)

    run_model(formulation, run, on_update)


def solve_part(
    formulation: Formulation[S], run: Run[S], seconds: float = math.inf, *, proving: bool = False
) -> tuple[S | None, Outcome]:
    """Solve a restricted model. Its bounds say nothing about the problem and are dropped.

    ``proving`` says that the outcome's status will be passed on as a claim.
    """
    solution: S | None = None

    def on_update(update: Update) -> None:
        nonlocal solution
        if update.solution is not None:
            solution = update.solution

    outcome = run_model(formulation, run, on_update, seconds, () if proving else None)
    return solution, outcome
