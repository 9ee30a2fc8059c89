"""The makespan of a no-wait flow shop is the length of a tour through its jobs.

The distance from one job to another is the least time between their starts. One more city stands
for the empty shop, before the first job and after the last.
"""

import math
from contextlib import closing
from typing import Annotated, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Several, Share, tunable
from chainsched.heuristics.loops.effort import SearchParameters, between, cooling, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation import tours
from chainsched.heuristics.shop.ours.permutation.flow_shop import FlowShop
from chainsched.heuristics.shop.ours.permutation.timing import Step
from chainsched.heuristics.shop.ours.permutation.tours import NO_ARC, Assignment, Graph, Space
from chainsched.kernels.draws import random_state

S = TypeVar("S")

_MOST_JOBS = 2500  # The distances take 8 bytes for each pair.
_ARCS_A_SLICE = 10_000_000
_ROUNDING = 1e-6  # Times that ticks cannot state exactly leave each wait a tick or two of slack.


@tunable("tour_search")
class TourTuning(NamedTuple):
    """No-wait flow shops: annealing and edge assembly for the travelling salesman."""

    assignment_share: Share = 0.7
    """The most of the time for the assignment problem, which gives a bound and the neighbours."""
    neighbours: Annotated[int, Field(ge=1, le=50)] = 10
    """The successors that each job tries, by their reduced costs."""
    moves: Several = 200
    """A child's annealing moves for each job."""
    first_moves: Annotated[int, Field(ge=1, le=20)] = 10
    """An initial solution anneals so many times as long as a child."""
    hot: Positive = 0.5
    """An initial solution's first temperature, in mean reduced costs of the neighbours."""
    warm: Positive = 0.1
    """A child's first temperature."""
    cold: Positive = 0.03
    """The last temperature of every annealing."""
    cycles: Several = 50
    """The most cycles of its second parent that a child tries."""


def is_tour(shop: FlowShop[S]) -> bool:
    """The last job must be the last to complete, and so the final waits must be alike."""
    rigid = _slack(shop) <= _ROUNDING * shop.steps[Step.time].mean()
    alike = not np.ptp((shop.steps[Step.least_lag] - shop.steps[Step.time])[:, -1])
    others = shop.objective.has_sums or shop.has_releases
    return bool(rigid) and alike and not others and 2 < shop.jobs <= _MOST_JOBS


def _slack(shop: FlowShop[S]) -> int:
    """The most by which a job's wait can vary."""
    return int((shop.steps[Step.most_lag] - shop.steps[Step.least_lag])[:, :-1].max(initial=0))


def distances(shop: FlowShop[S]) -> Array:
    steps, kinds, flow = shop.steps, shop.setup_kind, shop.flow
    following = np.cumsum(steps[Step.least_lag], axis=1)
    starts = following - steps[Step.least_lag]
    leaves = np.where(steps[Step.blocking], following, starts + steps[Step.time])
    leaves = np.vstack([leaves, np.full(shop.stages, flow.now)])
    distance, by_stage = np.zeros((shop.jobs + 1, shop.jobs + 1), np.int64), starts.T.copy()
    for job, row in enumerate(distance):
        setups = flow.setups[kinds[job], kinds[:-1]].T if shop.has_setups else 0
        row[:-1] = (leaves[job, :, np.newaxis] + setups - by_stage).max(axis=0)
    distance[:-1, -1] = following[:, -1]
    np.fill_diagonal(distance, NO_ARC)
    return distance


def search_tours(
    shop: FlowShop[S], run: Run[S], parameters: SearchParameters, known: Array
) -> None:
    """``known`` is the best job order so far."""
    distance, tuning = distances(shop), run.tuning(TourTuning)
    assignment = _assigned(distance, run.with_budget(run.budget.part(tuning.assignment_share)))
    if not _slack(shop):
        least = sum(assignment.leaving_price.tolist()) + sum(assignment.entering_price.tolist())
        run.raise_bound(shop.tasks.costs.makespan * least, "assignment bound")
    if not run.finished():
        evolve(_Tours(shop, run, parameters, distance, assignment, known))


def _assigned(distance: Array, run: Run[S]) -> Assignment:
    """If time runs out the prices still give a bound, and the other cities get any successors."""
    assignment, waiting = Assignment.of(distance), list(range(len(distance)))
    with closing(run.slices()) as turns:
        for _ in turns:
            for _ in range(min(len(waiting), 1 + _ARCS_A_SLICE // distance.size)):
                tours.assign(distance, assignment, waiting.pop())
            if not waiting:
                break
    assignment.successor[waiting] = np.flatnonzero(assignment.predecessor < 0)
    return assignment


class _Tours(Operators[Array, S]):
    def __init__(
        self,
        shop: FlowShop[S],
        run: Run[S],
        parameters: SearchParameters,
        distance: Array,
        assignment: Assignment,
        known: Array,
    ) -> None:
        self._shop, self._tuning = shop, run.tuning(TourTuning)
        self._least_offered = math.inf
        count = min(self._tuning.neighbours, shop.jobs)
        speed = 1e9 / (40 + 6 * count)
        super().__init__(run, plan_effort(run, parameters, speed, self._tuning.moves * shop.jobs))
        neighbours, spread = np.zeros((len(distance), count), np.uint32), 0.0
        for city, row in enumerate(distance):
            reduced = row - assignment.entering_price
            # Ties are drawn, or else equal jobs would all have the same neighbours.
            shuffled = run.rng.permutation(len(row))
            neighbours[city] = shuffled[np.argpartition(reduced[shuffled], count - 1)[:count]]
            spread += float(reduced[neighbours[city]].mean() - reduced.min()) / len(distance)
        self._graph, self._spread = Graph(distance, neighbours), spread or 1.0
        self._assigned = assignment.successor.astype(np.uint32)
        self._known = np.zeros(len(distance), np.uint32)
        self._known[np.append(shop.jobs, known)] = np.append(known, shop.jobs)

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Array]:
        space = Space.of(len(self._known), random_state(rng))
        tour = (self._known if index == 1 else self._assigned).copy()
        first = Individual(tour, tours.patch(self._graph, space, tour))
        self.report(first)
        moves = self.effort.moves * self._tuning.first_moves
        annealed = self._annealed(first, space, moves, self._tuning.hot)
        return first if index < 2 and first.cost < annealed.cost else annealed

    def breed(self, first: Array, second: Array, rng: np.random.Generator) -> Individual[Array]:
        space, tour = Space.of(len(first), random_state(rng)), first.copy()
        with self.run.cores.use():
            length = tours.assemble(self._graph, space, tour, second, self._tuning.cycles)
        child = Individual(tour, length)
        annealed = self._annealed(child, space, self.effort.moves, self._tuning.warm)
        with self.run.cores.use():
            length = tours.assemble(self._graph, space, annealed.genome, tour, self._tuning.cycles)
        return Individual(annealed.genome, length) if length <= child.cost else child

    def _annealed(
        self, start: Individual[Array], space: Space, moves: int, first_temperature: float
    ) -> Individual[Array]:
        tour, length = start.genome.copy(), start.cost
        for step, progress in cooling(self.run, self.effort._replace(moves=moves), steps=8):
            temperature = self._spread * between(first_temperature, self._tuning.cold, progress)
            length = tours.anneal(self._graph, space, tour, step, temperature)
        return Individual(tour, length)

    def distance(self, first: Array, second: Array) -> float:
        return float(np.count_nonzero(first != second))

    def offer(self, individual: Individual[Array]) -> None:
        if individual.cost < self._least_offered:
            self._least_offered, tour = individual.cost, individual.genome.tolist()
            order = [tour[-1]]
            while len(order) < self._shop.jobs:
                order.append(tour[order[-1]])
            self._shop.offer(np.array(order), self.run)
