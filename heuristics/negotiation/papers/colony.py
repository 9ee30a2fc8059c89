"""An ant colony with a trail for each job and place."""

import math

import numpy as np

from chainsched.core.errors import MethodError
from chainsched.core.numbers import Array
from chainsched.heuristics.loops.genetic import Chromosome, Tracker
from chainsched.kernels.draws import random_state, uniform
from chainsched.kernels.jit import kernel

# The trails take memory for every pair of job and place.
_MAX_JOBS = 5000


def run_colony(
    tracker: Tracker, visibility: Array, ants: int, evaporation: float, stall: int | None
) -> None:
    """``visibility`` is each job's heuristic weight. Only the best order so far lays a trail."""
    size = len(visibility)
    if size > _MAX_JOBS:
        raise MethodError(
            f"aco keeps a trail for each job and place, and takes up to {_MAX_JOBS:,} jobs"
        )
    trail = np.full((size, size), 1 / size, np.float32)
    random, order = random_state(tracker.run.rng), np.arange(size)

    def walk() -> Chromosome:
        _walk(trail, visibility, order, random)
        return Chromosome(order.tolist())

    while True:
        tracker.record(tracker.rate(walk() for _ in range(ants)))
        trail *= 1 - evaporation
        trail[np.arange(size), tracker.best] += evaporation
        np.maximum(trail, 1 / size**2, out=trail)
        if not tracker.advance(math.inf, stall):
            return


@kernel
def _walk(trail: Array, visibility: Array, order: Array, random: Array) -> None:
    """Fill each place in turn, drawing from the jobs left by trail times appeal."""
    for place in range(len(order) - 1):
        total = 0.0
        for index in range(place, len(order)):
            total += trail[place, order[index]] * visibility[order[index]]
        left, index = total * uniform(random), place
        while index < len(order) - 1:
            left -= trail[place, order[index]] * visibility[order[index]]
            if left <= 0:
                break
            index += 1
        order[place], order[index] = order[index], order[place]
