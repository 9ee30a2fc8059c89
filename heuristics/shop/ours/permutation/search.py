"""The search for a shop whose rules leave it one job order on all machines."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Few, Positive, Probability, tunable
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation.annealer import Annealer, AnnealingTuning
from chainsched.heuristics.shop.ours.permutation.flow_shop import FEATURES, FlowShop, suits
from chainsched.heuristics.shop.ours.permutation.guides import ForwardBeams
from chainsched.heuristics.shop.ours.permutation.no_wait import is_tour, search_tours
from chainsched.heuristics.shop.ours.permutation.operators import search_plain_orders
from chainsched.heuristics.shop.ours.permutation.timing import Step
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.features import takes
from chainsched.problems.tasks.model import TaskModel

__all__ = ["search", "suits"]

S = TypeVar("S")


@tunable("sequence_search")
class SequenceTuning(NamedTuple):
    """Flow shops with one job order: how beam search and annealing share the work."""

    least_beam_chance: Probability = 0.4
    """The chance that a child comes from a beam, for the makespan of a few jobs."""
    most_beam_chance: Probability = 0.9
    """That chance for the flow time, and for the makespan of many jobs."""
    many_jobs: Positive = 250.0
    """With fewer jobs, the chance for the makespan falls in proportion."""
    polishing_share: Probability = 0.25
    """The share of such a child's work for annealing after its beam."""
    polishing_heat: Positive = 0.45
    """Scales the temperatures of that annealing."""
    opening_share: Probability = 0.15
    """The share of an initial solution's work for a first beam."""
    longest_ending: Few = 6
    """A beam ends poorly for the makespan, so it keeps up to so many of a parent's last jobs."""


@takes(*FEATURES)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    """For a shop that it `suits`."""
    shop, start = FlowShop(tasks), run.best.solution
    firsts = list(_first_orders(shop))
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


def _first_orders(shop: FlowShop[S]) -> Iterator[Array]:
    costs, times = shop.tasks.costs, shop.steps[Step.time]
    yield np.argsort(times.sum(axis=1), kind="stable")
    for moments in (costs.due, costs.release):
        if min(moments) < max(moments):
            yield np.argsort(moments, kind="stable")
    for stretch in (1.1, 1.3) if costs.late_jobs else ():
        yield _late_jobs_last(stretch * times.mean(axis=1), times.sum(axis=1), costs)


def _late_jobs_last(work: Array, lead_time: Array, costs: Costs) -> Array:
    """Moore and Hodgson's rule, for one machine that is followed by each job's lead time."""
    by_due_date, clock = np.argsort(costs.due, kind="stable"), 0.0
    on_time: list[tuple[float, int]] = []
    late = np.zeros(len(work), bool)
    for job in by_due_date.tolist():
        heapq.heappush(on_time, (costs.weight[job] / (1 + work[job]), job))
        clock += work[job]
        while not late[job] and clock + lead_time[job] > costs.due[job]:
            _, dropped = heapq.heappop(on_time)
            late[dropped], clock = True, clock - work[dropped]
    order: Array = by_due_date[np.argsort(late[by_due_date], kind="stable")]
    return order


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
        chance = 1 if costs.flow_time else shop.jobs / self._tuning.many_jobs
        chance = min(max(chance, self._tuning.least_beam_chance), self._tuning.most_beam_chance)
        self._beam_chance = 0 if costs.tardiness or costs.late_jobs or costs.setup_time else chance

    def _cost(self, order: Array) -> float:
        return self._annealer.rated([order]).cost

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[_Genome]:
        genome, share = _Genome(self._known, self._beams.first_settings), 0.0
        if self._beam_chance:
            share = self._tuning.opening_share
            opening = self._by_beam(genome, genome.order[:0], share, rng)
            if index or opening.cost < self._cost(self._known):
                genome = opening.genome
        if rng.random() < self._beam_chance:
            child = self._by_beam(genome, self._ending(genome.order, rng), 1 - share, rng)
            return min(child, self._rated(genome), key=lambda member: member.cost)
        return self._annealed(genome, 1 - share, 1.0, rng)

    def breed(
        self, first: _Genome, second: _Genome, rng: np.random.Generator
    ) -> Individual[_Genome]:
        """Either a new beam, or the first parent with some of its jobs in the second's order."""
        order = first.order.copy()
        stretch = order[slice(*np.sort(rng.integers(len(order) + 1, size=2)))]
        stretch[:] = second.order[np.isin(second.order, stretch)]
        genome = _Genome(order, (first.settings + second.settings) / 2)
        if rng.random() < self._beam_chance:
            return self._by_beam(genome, self._ending(first.order, rng), 1, rng)
        return self._annealed(genome, 1, self._annealer.draw_heat(rng), rng)

    def _ending(self, order: Array, rng: np.random.Generator) -> Array:
        kept = 0 if self._shop.objective.has_sums else rng.integers(self._tuning.longest_ending) + 1
        return order[max(1, len(order) - int(kept)) :]

    def _by_beam(
        self, genome: _Genome, ending: Array, share: float, rng: np.random.Generator
    ) -> Individual[_Genome]:
        polishing = share * self._tuning.polishing_share
        seconds = (share - polishing) * self.effort.moves / self._annealer.speed
        order, settings = self._beams.search(genome.settings, ending, seconds, self.run, rng)
        if order is not None:
            self.report(self._rated(genome := _Genome(order, settings)))
        return self._annealed(genome, polishing, self._tuning.polishing_heat, rng)

    def _annealed(
        self, genome: _Genome, share: float, heat: float, rng: np.random.Generator
    ) -> Individual[_Genome]:
        effort = self.effort._replace(moves=1 + int(share * self.effort.moves))
        best = self._annealer.annealed([genome.order], self.run, effort, rng, heat)
        self.report(child := Individual(genome._replace(order=best.genome[0]), best.cost))
        return child

    def _rated(self, genome: _Genome) -> Individual[_Genome]:
        return Individual(genome, self._cost(genome.order))

    def distance(self, first: _Genome, second: _Genome) -> float:
        return float(np.abs(np.argsort(first.order) - np.argsort(second.order)).sum())

    def offer(self, individual: Individual[_Genome]) -> None:
        if individual.cost < self._least_offered:
            self._least_offered = individual.cost
            self._shop.offer(individual.genome.order, self.run)
