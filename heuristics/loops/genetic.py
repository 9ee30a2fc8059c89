"""The papers' generational genetic algorithm, on DEAP. Each paper supplies its own operators."""

import copy
import math
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from deap import algorithms, base, tools

from chainsched.core.run import Run
from chainsched.heuristics.loops.individuals import History


class _Reciprocal(base.Fitness):  # type: ignore[misc]
    """One over the cost: DEAP's roulette assumes that more is better."""

    weights = (1.0,)


class Chromosome(list[int]):
    def __init__(self, genes: Iterable[int]) -> None:
        super().__init__(genes)
        self.fitness = _Reciprocal()
        self.cost = math.inf

    def rate(self, cost: float) -> None:
        self.cost = cost
        self.fitness.values = (1 / max(cost, 1e-12),)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Chromosome":
        twin = Chromosome(self)
        twin.cost, twin.fitness.wvalues = self.cost, self.fitness.wvalues
        return twin


class Tracker:
    """Rates chromosomes, keeps the best, and knows when a paper's method is to stop."""

    def __init__(
        self,
        run: Run[Any],
        cost: Callable[[list[int]], float],
        on_best: Callable[[Chromosome], object] = lambda best: None,
    ) -> None:
        self.run, self._cost, self._on_best = run, cost, on_best
        self.hall = tools.HallOfFame(1)
        self.history = History()
        self.generation = self.improved_at = self.evaluations = 0

    @property
    def best(self) -> Chromosome:
        best: Chromosome = self.hall[0]
        return best

    def rate(self, population: Iterable[Chromosome]) -> list[Chromosome]:
        """The population with costs. When time runs out it is cut short, but never to nothing."""
        rated: list[Chromosome] = []
        for chromosome in population:
            if not chromosome.fitness.valid:
                if rated and self.run.finished():
                    break
                if self.hall and self.run.budget.spent:
                    return [copy.deepcopy(self.best)]
                chromosome.rate(self._cost(chromosome))
                self.evaluations += 1
                self.run.budget.count()
                if not self.hall or chromosome.fitness > self.best.fitness:
                    self.hall.update([chromosome])
                    self.improved_at = self.generation
                    self._on_best(self.best)
            rated.append(chromosome)
        return rated

    def advance(self, until: float, stall: int | None = None) -> bool:
        """Begin the next generation, unless a limit is reached."""
        stalled = stall is not None and self.generation - self.improved_at >= stall
        if stalled or self.generation >= until or self.run.finished(self.generation):
            return False
        self.generation += 1
        return True

    def record(self, population: list[Chromosome], **more: Any) -> None:
        self.history.record(self.generation, population, **more)

    def publish(self) -> None:
        self.run.details.update(
            generations=self.generation,
            converged_at=self.improved_at,
            evaluations=self.evaluations,
            history=[dict(row) for row in self.history.logbook],
        )


@dataclass(frozen=True)
class Breeding:
    """DEAP-style operators, which change chromosomes in place and return them."""

    select: Callable[[list[Chromosome], int], list[Chromosome]]
    mate: Callable[[Chromosome, Chromosome], tuple[Chromosome, Chromosome]]
    mutate: Callable[[Chromosome], tuple[Chromosome]]
    crossover: float
    mutation: float

    def next_generation(self, population: list[Chromosome], tracker: Tracker) -> list[Chromosome]:
        """The offspring, with the old generation's best in place of their worst."""
        toolbox = base.Toolbox()
        toolbox.register("mate", self.mate)
        toolbox.register("mutate", self.mutate)
        parents = self.select(population, len(population))
        offspring = tracker.rate(algorithms.varAnd(parents, toolbox, self.crossover, self.mutation))
        worst = max(range(len(offspring)), key=lambda index: offspring[index].cost)
        offspring[worst] = min((*population, *offspring), key=lambda chromosome: chromosome.cost)
        return offspring


def run_ga(
    tracker: Tracker,
    initial: Iterable[Chromosome],
    breeding: Breeding,
    generations: int | None,
    stall: int | None = None,
) -> None:
    population = tracker.rate(initial)
    until = math.inf if generations is None else tracker.generation + generations
    if not tracker.generation:
        tracker.record(population)
    while tracker.advance(until, stall):
        population = breeding.next_generation(population, tracker)
        tracker.record(population)


def swap_two(chromosome: Chromosome, length: int | None = None) -> tuple[Chromosome]:
    """Exchange two of the first ``length`` genes."""
    first, second = (random.randrange(length or len(chromosome)) for _ in range(2))
    chromosome[first], chromosome[second] = chromosome[second], chromosome[first]
    return (chromosome,)


def crossing(
    operator: Callable[..., tuple[Chromosome, Chromosome]],
) -> Callable[[Chromosome, Chromosome], tuple[Chromosome, Chromosome]]:
    """DEAP's crossovers need two genes; with one there is nothing to cross."""
    return lambda first, second: operator(first, second) if len(first) > 1 else (first, second)
