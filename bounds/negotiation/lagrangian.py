"""The negotiation's two Lagrangian bounds."""

from itertools import islice
from typing import Any

import numpy as np

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.time_indexed import lagrangian
from chainsched.bounds.time_indexed.tasks import Tasks
from chainsched.core.run import Run
from chainsched.problems.negotiation.bounds import lagrangian_bounds
from chainsched.problems.negotiation.indexed import IndexedJobs

# The bound gains little after this, and the time comes out of the search.
_BOUND_SHARE = 0.05
_BOUND_STEPS, _STEPS_PER_ITERATION = 1000, 50


def raise_bound(jobs: IndexedJobs, run: Run[Any]) -> None:
    """The time-indexed relaxation of both machines is stronger, unless its buckets must be wide."""
    split_weights(jobs, run)
    with borrowed_core(run) as phase:
        _, sent = jobs.ends(jobs.first_sequences())
        lagrangian.raise_bound(to_tasks(jobs), sent.max(), phase)


def split_weights(jobs: IndexedJobs, run: Run[Any]) -> None:
    """Runs the simple bound's steps for longer."""
    budget = run.budget.part(_BOUND_SHARE)
    steps = min(_BOUND_STEPS, _STEPS_PER_ITERATION * (run.budget.iterations or _BOUND_STEPS))
    for bound in islice(lagrangian_bounds(jobs.arrays), steps):
        run.raise_bound(bound, "Lagrangian")
        if run.best.closed or budget.exhausted():
            return


def to_tasks(jobs: IndexedJobs) -> Tasks:
    """Each job is an order of two tasks."""
    arrays, count = jobs.arrays, jobs.count
    times = np.column_stack((arrays.make, arrays.distribute)).astype(np.int64)
    tasks = np.arange(2 * count + 1)
    return Tasks(
        resources=2,
        makespan_rate=0.0,
        order_first=tasks[::2].copy(),
        due=arrays.due,
        tardiness_rate=arrays.weight,
        head=(times.cumsum(axis=1) - times).ravel(),
        lead=times[:, ::-1].cumsum(axis=1)[:, ::-1].flatten(),
        end_rate=np.tile([arrays.rate, 0.0], count),
        option_first=tasks,
        resource=tasks[:-1] % 2,
        time=times.ravel(),
        cost=np.zeros(2 * count),
        holding_rate=np.zeros(2 * count),
        arcs=tasks[:-1].reshape(-1, 2),
    )
