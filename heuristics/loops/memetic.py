"""The memetic algorithm behind every problem's `search`.

Diversity is managed as by Constantino and Segura (Applied Intelligence 52, 2022): survivors must
keep a distance from each other that shrinks to nothing as the budget runs out, so the population
converges when time is up, whatever the limit.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import combinations
from typing import Generic, TypeVar

import numpy as np
from deap import base, tools

from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import Effort
from chainsched.heuristics.loops.individuals import Individual

G = TypeVar("G")
S = TypeVar("S")


class Operators(ABC, Generic[G, S]):
    """A problem's genomes and operators. Several threads call `initialise` and `breed` at once."""

    def __init__(self, run: Run[S], effort: Effort) -> None:
        self.run, self.effort = run, effort

    @abstractmethod
    def initialise(self, index: int, rng: np.random.Generator) -> Individual[G]:
        """An initial solution, after local search. The first should grow from the best known."""

    @abstractmethod
    def breed(self, first: G, second: G, rng: np.random.Generator) -> Individual[G]:
        """A child, after local search in the run's `slices`.

        A long one should `report` as it goes.
        """

    @abstractmethod
    def distance(self, first: G, second: G) -> float: ...

    @abstractmethod
    def offer(self, individual: Individual[G]) -> None:
        """Offer the individual to the run, if it is feasible."""

    def report(self, individual: Individual[G]) -> None:
        """Offer from a search thread, unless the threads' timing must not affect the result."""
        if not self.run.budget.repeatable:
            self.offer(individual)


def evolve(operators: Operators[G, S]) -> list[Individual[G]]:
    """Run until the budget ends, and return the survivors. One iteration is one child.

    Children are made on all cores but join the population in the order they were begun, which
    makes a run repeatable.
    """
    run, size = operators.run, operators.effort.population
    toolbox = base.Toolbox()
    toolbox.register("select", tools.selTournament, k=1, tournsize=2)
    toolbox.register("initialise", operators.initialise)
    toolbox.register("breed", operators.breed)
    population = _Population(operators)
    pending: deque[Future[Individual[G]]] = deque()
    begun = born = 0

    def begin(pool: ThreadPoolExecutor) -> Future[Individual[G]]:
        rng = run.rng.spawn(1)[0]
        members = population.members
        if begun < size or len(members) < 2:
            return pool.submit(toolbox.initialise, begun, rng)
        (first,) = toolbox.select(members)
        (second,) = toolbox.select([other for other in members if other is not first])
        return pool.submit(toolbox.breed, first.genome, second.genome, rng)

    workers = run.budget.workers
    with ThreadPoolExecutor(workers) as pool:
        while True:
            # One child more than there are workers, so that none waits for a slower one.
            while len(pending) < workers + (workers > 1) and not (begun and run.finished(begun)):
                pending.append(begin(pool))
                begun += 1
            if not pending:
                break
            child = pending.popleft().result()
            # Children cut short by a proof differ from run to run, and must not win a tie.
            if not run.best.closed:
                operators.offer(child)
            born += 1
            population.admit(child, run.budget.progress(born))
    run.details.update(children=run.details.get("children", 0) + born, population=size)
    return population.members


class _Population(Generic[G, S]):
    def __init__(self, operators: Operators[G, S]) -> None:
        self.members: list[Individual[G]] = []
        self._operators = operators
        self._size, self._diversity = operators.effort.population, operators.effort.diversity
        self._distance: dict[Individual[G], dict[Individual[G], float]] = {}
        self._first_spacing: float | None = None

    def admit(self, child: Individual[G], progress: float) -> None:
        self._distance[child] = {}
        for member in self.members:
            distance = self._operators.distance(child.genome, member.genome)
            self._distance[child][member] = self._distance[member][child] = distance
        # In front, so that a child replaces an equally good twin and the search can drift.
        self.members.insert(0, child)
        if len(self.members) > self._size:
            loser = self._least_useful(self._spacing(progress))
            self.members.remove(loser)
            for other in self._distance.pop(loser):
                del self._distance[other][loser]

    def _spacing(self, progress: float) -> float:
        if self._first_spacing is None:
            distances = [self._distance[a][b] for a, b in combinations(self.members, 2)]
            self._first_spacing = self._diversity * sum(distances) / len(distances)
        return self._first_spacing * (1 - progress)

    def _least_useful(self, spacing: float) -> Individual[G]:
        """The member closest to a better one if any is too close, or else the worst."""
        ranked: list[Individual[G]] = tools.selBest(self.members, len(self.members))
        loser, closest = ranked[-1], math.inf
        for rank, member in enumerate(ranked[1:], 1):
            distance = min(self._distance[member][better] for better in ranked[:rank])
            if distance <= min(spacing, closest):
                loser, closest = member, distance
        return loser
