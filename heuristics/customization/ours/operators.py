"""The memetic algorithm over task sequences and options."""

from contextlib import closing
from itertools import islice

import numpy as np

from chainsched.core.run import Run
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.customization.kernels import Genome
from chainsched.heuristics.customization.ours.annealing import Annealer
from chainsched.heuristics.customization.ours.blends import Blends
from chainsched.heuristics.customization.ours.rules import OrderRule
from chainsched.heuristics.customization.ours.timing import best_timing, needs_timing
from chainsched.heuristics.customization.tuning import OrderStartTuning
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import Timing

# What a trial of a rule costs: so many moves, and Python's part.
_RULE_MOVES, _RULE_OVERHEAD = 30, 50_000


def evolve_timings(
    decoder: CustomizationDecoder,
    run: Run[CustomizationSolution],
    parameters: SearchParameters,
    refining: bool = False,
) -> None:
    """Search until the budget ends. In ``refining``, each initial solution grows from the best."""
    evolve(_Schedules(decoder, run, parameters, refining))


class _Timed(Individual[Genome]):
    """A child at the cost of its best timing, which the decoder's delays often miss."""

    def __init__(self, genome: Genome, cost: float, timing: Timing) -> None:
        super().__init__(genome, cost)
        self.timing = timing


class _Schedules(Operators[Genome, CustomizationSolution]):
    def __init__(
        self,
        decoder: CustomizationDecoder,
        run: Run[CustomizationSolution],
        parameters: SearchParameters,
        refining: bool,
    ) -> None:
        self._annealer = Annealer(decoder.orders, run, parameters)
        super().__init__(run, self._annealer.effort)
        self._refining, self._tuning = refining, run.tuning(OrderStartTuning)
        self._decoder, self._orders, self._arrays = decoder, decoder.orders, decoder.orders.arrays
        self._holding, start = needs_timing(self._orders), run.best.solution
        self._known = None if start is None else self._orders.to_timing(start)
        if start is None:
            first = self._orders.first_timing()
            run.offer(self._orders.cost(first), lambda: self._orders.to_solution(first))

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        """From the best of a tuned rule, and of blends of earliest due date and least work."""
        if self._known is not None and (index == 0 or self._refining):
            known = self._decoder.genome(self._orders.sequence(self._known), self._known.option)
            return self._anneal(known, rng, self._annealer.tuning.warm)
        blends = Blends(self._decoder, rng, self._tuning)
        if blends.is_tight(best := blends.best(4)):
            best = min(best, self._by_tuned_rule(blends.cost(best), rng), key=blends.cost)
        self.report(Individual(best.copy(), blends.cost(best)))
        return self._anneal(best, rng, self._annealer.tuning.hot)

    def _by_tuned_rule(self, rival: float, rng: np.random.Generator) -> Genome:
        clock = self.run.with_budget(self.run.budget.part(self._tuning.rule_share))
        moves_each = _RULE_MOVES + _RULE_OVERHEAD / self._orders.tasks
        trials = int(self._tuning.rule_share * self.effort.moves / moves_each)
        with closing(clock.slices()) as turns:
            return OrderRule(self._decoder).tuned(islice(turns, trials), rival, rng, self._tuning)

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        """One parent's first tasks, then the rest as in the other."""
        head = first.sequence[: rng.integers(len(first.sequence) + 1)]
        early = np.zeros(len(first.sequence), bool)
        early[head] = True
        child = Genome(
            np.append(head, second.sequence[~early[second.sequence]]),
            np.where(early, first.choice, second.choice),
            np.where(early, first.delayed, second.delayed),
            first.weights.copy(),
        )
        # Only a budget that pays for many children can afford to start some of them hot.
        spread = 1.3 if self.effort.population > 2 else 0
        return self._anneal(child, rng, self._annealer.tuning.warm * 10 ** rng.uniform(0, spread))

    def _anneal(
        self, genome: Genome, rng: np.random.Generator, temperature: float
    ) -> Individual[Genome]:
        child = self._annealer.anneal(genome, temperature, rng, self.report)
        if not self._holding:
            return child
        with closing(self.run.slices()) as slices:
            timing = best_timing(self._orders, self._decoder.timing(child.genome), slices)
        return child if timing is None else _Timed(child.genome, self._orders.cost(timing), timing)

    def distance(self, first: Genome, second: Genome) -> float:
        one, two = self._decoder.timing(first), self._decoder.timing(second)
        moved = np.abs(one.start - two.start).sum() / (self._arrays.time.mean() or 1)
        return float(moved + np.count_nonzero(one.option != two.option))

    def offer(self, individual: Individual[Genome]) -> None:
        def build() -> CustomizationSolution:
            timed = isinstance(individual, _Timed) and individual.timing
            return self._orders.to_solution(timed or self._decoder.timing(individual.genome))

        self.run.offer(individual.cost, build)
