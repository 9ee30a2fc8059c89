"""Which makespans to try: one tick below the best schedule, or lower ones that raise the bound."""

import math
import threading
from typing import Any, Generic, TypeVar

from chainsched.bounds.shop.conflicts import WORK_PER_SECOND, Verdict
from chainsched.bounds.shop.encoding import Encoding
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.subject import Subject
from chainsched.core.errors import RejectedSolutionError
from chainsched.core.numbers import Array
from chainsched.core.run import Run

S = TypeVar("S")

SLICE = 0.015 * WORK_PER_SECOND

# A lower trial may take this share of the climb so far. More strides further, and wastes more.
_PATIENCE, _LEAST_PATIENCE = 0.5, 0.006 * WORK_PER_SECOND
# Over a wide range, effort doubles with about this share of the makespan. Close up, it has cliffs.
_DOUBLING = 0.005
# Slower growth is believed once effort has grown by this factor.
_SPAN = 10
# Go for the proof once it is forecast at so many times the last trial. Sooner risks a wrong guess.
_LEAP = 16
_MOST_MAIL = 64


class DestructiveBounding(Generic[S]):
    """What the provers of one run share. The run must have a solution."""

    def __init__(self, subject: Subject[S], run: Run[S]) -> None:
        self.subject, self.run = subject, run
        self.encoding = Encoding(subject.shop, subject.cells)
        if (start := run.best.solution) is not None:  # Another program's may end between ticks.
            run.submit(subject.to_solution(subject.to_placement(start)))
        self.out_of_memory = False
        self._attempts: list[Attempt] = []
        self._lock = threading.Lock()

    def window(self) -> tuple[int, int]:
        """The least and the greatest makespan in ticks that would improve on the best."""
        scale, best = self.subject.shop.scale, self.run.best
        return scale.nearest(best.bound), scale.nearest(best.objective) - 1

    def work(self) -> int:
        return sum(attempt.prover.work for attempt in self._attempts)

    def enlist(self, attempt: "Attempt") -> None:
        with self._lock:
            self._attempts.append(attempt)

    def publish(self, sender: "Attempt") -> None:
        """Pass on what a prover has learnt. It holds for its own trial and any shorter one."""
        clauses = sender.prover.learnt()
        with self._lock:
            self.run.details["conflicts"] = sum(own.prover.conflicts for own in self._attempts)
            for other in self._attempts if len(clauses) else ():
                if other is not sender and len(other.mail) < _MOST_MAIL:
                    other.mail.append((sender.prover.trial, clauses))


class Attempt:
    """Tries one tick below the best schedule. A refutation is the proof."""

    def __init__(self, bounding: DestructiveBounding[Any], guided_every: int) -> None:
        self.bounding, self.prover = bounding, Prover(bounding.encoding, guided_every)
        self.mail: list[tuple[int, Array]] = []
        self._followed = math.inf
        bounding.enlist(self)

    def step(self) -> None:
        self._try(self.bounding.window()[1], SLICE)

    def _try(self, trial: int, work: float) -> Verdict:
        bounding, prover, run = self.bounding, self.prover, self.bounding.run
        if trial < 0:  # Another thread has just found a schedule of no length.
            return Verdict.PAUSED
        if run.best.objective < self._followed:
            self._followed = run.best.objective
            prover.follow(bounding.subject.to_placement(run.best.solution))
        prover.aim(trial)
        while self.mail:
            learnt_under, clauses = self.mail.pop()
            if learnt_under >= trial:
                prover.inbox.append(clauses)
        verdict = prover.advance(work)
        bounding.publish(self)
        if verdict == Verdict.REFUTED:
            run.raise_bound(bounding.subject.shop.scale.units(trial + 1), "refutation")
            prover.trial = -1
        elif verdict == Verdict.FEASIBLE:
            violations = run.submit(bounding.subject.to_solution(prover.schedule())).violations
            if violations:
                raise RejectedSolutionError(f"the prover's schedule is infeasible: {violations[0]}")
        elif verdict == Verdict.OUT_OF_MEMORY:
            bounding.out_of_memory = True
        return verdict


class RisingAttempt(Attempt):
    """Raises the bound in strides that shorten as trials get harder, and forecasts the proof."""

    def __init__(self, bounding: DestructiveBounding[Any], guided_every: int) -> None:
        super().__init__(bounding, guided_every)
        self.refuted: list[tuple[int, int]] = []
        """Each refuted trial, and the work since the prover last forgot all."""
        self._stride = self._trial = bounding.window()[1]
        self._afresh_at = self._turned_at = self._closing_work = 0
        self.closing = False

    def step(self, seconds: float = math.inf) -> None:
        """Go straight for the proof if it is near, and in reach in so many seconds of one core."""
        before, closing = self.prover.work, self.in_reach(seconds) and self._forecast()[1] <= _LEAP
        if closing:
            super().step()
            self._closing_work += self.prover.work - before
        else:
            self._raise_bound()
        self.closing = closing

    def _raise_bound(self) -> None:
        low, high = self.bounding.window()
        if self.closing or not low <= self._trial <= high:
            self._trial = min(high, low + self._stride)
            self._afresh_at = self._turned_at = self.prover.work
        patience = max(_LEAST_PATIENCE, _PATIENCE * (self._turned_at - self._closing_work))
        verdict = self._try(self._trial, min(SLICE, patience))
        spent, stride = self.prover.work - self._turned_at, self._trial - low
        if verdict == Verdict.REFUTED:
            self.refuted.append((self._trial, self.prover.work - self._afresh_at))
            stride = 3 * stride // 2 + 1 if spent < patience / 4 else 2 * stride // 3
            self._stride = max(stride, int(_DOUBLING / 2 * low))
        elif spent >= patience and stride:
            self._stride = stride // 2
            self._trial, self._turned_at = low + self._stride, self.prover.work

    def in_reach(self, seconds: float) -> bool:
        """Whether so many seconds of one core may give the proof, as effort has been growing."""
        if not self.refuted:
            return False
        work, factor = self._forecast()
        return max(work * factor, self._closing_work) / WORK_PER_SECOND <= seconds

    def _forecast(self) -> tuple[int, float]:
        """The work of the latest trial, and how many times more the proof should take."""
        trial, work = self.refuted[-1]
        growth = math.log(2) / (_DOUBLING * max(1, trial))
        if easy := [point for point in self.refuted if _LEAST_PATIENCE < point[1] < work / _SPAN]:
            growth = min(growth, math.log(work / easy[-1][1]) / (trial - easy[-1][0]))
        factor = math.exp(min(100, growth * (self.bounding.window()[1] - trial)))
        if not self.closing:
            work = max(work, self.prover.work - self._afresh_at)
        return work, factor
