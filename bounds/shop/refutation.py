"""The method `refute`: the prover alone, on all cores."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from chainsched.bounds.shop.destructive import SLICE, Attempt, DestructiveBounding, RisingAttempt
from chainsched.bounds.shop.encoding.model import Encoding
from chainsched.bounds.shop.feasibility import FirstSchedule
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
    if run.best.solution is None and (first := subject.first_solution()) is not None:
        run.submit(first)
    try:
        if run.finished():
            return None
        encoding = encode(subject)
        if find_schedule(subject, encoding, run, run.budget.workers) and not run.finished():
            return DestructiveBounding(subject, encoding, run)
    except ModelTooLargeError as error:
        run.details["unproven"] = str(error)
    return None


def find_schedule(
    subject: Subject[S], encoding: Encoding, run: Run[S], workers: int, beside_search: bool = False
) -> bool:
    """Until the run has a solution, from whatever source, or is over. Returns whether it has."""

    def search(rank: int) -> None:
        first = FirstSchedule(subject, encoding, run, rank)
        while run.best.objective == math.inf and not run.finished(_iterations(first.work)):
            began = run.budget.elapsed
            with run.cores.reserve():
                first.step()
            if beside_search and run.budget.workers == 1:
                run.wait(run.budget.elapsed - began)
            if first.out_of_memory:
                run.details["unproven"] = OUT_OF_MEMORY
                return

    if run.best.objective == math.inf:
        ranks = range(1 if run.budget.repeatable else workers)
        _side_by_side(run, [partial(search, rank) for rank in ranks])
    return run.best.objective < math.inf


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
    iterations = _iterations(bounding.work() + other_work)
    return not (bounding.out_of_memory or bounding.run.finished(iterations))


def _iterations(work: float) -> int:
    return int(work / WORK_PER_ITERATION)


def on_threads(bounding: DestructiveBounding[Any], steps: list[Callable[[], None]]) -> None:
    """Repeat each step on a thread of its own, until the run is over or one of them fails."""

    def repeat(step: Callable[[], None]) -> None:
        while going(bounding):
            step()

    _side_by_side(bounding.run, [partial(repeat, step) for step in steps])


def _side_by_side(run: Run[Any], jobs: Sequence[Callable[[], None]]) -> None:
    def guarded(job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException:
            run.budget.cancel()
            raise

    with ThreadPoolExecutor(len(jobs)) as pool:
        list(pool.map(guarded, jobs))
