"""The search where each supplier keeps one job order: the distributed permutation flow shop."""

import itertools

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.permutation.annealer import Annealer, AnnealingTuning, Orders
from chainsched.heuristics.shop.ours.permutation.annealing import JobRates, Objective
from chainsched.heuristics.shop.ours.permutation.timing import NO_LIMIT, Flow, Step
from chainsched.heuristics.suppliers.ours.balance import offer
from chainsched.kernels.records import table
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network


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
        self._network, self._known = network, known
        makespan = Objective(table(JobRates, network.pooled.jobs), 1.0, 0.0, False, False, True)
        self._annealer = Annealer(flow_of(network), makespan, run.tuning(AnnealingTuning))
        super().__init__(run, self._annealer.effort(run, parameters))

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Orders]:
        return self._annealed(self._known, rng)

    def breed(self, first: Orders, second: Orders, rng: np.random.Generator) -> Individual[Orders]:
        return self._annealed(first, rng)

    def _annealed(self, orders: Orders, rng: np.random.Generator) -> Individual[Orders]:
        self.report(child := self._annealer.annealed(orders, self.run, self.effort, rng))
        return child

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
