"""`exact`, `refute`, `auto` and `lns` for negotiation. Each first finds the baseline."""

from functools import partial

import numpy as np

from chainsched.bounds.negotiation import lagrangian, refutation
from chainsched.core.run import Run
from chainsched.formulations.base import require_buildable
from chainsched.formulations.choice import SolverParameters
from chainsched.formulations.negotiation import OrderingModel, whole_model
from chainsched.formulations.runner import solve_whole
from chainsched.heuristics.negotiation.ours.baseline import offer_baseline
from chainsched.heuristics.negotiation.ours.search import JointParameters, search
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.lns import (
    LnsParameters,
    Neighbourhoods,
    improve_by_parts,
    warm_up,
    window_around,
)
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.deal import DealParameters
from chainsched.problems.negotiation.indexed import IndexedJobs

NegotiationRun = Run[NegotiationSolution]


class NegotiationLnsParameters(LnsParameters, DealParameters):
    pass


class ExactParameters(SolverParameters, DealParameters):
    pass


def exact(jobs: IndexedJobs, run: NegotiationRun, parameters: ExactParameters) -> None:
    model = whole_model(jobs, run.best.solution)
    require_buildable(model)
    run.submit(model.jobs.to_solution(model.current))
    offer_baseline(model.jobs, run)
    solve_whole(whole_model(jobs, run.best.solution), parameters.applied_to(run))


def refute(jobs: IndexedJobs, run: NegotiationRun, parameters: DealParameters) -> None:
    offer_baseline(jobs, run)
    run.submit(jobs.to_solution(jobs.first_sequences()))
    if refutation.takes(jobs):
        refutation.prove(jobs, run, widening=True)
    else:
        run.details["unproven"] = refutation.TOO_MANY_JOBS
        lagrangian.raise_bound(jobs, run)


def auto(jobs: IndexedJobs, run: NegotiationRun, parameters: JointParameters) -> None:
    def bound(phase: NegotiationRun) -> None:
        if refutation.takes(jobs):
            refutation.prove(jobs, phase, widening=run.proving)
        else:
            lagrangian.raise_bound(jobs, phase)

    alongside(run, lambda phase: search(jobs, phase, parameters), bound)


def _window(
    jobs: IndexedJobs,
    sides: tuple[bool, bool],
    solution: NegotiationSolution,
    size: int,
    rng: np.random.Generator,
) -> OrderingModel:
    """Frees the jobs around a random one, on one side or on both."""
    current, job = jobs.to_sequences(solution), rng.integers(jobs.count)
    making, sending = (
        window_around(int(np.argmax(order == job)), size if free else 1, jobs.count)
        for order, free in zip(current, sides, strict=True)
    )
    return OrderingModel(jobs, current, making, sending)


def lns(jobs: IndexedJobs, run: NegotiationRun, parameters: NegotiationLnsParameters) -> None:
    offer_baseline(jobs, run)
    search(jobs, warm_up(run, parameters), JointParameters())
    lagrangian.split_weights(jobs, run)
    sides = {
        "time window": (True, True),
        "manufacturer": (True, False),
        "distributor": (False, True),
    }
    ways = {name: partial(_window, jobs, free) for name, free in sides.items()}
    improve_by_parts(
        run, Neighbourhoods(ways, 8, jobs.count, partial(whole_model, jobs)), parameters
    )
