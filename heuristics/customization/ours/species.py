"""The memetic algorithm over task sequences and options."""

from contextlib import closing
from itertools import islice

import numpy as np

from chainsched.core.run import Run
from chainsched.heuristics.customization import kernels
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.customization.kernels import Genome, Work
from chainsched.heuristics.customization.ours.blends import Blends
from chainsched.heuristics.customization.ours.rules import OrderRule
from chainsched.heuristics.loops.effort import (
    Effort,
    SearchParameters,
    between,
    cooling,
    plan_effort,
)
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Species, evolve
from chainsched.kernels.draws import random_state
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import Timing

# Longer annealing of each child, against more children.
_MOVES_PER_TASK_SQUARED = 1
# Temperatures for founders, for children and at the end. Hotter roams further and settles later.
_HOT, _WARM, _COLD = 0.004, 0.002, 0.0002
# A founder may spend this share on tuning its rule. A trial costs so many moves, and Python's part.
_RULE_SHARE, _RULE_MOVES, _RULE_OVERHEAD = 0.5, 30, 50_000


def evolve_timings(
    decoder: CustomizationDecoder,
    run: Run[CustomizationSolution],
    parameters: SearchParameters,
    refining: bool = False,
) -> list[Timing]:
    """Search until the budget ends. Returns the survivors' timings, best first.

    In ``refining``, every founder grows from the run's best solution.
    """
    orders = decoder.orders
    moves_per_second = 1e9 / (150 + 9 * orders.tasks)
    effort = plan_effort(
        run, parameters, moves_per_second, _MOVES_PER_TASK_SQUARED * orders.tasks**2
    )
    survivors = evolve(_Schedules(decoder, run, effort, refining))
    return [
        decoder.timing(member.genome)
        for member in sorted(survivors, key=lambda member: member.cost)
    ]


class _Schedules(Species[Genome, CustomizationSolution]):
    def __init__(
        self,
        decoder: CustomizationDecoder,
        run: Run[CustomizationSolution],
        effort: Effort,
        refining: bool,
    ) -> None:
        super().__init__(run, effort)
        self._refining = refining
        self._decoder, self._orders, self._arrays = decoder, decoder.orders, decoder.orders.arrays
        arrays, start = self._arrays, run.best.solution
        self._known = None if start is None else self._orders.to_timing(start)
        if start is None:
            first = self._orders.first_timing()
            run.offer(self._orders.cost(first), lambda: self._orders.to_solution(first))
        rate = (
            arrays.makespan_rate + arrays.tardiness_rate + arrays.holding_rate * arrays.cost.mean()
        )
        self._typical = float(rate * arrays.time.mean() + 0.1 * arrays.cost.mean()) or 1.0
        """The cost of delaying an average task by an average time."""

    def found(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        """From the best of a tuned rule, and of blends of earliest due date and least work."""
        if self._known is not None and (index == 0 or self._refining):
            known = self._decoder.genome(self._orders.sequence(self._known), self._known.option)
            return self._anneal(known, rng, _WARM)
        blends = Blends(self._decoder, rng)
        if blends.is_tight(best := blends.best(4)):
            best = min(best, self._by_tuned_rule(blends.cost(best), rng), key=blends.cost)
        self.report(Individual(best.copy(), blends.cost(best)))
        return self._anneal(best, rng, _HOT)

    def _by_tuned_rule(self, rival: float, rng: np.random.Generator) -> Genome:
        clock = self.run.with_budget(self.run.budget.part(_RULE_SHARE))
        moves_each = _RULE_MOVES + _RULE_OVERHEAD / self._orders.tasks
        trials = int(_RULE_SHARE * self.effort.moves / moves_each)
        with closing(clock.slices()) as turns:
            return OrderRule(self._decoder).tuned(islice(turns, trials), rival, rng)

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        """One parent's first tasks, then the rest as in the other."""
        head = first.sequence[: rng.integers(len(first.sequence) + 1)]
        early = np.zeros(len(first.sequence), bool)
        early[head] = True
        child = Genome(
            np.append(head, second.sequence[~early[second.sequence]]),
            np.where(early, first.choice, second.choice),
            np.where(early, first.delayed, second.delayed),
            first.pace.copy(),
        )
        # Only a budget that pays for many children can afford to melt some of them.
        spread = 1.3 if self.effort.population > 2 else 0
        return self._anneal(child, rng, _WARM * 10 ** rng.uniform(0, spread))

    def _anneal(self, genome: Genome, rng: np.random.Generator, heat: float) -> Individual[Genome]:
        arrays, work, random = self._arrays, Work.of(self._arrays), random_state(rng)
        cost = kernels.decode(arrays, genome, work)
        genomes, totals = (genome, genome.copy(), genome.copy()), np.array([cost, 0, cost])
        late_heat = _HOT * 10 ** rng.uniform(0, 1.2)
        for moves, progress in cooling(self.run, self.effort):
            temperature = self._typical * between(heat, _COLD, progress)
            late = self._typical * between(late_heat, _COLD, progress**1.5)
            kernels.anneal(arrays, genomes, work, totals, random, moves, temperature, late)
            if totals[kernels.BEST] < cost:
                cost = float(totals[kernels.BEST])
                self.report(Individual(genomes[1].copy(), cost))
        return Individual(genomes[1], cost)

    def distance(self, first: Genome, second: Genome) -> float:
        one, two = self._decoder.timing(first), self._decoder.timing(second)
        moved = np.abs(one.start - two.start).sum() / (self._arrays.time.mean() or 1)
        return float(moved + np.count_nonzero(one.option != two.option))

    def offer(self, individual: Individual[Genome]) -> None:
        self.run.offer(
            individual.cost,
            lambda: self._orders.to_solution(self._decoder.timing(individual.genome)),
        )
