"""The suppliers' `search`: anneal assignments and job orders, then tabu search at each supplier."""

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
from chainsched.heuristics.loops.memetic import Species, evolve
from chainsched.heuristics.suppliers import kernels
from chainsched.heuristics.suppliers.decoder import SuppliersDecoder
from chainsched.heuristics.suppliers.ours.balance import balance, offer, polish, shortening
from chainsched.kernels.draws import random_state
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Plan

# Temperatures for founders, for children and at the end. Hotter roams further and settles later.
_HOT, _WARM, _COLD = 0.05, 0.03, 0.002


class _Division(NamedTuple):
    """A child's moves for each operation, and the share of its time for polishing."""

    annealing: int
    tabu: int
    tabu_share: float


# A list of jobs says nearly all about a flow shop's schedule, and little about a job shop's.
_FOR_ONE_ROUTE, _FOR_MANY_ROUTES = _Division(1500, 30, 0.15), _Division(300, 300, 0.6)


def _division(decoder: SuppliersDecoder) -> _Division:
    return _FOR_ONE_ROUTE if decoder.pooled.has_common_route else _FOR_MANY_ROUTES


def search(network: Network, run: Run[SuppliersSolution], parameters: SearchParameters) -> None:
    decoder = SuppliersDecoder(network)
    shorten(decoder, shortening(run), parameters)
    balance(decoder.network, run)


def shorten(
    decoder: SuppliersDecoder, run: Run[SuppliersSolution], parameters: SearchParameters
) -> None:
    """The search for the makespan alone."""
    network, start = decoder.network, run.best.solution
    known = network.to_plan(start) if start else network.first_plan()
    offer(network, known, run)
    operations = decoder.pooled.operations
    moves_per_second = 1e9 / (
        100 + (8 if decoder.sites.flow else 30) * operations / len(network.names)
    )
    effort = plan_effort(
        run, parameters, moves_per_second, _division(decoder).annealing * operations
    )
    evolve(_Plans(decoder, run, effort, known, effort.moves / moves_per_second))


class _Genome(NamedTuple):
    plan: Plan
    supplier: Array
    entry: Array
    """By job: its relative place in its supplier's list."""


class _Plans(Species[_Genome, SuppliersSolution]):
    def __init__(
        self,
        decoder: SuppliersDecoder,
        run: Run[SuppliersSolution],
        effort: Effort,
        known: Plan,
        seconds: float,
    ) -> None:
        super().__init__(run, effort)
        self._decoder, self._network, self._known, self._seconds = (
            decoder,
            decoder.network,
            known,
            seconds,
        )

    def found(self, index: int, rng: np.random.Generator) -> Individual[_Genome]:
        """Every other founder starts from today's orders, so that few jobs move without need."""
        assignment = (
            self._network.first_assignment(keep_homes=True)
            if index % 2
            else [s.jobs for s in self._known]
        )
        return self._improve(
            self._decoder.lists([rng.permutation(own).tolist() for own in assignment]), rng, _HOT
        )

    def breed(
        self, first: _Genome, second: _Genome, rng: np.random.Generator
    ) -> Individual[_Genome]:
        """One parent's lists at some suppliers, and the other jobs as in the other parent."""
        kept = (rng.random(len(first.plan)) < 0.5)[first.supplier]
        supplier = np.where(kept, first.supplier, second.supplier)
        order = np.argsort(np.where(kept, first.entry, second.entry), kind="stable")
        assignment = [order[supplier[order] == own].tolist() for own in range(len(first.plan))]
        return self._improve(self._decoder.lists(assignment), rng, _WARM)

    def _improve(
        self, lists: kernels.Lists, rng: np.random.Generator, heat: float
    ) -> Individual[_Genome]:
        decoder, division = self._decoder, _division(self._decoder)
        best, work = (
            kernels.Lists(lists.jobs.copy(), lists.length.copy()),
            decoder.work(random_state(rng)),
        )
        for moves, progress in cooling(
            self.run.with_budget(self.run.budget.part(1 - division.tabu_share)), self.effort
        ):
            temperature = decoder.typical_time * between(heat, _COLD, progress)
            kernels.anneal(decoder.sites, lists, best, work, moves, temperature)

        plan = list(decoder.plan(best))
        self.report(self._individual(plan, best))
        # Polishing a supplier that is not the slowest cannot shorten the plan.
        polished: set[int] = set()
        seconds = division.tabu_share * self._seconds / len(plan)
        while (slowest := max(range(len(plan)), key=lambda s: plan[s].makespan)) not in polished:
            polished.add(slowest)
            plan[slowest] = polish(plan[slowest], rng, self.run.slices(), seconds, division.tabu)
        return self._individual(plan, best)

    def _individual(self, plan: Plan, lists: kernels.Lists) -> Individual[_Genome]:
        supplier, entry = (
            np.zeros(self._decoder.pooled.jobs, int),
            np.zeros(self._decoder.pooled.jobs),
        )
        for own, (row, count) in enumerate(zip(*lists, strict=True)):
            supplier[row[:count]], entry[row[:count]] = own, np.linspace(0, 1, count)
        return Individual(
            _Genome(list(plan), supplier, entry), max(share.makespan for share in plan)
        )

    def distance(self, first: _Genome, second: _Genome) -> float:
        return float(
            np.where(first.supplier == second.supplier, np.abs(first.entry - second.entry), 1).sum()
        )

    def offer(self, individual: Individual[_Genome]) -> None:
        offer(self._network, individual.genome.plan, self.run)
