"""The multi-plant `search`: Lagrange multipliers, then a memetic algorithm over placements."""

import math
from collections.abc import Iterator

import numpy as np

from chainsched.bounds.multiplant.lagrangian import CapacityRelaxation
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
from chainsched.heuristics.multiplant.ours import chains
from chainsched.heuristics.multiplant.ours.rules import offer_rules
from chainsched.heuristics.multiplant.ours.tuning import PlantSearchTuning
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import record
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement

_MOVES_PER_SECOND = 1.5e6


def search(
    plants: IndexedPlants, run: Run[MultiplantSolution], parameters: SearchParameters
) -> None:
    search_with_multipliers(CapacityRelaxation(plants), run, parameters)


def search_with_multipliers(
    relaxation: CapacityRelaxation, run: Run[MultiplantSolution], parameters: SearchParameters
) -> None:
    relax_and_construct(relaxation, run)
    evolve_plans(relaxation, run, parameters)


def relax_and_construct(relaxation: CapacityRelaxation, run: Run[MultiplantSolution]) -> None:
    """Find the multipliers, and greedy plans without and with them."""
    tuning = run.tuning(PlantSearchTuning)
    offer_rules(relaxation.plants, np.zeros_like(relaxation.multipliers), run)
    phase = run.with_budget(run.budget.part(tuning.relaxation_share))
    relaxation.improve(phase, tuning.relaxation_steps)
    if not run.finished():
        offer_rules(relaxation.plants, relaxation.multipliers, run)


def evolve_plans(
    relaxation: CapacityRelaxation, run: Run[MultiplantSolution], parameters: SearchParameters
) -> None:
    if run.best.closed:
        return
    useful = run.tuning(PlantSearchTuning).moves_per_order * len(relaxation.plants.order_names)
    evolve(_Plans(relaxation, run, plan_effort(run, parameters, _MOVES_PER_SECOND, useful)))


def vary(
    relaxation: CapacityRelaxation, run: Run[MultiplantSolution], rng: np.random.Generator
) -> tuple[Placement, float]:
    """Anneal the incumbent briefly, into another plan that may be worse. It is not reported.

    The cost is infinite if the plan overloads a plant.
    """
    useful = run.tuning(PlantSearchTuning).variant_moves * len(relaxation.plants.order_names)
    effort = plan_effort(run, SearchParameters(), _MOVES_PER_SECOND, useful)
    return _Plans(relaxation, run, effort).variant(rng)


class _Plans(Operators[Array, MultiplantSolution]):
    """A genome is each order's column."""

    def __init__(
        self, relaxation: CapacityRelaxation, run: Run[MultiplantSolution], effort: Effort
    ) -> None:
        super().__init__(run, effort)
        self._plants, self._relaxation = relaxation.plants, relaxation
        tuning = self._tuning = run.tuning(PlantSearchTuning)
        arrays, start = self._plants.arrays, run.best.solution
        shortlist = relaxation.candidates(tuning.candidates)
        self._known = np.zeros(len(shortlist.length), np.int64)
        if start is not None:
            option, period = self._plants.to_placement(start)
            rows, last = np.arange(len(option)), shortlist.length - 1
            same = (shortlist.option == option[:, None]) & (shortlist.start == period[:, None])
            self._known = np.minimum(last, np.where(same.any(axis=1), same.argmax(axis=1), last))
            shortlist.option[rows, self._known], shortlist.start[rows, self._known] = option, period
        listed = np.arange(tuning.candidates) < shortlist.length[:, None]
        self._placements = Placement(shortlist.option[listed], shortlist.start[listed])
        option, period = self._placements
        lengths = np.diff(arrays.load_first)
        self._columns = chains.Columns(
            np.append(0, np.cumsum(shortlist.length)),
            self._plants.costs(option, period),
            (arrays.plant[option] * arrays.horizon + period) * arrays.resources,
            arrays.load_first[option],
            lengths[option],
            arrays.loads,
            int(lengths.max()),
            arrays.resources,
        )
        # What an order loses by its fifth-best placement sets the scale of costs.
        fifth = shortlist.lagrangian_cost[
            np.arange(len(shortlist.length)), np.minimum(4, shortlist.length - 1)
        ]
        self._regret = (
            float((fifth - shortlist.lagrangian_cost[:, 0]).mean())
            or 1e-3 * relaxation.dearest / len(fifth)
            or 1.0
        )
        need = arrays.loads.sum() / max(1, np.count_nonzero(arrays.loads))
        self._unit_penalty = self._regret / max(1.0, need)

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Array]:
        """Every other one starts from the placements of least Lagrangian cost, capacity aside."""
        genome = self._columns.first[:-1] + (0 if index % 2 else self._known)
        return self._anneal(genome, rng, self._tuning.hot)

    def breed(self, first: Array, second: Array, rng: np.random.Generator) -> Individual[Array]:
        """One parent's orders within a window of time, and the other's outside it."""
        horizon = self._plants.arrays.horizon
        inside = (self._placements.start[first] - rng.integers(horizon)) % horizon < horizon / 2
        return self._anneal(np.where(inside, first, second), rng, self._tuning.warm)

    def variant(self, rng: np.random.Generator) -> tuple[Placement, float]:
        state = self._load(self._columns.first[:-1] + self._known, rng)
        for _ in self._cool(state, self._tuning.warm):
            pass
        cost = math.inf if state.totals.overloaded else state.totals.cost
        return self._placement(state.column), cost

    def _load(self, genome: Array, rng: np.random.Generator) -> chains.State:
        capacity, orders, tuning = self._plants.arrays.capacity, len(genome), self._tuning
        least = self._relaxation.multipliers + tuning.least_penalty * self._unit_penalty
        state = chains.State(
            column=genome,
            best=genome.copy(),
            slack=capacity.copy(),
            penalty=2 * least,
            least_penalty=least,
            first_at=np.full(len(capacity), -1),
            next_order=np.zeros(orders, np.int64),
            previous_order=np.zeros(orders, np.int64),
            chain=np.zeros((tuning.longest_chain, 2), np.int64),
            totals=record(chains.Totals),
            random=random_state(rng),
        )
        state.totals.best = math.inf
        chains.load(self._columns, state)
        return state

    def _cool(self, state: chains.State, temperature: float) -> Iterator[None]:
        tuning = self._tuning
        overloaded = tuning.first_overloaded_share * len(state.slack)
        for moves, progress in cooling(self.run, self.effort):
            scaled = self._regret * between(temperature, tuning.cold, progress)
            tolerated = between(overloaded, tuning.last_overloaded_cells, progress)
            chains.anneal(self._columns, state, moves, scaled, tolerated, tuning)
            yield

    def _anneal(
        self, genome: Array, rng: np.random.Generator, temperature: float
    ) -> Individual[Array]:
        state, reported = self._load(genome, rng), math.inf
        for _ in self._cool(state, temperature):
            if state.totals.best < reported:
                reported = state.totals.best
                self.report(self._feasible(state.best.copy()))
        if math.isfinite(state.totals.best):
            return self._feasible(state.best)
        return Individual(
            genome, 2 * self._relaxation.dearest + 1 - np.minimum(0, state.slack).sum()
        )

    def _placement(self, genome: Array) -> Placement:
        return Placement(self._placements.option[genome], self._placements.start[genome])

    def _feasible(self, genome: Array) -> Individual[Array]:
        return Individual(genome, math.fsum(self._columns.cost[genome].tolist()))

    def distance(self, first: Array, second: Array) -> float:
        return float(np.count_nonzero(first != second))

    def offer(self, individual: Individual[Array]) -> None:
        if individual.cost < 2 * self._relaxation.dearest + 1:
            placement = self._placement(individual.genome)
            self.run.offer(individual.cost, lambda: self._plants.to_solution(placement))
