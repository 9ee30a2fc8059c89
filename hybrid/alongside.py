"""Running the parts of a hybrid side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from chainsched.core.run import Run

S = TypeVar("S")


def alongside(
    run: Run[S], main: Callable[[Run[S]], object], side: Callable[[Run[S]], object]
) -> None:
    """Run ``side`` while ``main`` runs, or after it where the run must be repeatable.

    A failure in ``side`` is recorded and costs the run nothing else.
    """

    def guarded(phase: Run[S]) -> None:
        try:
            side(phase)
        except Exception as error:
            run.note_failure(error)

    if run.budget.repeatable:
        main(run)
        guarded(run)
        return
    phase = replace(run, budget=run.budget.part(), rng=run.rng.spawn(1)[0])
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(guarded, phase)
        try:
            main(run)
        except BaseException:
            phase.budget.cancel()
            raise
        future.result()
