"""The search where each supplier keeps one job order: the distributed permutation flow shop."""

import itertools
from contextlib import closing
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Probability, Several, tunable
from chainsched.heuristics.loops.effort import SearchParameters, between
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation.annealer import Annealer, AnnealingTuning, Orders
from chainsched.heuristics.shop.ours.permutation.annealing import JobRates, Objective
from chainsched.heuristics.shop.ours.permutation.operators import PermutationTuning
from chainsched.heuristics.shop.ours.permutation.orders import JobOrders
from chainsched.heuristics.shop.ours.permutation.timing import NO_LIMIT, Flow, Step
from chainsched.heuristics.suppliers.ours.balance import offer
from chainsched.kernels.records import table
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network


@tunable("distributed_search")
class DistributedTuning(NamedTuple):
    """Suppliers with one job order each: annealing across them, and beam search at each."""

    long_order: Several = 24
    """Beams are used once a supplier has so many jobs."""
    beam_rounds: Annotated[int, Field(ge=1, le=50)] = 4
    """The times that a child gets a beam at each supplier, and is levelled again."""
    beam_share: Probability = 0.3
    """The share of a child's work that the beams then have."""
    levelling_share: Probability = 0.3
    """The share of its annealing that comes after beams."""
    levelling_heat: Positive = 0.25
    """Scales the temperatures after the beams."""


def search_job_orders(
    network: Network, run: Run[SuppliersSolution], parameters: SearchParameters
) -> None:
    start = run.best.solution
    plan = network.to_plan(start) if start else network.first_plan()
    offer(network, plan, run)
    if not run.finished():
        known = [np.array(share.jobs, np.uint32)[share.job_order()] for share in plan]
        evolve(_Plans(network, run, parameters, known))


def flow_of(network: Network) -> Flow:
    """Suppliers that have the same cells are one kind of line."""
    pooled, options = network.pooled, network.pooled.options
    cells, kinds = np.unique(network.machines > 0, axis=0, return_inverse=True)
    stages = pooled.operations // pooled.jobs
    steps = np.zeros((len(cells), pooled.jobs, stages), Step.dtype)
    for line, present in zip(steps, cells, strict=True):
        times = np.maximum.reduceat(options.time * present[options.cell], options.first[:-1])
        line[Step.time] = line[Step.least_lag] = times.reshape(line.shape)
    steps[Step.most_lag], steps[Step.release][:, :, 0] = NO_LIMIT, pooled.costs.release
    eligible = np.zeros((len(network.names), pooled.jobs), bool)
    for job, suppliers in enumerate(network.eligible):
        eligible[suppliers, job] = True
    setup_kind, setups = np.zeros(pooled.jobs + 1, np.uint32), np.zeros((1, 1, stages), np.int64)
    return Flow(steps, kinds.ravel().astype(np.uint32), eligible, setup_kind, setups, 0, False)


class _Plans(Operators[Orders, SuppliersSolution]):
    def __init__(
        self,
        network: Network,
        run: Run[SuppliersSolution],
        parameters: SearchParameters,
        known: Orders,
    ) -> None:
        self._network, self._known, self._tuning = network, known, run.tuning(DistributedTuning)
        makespan = Objective(table(JobRates, network.pooled.jobs), 1.0, 0.0, False, False, True)
        self._annealer = Annealer(flow_of(network), makespan, run.tuning(AnnealingTuning))
        super().__init__(run, self._annealer.effort(run, parameters))

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Orders]:
        return self._improved(self._known, rng, 1.0)

    def breed(self, first: Orders, second: Orders, rng: np.random.Generator) -> Individual[Orders]:
        """The first parent, annealed again. Any crossover upsets the balance too much to pay."""
        return self._improved(first, rng, self._annealer.draw_heat(rng))

    def _improved(
        self, orders: Orders, rng: np.random.Generator, heat: float
    ) -> Individual[Orders]:
        """Beams shorten long orders far better, and a cool annealing then levels the suppliers."""
        tuning = self._tuning
        if max(map(len, orders)) < tuning.long_order:
            return self._annealed(orders, 1, rng, heat)
        levelling = (1 - tuning.beam_share) * tuning.levelling_share
        best = self._annealed(orders, 1 - tuning.beam_share - levelling, rng, heat)
        for _ in range(tuning.beam_rounds):
            shortened = [self._by_beam(*line, rng) for line in enumerate(best.genome)]
            best = self._annealed(
                shortened, levelling / tuning.beam_rounds, rng, tuning.levelling_heat
            )
            if self.run.finished():
                break
        return best

    def _annealed(
        self, orders: Orders, share: float, rng: np.random.Generator, heat: float
    ) -> Individual[Orders]:
        effort = self.effort._replace(moves=1 + int(share * self.effort.moves))
        self.report(child := self._annealer.annealed(orders, self.run, effort, rng, heat))
        return child

    def _by_beam(self, supplier: int, order: Array, rng: np.random.Generator) -> Array:
        if not len(order) or self.run.finished():
            return order
        known = self._network.sequenced(supplier, order.tolist())
        orders, tuning = JobOrders(known.shop), self.run.tuning(PermutationTuning)
        seconds = min(self.effort.moves / self._annealer.speed, self.run.budget.remaining)
        share = self._tuning.beam_share / self._tuning.beam_rounds
        width = 1 + int(share * seconds * orders.insertions_per_second / self._network.pooled.jobs)
        idle_weight = between(tuning.least_idle_weight, tuning.most_idle_weight, rng.random())
        with closing(self.run.slices()) as turns:
            found = orders.beam_search(width, known.makespan, idle_weight, turns)
        return np.sort(order)[found.genome] if found and found.cost < known.makespan else order

    def _successors(self, orders: Orders) -> Array:
        successor = np.full(self._network.pooled.jobs, -1)
        for order in orders:
            successor[order[:-1]] = order[1:]
        return successor

    def distance(self, first: Orders, second: Orders) -> float:
        return float(np.count_nonzero(self._successors(first) != self._successors(second)))

    def offer(self, individual: Individual[Orders]) -> None:
        network = self._network
        if network.scale.units(int(individual.cost)) < self.run.best.objective:
            orders = enumerate(order.tolist() for order in individual.genome)
            offer(network, list(itertools.starmap(network.sequenced, orders)), self.run)
