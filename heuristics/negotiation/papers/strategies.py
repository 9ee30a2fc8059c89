"""Paper E's algorithms for the distributor. None sees more than a `Distributor` does."""

from typing import Any

import numpy as np
from pydantic import Field

from chainsched.core.run import Run
from chainsched.heuristics.loops.genetic import Chromosome, Tracker, run_ga
from chainsched.heuristics.loops.swarm import Flight, run_pso
from chainsched.heuristics.negotiation.papers.coevolution import (
    Competition,
    Ecosystem,
    paper_breeding,
)
from chainsched.heuristics.negotiation.papers.colony import run_colony
from chainsched.heuristics.negotiation.protocol.distributor import Distributor, ProtocolParameters


class _Stalling(ProtocolParameters):
    stall: int | None = Field(
        default=50, ge=1, description="generations without gain; null to use all the time"
    )


class _Genetic(_Stalling):
    crossover: float = Field(
        default=0.7, ge=0, le=1, description="probability of one-point order crossover"
    )
    mutation: float = Field(default=0.3, ge=0, le=1, description="probability of swap mutation")
    pressure: float = Field(
        default=2.0, ge=1, le=2, description="the roulette's selection pressure"
    )


class GaParameters(_Genetic):
    population: int = Field(default=100, ge=2, le=10_000, description="chromosomes")


class CoevolutionParameters(_Genetic):
    populations: int = Field(default=2, ge=1, le=100, description="competing populations")
    population: int = Field(default=50, ge=2, le=10_000, description="the first size of each")
    merge: bool = Field(default=True, description="merge and split populations that dwindle")
    step: float = Field(
        default=0.1, gt=0, le=1, description="the Lotka–Volterra time of a generation"
    )
    nudge: float = Field(
        default=1.01, ge=1, le=10, description="raises the pressure on a middling population"
    )
    swing: float = Field(
        default=1.05, ge=1, le=10, description="raises it on the worse, and cuts it on the better"
    )


class PsoParameters(_Stalling):
    population: int = Field(default=100, ge=2, le=10_000, description="particles")
    inertia: float = Field(default=0.729, ge=0, description="the inertia weight")
    pull: float = Field(
        default=1.494, ge=0, description="the pull of a particle's and the swarm's best"
    )


class AcoParameters(_Stalling):
    population: int = Field(default=100, ge=1, le=10_000, description="ants")
    evaporation: float = Field(
        default=0.1, gt=0, lt=1, description="the share of trail lost each round"
    )
    beta: float = Field(
        default=1.0, ge=0, le=10, description="the power on the urgency of a due date"
    )


def _random_order(distributor: Distributor, run: Run[Any]) -> Chromosome:
    return Chromosome(run.rng.permutation(len(distributor.dates)).tolist())


def coevolution(distributor: Distributor, run: Run[Any], parameters: CoevolutionParameters) -> None:
    tracker = Tracker(run, distributor.cost)
    ecosystem = Ecosystem(
        tracker,
        lambda: _random_order(distributor, run),
        parameters.populations,
        parameters.population,
        parameters.merge,
        Competition(parameters.step, parameters.nudge, parameters.swing),
    )
    ecosystem.evolve(
        paper_breeding(parameters.crossover, parameters.mutation, parameters.pressure),
        parameters.stall,
    )
    tracker.publish()
    run.details["merges"] = ecosystem.merges
    run.details["coexistence"] = round(ecosystem.coexisting / max(1, tracker.generation), 3)


def ga(distributor: Distributor, run: Run[Any], parameters: GaParameters) -> None:
    tracker = Tracker(run, distributor.cost)
    initial = (_random_order(distributor, run) for _ in range(parameters.population))
    breeding = paper_breeding(parameters.crossover, parameters.mutation, parameters.pressure)
    run_ga(tracker, initial, breeding, None, parameters.stall)
    tracker.publish()


def pso(distributor: Distributor, run: Run[Any], parameters: PsoParameters) -> None:
    """A position is a key for each job, and the jobs go by ascending key."""
    tracker, size = Tracker(run, distributor.cost), len(distributor.dates)
    flight = Flight(
        lambda keys: np.argsort(keys, kind="stable").tolist(),
        np.ones(size),
        parameters.inertia,
        parameters.pull,
        parameters.pull,
    )
    run_pso(tracker, run.rng.random((parameters.population, size)), flight, None, parameters.stall)
    tracker.publish()


def aco(distributor: Distributor, run: Run[Any], parameters: AcoParameters) -> None:
    tracker, due = Tracker(run, distributor.cost), distributor.book.due
    visibility = (1 / (due / (due.max() or 1) + 0.01)) ** parameters.beta
    run_colony(tracker, visibility, parameters.population, parameters.evaporation, parameters.stall)
    tracker.publish()
