"""The prover's part in `auto`: it gets the cores as far as it can use them."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from chainsched.bounds.shop.destructive import Attempt, DestructiveBounding, RisingAttempt
from chainsched.bounds.shop.encoding import misfit
from chainsched.bounds.shop.prover import kernel_call
from chainsched.bounds.shop.refutation import PROVING, going, on_threads
from chainsched.bounds.shop.subject import Subject
from chainsched.core.run import Run
from chainsched.kernels.ahead import compiling_ahead

S = TypeVar("S")

# Easy shops are closed by the search in this time, and then need no prover.
_HEAD_START_SECONDS = 0.1
# Shares of all the cores' time for lower trials: always, while promising, and for the last tick.
_TRYING_SHARE, _RISING_SHARE, _LAST_TICK_SHARE = 0.01, 0.04, 0.1
# Early forecasts are rough, so one within this factor of the time left still counts as promising.
_PROMISE = 30
# The search gives up its last cores after this share of the time without a better schedule.
_STALE_SHARE, _LONGEST_STALE_SECONDS = 0.2, 30.0
_IDLE_SECONDS = 0.05


class Others(NamedTuple):
    """The other provers. Each runs at most once."""

    relax: Callable[[], None]
    """Quick relaxations, for when a first short attempt is not the proof."""
    take_over: Callable[[], None]
    """For when the prover gets nowhere."""


def refute_alongside(subject: Subject[S], run: Run[S], others: Others) -> None:
    """Raise the bound, and go for the proof once it is in reach."""
    others = Others(*map(cache, others))
    if run.finished() or misfit(subject.shop, subject.cells):
        _wait_for_a_schedule(run)
    elif run.budget.repeatable:
        rising = RisingAttempt(bounding := DestructiveBounding(subject, run), PROVING)
        while going(bounding):
            rising.step()
    else:
        with compiling_ahead(kernel_call(), run.budget.workers):
            _wait_for_a_schedule(run)
            if not run.finished():
                sharing = _Sharing(bounding := DestructiveBounding(subject, run), others)
                joiners = (partial(sharing.join, rank) for rank in range(1, run.budget.workers))
                on_threads(bounding, [sharing.lead, *joiners])
    for other in others:
        if not run.finished():
            other()


def _wait_for_a_schedule(run: Run[S]) -> None:
    if not run.budget.repeatable:
        run.wait(min(_HEAD_START_SECONDS, run.budget.time_limit / 10))
        while run.best.solution is None and not run.finished():
            run.wait(_IDLE_SECONDS)


class _Sharing:
    def __init__(self, bounding: DestructiveBounding[Any], others: Others) -> None:
        self._run, self._rising = bounding.run, RisingAttempt(bounding, PROVING)
        self._others, self._seconds = others, 0.0
        self._joiner = cache(lambda rank: Attempt(bounding, PROVING + rank))

    def lead(self) -> None:
        run, rising = self._run, self._rising
        # With no limit, the shares grow with the time that has passed.
        seconds = min(run.budget.time_limit, max(10, 10 * run.budget.elapsed))
        share = self._seconds / (seconds * run.budget.workers)
        if share > _TRYING_SHARE:
            self._others.relax()
        left = min(run.budget.remaining, seconds) * run.budget.workers
        if not (rising.closing or rising.in_reach(left) or share <= self._allowance(left)):
            self._others.take_over()
            if not run.proving:
                run.wait(_IDLE_SECONDS)
                return
        began = run.budget.elapsed
        with run.cores.reserve():
            rising.step(left)
        self._seconds += (spent := run.budget.elapsed - began)
        if run.budget.workers == 1 and not self._stale():
            run.wait(spent)

    def _allowance(self, left: float) -> float:
        low, high = self._rising.bounding.window()
        if low == high:
            return _LAST_TICK_SHARE
        promising = self._rising.in_reach(_PROMISE * left) or (
            self._rising.refuted and self._stale()
        )
        return _RISING_SHARE if promising else _TRYING_SHARE

    def join(self, rank: int) -> None:
        run = self._run
        if self._rising.closing and (2 * rank < run.budget.workers or self._stale()):
            with run.cores.reserve():
                self._joiner(rank).step()
        else:
            run.wait(_IDLE_SECONDS)

    def _stale(self) -> bool:
        budget = self._run.budget
        patience = min(_STALE_SHARE * budget.time_limit, _LONGEST_STALE_SECONDS)
        return budget.elapsed - self._run.best.improved_at > patience
