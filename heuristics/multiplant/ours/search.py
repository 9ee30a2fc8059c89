"""The multi-plant `search`: Lagrange multipliers, then a memetic algorithm over placements."""

import math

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
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import record
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement

# Placements kept for each order. Fewer focus the search, but may lose the optimum's.
_CANDIDATES = 160
# Better multipliers and bound, against time for the search.
_RELAXATION_SHARE = 0.2
_RELAXATION_STEPS = 2000
_MOVES_PER_SECOND = 1.5e6
# Longer annealing of each child, against more children.
_MOVES_PER_ORDER = 4000
# Relative temperatures: initial solutions, children, the end. Hotter roams more, and settles later.
_HOT, _WARM, _COLD = 0.6, 0.3, 0.04
# Keeps overload from being free in cells whose multiplier is zero.
_LEAST_PENALTY = 0.3
# Overload tolerated early lets orders pass each other; by the end, plans must be feasible.
_FIRST_OVERLOADED_SHARE, _LAST_OVERLOADED_CELLS = 0.05, 0.3


def search(
    plants: IndexedPlants, run: Run[MultiplantSolution], parameters: SearchParameters
) -> None:
    search_with_multipliers(CapacityRelaxation(plants), run, parameters)


def search_with_multipliers(
    relaxation: CapacityRelaxation, run: Run[MultiplantSolution], parameters: SearchParameters
) -> None:
    offer_rules(relaxation.plants, np.zeros_like(relaxation.multipliers), run)
    relaxation.improve(run.with_budget(run.budget.part(_RELAXATION_SHARE)), _RELAXATION_STEPS)
    if not run.finished():
        offer_rules(relaxation.plants, relaxation.multipliers, run)
    if run.best.closed:
        return
    effort = plan_effort(
        run, parameters, _MOVES_PER_SECOND, _MOVES_PER_ORDER * len(relaxation.plants.order_names)
    )
    evolve(_Plans(relaxation, run, effort))


class _Plans(Operators[Array, MultiplantSolution]):
    """A genome is each order's column."""

    def __init__(
        self, relaxation: CapacityRelaxation, run: Run[MultiplantSolution], effort: Effort
    ) -> None:
        super().__init__(run, effort)
        self._plants, self._relaxation = relaxation.plants, relaxation
        arrays, start = self._plants.arrays, run.best.solution
        shortlist = relaxation.candidates(_CANDIDATES)
        self._known = np.zeros(len(shortlist.length), np.int64)
        if start is not None:
            option, period = self._plants.to_placement(start)
            rows, last = np.arange(len(option)), shortlist.length - 1
            same = (shortlist.option == option[:, None]) & (shortlist.start == period[:, None])
            self._known = np.minimum(last, np.where(same.any(axis=1), same.argmax(axis=1), last))
            shortlist.option[rows, self._known], shortlist.start[rows, self._known] = option, period
        listed = np.arange(_CANDIDATES) < shortlist.length[:, None]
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
        return self._anneal(self._columns.first[:-1] + (0 if index % 2 else self._known), rng, _HOT)

    def breed(self, first: Array, second: Array, rng: np.random.Generator) -> Individual[Array]:
        """One parent's orders within a window of time, and the other's outside it."""
        horizon = self._plants.arrays.horizon
        inside = (self._placements.start[first] - rng.integers(horizon)) % horizon < horizon / 2
        return self._anneal(np.where(inside, first, second), rng, _WARM)

    def _anneal(
        self, genome: Array, rng: np.random.Generator, temperature: float
    ) -> Individual[Array]:
        capacity, orders = self._plants.arrays.capacity, len(genome)
        least = self._relaxation.multipliers + _LEAST_PENALTY * self._unit_penalty
        state = chains.State(
            column=genome,
            best=genome.copy(),
            slack=capacity.copy(),
            penalty=2 * least,
            least_penalty=least,
            first_at=np.full(len(capacity), -1),
            next_order=np.zeros(orders, np.int64),
            previous_order=np.zeros(orders, np.int64),
            chain=np.zeros((chains.MAX_CHAIN, 2), np.int64),
            totals=record(chains.Totals),
            random=random_state(rng),
        )
        state.totals.best = math.inf
        chains.load(self._columns, state)
        reported = math.inf
        for moves, progress in cooling(self.run, self.effort):
            scaled = self._regret * between(temperature, _COLD, progress)
            tolerated = between(
                _FIRST_OVERLOADED_SHARE * len(capacity), _LAST_OVERLOADED_CELLS, progress
            )
            chains.anneal(self._columns, state, moves, scaled, tolerated)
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
