"""Paper A's genetic algorithm (Zheng and Hu, 2011).

Layer 1 is each job's order of operations, which fixed routing holds to the listed one. Layer 2 is
the machine for each place in layer 1. Machines serve jobs in the order they become ready.
"""

import random
from collections.abc import Callable
from typing import Any

import numpy as np
from deap import tools
from pydantic import Field

from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.heuristics.loops.genetic import Breeding, Chromosome, Tracker, run_ga
from chainsched.heuristics.shop.papers.routing import Router
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import REPORTING, takes
from chainsched.problems.tasks.timetable import Timetable


class TwoLayerParameters(Parameters):
    population: int = Field(default=40, ge=2, le=10_000, description="chromosomes")
    generations: int | None = Field(
        default=35, ge=0, description="the paper's limit; null for none"
    )
    crossover: float = Field(default=0.85, ge=0, le=1, description="probability of crossover")
    mutation: float = Field(default=0.15, ge=0, le=1, description="probability of inversion")


@takes(*REPORTING)
def two_layer_ga(shop: IndexedShop, run: Run[ShopSolution], parameters: TwoLayerParameters) -> None:
    def offer(timetable: Timetable) -> None:
        run.offer(shop.scale.units(timetable.makespan), lambda: shop.to_solution(timetable))

    TwoLayers(shop).evolve(run, parameters, offer).publish()


class TwoLayers:
    """A chromosome is layer 1 followed by layer 2."""

    def __init__(self, shop: IndexedShop) -> None:
        self._shop, self._router = shop, Router(shop)
        self._counts = self._router.counts.tolist()
        self._segments = [shop.operations_of(job) for job in range(shop.jobs)]

    def evolve(
        self, run: Run[Any], parameters: TwoLayerParameters, on_best: Callable[[Timetable], None]
    ) -> Tracker:
        tracker = Tracker(
            run,
            lambda genes: self._shop.scale.units(self.decode(genes).makespan),
            lambda best: on_best(self.decode(best)),
        )
        initial = (self.create() for _ in range(parameters.population))
        breeding = Breeding(
            tools.selRoulette, self.mate, self.mutate, parameters.crossover, parameters.mutation
        )
        run_ga(tracker, initial, breeding, parameters.generations)
        return tracker

    def decode(self, genes: list[int]) -> Timetable:
        route, by_place = np.array(genes).reshape(2, -1)
        choice = np.empty_like(by_place)
        choice[route] = by_place
        return self._router.schedule(route, choice)

    def create(self) -> Chromosome:
        size = self._shop.operations
        route = [op for segment in self._segments for op in random.sample(segment, len(segment))]
        return self._repair(Chromosome(route + [max(self._counts)] * size))

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        """Exchange both layers' genes before a random point in each job's segment."""
        for segment in self._segments:
            cut = random.randint(segment.start, segment.stop - 1)
            for offset in (0, self._shop.operations):
                part = slice(offset + segment.start, offset + cut)
                first[part], second[part] = second[part], first[part]
        return self._repair(first), self._repair(second)

    def mutate(self, chromosome: Chromosome) -> tuple[Chromosome]:
        size = self._shop.operations
        for layer in (slice(0, size), slice(size, None)):
            (chromosome[layer],) = tools.mutInversion(chromosome[layer])
        return (self._repair(chromosome),)

    def _repair(self, genes: Chromosome) -> Chromosome:
        """Complete each job's legal prefix at random, then redraw machines that do not exist."""
        size = self._shop.operations
        if not self._shop.open:
            genes[:size] = range(size)
        for segment in self._segments if self._shop.open else ():
            unused = set(segment)
            for place in segment:
                if genes[place] not in unused:
                    genes[place : segment.stop] = random.sample(sorted(unused), len(unused))
                    break
                unused.remove(genes[place])
        for place in range(size):
            if genes[size + place] >= self._counts[genes[place]]:
                genes[size + place] = random.randrange(self._counts[genes[place]])
        return genes
