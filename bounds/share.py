"""The part of a run that a Lagrangian bound may take from the search."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from chainsched.core.run import Run

# Of the time of one core. More raises the bound a little, and comes out of the search.
_SHARE, _SHARE_OF_ONLY_CORE = 0.15, 0.1
# More raise the bound of a repeatable run, and slow the short ones.
_STEPS_PER_ITERATION = 10


@contextmanager
def borrowed_core(run: Run[Any]) -> Iterator[Run[Any]]:
    """A phase that holds one core, and whose iterations are steps of the dual ascent."""
    budget = run.budget
    steps = None if budget.iterations is None else budget.iterations * _STEPS_PER_ITERATION
    share = _SHARE if budget.workers > 1 else _SHARE_OF_ONLY_CORE
    with run.cores.reserve():
        yield run.with_budget(budget.part(share, iterations=steps))
