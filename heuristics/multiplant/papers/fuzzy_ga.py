"""Paper D's genetic algorithm around the fuzzy decoder."""

import random
from typing import Any, Literal

import numpy as np
from deap import tools
from pydantic import Field

from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.heuristics.loops.genetic import (
    Breeding,
    Chromosome,
    Tracker,
    crossing,
    run_ga,
    swap_two,
)
from chainsched.heuristics.multiplant.decoder import MultiplantDecoder
from chainsched.problems.multiplant.indexed import IndexedPlants


class FuzzyParameters(Parameters):
    crossover: Literal["pmx", "order", "cycle", "uniform"] = Field(
        default="pmx", description="pmx (partially matched), order, cycle or uniform"
    )
    mutation: Literal["inversion", "exchange"] = Field(
        default="exchange", description="inversion or exchange"
    )
    population: int = Field(default=50, ge=2, le=10_000, description="chromosomes")
    generations: int | None = Field(default=200, ge=0, description="the limit; null for none")
    crossover_rate: float = Field(default=0.8, ge=0, le=1, description="probability of crossover")
    mutation_rate: float = Field(default=0.2, ge=0, le=1, description="probability of mutation")
    theorem: bool = Field(default=True, description="limit D4 and D5 to a list's first orders")


def cycle_crossover(first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
    """Exchange one cycle of places, so that every gene keeps a place it had in a parent."""
    place_in_first = {gene: place for place, gene in enumerate(first)}
    cycle = [random.randrange(len(first))]
    while (following := place_in_first[second[cycle[-1]]]) != cycle[0]:
        cycle.append(following)
    for place in cycle:
        first[place], second[place] = second[place], first[place]
    return first, second


CROSSOVERS = {
    "pmx": tools.cxPartialyMatched,
    "order": tools.cxOrdered,
    "cycle": cycle_crossover,
    "uniform": lambda first, second: tools.cxUniformPartialyMatched(first, second, 0.5),
}
MUTATIONS = {"inversion": tools.mutInversion, "exchange": swap_two}


def fuzzy_ga(plants: IndexedPlants, run: Run[Any], parameters: FuzzyParameters) -> None:
    decoder = MultiplantDecoder(plants, parameters.theorem)

    def offer(best: Chromosome) -> None:
        if best.cost < decoder.unplaced_cost:
            run.offer(best.cost, lambda: decoder.solution(best))

    tracker = Tracker(run, decoder.cost, offer)
    breeding = Breeding(
        lambda population, count: tools.selTournament(population, count, 2),
        crossing(CROSSOVERS[parameters.crossover]),
        MUTATIONS[parameters.mutation],
        parameters.crossover_rate,
        parameters.mutation_rate,
    )
    initial = (
        Chromosome(run.rng.permutation(decoder.length).tolist())
        for _ in range(parameters.population)
    )
    run_ga(tracker, initial, breeding, parameters.generations)
    tracker.publish()
    counts = np.bincount(decoder.decode(tracker.best)[1].decision, minlength=6).tolist()
    run.details["decisions"] = {f"D{number}": counts[number] for number in range(1, 6)}
