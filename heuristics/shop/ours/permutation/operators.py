"""A flow shop's search: job orders first, and then any order on each machine."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple, TypeVar

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Few, Positive, Probability, Several, Share, Weight, tunable
from chainsched.heuristics.loops.effort import Effort, SearchParameters, between, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation.orders import JobOrders
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")


@tunable("permutation_search")
class PermutationTuning(NamedTuple):
    """Flow shops: beam search and iterated greedy over one job order for all machines."""

    insertions: Positive = 60.0
    """A child's insertions, for each pair of jobs. More leaves fewer children."""
    fewest_children: Several = 8
    """Children are shortened until each worker has time for so many."""
    enough_children: Several = 60
    """Job orders get the time for so many children. Tabu search has the rest."""
    most_share: Share = 0.8
    """The largest share of the time that job orders get."""
    least_idle_weight: Positive = 0.004
    """No one weight of idle time suits every shop, so each beam draws its own from this up."""
    most_idle_weight: Positive = 0.06
    """The other end of the range from which a beam draws its weight of idle time."""
    beam_share: Probability = 0.8
    """The share of a child's effort for a beam, whose node costs about one insertion."""
    removed_jobs: Few = 4
    """The jobs that each round of iterated greedy takes out and puts back."""
    temperature: Weight = 0.4
    """Iterated greedy's temperature, in tenths of the mean operation time."""


def search_job_orders(
    shop: IndexedShop, run: Run[ShopSolution], parameters: SearchParameters
) -> Sequence[Timetable]:
    """Within a share of the budget. Returns the survivors, best first."""
    orders, budget, tuning = JobOrders(shop), run.budget, run.tuning(PermutationTuning)
    speed, useful = orders.insertions_per_second, _useful_insertions(orders, run)
    seconds = tuning.enough_children * useful / speed / budget.workers
    phase = run.with_budget(budget.part(tuning.most_share, at_most=seconds))
    survivors = evolve(_Orders(orders, phase, plan_effort(phase, parameters, speed, useful)))
    return [
        orders.timetable(member.genome)
        for member in sorted(survivors, key=lambda member: member.cost)
    ]


def search_plain_orders(
    tasks: TaskModel[S], run: Run[S], parameters: SearchParameters, start: Array | None
) -> None:
    """With the whole budget, where the job order must be the same on all machines."""
    orders = JobOrders(tasks)
    useful = _useful_insertions(orders, run)
    effort = plan_effort(run, parameters, orders.insertions_per_second, useful)
    evolve(_Orders(orders, run, effort, start))


def _useful_insertions(orders: JobOrders, run: Run[S]) -> float:
    tuning = run.tuning(PermutationTuning)
    affordable = run.budget.remaining * orders.insertions_per_second / tuning.fewest_children
    return min(tuning.insertions * orders.shop.jobs**2, affordable)


class _Orders(Operators[Array, S]):
    def __init__(
        self, orders: JobOrders, run: Run[S], effort: Effort, start: Array | None = None
    ) -> None:
        super().__init__(run, effort)
        self._orders, self._start, self._tuning = orders, start, run.tuning(PermutationTuning)

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Array]:
        with closing(self.run.slices()) as turns:
            first = self._orders.neh(turns, rng if index else None)
        if self._start is not None and not index:
            first = min(first, self._orders.rated(self._start), key=lambda member: member.cost)
        self.report(first)
        return self._beyond(self._greedy(first, self.effort.moves // 10, rng), rng)

    def breed(self, first: Array, second: Array, rng: np.random.Generator) -> Individual[Array]:
        """Either a new beam below the better parent, or a point between the parents."""
        if rng.random() < 0.5:
            return self._beyond(
                min(map(self._orders.rated, (first, second)), key=lambda member: member.cost), rng
            )
        share = rng.uniform(0.3, 0.7)
        places = share * np.argsort(first) + (1 - share) * np.argsort(second)
        return self._greedy(
            self._orders.rated(np.argsort(places, kind="stable")), self.effort.moves, rng
        )

    def _beyond(self, known: Individual[Array], rng: np.random.Generator) -> Individual[Array]:
        width = int(self._tuning.beam_share * self.effort.moves / len(known.genome)) + 1
        idle_weight = between(
            self._tuning.least_idle_weight, self._tuning.most_idle_weight, rng.random()
        )
        with closing(self.run.slices()) as turns:
            beam_best = self._orders.beam_search(width, known.cost, idle_weight, turns)
        best = beam_best if beam_best and beam_best.cost < known.cost else known
        self.report(best)
        return self._greedy(best, self.effort.moves // 3, rng)

    def _greedy(
        self, start: Individual[Array], moves: int, rng: np.random.Generator
    ) -> Individual[Array]:
        rounds = max(1, min(moves, self.effort.moves_per_slice) // (10 * len(start.genome)))
        best, removed, temperature = start, self._tuning.removed_jobs, self._tuning.temperature
        steps = self._orders.iterated_greedy(start, removed, temperature, rng, rounds)
        with closing(self.run.slices()) as turns:
            for _, (latest, weighed) in zip(turns, steps, strict=False):
                if latest is not best:
                    self.report(best := latest)
                if weighed >= moves:
                    break
        return Individual(best.genome, best.cost)

    def distance(self, first: Array, second: Array) -> float:
        return float(np.abs(np.argsort(first) - np.argsort(second)).sum())

    def offer(self, individual: Individual[Array]) -> None:
        self._orders.offer(individual, self.run)
