"""The method `refute`: the prover alone, on all cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from chainsched.bounds.shop.encoding import misfit
from chainsched.bounds.shop.subject import ShopSubject, Subject
from chainsched.bounds.shop.trials import SLICE, Attempt, Campaign, Climb
from chainsched.core.run import Run
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop

S = TypeVar("S")

FINDING, PROVING = 1, 4
"""How seldom a prover follows the best schedule: always to improve it, now and then to prove it."""

OUT_OF_ROOM = "the prover ran out of its fixed memory"

# What an iteration is worth, where no clock limits the run.
_WORK_PER_ITERATION = 3 * SLICE


def refute(shop: IndexedShop, run: Run[ShopSolution]) -> None:
    refute_subject(ShopSubject(shop), run)


def refute_subject(subject: Subject[S], run: Run[S]) -> None:
    """One prover improves the schedule. Another raises the bound, until the proof is in reach."""
    if run.best.solution is None:
        run.submit(subject.first_solution())
    if run.finished():
        return
    if reason := misfit(subject.shop, subject.cells):
        run.details["unproven"] = reason
        return
    campaign = Campaign(subject, run)
    finder, climb = Attempt(campaign, FINDING), Climb(campaign, PROVING)

    def prove() -> None:
        climb.step(run.budget.remaining * run.budget.workers)

    if (workers := run.budget.workers) > 1 and not run.budget.repeatable:
        others = (Attempt(campaign, PROVING + rank).step for rank in range(1, workers - 1))
        on_threads(campaign, [finder.step, prove, *others])
        return
    while going(campaign):
        step = finder.step if finder.prover.work <= climb.prover.work else prove
        step()


def going(campaign: Campaign[Any]) -> bool:
    if campaign.out_of_room:
        campaign.run.details["unproven"] = OUT_OF_ROOM
    iterations = int(campaign.work() / _WORK_PER_ITERATION)
    return not (campaign.out_of_room or campaign.run.finished(iterations))


def on_threads(campaign: Campaign[Any], steps: list[Callable[[], None]]) -> None:
    """Repeat each step on a thread of its own, until the campaign is over or one of them fails."""

    def repeat(step: Callable[[], None]) -> None:
        try:
            while going(campaign):
                step()
        except BaseException:
            campaign.run.budget.cancel()
            raise

    with ThreadPoolExecutor(len(steps)) as pool:
        list(pool.map(repeat, steps))
