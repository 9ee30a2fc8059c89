"""The prover's part in `auto`: it gets the cores as far as it can use them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from chainsched.bounds.shop.conflicts import WORK_PER_SECOND
from chainsched.bounds.shop.encoding import misfit
from chainsched.bounds.shop.refutation import PROVING, going, on_threads
from chainsched.bounds.shop.subject import Subject
from chainsched.bounds.shop.trials import Attempt, Campaign, Climb
from chainsched.core.run import Run

S = TypeVar("S")

# Easy shops are closed by the search in this time, and then need no prover.
_HEAD_START_SECONDS = 0.1
# Shares of all the cores' time for lower trials: until one is refuted, and in all.
_TRYING_SHARE, _CLIMBING_SHARE = 0.012, 0.04
# The search gives up its last cores after this share of the time without a better schedule.
_STALE_SHARE, _LONGEST_STALE_SECONDS = 0.2, 30.0
_IDLE_SECONDS = 0.05


def refute_alongside(subject: Subject[S], run: Run[S], relax: Callable[[], None]) -> bool:
    """Raise the bound, and go for the proof once it is in reach. False if the prover is of no use.

    ``relax`` gives the other bounds. It runs once, unless a first short attempt is the proof.
    """
    if not run.budget.repeatable:
        run.wait(min(_HEAD_START_SECONDS, run.budget.time_limit / 10))
        while run.best.solution is None and not run.finished():
            run.wait(_IDLE_SECONDS)
    if run.finished():
        return True
    if misfit(subject.shop, subject.cells):
        relax()
        return False
    campaign = Campaign(subject, run)
    if run.budget.repeatable:
        _without_clock(campaign, relax)
    else:
        sharing = _Sharing(campaign, relax)
        joiners = (functools.partial(sharing.join, rank) for rank in range(1, run.budget.workers))
        on_threads(campaign, [sharing.lead, *joiners])
    return not campaign.out_of_room


def _without_clock(campaign: Campaign[Any], relax: Callable[[], None]) -> None:
    climb = Climb(campaign, PROVING)
    while going(campaign):
        climb.step()
    if not campaign.run.finished():
        relax()


class _Sharing:
    def __init__(self, campaign: Campaign[Any], relax: Callable[[], None]) -> None:
        self._run, self._climb = campaign.run, Climb(campaign, PROVING)
        self._relax: Callable[[], None] | None = relax
        self._joiner = functools.cache(lambda rank: Attempt(campaign, PROVING + rank))

    def lead(self) -> None:
        run, climb = self._run, self._climb
        # With no limit, the shares grow with the time that has passed.
        seconds = min(run.budget.time_limit, max(10, 10 * run.budget.elapsed))
        share = climb.prover.work / WORK_PER_SECOND / (seconds * run.budget.workers)
        if self._relax and share > _TRYING_SHARE:
            relax, self._relax = self._relax, None
            relax()
        left = min(run.budget.remaining, seconds) * run.budget.workers
        allowed = _CLIMBING_SHARE if climb.refuted else _TRYING_SHARE
        if not (climb.closing or climb.in_reach(left) or share <= allowed or run.proving):
            run.wait(_IDLE_SECONDS)
            return
        began = run.budget.elapsed
        with run.cores.reserve():
            climb.step(left)
        if run.budget.workers == 1 and not self._stale():
            run.wait(run.budget.elapsed - began)

    def join(self, rank: int) -> None:
        run = self._run
        if self._climb.closing and (2 * rank < run.budget.workers or self._stale()):
            with run.cores.reserve():
                self._joiner(rank).step()
        else:
            run.wait(_IDLE_SECONDS)

    def _stale(self) -> bool:
        budget = self._run.budget
        patience = min(_STALE_SHARE * budget.time_limit, _LONGEST_STALE_SECONDS)
        return budget.elapsed - self._run.best.improved_at > patience
