"""Global-best particle swarm optimisation (Kennedy and Eberhart), over any encoding."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.loops.genetic import Chromosome, Tracker


class Flight(NamedTuple):
    """``land`` turns a position into genes. It may move the position, as a repair does."""

    land: Callable[[Array], list[int]]
    upper: Array
    inertia: float
    own_pull: float
    swarm_pull: float


def run_pso(
    tracker: Tracker,
    positions: Array,
    flight: Flight,
    iterations: int | None,
    stall: int | None = None,
) -> list[Chromosome]:
    """Positions stay within [0, upper] and velocities within ±upper.

    Returns each particle's best.
    """
    rng, upper = tracker.run.rng, flight.upper
    velocities = rng.uniform(-upper, upper, positions.shape)
    bests = swarm = tracker.rate(Chromosome(flight.land(position)) for position in positions)
    best_positions = positions.copy()
    tracker.record(swarm)
    while tracker.advance(math.inf if iterations is None else iterations, stall):
        leader = min(range(len(bests)), key=lambda index: bests[index].cost)
        velocities *= flight.inertia
        velocities += flight.own_pull * rng.random(positions.shape) * (best_positions - positions)
        velocities += (
            flight.swarm_pull * rng.random(positions.shape) * (best_positions[leader] - positions)
        )
        np.clip(velocities, -upper, upper, out=velocities)
        np.clip(positions + velocities, 0, upper, out=positions)
        swarm = tracker.rate(Chromosome(flight.land(position)) for position in positions)
        for index, particle in enumerate(swarm):
            if particle.cost < bests[index].cost:
                bests[index], best_positions[index] = particle, positions[index]
        tracker.record(swarm)
    return bests
