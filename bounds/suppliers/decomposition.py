"""A proof by decomposition: enumerate the assignments, and refute one supplier's jobs in each."""

import threading
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import Field

from chainsched.bounds.shop.conflicts import WORK_PER_SECOND, ProverTuning, Verdict
from chainsched.bounds.shop.destructive import SLICE, SOURCE
from chainsched.bounds.shop.encoding.model import require_fit
from chainsched.bounds.suppliers import assignments
from chainsched.bounds.suppliers.assignments import MOST_JOBS, PARTS, Refuter, Stop, Suppliers, Tree
from chainsched.bounds.suppliers.ranking import Routes
from chainsched.bounds.suppliers.subject import SuppliersSubject
from chainsched.bounds.suppliers.subproblems import Findings, Subproblems
from chainsched.core.errors import ModelTooLargeError, RejectedSolutionError
from chainsched.core.run import Run
from chainsched.core.tuning import Factor, Share, tunable
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network

_MOST_OPERATIONS, _MOST_CELLS = 1000, 50
# Python's part of a step takes about as long as so much work.
_WORK_PER_CALL = 20_000

# A set is refuted within one slice, so more would delay the deadline.
_Effort = Annotated[int, Field(ge=1, le=10**7)]


@tunable("supplier_prover")
class DecompositionTuning(NamedTuple):
    """Suppliers: the proof that enumerates assignments."""

    effort: _Effort = 1_000_000
    """The branch and bound's work on a set of jobs, before the shop prover gets the set."""
    early_effort: _Effort = 10_000
    """With more than two suppliers, its work on a set while other jobs are still unassigned."""
    rising_share: Share = 0.1
    """The share of the work for lower trials, which raise the bound, while a proof is in reach."""
    optimism: Factor = 3.0
    """A proof is in reach if it is forecast at so many times the time left."""


def decomposes(network: Network) -> bool:
    """With a choice of cells, a set of jobs has no fixed loads, and too few sets are pruned."""
    shop, (suppliers, cells) = network.pooled, network.machines.shape
    small = shop.jobs <= MOST_JOBS and shop.operations <= _MOST_OPERATIONS and cells <= _MOST_CELLS
    if not small or suppliers == 1 or any(len(times) > 1 for times in shop.times):
        return False
    try:
        require_fit(shop, SuppliersSubject(network).cells, network.scale.step)
    except ModelTooLargeError:
        return False
    return True


@dataclass
class _Walk:
    """Through one part of the tree. It waits at an assignment while that has subproblems."""

    tree: Tree
    subproblems: Subproblems | None = None


@dataclass
class _Sweep:
    """One pass over all assignments. What is refuted stays so as the trial falls."""

    trial: int
    paused: list[_Walk] = field(default_factory=list)
    begun: int = 0
    ended: int = 0
    recent_work: float = 0
    recent_parts: float = 0

    def lower_trial(self, trial: int) -> None:
        """Parts get easier as it falls, so the earlier ones count less in the forecast."""
        if trial < self.trial:
            self.trial = trial
            self.recent_work /= 2
            self.recent_parts /= 2

    def forecast(self) -> float:
        """The seconds of one core that are still needed, if the current part is about to end."""
        each = self.recent_work / (self.recent_parts + 1)
        return each * (PARTS - self.ended) / WORK_PER_SECOND

    def has_work(self) -> bool:
        return bool(self.paused) or self.begun < PARTS


class Decomposition:
    """One sweep goes for the proof, and another raises the bound. The run must have a solution.

    Any thread may take a step. It needs a `Refuter` of its own.
    """

    def __init__(self, network: Network, run: Run[SuppliersSolution]) -> None:
        self._network, self.run, self._tuning = network, run, run.tuning(DecompositionTuning)
        self._subject = SuppliersSubject(network)
        self._suppliers, self._routes = Suppliers.of(network), Routes.of(network.pooled)
        self._findings, self._lock = Findings(network), threading.Lock()
        self._proof, self._rising = _Sweep(self._subject.window(self.run.best)[1]), _Sweep(-1)
        self.work = self.rising_work = 0
        self.out_of_memory = False

    def new_refuter(self) -> Refuter:
        # With two suppliers a set seldom comes up again, so a smaller one gets only the root node.
        early_effort = self._tuning.early_effort if len(self._network.names) > 2 else 1
        return Refuter.of(self._routes, early_effort, self._tuning.effort)

    def forecast(self) -> float:
        """The seconds of one core that the proof still needs. At first it is far too low."""
        return self._proof.forecast()

    def in_reach(self, seconds: float) -> bool:
        """Whether so many seconds of one core may give the proof."""
        return self.forecast() < self._tuning.optimism * seconds

    def step(self, refuter: Refuter, seconds: float) -> bool:
        """Work for one slice, with ``seconds`` of one core left. False if others have all parts."""
        with self._lock:
            if not (sweep := self._next_sweep(seconds)):
                return False
            walk = sweep.paused.pop() if sweep.paused else self._begin_part(sweep)
            walk.tree.cursor.trial = sweep.trial
        before = walk.tree.cursor.work
        if walk.subproblems:
            self._solve_subproblems(walk, walk.subproblems)
        else:
            self._enumerate(walk, refuter)
        with self._lock:
            self._account(sweep, walk, walk.tree.cursor.work - before)
        return True

    def _next_sweep(self, seconds: float) -> _Sweep | None:
        low, high = self._subject.window(self.run.best)
        if low > high:
            return None
        self._proof.lower_trial(high)
        self._aim_rising(low, high, seconds)
        due = self.rising_work < self._tuning.rising_share * self.work or not self.in_reach(seconds)
        sweeps = [self._rising, self._proof] if due and low < high else [self._proof]
        return next((sweep for sweep in sweeps if sweep.has_work()), None)

    def _aim_rising(self, low: int, high: int, seconds: float) -> None:
        """Take a third of the gap, and halve the stride while that is too hard."""
        rising = self._rising
        if not low <= rising.trial < high:
            self._rising = _Sweep(low + (high - low) // 3)
        elif rising.forecast() > self._tuning.rising_share * seconds:
            rising.lower_trial((low + rising.trial) // 2)

    def _begin_part(self, sweep: _Sweep) -> _Walk:
        sweep.begun += 1
        return _Walk(Tree.of(self._suppliers, sweep.begun - 1))

    def _enumerate(self, walk: _Walk, refuter: Refuter) -> None:
        tree, suppliers = walk.tree, self._suppliers
        tree.cursor.work += _WORK_PER_CALL
        stop = assignments.advance(suppliers, refuter, tree, int(tree.cursor.work + SLICE))
        if stop == Stop.ASSIGNMENT and not self._mark_late_supplier(tree):
            sets = tree.sets[suppliers.number.argsort()].tolist()
            walk.subproblems = Subproblems(sets, self._findings, self.run.tuning(ProverTuning))

    def _mark_late_supplier(self, tree: Tree) -> bool:
        """Whether the shop prover has refuted one of the sets."""
        for place, supplier in enumerate(self._suppliers.number.tolist()):
            if self._findings.refuted(supplier, int(tree.sets[place]), int(tree.cursor.trial)):
                tree.cursor.late = place
                return True
        return False

    def _solve_subproblems(self, walk: _Walk, subproblems: Subproblems) -> None:
        """A feasible assignment is a better solution, and is then tried again below that."""
        cursor, before = walk.tree.cursor, subproblems.work
        verdict = subproblems.advance(int(cursor.trial), SLICE / 3)
        cursor.work += subproblems.work - before + _WORK_PER_CALL
        if verdict == Verdict.FEASIBLE:
            solution = self._network.to_solution(subproblems.plan)
            if violations := self.run.submit(solution).violations:
                raise RejectedSolutionError(f"the prover's schedule is infeasible: {violations[0]}")
        elif verdict == Verdict.REFUTED:
            walk.subproblems = None
            self._mark_late_supplier(walk.tree)
        elif verdict == Verdict.OUT_OF_MEMORY:
            self.out_of_memory = True

    def _account(self, sweep: _Sweep, walk: _Walk, work: int) -> None:
        self.work += int(work)
        sweep.recent_work += work
        if sweep is not self._proof:
            self.rising_work += int(work)
        if walk.tree.cursor.depth >= 0:
            sweep.paused.append(walk)
            return
        sweep.ended += 1
        sweep.recent_parts += 1
        if sweep.ended == PARTS:
            self.run.raise_bound(float((sweep.trial + 1) * self._network.scale.step), SOURCE)
