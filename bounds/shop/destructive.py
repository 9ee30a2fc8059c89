"""Destructive lower bounding: each trial value that is refuted raises the bound above it."""

import math
import threading
from typing import Any, Generic, NamedTuple, TypeVar

from chainsched.bounds.shop.conflicts import WORK_PER_SECOND, ProverTuning, Verdict
from chainsched.bounds.shop.encoding.model import Encoding, require_few_steps
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.subject import Subject
from chainsched.bounds.time_indexed.relaxation import LatestStarts
from chainsched.core.errors import RejectedSolutionError
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Factor, Positive, Share, tunable

S = TypeVar("S")

SOURCE = "refutation"
SLICE = 0.015 * WORK_PER_SECOND

_MOST_MAIL = 64


@tunable("lower_trials")
class TrialTuning(NamedTuple):
    """The prover's trials below the best schedule, which raise the bound."""

    patience: Positive = 0.5
    """A trial may take this share of the work so far. More strides further, and wastes more."""
    least_seconds: Positive = 0.006
    """It may take at least about so long."""
    doubling: Share = 0.005
    """Effort doubles with the cost of about this share of the makespan. Close up, it has cliffs."""
    span: Factor = 10.0
    """Slower growth is believed once effort has grown by this factor."""
    leap: Factor = 16.0
    """Go for the proof once it is forecast at so many times the last trial. Sooner may be wrong."""


class Refutation(NamedTuple):
    trial: int
    work: int
    """Since the prover last forgot its clauses."""


class Forecast(NamedTuple):
    work: int
    """That of the latest trial."""
    factor: float
    """How many times more the proof should take."""


def submit_schedule(prover: Prover, subject: Subject[S], run: Run[S]) -> None:
    if violations := run.submit(subject.to_solution(prover.schedule())).violations:
        raise RejectedSolutionError(f"the prover's schedule is infeasible: {violations[0]}")


class DestructiveBounding(Generic[S]):
    """What the provers of one run share. The run must have a solution."""

    def __init__(self, subject: Subject[S], encoding: Encoding, run: Run[S]) -> None:
        self.subject, self.encoding, self.run = subject, encoding, run
        start = run.best.solution
        assert start is not None
        # Another program's schedule may end between ticks.
        run.submit(subject.to_solution(timetable := subject.to_timetable(start)))
        ticks = timetable.makespan - subject.tasks.now
        self._delay = encoding.objective.rates.of_a_tick() * ticks
        require_few_steps(run.best.objective, subject.step)
        self.out_of_memory = False
        self._attempts: list[Attempt] = []
        self._lock = threading.Lock()

    def window(self) -> tuple[int, int]:
        return self.subject.window(self.run.best)

    def cost_of_makespan(self, trial: int) -> int:
        """About what it would cost to delay everything by the makespan, in steps."""
        return max(1, trial, 0 if self.encoding.objective.makespan_only else self._delay)

    def shrink_windows(self, starts: LatestStarts) -> None:
        """For each trial from now on."""
        step = self.subject.step
        self.encoding.objective.latest_starts = lambda trial: starts.within(float(trial * step))

    def work(self) -> int:
        return sum(attempt.prover.work for attempt in self._attempts)

    def enlist(self, attempt: "Attempt") -> None:
        with self._lock:
            self._attempts.append(attempt)

    def publish(self, sender: "Attempt") -> None:
        """Pass on what a prover has learnt. It holds for its own trial and any lower one."""
        clauses = sender.prover.learnt()
        with self._lock:
            conflicts = sum(attempt.prover.conflicts for attempt in self._attempts)
            self.run.details["conflicts"] = conflicts
            for other in self._attempts if len(clauses) else ():
                if other is not sender and len(other.mail) < _MOST_MAIL:
                    other.mail.append((sender.prover.trial, clauses))


class Attempt:
    """Tries one step below the best schedule. A refutation is the proof."""

    def __init__(self, bounding: DestructiveBounding[Any], guided_every: int) -> None:
        self.bounding = bounding
        self.prover = Prover(bounding.encoding, guided_every, bounding.run.tuning(ProverTuning))
        self.mail: list[tuple[int, Array]] = []
        self._followed = math.inf
        bounding.enlist(self)

    def step(self) -> None:
        self._try(self.bounding.window()[1], SLICE)

    def _try(self, trial: int, work: float) -> Verdict:
        if trial < 0:  # Another thread has just found a schedule that costs nothing.
            return Verdict.PAUSED
        self._follow_best_schedule()
        self.prover.aim(trial)
        self._receive_clauses(trial)
        verdict = self.prover.advance(work)
        self.bounding.publish(self)
        self._report(verdict, trial)
        return verdict

    def _follow_best_schedule(self) -> None:
        run, subject = self.bounding.run, self.bounding.subject
        if run.best.objective < self._followed:
            self._followed = run.best.objective
            self.prover.follow(subject.to_timetable(run.best.solution))

    def _receive_clauses(self, trial: int) -> None:
        while self.mail:
            learnt_under, clauses = self.mail.pop()
            if learnt_under >= trial:
                self.prover.inbox.append(clauses)

    def _report(self, verdict: Verdict, trial: int) -> None:
        run, subject = self.bounding.run, self.bounding.subject
        if verdict == Verdict.REFUTED:
            run.raise_bound(float((trial + 1) * subject.step), SOURCE)
            self.prover.trial = -1  # So that the next trial starts afresh.
        elif verdict == Verdict.FEASIBLE:
            submit_schedule(self.prover, subject, run)
        elif verdict == Verdict.OUT_OF_MEMORY:
            self.bounding.out_of_memory = True


class RisingAttempt(Attempt):
    """Raises the bound in strides that shorten as trials get harder, and forecasts the proof."""

    def __init__(self, bounding: DestructiveBounding[Any], guided_every: int) -> None:
        super().__init__(bounding, guided_every)
        self._tuning = bounding.run.tuning(TrialTuning)
        self._least_patience = self._tuning.least_seconds * WORK_PER_SECOND
        self.refuted: list[Refutation] = []
        self.closing = False
        """Whether the last step went for the proof."""
        self._stride = self._trial = bounding.window()[1]
        # The prover's work when it last started afresh, and when it turned to this trial.
        self._afresh_at = self._turned_at = 0
        self._closing_work = 0

    def step(self, seconds: float = math.inf) -> None:
        """Go straight for the proof if it is near, and in reach in so many seconds of one core."""
        if self.in_reach(seconds) and self._forecast().factor <= self._tuning.leap:
            self._close_gap()
        else:
            self._raise_bound()

    def in_reach(self, seconds: float) -> bool:
        """Whether so many seconds of one core may give the proof, as effort has been growing."""
        if not self.refuted:
            return False
        work, factor = self._forecast()
        return max(work * factor, self._closing_work) / WORK_PER_SECOND <= seconds

    def _close_gap(self) -> None:
        before = self.prover.work
        super().step()
        self._closing_work += self.prover.work - before
        self.closing = True

    def _raise_bound(self) -> None:
        low, high = self.bounding.window()
        if self.closing or not low <= self._trial <= high:
            self._begin_trial(min(high, low + self._stride))
        patience = self._patience()
        verdict = self._try(self._trial, min(SLICE, patience))
        spent = self.prover.work - self._turned_at
        if verdict == Verdict.REFUTED:
            self.refuted.append(Refutation(self._trial, self._work_since_afresh()))
            self._adapt_stride(low, was_easy=spent < patience / 4)
        elif spent >= patience and self._trial != low:
            self._halve_stride(low)
        self.closing = False

    def _begin_trial(self, trial: int) -> None:
        self._trial = trial
        self._afresh_at = self._turned_at = self.prover.work

    def _patience(self) -> float:
        """The work that the trial may take before a lower one replaces it."""
        return max(
            self._least_patience, self._tuning.patience * (self._turned_at - self._closing_work)
        )

    def _adapt_stride(self, low: int, was_easy: bool) -> None:
        taken = self._trial - low
        stride = 3 * taken // 2 + 1 if was_easy else 2 * taken // 3
        self._stride = max(
            stride, int(self._tuning.doubling / 2 * self.bounding.cost_of_makespan(low))
        )

    def _halve_stride(self, low: int) -> None:
        """The clauses learnt so far hold for the lower trial too."""
        self._stride = (self._trial - low) // 2
        self._trial, self._turned_at = low + self._stride, self.prover.work

    def _work_since_afresh(self) -> int:
        return self.prover.work - self._afresh_at

    def _forecast(self) -> Forecast:
        latest = self.refuted[-1]
        steps_left = self.bounding.window()[1] - latest.trial
        factor = math.exp(min(100, self._growth_per_step(latest) * steps_left))
        work = latest.work if self.closing else max(latest.work, self._work_since_afresh())
        return Forecast(work, factor)

    def _growth_per_step(self, latest: Refutation) -> float:
        """Of the logarithm of the work: the usual rate, or the measured one if that is slower."""
        usual = math.log(2) / (self._tuning.doubling * self.bounding.cost_of_makespan(latest.trial))
        for earlier in reversed(self.refuted):
            if self._least_patience < earlier.work < latest.work / self._tuning.span:
                measured = math.log(latest.work / earlier.work) / (latest.trial - earlier.trial)
                return min(usual, measured)
        return usual
