"""Refutes rising trial values, each by branch and bound on a network of its own."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from chainsched.bounds.multiplant.lagrangian import CapacityRelaxation
from chainsched.bounds.multiplant.network import TOO_LARGE, Network, NetworkBuilder
from chainsched.bounds.multiplant.paths import Ascent, Labels, ascend, pruned
from chainsched.bounds.multiplant.tuning import PlantProverTuning
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import Array, rounding_slack
from chainsched.core.run import Run
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import Placement

SOURCE = "refutation"
NO_PLAN = "the prover showed that no plan meets all the constraints"

# Work is counted in visits to an arc by the shortest path, which take about two nanoseconds.
_WORK_PER_SLICE = 10**7
_CALL_WORK, _PRUNING_WORK, _BUILDING_WORK = 10**4, 20, 80
_MOST_PLACEMENTS = 10**6
# As a share of the bound. It stands in for the gap while the best plan is poor, or there is none.
_USUAL_GAP = 0.05
# A network of so few arcs costs less than the rest of a trial.
_FEW_ARCS = 20_000
# Another round is worth its time while pruning leaves less than this share of the arcs.
_SHRINKING = 0.8


class _Node(NamedTuple):
    """The plans in a network that use none of the ``banned`` columns."""

    bound: float
    network: Network
    multipliers: Array
    banned: Array | bool = False


class PlanProver:
    """Its generators pause after each kernel call, and yield the work that it did."""

    def __init__(self, relaxation: CapacityRelaxation, run: Run[MultiplantSolution]) -> None:
        self._plants, self._relaxation, self._run = relaxation.plants, relaxation, run
        self._tuning = run.tuning(PlantProverTuning)
        arrays = self._plants.arrays
        if self._plants.start_counts().sum() > _MOST_PLACEMENTS:
            raise ModelTooLargeError(f"the prover takes at most {_MOST_PLACEMENTS:,} placements")
        self._placements = self._plants.placements()
        self._reduced_cost, self._cheapest = relaxation.reduced_costs(self._placements)
        self._share = np.zeros(len(self._reduced_cost))
        loads = np.add.reduceat(arrays.loads, arrays.load_first[:-1])
        self._least_load = np.minimum.reduceat(loads, arrays.option_first[:-1])
        self._trial, self._final, self._arcs, self._work = relaxation.bound, False, 0, 0
        self._target = self._trial
        """What the current tree must refute. It rises to the trial value."""
        self._steps: Iterator[int] | None = None

    def forecast(self) -> float:
        """Roughly the arcs of the network that would prove the incumbent optimal."""
        floor = self._relaxation.bound
        if self._trial <= floor:
            return 0.0
        return self._arcs * ((self._last_trial() - floor) / (self._trial - floor)) ** 2

    @property
    def going(self) -> bool:
        """One iteration of the budget is one slice."""
        done = self._final and self.between_trials
        return not (done or self._run.finished(self._work // _WORK_PER_SLICE))

    @property
    def between_trials(self) -> bool:
        return self._steps is None

    def advance(self, slices: int) -> None:
        """Work for about so many slices, or to the end of a trial."""
        self._steps = self._steps or self._refute(self._next_trial())
        until = self._work + slices * _WORK_PER_SLICE
        for work in self._steps:
            self._work += work
            if self._work >= until or not self.going:
                return
        self._steps = None

    def _next_trial(self) -> float:
        floor, last, growth = self._relaxation.bound, self._last_trial(), self._tuning.growth
        lead = (self._trial - floor) * (growth**2 if self._arcs < _FEW_ARCS else growth)
        lead = lead or self._tuning.first_lead * min(last - floor, _USUAL_GAP * floor)
        self._final = not self._is_short_of(floor, lead, last)
        return last if self._final else floor + lead

    def _is_short_of(self, floor: float, lead: float, last: float) -> bool:
        """Rather than try a value just below the last, it is better to go there at once."""
        return floor < floor + lead and floor + lead * math.sqrt(self._tuning.growth) < last

    def _last_trial(self) -> float:
        """Once no plan costs this or less, the incumbent is optimal, or there is no plan at all."""
        best = self._run.best
        if math.isinf(best.objective):
            return self._relaxation.dearest * (1 + 1e-6) or 1.0
        margin = max(
            float(best.step) - 4 * rounding_slack(best.objective),
            rounding_slack(best.objective, best.step) / 2,
        )
        return best.objective - margin

    def _cutoff(self) -> float:
        return min(self._target, self._last_trial())

    def _allowance(self) -> float:
        return (self._cutoff() - self._relaxation.bound) * (1 + 1e-9)

    def _refute(self, trial: float) -> Iterator[int]:
        """Find the best plan that costs at most ``trial``, or show that there is none."""
        self._trial = self._target = trial
        root = yield from self._build()
        if root is not None:
            labels = Labels.sized_for(root.network)
            root = yield from self._tighten(root, labels, self._tuning.root_rounds)
        if root is not None:
            yield from self._raise_target(root, labels)
        if math.isinf(self._run.best.objective) and trial >= self._last_trial():
            self._run.declare_infeasible(NO_PLAN)
        else:
            self._run.raise_bound(self._cutoff(), SOURCE)

    def _build(self) -> Generator[int, None, _Node | None]:
        relaxation = self._relaxation
        builder = NetworkBuilder(
            self._plants,
            self._placements,
            self._reduced_cost,
            relaxation.multipliers,
            self._allowance(),
            self._tuning.most_arcs,
        )
        while not builder.finished:
            yield _CALL_WORK + _BUILDING_WORK * builder.add_period(self._allowance())
        network = builder.network()
        del builder
        self._arcs, multipliers = len(network.tail), np.append(self._cheapest, 0.0)
        yield _CALL_WORK + self._arcs
        kept = pruned(network, Labels.sized_for(network), multipliers, self._cutoff())
        yield _CALL_WORK + _PRUNING_WORK * self._arcs
        return kept and _Node(relaxation.bound, kept, multipliers)

    def _raise_target(self, root: _Node, labels: Labels) -> Iterator[int]:
        """A tree grows steeply with its cutoff, so one far above the optimum must be avoided."""
        self._run.raise_bound(root.bound, SOURCE)
        lead = self._tuning.first_lead * (self._cutoff() - self._relaxation.bound)
        while self._is_short_of(root.bound, lead, min(self._trial, self._last_trial())):
            self._target = root.bound + lead
            yield from self._branch_and_bound(root, labels)
            self._run.raise_bound(self._cutoff(), SOURCE)
            lead *= self._tuning.growth
        self._target = self._trial
        yield from self._branch_and_bound(root, labels)

    def _branch_and_bound(self, root: _Node, labels: Labels) -> Iterator[int]:
        """Depth first."""
        stack = [root]
        while stack:
            if sum(len(node.network.tail) for node in stack[1:]) > self._tuning.most_arcs:
                raise ModelTooLargeError(TOO_LARGE)
            if node := (yield from self._tighten(stack.pop(), labels, self._tuning.node_rounds)):
                stack += self._children(node)

    def _tighten(
        self, node: _Node, labels: Labels, rounds: int
    ) -> Generator[int, None, _Node | None]:
        """Improve the multipliers and prune by turns. None if no plan within the cutoff is left."""
        tuning, banned, bound = self._tuning, node.banned, node.bound
        ascent = Ascent.begin(node.multipliers, self._share, tuning.first_step)
        network = node.network._replace(cost=np.where(banned, np.inf, node.network.cost))
        del node
        while max(bound, ascent.progress.bound) <= self._cutoff():
            arcs = len(network.tail)
            kept = pruned(network, labels, ascent.multipliers, self._cutoff())
            yield _CALL_WORK + _PRUNING_WORK * arcs
            if kept is None:
                break
            network = kept
            if rounds <= 0 and len(network.tail) > _SHRINKING * arcs:
                return _Node(max(bound, ascent.progress.bound), network, ascent.multipliers)
            yield from self._ascend(network, labels, ascent)
            rounds -= 1
        return None

    def _ascend(self, network: Network, labels: Labels, ascent: Ascent) -> Iterator[int]:
        tuning, progress, arcs = self._tuning, ascent.progress, len(network.tail)
        at_once = max(1, _WORK_PER_SLICE // arcs)
        for done in range(0, tuning.steps, at_once):
            cutoff, steps = self._cutoff(), min(at_once, tuning.steps - done)
            aim = cutoff + tuning.overshoot * (cutoff - self._relaxation.bound)
            ascend(network, labels, ascent, steps, cutoff, aim, tuning)
            if progress.plan_cost < self._run.best.objective:
                self._offer(ascent.plan)
            yield _CALL_WORK + steps * arcs
            if progress.bound > self._cutoff():
                return

    def _children(self, node: _Node) -> list[_Node]:
        """Split one order's columns, by plant and start, where the paths disagree the most.

        The child with the greater share of the paths comes last.
        """
        network, orders = node.network, len(self._least_load)
        counts = np.bincount(network.order, minlength=orders + 1)[:orders]
        if not counts.all():
            return []
        by_order = np.argsort(network.order, kind="stable")[:-1]
        order, placement = network.order[by_order], network.placement[by_order]
        if len(placement) == orders:
            self._offer(placement)
            return []
        shares = np.append(0, np.cumsum(self._share[placement]))
        ends = np.cumsum(counts)
        before = shares[1:] - shares[ends - counts][order]
        after = shares[ends][order] - shares[1:]
        score = np.minimum(before, after) * self._least_load[order]
        score[ends - 1] = -math.inf
        split = int(score.argmax())
        own, early = network.order == order[split], np.arange(len(network.order)) <= by_order[split]
        children = [node._replace(banned=own & early), node._replace(banned=own & ~early)]
        return children if before[split] > after[split] else children[::-1]

    def _offer(self, chosen: Array) -> None:
        plants, placement = self._plants, Placement(*(c[chosen] for c in self._placements))
        if (plants.usage(*placement) <= plants.arrays.capacity).all():
            self._run.offer(plants.cost(placement), lambda: plants.to_solution(placement))
