"""Runs a method on its own thread, so that the deadline and Ctrl-C hold whatever it is doing."""

import math
import random
import threading
from collections.abc import Callable
from typing import Any

from chainsched.core.incumbent import TracePoint
from chainsched.core.run import Run

_TICK_SECONDS = 0.1
_GRACE_ON_INTERRUPT = 0.3
_GRACE_WITH_SOLUTION = 1.0
GRACE_WITHOUT_SOLUTION = 3.0


def supervise(
    work: Callable[[], None], run: Run[Any], progress: Callable[[TracePoint], None] | None
) -> bool:
    """Wait for ``work``, but not far past the deadline. Returns whether Ctrl-C ended it."""
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    # DEAP's operators draw from the global generator.
    outer_state = random.getstate()
    random.seed(run.draw_seed())
    interrupted = False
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
        random.setstate(outer_state)
    if failures:
        raise failures[0]
    return interrupted
