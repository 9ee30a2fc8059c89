"""The prover's part in `auto`: it gets the cores as far as it can use them."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from chainsched.bounds.shop.destructive import SOURCE, Attempt, DestructiveBounding, RisingAttempt
from chainsched.bounds.shop.encoding.model import Encoding, require_fit
from chainsched.bounds.shop.prover import kernel_call
from chainsched.bounds.shop.refutation import PROVING, encode, find_schedule, going, on_threads
from chainsched.bounds.shop.subject import FloorSubject, Subject
from chainsched.bounds.time_indexed.relaxation import LatestStarts
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.run import Run
from chainsched.core.tuning import Factor, Positive, Share, tunable
from chainsched.hybrid.prover_lns import part_search
from chainsched.kernels.ahead import compiling_ahead

S = TypeVar("S")

_IDLE_SECONDS = 0.05
_FEW_VARIABLES, _LONG_RUN_SECONDS = 2500, 30


@tunable("proving")
class ProvingTuning(NamedTuple):
    """How `auto` shares the cores between the search and the prover."""

    head_start_seconds: Positive = 0.1
    """Easy shops are closed by the search in this time, and then need no prover."""
    trying_share: Share = 0.01
    """The share of all the cores' time that lower trials always get."""
    rising_share: Share = 0.04
    """Their share while they are promising."""
    floor_share: Share = 0.2
    """Their share on a floor whose search has stalled, while they give the best bound."""
    floor_optimism: Factor = 3.0
    """There a proof is tried even if it is forecast at so many times the time left."""
    last_step_share: Share = 0.1
    """Their share when one step of the objective is left."""
    promise: Factor = 30.0
    """Early forecasts are rough, so one within this factor of the time left is still promising."""
    stale_share: Share = 0.2
    """The search gives up its last cores after this share of the time without a better schedule."""
    longest_stale_seconds: Positive = 30.0
    """Or after so long."""
    parts_share: Share = 0.1
    """Under the further rules, parts stop after this share of all the time without a gain."""


class Others(NamedTuple):
    """The other provers. Each runs at most once."""

    relax: Callable[[], LatestStarts | None]
    """Quick relaxations, for when a first short attempt is not the proof."""
    take_over: Callable[[], None]
    """For when the prover gets nowhere."""


def refute_alongside(subject: Subject[S], run: Run[S], others: Others) -> None:
    """Raise the bound, and go for the proof once it is in reach."""
    others = Others(cache(others.relax), cache(others.take_over))
    with suppress(ModelTooLargeError):
        if not run.finished():
            _refute(subject, run, others)
    if _lacks_schedule(subject, run):
        others.take_over()
    wait_for_a_schedule(run)
    for other in others:
        if not run.finished():
            other()


def _refute(subject: Subject[S], run: Run[S], others: Others) -> None:
    require_fit(subject.tasks, subject.cells, subject.step)
    encoding = cache(partial(encode, subject))  # The search may close a plain shop without it.
    if run.budget.repeatable:
        if find_schedule(subject, encoding(), run, 1):
            bounding = DestructiveBounding(subject, encoding(), run)
            rising = RisingAttempt(bounding, PROVING)
            while going(bounding):
                rising.step()
        return
    floor = isinstance(subject, FloorSubject)
    call = kernel_call(floor and encoding().floor_rules is not None)
    worthwhile = not floor or _worth_compiling(encoding(), run) or call.is_compiled()
    if not (worthwhile or _lacks_schedule(subject, run)):
        return
    with compiling_ahead(call, run.budget.workers):
        first, cores = _lacks_schedule(subject, run), max(1, run.budget.workers // 2)
        if first and not find_schedule(subject, encoding(), run, cores, beside_search=True):
            return
        wait_for_a_schedule(run)
        if not run.finished():
            bounding = DestructiveBounding(subject, encoding(), run)
            sharing = _Sharing(bounding, others, leading=first)
            joiners = (partial(sharing.join, rank) for rank in range(1, run.budget.workers))
            on_threads(bounding, [sharing.lead, *joiners])


def _worth_compiling(encoding: Encoding, run: Run[Any]) -> bool:
    """It would double a floor's first run, and a short run seldom proves a large one."""
    long = run.proving or run.budget.time_limit >= _LONG_RUN_SECONDS
    return long or encoding.views // 2 <= _FEW_VARIABLES


def _give_head_start(run: Run[S]) -> None:
    if not run.budget.repeatable:
        head_start = min(run.tuning(ProvingTuning).head_start_seconds, run.budget.time_limit / 10)
        run.wait(head_start - run.budget.elapsed)


def _lacks_schedule(subject: Subject[S], run: Run[S]) -> bool:
    """Whether the search has none after its head start, and may never find one."""
    if not subject.may_be_infeasible:
        return False
    _give_head_start(run)
    return run.best.objective == math.inf and not run.finished()


def wait_for_a_schedule(run: Run[S]) -> None:
    _give_head_start(run)
    while not run.budget.repeatable and run.best.solution is None and not run.finished():
        run.wait(_IDLE_SECONDS)


class _Sharing:
    def __init__(self, bounding: DestructiveBounding[Any], others: Others, leading: bool) -> None:
        """``leading`` says that the search was not able to find a schedule in its head start."""
        self._run, self._rising = bounding.run, RisingAttempt(bounding, PROVING)
        self._others, self._seconds = others, 0.0
        self._tuning = bounding.run.tuning(ProvingTuning)
        self._joiner = cache(lambda rank: Attempt(bounding, PROVING + rank))
        seeds = self._run.rng.spawn(self._run.budget.workers)
        self._parts = cache(lambda rank: part_search(bounding, seeds[rank]))
        self._floor = isinstance(bounding.subject, FloorSubject)
        # Parts do worse than the tabu search on plain shops, and than annealing on sums of costs.
        self._by_parts = self._floor and bounding.encoding.objective.makespan_only
        self._further_rules = bounding.subject.further_rules
        self._seconds_in_vain = 0.0
        self._own_best = self._run.best.objective if leading else math.inf
        """Under the further rules, parts keep their cores while the best schedule is theirs."""

    def lead(self) -> None:
        run, rising = self._run, self._rising
        seconds = self._planned_seconds()
        share = self._seconds / (seconds * run.budget.workers)
        if share > self._tuning.trying_share and (starts := self._others.relax()):
            rising.bounding.shrink_windows(starts)
        left = min(run.budget.remaining, seconds) * run.budget.workers
        if self._floor and self._stale():
            left *= self._tuning.floor_optimism
        if not (rising.closing or rising.in_reach(left) or share <= self._allowance(left)):
            if not self._further_rules:  # There the search makes better use of the core than HiGHS.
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

    def _planned_seconds(self) -> float:
        """With no limit, the shares grow with the time that has passed."""
        return min(self._run.budget.time_limit, max(10, 10 * self._run.budget.elapsed))

    def _allowance(self, left: float) -> float:
        low, high = self._rising.bounding.window()
        if low == high:
            return self._tuning.last_step_share
        if self._floor and self._run.best.bound_source == SOURCE and self._stale():
            return self._tuning.floor_share
        promising = self._rising.in_reach(self._tuning.promise * left) or (
            self._rising.refuted and self._stale()
        )
        return self._tuning.rising_share if promising else self._tuning.trying_share

    def join(self, rank: int) -> None:
        run = self._run
        if self._rising.closing and (2 * rank < run.budget.workers or self._stale()):
            with run.cores.reserve():
                self._joiner(rank).step()
        elif 2 * rank <= run.budget.workers and self._parts_are_due():
            self._solve_part(rank)
        else:
            run.wait(_IDLE_SECONDS)

    def _parts_are_due(self) -> bool:
        if not self._further_rules:
            return self._by_parts and self._stale()
        allowed = self._tuning.parts_share * self._planned_seconds() * self._run.budget.workers
        leading = self._run.best.objective == self._own_best
        return self._seconds_in_vain < allowed and (leading or self._stale())

    def _solve_part(self, rank: int) -> None:
        run, began = self._run, self._run.budget.elapsed
        with run.cores.reserve():
            gained = self._parts(rank).step()
        self._seconds_in_vain += run.budget.elapsed - began
        if gained:
            self._own_best, self._seconds_in_vain = run.best.objective, 0.0

    def _stale(self) -> bool:
        budget = self._run.budget
        patience = min(
            self._tuning.stale_share * budget.time_limit, self._tuning.longest_stale_seconds
        )
        return budget.elapsed - self._run.best.improved_at > patience
