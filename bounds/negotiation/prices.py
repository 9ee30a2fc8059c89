"""Runs the negotiation's Lagrangian bound for longer than the simple bound can."""

from itertools import islice
from typing import Any

from chainsched.core.run import Run
from chainsched.problems.negotiation.bounds import priced_bounds
from chainsched.problems.negotiation.indexed import IndexedJobs

# The bound gains little after this, and the time comes out of the search.
_BOUND_SHARE = 0.05
_BOUND_STEPS = 3000


def raise_bound(jobs: IndexedJobs, run: Run[Any]) -> None:
    budget = run.budget.part(_BOUND_SHARE)
    for bound in islice(priced_bounds(jobs.arrays), _BOUND_STEPS):
        run.raise_bound(bound, "Lagrangian")
        if run.best.closed or budget.exhausted():
            return
