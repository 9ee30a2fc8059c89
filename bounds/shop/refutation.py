"""The method `refute`: the prover alone, on all cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from chainsched.bounds.shop.destructive import SLICE, Attempt, DestructiveBounding, RisingAttempt
from chainsched.bounds.shop.encoding.model import Encoding
from chainsched.bounds.shop.subject import FloorSubject, ShopSubject, Subject
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.run import Run
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import PLAIN, declared, takes

S = TypeVar("S")

FINDING, PROVING = 1, 4
"""How seldom a prover follows the best schedule: always to improve it, now and then to prove it."""

OUT_OF_MEMORY = "the prover ran out of its fixed memory"

# The work that counts as one iteration, where no clock limits the run.
WORK_PER_ITERATION = 3 * SLICE


@takes(*PLAIN)
def refute(shop: IndexedShop, run: Run[ShopSolution]) -> None:
    refute_subject(ShopSubject(shop), run)


@takes(*declared(FloorSubject))
def refute_floor(floor: IndexedFloor, run: Run[ShopSolution]) -> None:
    refute_subject(FloorSubject(floor), run)


def encode(subject: Subject[S]) -> Encoding:
    """Raises `ModelTooLargeError`, with the reason, if the prover cannot take the subject."""
    return Encoding(subject.tasks, subject.cells, subject.step)


def prepare_bounding(subject: Subject[S], run: Run[S]) -> DestructiveBounding[S] | None:
    """Give the run a solution. None if it is then over, or the prover cannot take the subject."""
    if run.best.solution is None:
        run.submit(subject.first_solution())
    try:
        return None if run.finished() else DestructiveBounding(subject, encode(subject), run)
    except ModelTooLargeError as error:
        run.details["unproven"] = str(error)
        return None


def refute_subject(subject: Subject[S], run: Run[S]) -> None:
    """One prover improves the schedule. Another raises the bound, until the proof is in reach."""
    if (bounding := prepare_bounding(subject, run)) is None:
        return
    finder, rising = Attempt(bounding, FINDING), RisingAttempt(bounding, PROVING)

    def prove() -> None:
        rising.step(run.budget.remaining * run.budget.workers)

    if (workers := run.budget.workers) > 1 and not run.budget.repeatable:
        others = (Attempt(bounding, PROVING + rank).step for rank in range(1, workers - 1))
        on_threads(bounding, [finder.step, prove, *others])
        return
    while going(bounding):
        step = finder.step if finder.prover.work <= rising.prover.work else prove
        step()


def going(bounding: DestructiveBounding[Any], other_work: float = 0) -> bool:
    if bounding.out_of_memory:
        bounding.run.details["unproven"] = OUT_OF_MEMORY
    iterations = int((bounding.work() + other_work) / WORK_PER_ITERATION)
    return not (bounding.out_of_memory or bounding.run.finished(iterations))


def on_threads(bounding: DestructiveBounding[Any], steps: list[Callable[[], None]]) -> None:
    """Repeat each step on a thread of its own, until the run is over or one of them fails."""

    def repeat(step: Callable[[], None]) -> None:
        try:
            while going(bounding):
                step()
        except BaseException:
            bounding.run.budget.cancel()
            raise

    with ThreadPoolExecutor(len(steps)) as pool:
        list(pool.map(repeat, steps))
