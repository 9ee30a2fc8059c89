"""`refute-lns`: large neighbourhood search in which the prover solves each part.

The operations that are not free keep their machines and their order, but not their times (Laborie
and Godard's partial order schedule). So it takes any rule that the prover has a propagator for.
"""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from chainsched.bounds.learning.literals import LARGEST_VALUE
from chainsched.bounds.shop.conflicts import WORK_PER_SECOND, ProverTuning, Verdict
from chainsched.bounds.shop.destructive import SOURCE, DestructiveBounding
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.refutation import FINDING, prepare_bounding
from chainsched.bounds.shop.subject import FloorSubject, ShopSubject, Subject
from chainsched.core.run import Run
from chainsched.core.tuning import Few, Positive, Probability, Several, Weight, tunable
from chainsched.hybrid.neighbourhoods import SHOP_GROUPS, Sequenced, task_ways
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import declared, takes
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

# The parts that count as one iteration, where no clock limits the run.
_PARTS_PER_ITERATION = 10
# A part that is limited by conflicts may take so many times a part's usual work.
_MOST_WORK = 20
_WORK_BETWEEN_LOOKS = 0.001 * WORK_PER_SECOND


@tunable("refute_lns")
class ProverLnsTuning(NamedTuple):
    """The parts that `refute-lns` gives to the prover."""

    part_seconds: Positive = 0.01
    """The work for one part, as rough seconds. More solves larger parts, and fewer."""
    first_size: Few = 10
    """The free operations of the first parts."""
    growth: Annotated[float, Field(ge=1, le=10)] = 1.05
    """A part grows by this factor if the last of its kind was solved, and shrinks otherwise."""
    sideways: Probability = 0.5
    """The share of the parts that may end in an equally good schedule."""
    shaking: Weight = 2.0
    """How far a job's free operations are led from their places, in their mean times."""
    conflicts: Several = 60
    """Under the further rules a part ends after so many conflicts, rather than by its work."""
    patience: Several = 15
    """There, after so many parts without a gain, one may end in a worse schedule."""
    deviation: Weight = 0.04
    """That may cost this share more than the best."""
    context: Few = 30
    """A window's operations for each free one. More free whole jobs or cells, and fewer of them."""


@takes(*declared(ShopSubject))
def refute_lns(shop: IndexedShop, run: Run[ShopSolution]) -> None:
    improve(ShopSubject(shop), run)


@takes(*declared(FloorSubject))
def refute_lns_floor(floor: IndexedFloor, run: Run[ShopSolution]) -> None:
    improve(FloorSubject(floor), run)


def improve(subject: Subject[S], run: Run[S]) -> None:
    if (bounding := prepare_bounding(subject, run)) is None:
        return

    def work(rng: np.random.Generator) -> int:
        search, parts = part_search(bounding, rng), 0
        try:
            for _ in run.slices():
                search.step()
                if run.finished((parts := parts + 1) // _PARTS_PER_ITERATION):
                    break
        except BaseException:
            run.budget.cancel()
            raise
        return parts

    workers = 1 if run.budget.repeatable else run.budget.workers
    with ThreadPoolExecutor(workers) as pool:
        run.details["parts"] = sum(pool.map(work, run.rng.spawn(workers)))


class PartSearch:
    """One thread's search. It takes equally good schedules too, and so crosses plateaus."""

    def __init__(self, bounding: DestructiveBounding[Any], rng: np.random.Generator) -> None:
        subject, encoding, run = bounding.subject, bounding.encoding, bounding.run
        self._subject, self._encoding, self._run, self._rng = subject, encoding, run, rng
        self._tuning, tasks = run.tuning(ProverLnsTuning), subject.tasks
        self._free, self._job = np.array(tasks.free), subject.job_of()
        self._cell = np.array([tasks.machines[m].cell for m in encoding.members.machines])
        self._ways: Mapping[str, Any] = task_ways(
            self._sequenced, SHOP_GROUPS, self._tuning.context
        )
        self._sizes = dict.fromkeys(self._ways, float(self._tuning.first_size))
        self._cost = self._best = math.inf

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self._encoding, FINDING, self._run.tuning(ProverTuning))

    def _sequenced(self, current: Timetable, _: object) -> Sequenced[list[int]]:
        order = self._free[np.argsort((current.start + current.end)[self._free], kind="stable")]
        return Sequenced(order, (self._cell[current.machine], self._job), lambda _, free: free)

    def step(self) -> bool:
        """Solve one part. Returns whether that gave the run a better schedule."""
        run, tuning = self._run, self._tuning
        if (best := self._subject.steps(run.best.objective)) < min(self._cost, self._best):
            self._cost = best
            self._current = self._subject.to_timetable(run.best.solution)
        self._best = best
        if not self._cost:  # Another thread has just found a schedule that costs nothing.
            return False
        if not len(self._free):  # The simple bound leaves out what being early costs.
            run.raise_bound(run.best.objective, SOURCE)
            return False
        way = list(self._ways)[self._rng.integers(len(self._ways))]
        free = self._ways[way](self._current, round(self._sizes[way]), self._rng)
        solved = self._solve(free, tuning.part_seconds * WORK_PER_SECOND)
        size = self._sizes[way] * (tuning.growth if solved else 1 / tuning.growth)
        self._sizes[way] = min(len(self._free), max(2.0, size))
        if solved and len(free) == len(self._free):
            run.raise_bound(float(int(self._cost) * self._subject.step), SOURCE)
        return best > self._cost == self._subject.steps(run.best.objective)

    def _solve(self, free: list[int], work: float) -> bool:
        """Whether nothing better is left in the part."""
        trial = int(self._cost) - (self._rng.random() >= self._tuning.sideways)
        advance = self._begin(trial, free, work)
        while (verdict := advance()) == Verdict.FEASIBLE:
            self._take_schedule()
            self._prover.follow(self._current)
            if not self._cost:
                return True
            self._prover.aim(int(self._cost) - 1)
        return verdict == Verdict.REFUTED

    def _begin(self, trial: int, free: list[int], work: float) -> Callable[[], Verdict]:
        """Turn to a part. Returns what goes on with it, until its work is used up."""
        prover, encoding, until = self._prover, self._encoding, self._prover.work + work
        kept = encoding.keeping(self._current, free), encoding.no_later(self._current, free)
        prover.aim(trial, np.hstack(kept))
        prover.follow(self._shaken(free))
        return lambda: prover.advance(until - prover.work)

    def _take_schedule(self) -> None:
        cost = self._subject.cost(current := self._prover.schedule())
        self._run.offer(cost, partial(self._subject.to_solution, current))
        self._cost, self._current = self._subject.steps(cost), current

    def _shaken(self, free: list[int]) -> Timetable:
        """A guide that leads the free operations away from where they are."""
        machine, start, end = (column.copy() for column in self._current[:3])
        by_job = self._rng.normal(0, self._tuning.shaking, self._job.max() + 1)
        shift = (by_job[self._job[free]] * (end - start)[free].mean()).astype(np.int64)
        start[free] += shift
        end[free] += shift
        return Timetable(machine, start, end, self._current.mode)


class _UnderFurtherRules(PartSearch):
    """Here small parts can seldom leave a local optimum, so now and then one ends in a worse
    schedule, as in record-to-record travel.
    """

    _in_vain = 0

    def _solve(self, free: list[int], work: float) -> bool:
        if self._subject.tasks.permutation:
            free = self._free[np.isin(self._job[self._free], self._job[free])].tolist()
        if self._in_vain < self._tuning.patience:
            before, solved = self._cost, super()._solve(free, work)
            self._in_vain = 0 if self._cost < before else self._in_vain + 1
            return solved
        trial = math.ceil(max(self._cost, self._best * (1 + self._tuning.deviation)))
        if self._begin(min(trial, LARGEST_VALUE), free, work)() == Verdict.FEASIBLE:
            self._take_schedule()
        self._in_vain = 0
        return False

    def _begin(self, trial: int, free: list[int], work: float) -> Callable[[], Verdict]:
        """Conflicts limit the part, since in a large shop its first descent is most of the work."""
        prover, encoding, current = self._prover, self._encoding, self._current
        chained = encoding.chained(self._subject.with_pauses(current), free)
        prover.aim(trial, encoding.keeping(current, free), chained)
        prover.follow(self._shaken(free))
        until, last = prover.work + _MOST_WORK * work, prover.conflicts + self._tuning.conflicts

        def advance() -> Verdict:
            while (verdict := prover.advance(_WORK_BETWEEN_LOOKS)) == Verdict.PAUSED:
                if prover.work >= until or prover.conflicts >= last or self._run.finished():
                    break
            return verdict

        return advance


def part_search(bounding: DestructiveBounding[Any], rng: np.random.Generator) -> PartSearch:
    return (_UnderFurtherRules if bounding.subject.further_rules else PartSearch)(bounding, rng)
