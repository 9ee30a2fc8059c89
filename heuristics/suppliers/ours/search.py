"""The suppliers' `search`: anneal assignments and job orders, then tabu search at each supplier."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import (
    Effort,
    SearchParameters,
    between,
    cooling,
    plan_effort,
)
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.job.local_search import TabuTuning
from chainsched.heuristics.suppliers import kernels
from chainsched.heuristics.suppliers.decoder import SuppliersDecoder
from chainsched.heuristics.suppliers.ours.balance import (
    balance,
    dispatched,
    offer,
    polish,
    shortening,
)
from chainsched.heuristics.suppliers.ours.exchanges import Exchanges, ExchangeTuning
from chainsched.heuristics.suppliers.ours.job_orders import search_job_orders
from chainsched.heuristics.suppliers.ours.loads import Loads, LoadTuning
from chainsched.heuristics.suppliers.tuning import SupplierSearchTuning
from chainsched.kernels.draws import random_state
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Plan, Share
from chainsched.problems.tasks.features import takes


class _Division(NamedTuple):
    """A child's moves for each operation, and the share of its time for polishing."""

    annealing: int
    tabu: int
    tabu_share: float


def _division(decoder: SuppliersDecoder, tuning: SupplierSearchTuning) -> _Division:
    if decoder.pooled.has_common_route:
        return _Division(tuning.flow_moves, tuning.flow_tabu_moves, tuning.flow_tabu_share)
    return _Division(tuning.job_shop_moves, tuning.job_shop_tabu_moves, tuning.job_shop_tabu_share)


@takes("permutation")
def search(network: Network, run: Run[SuppliersSolution], parameters: SearchParameters) -> None:
    shorten(network, shortening(run), parameters)
    balance(network, run)


def shorten(network: Network, run: Run[SuppliersSolution], parameters: SearchParameters) -> None:
    """The search for the makespan alone."""
    if network.instance.permutation:
        search_job_orders(network, run, parameters)
        return
    pooled, start, tuning = network.pooled, run.best.solution, run.tuning(SupplierSearchTuning)
    busy = pooled.jobs > tuning.busy_jobs_per_machine * len(pooled.machines)
    decoder = SuppliersDecoder(network, tuning.work_penalty // (1 if busy else 4))
    known = network.to_plan(start) if start else network.first_plan()
    offer(network, known, run)
    if not (start or run.finished()):
        known = [dispatched(share, ("mwkr", "spt")) for share in known]
        offer(network, known, run)
    operations = decoder.pooled.operations
    moves_per_second = 1e9 / (
        100 + (8 if decoder.sites.flow else 30) * operations / len(network.names)
    )
    effort = plan_effort(
        run, parameters, moves_per_second, _division(decoder, tuning).annealing * operations
    )
    evolve(_Plans(decoder, run, effort, known, effort.moves / moves_per_second))


class _Genome(NamedTuple):
    plan: Plan
    supplier: Array
    entry: Array
    """By job: its relative place in its supplier's list."""


class _Plans(Operators[_Genome, SuppliersSolution]):
    def __init__(
        self,
        decoder: SuppliersDecoder,
        run: Run[SuppliersSolution],
        effort: Effort,
        known: Plan,
        seconds: float,
    ) -> None:
        super().__init__(run, effort)
        self._decoder, self._network, self._known = decoder, decoder.network, known
        self._seconds, self._tuning = seconds, run.tuning(SupplierSearchTuning)
        self._division = _division(decoder, self._tuning)
        self._loads, self._tabu = Loads(decoder, run.tuning(LoadTuning)), run.tuning(TabuTuning)
        pooled, suppliers = decoder.pooled, len(known)
        few = pooled.operations <= self._tuning.few_operations * suppliers
        self._exchanging = few and suppliers > 1 and not pooled.has_common_route
        self._hurried = seconds > run.budget.remaining
        """Whether time will end before a child has had its due."""

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[_Genome]:
        """Some initial solutions start from today's orders, so that few jobs move without need."""
        if index % 2 and not self._hurried:
            assignment = self._network.first_assignment(keep_homes=True)
            lists = self._decoder.lists([rng.permutation(jobs).tolist() for jobs in assignment])
        else:
            lists = self._decoder.lists([rng.permutation(s.jobs).tolist() for s in self._known])
            lists = self._balanced(lists, rng)
        return self._improve(lists, rng, self._tuning.hot)

    def _balanced(self, lists: kernels.Lists, rng: np.random.Generator) -> kernels.Lists:
        supplier, entry = self._places(lists)
        with closing(self.run.slices()) as turns:
            seconds = self._tuning.loads_share * min(self._seconds, self.run.budget.remaining)
            supplier = self._loads.balanced(supplier, rng, turns, seconds)
        return self._lists(supplier, entry)

    def _lists(self, supplier: Array, entry: Array) -> kernels.Lists:
        order = np.argsort(entry, kind="stable")
        suppliers = range(len(self._known))
        return self._decoder.lists([order[supplier[order] == site].tolist() for site in suppliers])

    def _places(self, lists: kernels.Lists) -> tuple[Array, Array]:
        supplier, entry = (
            np.zeros(self._decoder.pooled.jobs, int),
            np.zeros(self._decoder.pooled.jobs),
        )
        for site, (row, count) in enumerate(zip(*lists, strict=True)):
            supplier[row[:count]], entry[row[:count]] = site, np.linspace(0, 1, count)
        return supplier, entry

    def breed(
        self, first: _Genome, second: _Genome, rng: np.random.Generator
    ) -> Individual[_Genome]:
        """One parent's lists at some suppliers, and the other jobs as in the other parent."""
        if self._exchanging and rng.random() < self._tuning.exchanging_share:
            return self._exchanged(first, rng)
        kept = (rng.random(len(first.plan)) < 0.5)[first.supplier]
        supplier = np.where(kept, first.supplier, second.supplier)
        lists = self._lists(supplier, np.where(kept, first.entry, second.entry))
        return self._improve(lists, rng, self._tuning.warm)

    def _exchanged(self, parent: _Genome, rng: np.random.Generator) -> Individual[_Genome]:
        exchanges = Exchanges(self._network, self.run.tuning(ExchangeTuning), self._tabu)
        with closing(self.run.slices()) as turns:
            plan = exchanges.improved(parent.plan, rng, turns)
        lists = self._decoder.lists([sorted(share.jobs, key=parent.entry.item) for share in plan])
        self._polish(plan, lists, rng)
        return self._individual(plan, lists)

    def _improve(
        self, lists: kernels.Lists, rng: np.random.Generator, temperature: float
    ) -> Individual[_Genome]:
        decoder, division = self._decoder, self._division
        # Lists are timed in the listed order of operations, which says little of an open shop.
        if decoder.pooled.open and (self._hurried or rng.random() < self._tuning.open_by_loads):
            lists = self._balanced(lists, rng)
        else:
            lists = self._annealed(lists, rng, temperature, 1 - division.tabu_share)
        plan = list(decoder.plan(lists))
        if decoder.pooled.open:
            plan = [dispatched(share, ("mwkr",)) for share in plan]
        self.report(self._individual(plan, lists))
        self._polish(plan, lists, rng)
        return self._individual(plan, lists)

    def _annealed(
        self, lists: kernels.Lists, rng: np.random.Generator, temperature: float, share: float
    ) -> kernels.Lists:
        decoder, timing = self._decoder, self._decoder.new_timing(random_state(rng))
        best = kernels.Lists(lists.jobs.copy(), lists.length.copy())
        for moves, progress in cooling(
            self.run.with_budget(self.run.budget.part(share)), self.effort
        ):
            scaled = decoder.typical_time * between(temperature, self._tuning.cold, progress)
            kernels.anneal(decoder.sites, lists, best, timing, moves, scaled, self._tuning)
        return best

    def _polish(self, plan: list[Share], lists: kernels.Lists, rng: np.random.Generator) -> None:
        """Only the slowest supplier can shorten the plan. In a hurry, they take short turns."""
        division, turns = self._division, self._tuning.hurried_turns if self._hurried else 1
        seconds = min(division.tabu_share * self._seconds, self.run.budget.remaining)
        taken = [0] * len(plan)
        while not self.run.finished():
            slowest = max(range(len(plan)), key=lambda site: plan[site].makespan)
            if taken[slowest] >= turns**2:
                break
            taken[slowest] += 1
            with closing(self.run.slices()) as slices:
                plan[slowest] = polish(
                    plan[slowest],
                    rng,
                    slices,
                    seconds / len(plan) / turns,
                    division.tabu,
                    self._tabu,
                )
            if self._hurried:
                self.report(self._individual(plan, lists))

    def _individual(self, plan: Plan, lists: kernels.Lists) -> Individual[_Genome]:
        genome = _Genome(list(plan), *self._places(lists))
        return Individual(genome, max(share.makespan for share in plan))

    def distance(self, first: _Genome, second: _Genome) -> float:
        return float(
            np.where(first.supplier == second.supplier, np.abs(first.entry - second.entry), 1).sum()
        )

    def offer(self, individual: Individual[_Genome]) -> None:
        offer(self._network, individual.genome.plan, self.run)
