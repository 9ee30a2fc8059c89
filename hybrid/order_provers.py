"""`refute` for customization, and its part in `auto`.

Clause learning proves what makespan and tardiness force, and branch and bound what holding costs.
Solving parts of the best schedule gives both a lower ceiling. Each thread takes turns at all three.
"""

import math
from enum import IntEnum
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from chainsched.bounds.customization import lagrangian
from chainsched.bounds.customization.branch_and_bound import BranchAndBound, Dive
from chainsched.bounds.customization.subject import OrdersSubject
from chainsched.bounds.shop.destructive import SLICE, Attempt, DestructiveBounding
from chainsched.bounds.shop.prover import kernel_call
from chainsched.bounds.shop.refutation import PROVING, going, on_threads, prepare_bounding
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Several, Share, Weight, tunable
from chainsched.hybrid.prover import reach
from chainsched.hybrid.prover_lns import PartSearch
from chainsched.hybrid.refuting import wait_for_a_schedule
from chainsched.kernels.ahead import compiling_ahead
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders

TaskRun = Run[CustomizationSolution]

_IDLE_SECONDS = 0.02
# A longer limit does not make the search's last gain any more recent.
_LONGEST_PLAN_SECONDS = 60


@tunable("order_proving")
class OrderProvingTuning(NamedTuple):
    """Customization: how the provers share the cores."""

    most_tasks: Several = 100
    """`auto` runs them on so many tasks in 10 seconds, and on slowly more with more time."""
    stale_share: Share = 0.05
    """The search gives up its last cores after this share of the time without a better schedule."""
    minor_share: Share = 0.08
    """The turns of one that is not favoured, as a share of a favoured one's."""
    parts_per_task: Positive = 1.0
    """Parts are favoured until so many in a row have not improved the schedule."""
    shift: Weight = 0.8
    """How far a part of the branch and bound may move the other tasks, in mean task times."""
    tree_part_work: Positive = 6.0
    """Its work, in that of a part that clause learning solves."""
    holding_reach: Positive = 7.0
    """Branch and bound is favoured while its gap is at most so many times the holding cost."""


class _Turn(IntEnum):
    CLAUSES = 0
    PARTS = 1
    TREE = 2


def refute(orders: IndexedOrders, run: TaskRun) -> None:
    _prove(orders, run, beside_search=False)


def prove_alongside(orders: IndexedOrders, run: TaskRun) -> bool:
    """Beside the search. False if the instance is too large, or has too many digits."""
    if orders.tasks > reach(run, run.tuning(OrderProvingTuning).most_tasks):
        return False
    with compiling_ahead(kernel_call(True), 1 if run.budget.repeatable else run.budget.workers):
        wait_for_a_schedule(run)
        _prove(orders, run, beside_search=True)
    return run.details.pop("unproven", None) is None


def _prove(orders: IndexedOrders, run: TaskRun, *, beside_search: bool) -> None:
    if (bounding := prepare_bounding(subject := OrdersSubject(orders, run.best.step), run)) is None:
        return
    count = 1 if run.budget.repeatable else run.budget.workers
    tree = BranchAndBound.of(subject, run)
    threads = [_Thread(bounding, tree, rank) for rank in range(count)]
    steps = [own.step_beside_search if beside_search else own.step for own in threads]
    relax = cache(partial(lagrangian.raise_bound, orders, run))
    if run.budget.repeatable:
        while going(bounding, threads[0].other_work):
            threads[0].step()
        if not (tree or run.best.closed):
            relax()
        return

    def lead() -> None:
        if tree is None and run.budget.elapsed > _patience(run):
            relax()
        steps[0]()

    on_threads(bounding, [lead, *steps[1:]])


def _patience(run: TaskRun) -> float:
    seconds = min(run.budget.time_limit, _LONGEST_PLAN_SECONDS)
    return run.tuning(OrderProvingTuning).stale_share * seconds


class _TreeParts(PartSearch):
    """Parts for the branch and bound. The other tasks keep their options, and about their times."""

    def __init__(
        self, bounding: DestructiveBounding[Any], rng: np.random.Generator, dive: Dive
    ) -> None:
        super().__init__(bounding, rng)
        self._dive, self._time = dive, float(np.mean(bounding.subject.tasks.shortest))

    def _solve(self, free: list[int], work: float) -> bool:
        tuning = self._run.tuning(OrderProvingTuning)
        shift = math.ceil(self._time * tuning.shift * self._rng.uniform(0.5, 1.5))
        solved = self._dive.solve_part(self._current, free, shift, tuning.tree_part_work * work)
        self._cost = self._subject.steps(self._run.best.objective)
        self._current = self._subject.to_timetable(self._run.best.solution)
        return solved


class _Thread:
    def __init__(
        self,
        bounding: DestructiveBounding[CustomizationSolution],
        tree: BranchAndBound | None,
        rank: int,
    ) -> None:
        self._run, self._tree, self._rank = bounding.run, tree, rank
        self._tuning = self._run.tuning(OrderProvingTuning)
        self._most_in_vain = self._tuning.parts_per_task * bounding.subject.tasks.operations
        self._attempt, self._dive = Attempt(bounding, PROVING + rank), tree and Dive(tree)
        (rng,) = self._run.rng.spawn(1)
        self._parts = PartSearch(bounding, rng)
        self._tree_parts = self._dive and _TreeParts(bounding, rng, self._dive)
        self._owed = np.zeros(len(_Turn))
        self._best, self._holding, self._parts_in_vain = math.inf, 0.0, 0
        self.other_work = 0.0
        """Roughly, beside that of clause learning."""

    def step_beside_search(self) -> None:
        """Half the cores are the search's for as long as the schedule improves."""
        run, budget, began = self._run, self._run.budget, self._run.budget.elapsed
        stale = began - run.best.improved_at > _patience(run)
        if not (stale or 2 * self._rank < budget.workers):
            run.wait(_IDLE_SECONDS)
            return
        with run.cores.reserve():
            self.step()
        if budget.workers == 1 and not stale:
            run.wait(budget.elapsed - began)

    def step(self) -> None:
        """The turn of the one that is furthest behind its share."""
        shares = self._shares()
        self._owed += shares / shares.sum()
        self._owed[turn := int(self._owed.argmax())] -= 1
        if turn == _Turn.PARTS:
            by_tree = self._parts_in_vain % 2 and self._favours_tree()
            (self._tree_parts if by_tree and self._tree_parts else self._parts).step()
            self._parts_in_vain, self.other_work = self._parts_in_vain + 1, self.other_work + SLICE
        elif turn == _Turn.TREE and self._dive and self._dive.step(SLICE):
            self.other_work += SLICE
        else:
            self._attempt.step()

    def _shares(self) -> Array:
        run = self._run
        if run.best.objective < self._best and (solution := run.best.solution):
            self._best, self._parts_in_vain = run.best.objective, 0
            self._holding = run.check(solution).details["costs"]["holding"]
        by_tree = self._favours_tree()
        favoured = not by_tree, self._parts_in_vain < self._most_in_vain, by_tree
        shares: Array = np.where(favoured, 1, self._tuning.minor_share)
        shares[_Turn.TREE] *= self._tree is not None
        return shares

    def _favours_tree(self) -> bool:
        reach = self._tuning.holding_reach * self._holding
        return self._tree is not None and self._tree.gap() <= reach
