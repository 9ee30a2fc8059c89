"""Paper B's ``ga``, ``pso`` and ``ga-pso``, for any problem made of orders with chains of tasks.

A chromosome is a list of order numbers, in which the k-th mention of an order stands for its k-th
task. The paper does not say how options are encoded: here one more gene follows for each task
that has a choice.
"""

import random
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from deap import tools
from pydantic import Field

from chainsched.core.numbers import Array
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.heuristics.loops.gaps import Tasks
from chainsched.heuristics.loops.genetic import (
    Breeding,
    Chromosome,
    Tracker,
    crossing,
    run_ga,
    swap_two,
)
from chainsched.heuristics.loops.swarm import Flight, run_pso


class SharedParameters(Parameters):
    population: int = Field(default=20, ge=2, le=10_000, description="chromosomes or particles")
    decoder: Literal["fill", "append"] = Field(
        default="fill", description="fill: a task takes the first idle spell that fits; or append"
    )


class GaParameters(SharedParameters):
    generations: int | None = Field(default=300, ge=0, description="the GA's limit; null for none")
    crossover: float = Field(
        default=0.7, ge=0, le=1, description="probability of one-point crossover"
    )
    mutation: float = Field(default=0.05, ge=0, le=1, description="probability of swap mutation")


class PsoParameters(SharedParameters):
    flights: int | None = Field(
        default=100, ge=0, description="the swarm's iterations; null for no limit"
    )
    inertia: float = Field(default=1.6, ge=0, description="the inertia weight W")
    c1: float = Field(default=2.0, ge=0, description="the pull of a particle's own best")
    c2: float = Field(default=2.0, ge=0, description="the pull of the swarm's best")


class HybridParameters(GaParameters, PsoParameters):
    pass


def tasks_in_sequence(orders: Array) -> Array:
    """The tasks that a list of order numbers stands for. Tasks are numbered order by order."""
    tasks = np.empty(len(orders), np.uint32)
    tasks[np.argsort(orders, kind="stable")] = np.arange(len(orders))
    return tasks


class Repetition:
    """``cost`` and ``build`` take the sequence of tasks and each task's option."""

    def __init__(
        self,
        run: Run[Any],
        order_of: Array,
        option_first: Array,
        cost: Callable[[Array, Array], float],
        build: Callable[[Array, Array], Any],
        tasks: Tasks,
        parameters: SharedParameters,
    ) -> None:
        self._tasks = tasks if parameters.decoder == "fill" else None
        self._rng, self._order_of, self._option_first = run.rng, order_of, option_first
        self._needed = np.bincount(order_of)
        counts = np.diff(option_first)
        self._choosers = np.flatnonzero(counts > 1)
        self._upper = np.append(
            np.full(len(order_of), len(self._needed) - 1), counts[self._choosers] - 1
        )
        self._tracker = Tracker(
            run,
            lambda genes: cost(*self._decode(genes)),
            lambda best: run.offer(best.cost, lambda: build(*self._decode(best))),
        )

    def _decode(self, genes: list[int]) -> tuple[Array, Array]:
        values, tasks = np.array(genes), len(self._order_of)
        option = self._option_first[:-1].copy()
        option[self._choosers] += values[tasks:]
        sequence = tasks_in_sequence(values[:tasks])
        return (self._tasks.filled(sequence, option) if self._tasks else sequence), option

    def _random(self) -> Array:
        options = self._rng.integers(self._upper[len(self._order_of) :] + 1)
        return np.append(self._rng.permutation(self._order_of), options)

    def repair(self, genes: Array) -> list[int]:
        """Round, remove surplus numbers at random, and fill the gaps with the missing ones."""
        genes[:] = genes.round()
        orders = genes[: len(self._order_of)].astype(int)
        counts = np.bincount(orders, minlength=len(self._needed))
        places = np.lexsort((self._rng.random(len(orders)), orders))
        mention = np.arange(len(orders)) - np.repeat(np.cumsum(counts) - counts, counts)
        surplus = places[mention >= self._needed[orders[places]]]
        missing = np.repeat(np.arange(len(counts)), np.maximum(0, self._needed - counts))
        genes[surplus] = self._rng.permutation(missing)
        repaired: list[int] = genes.astype(int).tolist()
        return repaired

    def _mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        for child in tools.cxOnePoint(first, second):
            child[:] = self.repair(np.array(child))
        return first, second

    def _mutate(self, chromosome: Chromosome) -> tuple[Chromosome]:
        if len(self._choosers):
            gene = random.randrange(len(self._order_of), len(chromosome))
            chromosome[gene] = random.randint(0, int(self._upper[gene]))
        return swap_two(chromosome, len(self._order_of))

    def _evolve(self, initial: list[Chromosome], parameters: GaParameters) -> None:
        breeding = Breeding(
            tools.selRoulette,
            crossing(self._mate),
            self._mutate,
            parameters.crossover,
            parameters.mutation,
        )
        run_ga(self._tracker, initial, breeding, parameters.generations)
        self._tracker.publish()

    def ga(self, parameters: GaParameters) -> None:
        self._evolve(
            [Chromosome(self._random().tolist()) for _ in range(parameters.population)], parameters
        )

    def pso(self, parameters: PsoParameters) -> list[Chromosome]:
        positions = np.array([self._random() for _ in range(parameters.population)], float)
        flight = Flight(self.repair, self._upper, parameters.inertia, parameters.c1, parameters.c2)
        swarm = run_pso(self._tracker, positions, flight, parameters.flights)
        self._tracker.publish()
        return swarm

    def ga_pso(self, parameters: HybridParameters) -> None:
        self._evolve(self.pso(parameters), parameters)
