"""Runs a method on its own thread, so that the deadline and Ctrl-C hold whatever it is doing."""

import contextlib
import math
import random
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from chainsched.core.errors import InputError, RejectedSolutionError
from chainsched.core.incumbent import TracePoint
from chainsched.core.memory import memory_in_reserve, spare_address_space
from chainsched.core.run import Run

_TICK_SECONDS = 0.1  # Shorter makes progress smoother, but takes time from the method.
_GRACE_ON_INTERRUPT = 0.3  # Lets the method report its last solution, yet feels immediate.
_GRACE_WITH_SOLUTION = 1.0  # Longer lets a late method finish; shorter keeps to the limit.
GRACE_WITHOUT_SOLUTION = 3.0  # Longer, since a late answer is better than none.

_random_lock = threading.Lock()
_states_to_restore: dict[object, tuple[Any, ...]] = {}
"""For each solve under way, oldest first, the global generators' states from before it."""


@contextlib.contextmanager
def _seeded_global_random(seed: int) -> Iterator[None]:
    """Seed Python's generator, which DEAP draws from, and NumPy's. Solves may nest and overlap."""
    solve = object()
    with _random_lock:
        _states_to_restore[solve] = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed(seed)
    try:
        yield
    finally:
        with _random_lock:
            solves = list(_states_to_restore)
            later = solves[solves.index(solve) + 1 :]
            state = _states_to_restore.pop(solve)
            if later:
                # What the next solve saved came from this one's seed, not from the caller.
                _states_to_restore[later[0]] = state
            else:
                random.setstate(state[0])
                np.random.set_state(state[1])


def supervise(
    work: Callable[[], None], run: Run[Any], progress: Callable[[TracePoint], None] | None
) -> bool:
    """Wait for ``work``, but not far past the deadline. Returns whether Ctrl-C ended it.

    If it fails once there is a solution, the failure is only recorded in the run.
    """
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    spare_address_space()
    interrupted = False
    with memory_in_reserve(), _seeded_global_random(run.draw_seed()):
        try:
            threading.Thread(target=guarded, daemon=True, name="chainsched-method").start()
            while not done.wait(_TICK_SECONDS):
                solved = math.isfinite(run.best.objective)
                grace = _GRACE_WITH_SOLUTION if solved else GRACE_WITHOUT_SOLUTION
                if run.budget.elapsed > run.budget.time_limit + grace:
                    run.details["abandoned"] = True
                    break
                if progress is not None:
                    objective = run.best.objective if solved else None
                    progress(TracePoint(run.budget.elapsed, objective, run.best.bound))
        except KeyboardInterrupt:
            interrupted = True
            run.budget.cancel()
            done.wait(_GRACE_ON_INTERRUPT)
        finally:
            run.budget.cancel()
            run.best.freeze()
    for error in failures:
        # Bad input and an infeasible answer are the caller's to mend, and must not pass unseen.
        fatal = isinstance(error, InputError | RejectedSolutionError)
        if fatal or math.isinf(run.best.objective) or not isinstance(error, Exception):
            raise error
        run.note_failure(error)
    return interrupted
