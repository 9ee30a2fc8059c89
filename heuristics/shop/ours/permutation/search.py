"""The search for a shop whose rules leave it one job order on all machines."""

from typing import NamedTuple, TypeVar

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Share, tunable
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation.annealer import Annealer, AnnealingTuning
from chainsched.heuristics.shop.ours.permutation.flow_shop import (
    FEATURES,
    FlowShop,
    keeps_one_order,
)
from chainsched.heuristics.shop.ours.permutation.guides import ForwardBeams
from chainsched.heuristics.shop.ours.permutation.no_wait import is_tour, search_tours
from chainsched.heuristics.shop.ours.permutation.operators import search_plain_orders
from chainsched.heuristics.shop.ours.permutation.timing import Step
from chainsched.problems.tasks.features import takes
from chainsched.problems.tasks.model import TaskModel

S = TypeVar("S")


@tunable("sequence_search")
class SequenceTuning(NamedTuple):
    """Flow shops with one job order: how beam search and annealing share the work."""

    most_beam_share: Share = 0.8
    """The beams' share for the flow time, and for the makespan of many jobs."""
    many_jobs: Positive = 300.0
    """With fewer jobs, the beams' share for the makespan falls in proportion."""
    polishing_heat: Positive = 0.3
    """Scales the temperatures where the annealing is too short to improve on a beam from afar."""


def suits(tasks: TaskModel[S]) -> bool:
    return keeps_one_order(tasks)


@takes(*FEATURES)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    """For a shop that it `suits`."""
    shop, start = FlowShop(tasks), run.best.solution
    firsts = [np.argsort(shop.steps[Step.time].sum(axis=1), kind="stable")]
    for moments in (tasks.costs.due, tasks.costs.release):
        firsts += [np.argsort(moments, kind="stable")] * (min(moments) < max(moments))
    if start is not None:
        firsts.append(shop.order_in(tasks.to_timetable(start)))
    known = min(firsts, key=lambda order: shop.offer(order, run))
    if run.finished():
        return
    if shop.is_plain:
        search_plain_orders(tasks, run, parameters, None if start is None else known)
    elif is_tour(shop):
        search_tours(shop, run, parameters, known)
    else:
        evolve(_Sequences(shop, run, parameters, known))


class _Genome(NamedTuple):
    order: Array
    settings: Array
    """Of the guide for a further beam."""


class _Sequences(Operators[_Genome, S]):
    def __init__(
        self, shop: FlowShop[S], run: Run[S], parameters: SearchParameters, known: Array
    ) -> None:
        self._shop, self._known, self._tuning = shop, known, run.tuning(SequenceTuning)
        self._annealer = Annealer(shop.flow, shop.objective, run.tuning(AnnealingTuning))
        super().__init__(run, self._annealer.effort(run, parameters))
        self._beams = ForwardBeams(shop.flow, shop.objective, self._cost)
        costs, self._least_offered = shop.tasks.costs, self._cost(known)
        share = 1 if costs.flow_time else shop.jobs / self._tuning.many_jobs
        guided = not (costs.tardiness or costs.late_jobs or costs.setup_time)
        self._beam_share = min(share, self._tuning.most_beam_share) * guided

    def _cost(self, order: Array) -> float:
        return self._annealer.rated([order]).cost

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[_Genome]:
        genome = _Genome(self._known, self._beams.first_settings)
        return self._by_beam(genome, rng) if self._beam_share else self._annealed(genome, 1, rng)

    def breed(
        self, first: _Genome, second: _Genome, rng: np.random.Generator
    ) -> Individual[_Genome]:
        """Either a new beam, or the first parent with some of its jobs in the second's order."""
        order = first.order.copy()
        stretch = order[slice(*np.sort(rng.integers(len(order) + 1, size=2)))]
        stretch[:] = second.order[np.isin(second.order, stretch)]
        genome = _Genome(order, (first.settings + second.settings) / 2)
        if rng.random() < self._beam_share:
            return self._by_beam(genome, rng)
        return self._annealed(genome, 1, rng, self._annealer.draw_heat(rng))

    def _by_beam(self, genome: _Genome, rng: np.random.Generator) -> Individual[_Genome]:
        seconds = self._beam_share * self.effort.moves / self._annealer.speed
        order, settings = self._beams.search(genome.settings, seconds, self.run, rng)
        best = genome.order if order is None else min(order, genome.order, key=self._cost)
        self.report(Individual(genome := _Genome(best, settings), self._cost(best)))
        return self._annealed(genome, 1 - self._beam_share, rng)

    def _annealed(
        self, genome: _Genome, share: float, rng: np.random.Generator, heat: float = 1.0
    ) -> Individual[_Genome]:
        effort = self.effort._replace(moves=1 + int(share * self.effort.moves))
        heat *= self._tuning.polishing_heat ** (self._beam_share / self._tuning.most_beam_share)
        best = self._annealer.annealed([genome.order], self.run, effort, rng, heat)
        self.report(child := Individual(genome._replace(order=best.genome[0]), best.cost))
        return child

    def distance(self, first: _Genome, second: _Genome) -> float:
        return float(np.abs(np.argsort(first.order) - np.argsort(second.order)).sum())

    def offer(self, individual: Individual[_Genome]) -> None:
        if individual.cost < self._least_offered:
            self._least_offered = individual.cost
            self._shop.offer(individual.genome.order, self.run)
