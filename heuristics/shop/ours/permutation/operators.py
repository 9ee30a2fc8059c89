"""A flow shop's search: job orders first, and then any order on each machine."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import Effort, SearchParameters, between, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation.orders import JobOrders
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.timetable import Timetable

# Insertions for each child, by the square of the jobs, and the fewest children for each worker.
_USEFUL_INSERTIONS, _FEWEST_CHILDREN = 60, 8
# Job orders get the time for so many children, but no more than this share.
_ENOUGH_CHILDREN, _MOST_SHARE = 60, 0.8
# No one weight of idle time suits every shop, so each beam draws its own.
_LEAST_IDLE_WEIGHT, _MOST_IDLE_WEIGHT = 0.004, 0.06
# A beam's node costs about as much as one insertion, and it takes this share of a child.
_BEAM_SHARE = 0.8
_REMOVED, _TEMPERATURE = 4, 0.4


def search_job_orders(
    shop: IndexedShop, run: Run[ShopSolution], parameters: SearchParameters
) -> Sequence[Timetable]:
    """Within a share of the budget. Returns the survivors, best first."""
    orders, budget = JobOrders(shop), run.budget
    speed = orders.insertions_per_second
    useful = min(_USEFUL_INSERTIONS * shop.jobs**2, budget.remaining * speed / _FEWEST_CHILDREN)
    seconds = _ENOUGH_CHILDREN * useful / speed / budget.workers
    phase = run.with_budget(budget.part(_MOST_SHARE, at_most=seconds))
    survivors = evolve(_Orders(orders, phase, plan_effort(phase, parameters, speed, useful)))
    return [
        orders.timetable(member.genome)
        for member in sorted(survivors, key=lambda member: member.cost)
    ]


class _Orders(Operators[Array, ShopSolution]):
    def __init__(self, orders: JobOrders, run: Run[ShopSolution], effort: Effort) -> None:
        super().__init__(run, effort)
        self._orders = orders

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Array]:
        with closing(self.run.slices()) as turns:
            first = self._orders.neh(turns, rng if index else None)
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
        width = int(_BEAM_SHARE * self.effort.moves / len(known.genome)) + 1
        idle_weight = between(_LEAST_IDLE_WEIGHT, _MOST_IDLE_WEIGHT, rng.random())
        with closing(self.run.slices()) as turns:
            beam_best = self._orders.beam_search(width, known.cost, idle_weight, turns)
        best = beam_best if beam_best and beam_best.cost < known.cost else known
        self.report(best)
        return self._greedy(best, self.effort.moves // 3, rng)

    def _greedy(
        self, start: Individual[Array], moves: int, rng: np.random.Generator
    ) -> Individual[Array]:
        rounds = max(1, min(moves, self.effort.moves_per_slice) // (10 * len(start.genome)))
        steps, best = (
            self._orders.iterated_greedy(start, _REMOVED, _TEMPERATURE, rng, rounds),
            start,
        )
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
        shop, timetable = self._orders.shop, self._orders.timetable
        self.run.offer(
            shop.scale.units(int(individual.cost)),
            lambda: shop.to_solution(timetable(individual.genome)),
        )
