"""Paper C's hybrid genetic algorithm: jobs by longest total time, machines by evolution."""

import graphlib
import random
from itertools import pairwise

import numpy as np
from deap import tools
from pydantic import Field

from chainsched.core.errors import MethodError
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.heuristics.loops.genetic import Breeding, Chromosome, Tracker, crossing, run_ga
from chainsched.heuristics.shop.papers.routing import Router
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import REPORTING, takes
from chainsched.problems.tasks.timetable import Timetable


class LptParameters(Parameters):
    sort: bool = Field(
        default=True, description="longest job first; false gives the paper's baseline"
    )
    population: int = Field(default=100, ge=2, le=10_000, description="chromosomes")
    generations: int | None = Field(
        default=100, ge=0, description="the paper's limit; null for none"
    )
    crossover: float = Field(
        default=1.0, ge=0, le=1, description="probability of one-point crossover"
    )
    mutation: float = Field(
        default=0.5, ge=0, le=1, description="probability of resetting one gene"
    )


@takes(*REPORTING)
def lpt_ga(shop: IndexedShop, run: Run[ShopSolution], parameters: LptParameters) -> None:
    """The chromosome is the matrix of machine numbers, row by row in the order of the jobs."""
    if shop.open or not _flows_one_way(shop):
        raise MethodError(
            "lpt-ga needs a hybrid flow shop: fixed routing, one cell for each operation, "
            "and jobs that pass the cells in one common order"
        )
    router = Router(shop)
    work = np.add.reduceat(shop.shortest, shop.job_first[:-1])
    jobs = np.argsort(-work, kind="stable") if parameters.sort else np.arange(shop.jobs)
    operations = np.array([op for job in jobs for op in shop.operations_of(job)])
    counts, route, gene_of = (
        router.counts[operations],
        np.arange(shop.operations),
        np.argsort(operations),
    )

    def decode(genes: list[int]) -> Timetable:
        return router.schedule(route, np.array(genes)[gene_of], jobs)

    def reset_one(chromosome: Chromosome) -> tuple[Chromosome]:
        gene = random.randrange(len(chromosome))
        chromosome[gene] = random.randrange(counts[gene])
        return (chromosome,)

    tracker = Tracker(
        run,
        lambda genes: shop.scale.units(decode(genes).makespan),
        lambda best: run.offer(best.cost, lambda: shop.to_solution(decode(best))),
    )
    breeding = Breeding(
        lambda population, count: tools.selTournament(population, count, 2),
        crossing(tools.cxOnePoint),
        reset_one,
        parameters.crossover,
        parameters.mutation,
    )
    initial = (Chromosome(run.rng.integers(counts).tolist()) for _ in range(parameters.population))
    run_ga(tracker, initial, breeding, parameters.generations)
    tracker.publish()


def _flows_one_way(shop: IndexedShop) -> bool:
    if any(len(times) > 1 for times in shop.times):
        return False
    stages: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for job in range(shop.jobs):
        for first, second in pairwise(shop.operations_of(job)):
            stages.add(*shop.times[second], *shop.times[first])
    try:
        stages.prepare()
    except graphlib.CycleError:
        return False
    return True
