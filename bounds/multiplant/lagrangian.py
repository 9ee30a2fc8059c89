"""Lagrangian relaxation of capacity: a bound, and the promising placements."""

import math
from typing import Any, NamedTuple

import numpy as np

from chainsched.bounds.volume import Pace, Volume
from chainsched.core.numbers import Array, rounding_slack
from chainsched.core.run import Run
from chainsched.core.tuning import Several, Share, tunable
from chainsched.kernels.jit import inlined, kernel
from chainsched.problems.multiplant.indexed import Arrays, IndexedPlants, Placement
from chainsched.problems.multiplant.infeasibility import SCARCE, describe_cells


@tunable("plant_lagrangian")
class PlantLagrangianTuning(NamedTuple):
    """The volume algorithm on the plants' capacities."""

    patience: Several = 12
    """Steps without gain after which the step shrinks."""
    shrink: Share = 0.66
    """The factor by which it then shrinks."""
    least_blend: Share = 0.02
    """The least weight of the latest excess in the direction, which is a running mean."""
    most_blend: Share = 0.3
    """Its greatest weight."""
    smallest_step: Share = 1e-4
    """At this step the multipliers have settled."""


class Candidates(NamedTuple):
    """Each order's placements of least Lagrangian cost, best first. A row may be part empty."""

    length: Array
    option: Array
    start: Array
    lagrangian_cost: Array


class CapacityRelaxation:
    """Relaxes the capacities (3) and moves their multipliers by the volume algorithm.

    The bound tends to that of the linear relaxation, with no model to build. Every order must
    fit somewhere on its own.
    """

    def __init__(self, plants: IndexedPlants) -> None:
        self.plants = plants
        arrays, orders = plants.arrays, len(plants.order_names)
        self._placement = Placement(np.full(orders, -1), np.zeros(orders, np.int64))
        """Every order's best placement at the latest multipliers, capacity aside."""
        self._roundings = 1 + (orders + int(np.diff(arrays.load_first).max())) / 500
        by_resource = arrays.capacity.reshape(-1, arrays.horizon, arrays.resources)
        typical = np.maximum(1, by_resource.mean(axis=1, keepdims=True))
        self._size = np.broadcast_to(typical, by_resource.shape).ravel()
        self.dearest = plants.dearest()
        self._volume = Volume(self._evaluate, np.zeros(len(self._size)), self._size)

    @property
    def multipliers(self) -> Array:
        return self._volume.multipliers

    @property
    def bound(self) -> float:
        """At these multipliers."""
        return self._volume.bound

    def _evaluate(self, multipliers: Array) -> tuple[float, Array]:
        arrays = self.plants.arrays
        excess = -arrays.capacity
        value = _solve_subproblems(arrays, multipliers, *self._placement, excess)
        credit = float((multipliers * arrays.capacity).sum())
        # The two cancel, so the rounding error goes with their size and not with the bound's.
        return value - credit - rounding_slack(value + credit) * self._roundings, excess

    def improve(self, run: Run[Any], iterations: int) -> None:
        """Take up to so many steps, and report the bound or the infeasibility."""
        volume, tuning = self._volume, run.tuning(PlantLagrangianTuning)
        for done, _ in enumerate(run.slices()):
            if volume.step < tuning.smallest_step or done >= iterations:
                break
            hoped = 0.05 * volume.bound + 1e-3 * (self.dearest or 1)
            volume.advance(min(run.best.objective - volume.bound, hoped), Pace(*tuning[:4]))
            if volume.bound > self.dearest * (1 + 1e-6):
                self._declare_shortage(run)
                return
            run.raise_bound(volume.bound, "Lagrangian")

    def _declare_shortage(self, run: Run[Any]) -> None:
        weights = self.multipliers * self._size
        scarce = np.flatnonzero(weights > 0.1 * weights.max()).tolist()
        cells = [self.plants.describe_cell(cell) for cell in scarce]
        run.details[SCARCE] = [
            {"plant": plant, "resource": resource, "period": period}
            for plant, resource, period in cells
        ]
        run.declare_infeasible(
            "however the orders are placed, they need more than there is of "
            + describe_cells(cells)
        )

    def reduced_costs(self, placements: Placement) -> tuple[Array, Array]:
        """Each one's Lagrangian cost above its order's least, and by order that least."""
        arrays, costs = self.plants.arrays, np.empty(len(placements.option))
        _cost_each(arrays, self.multipliers, *placements, costs)
        order = arrays.order_of[placements.option]
        least = np.full(len(self.plants.order_names), np.inf)
        np.minimum.at(least, order, costs)
        return costs - least[order], least

    def candidates(self, most: int) -> Candidates:
        shape = (len(self.plants.order_names), most)
        option, start = np.zeros((2, *shape), np.int64)
        candidates = Candidates(np.zeros(shape[0], np.int64), option, start, np.full(shape, np.inf))
        _list_cheapest(self.plants.arrays, self.multipliers, candidates)
        return candidates


@inlined
def lagrangian_cost_of(
    arrays: Arrays, multipliers: Array, option: int, start: int, ceiling: float
) -> float:
    """The cost plus the dual cost of the load, or infinity if the cost alone is too high."""
    order, late = arrays.order_of[option], start - arrays.due_start[option]
    total: float = arrays.fixed_cost[option] + max(
        late * arrays.late_rate[order], -late * arrays.early_rate[order]
    )
    if total >= ceiling:
        return math.inf
    cell = np.uint64((arrays.plant[option] * arrays.horizon + start) * arrays.resources)
    first = np.uint64(arrays.load_first[option])
    for offset in range(np.uint64(arrays.load_first[option + 1]) - first):
        total += multipliers[cell + offset] * arrays.loads[first + offset]
    return total


@kernel
def _solve_subproblems(
    arrays: Arrays, multipliers: Array, options: Array, starts: Array, usage: Array
) -> float:
    """Move each order to its best placement, add its load to ``usage``, and sum the values."""
    total = 0.0
    for order in range(len(options)):
        best = math.inf
        if options[order] >= 0:
            best = lagrangian_cost_of(arrays, multipliers, options[order], starts[order], best)
        for option in range(arrays.option_first[order], arrays.option_first[order + 1]):
            for start in range(arrays.first_start[option], arrays.last_start[option] + 1):
                value = lagrangian_cost_of(arrays, multipliers, option, start, best)
                if value < best and fits(arrays, arrays.capacity, option, start):
                    best, options[order], starts[order] = value, option, start
        total += best
        option = options[order]
        cell = (arrays.plant[option] * arrays.horizon + starts[order]) * arrays.resources
        for offset in range(arrays.load_first[option + 1] - arrays.load_first[option]):
            usage[cell + offset] += arrays.loads[arrays.load_first[option] + offset]
    return total


@kernel
def _cost_each(
    arrays: Arrays, multipliers: Array, options: Array, starts: Array, costs: Array
) -> None:
    """The Lagrangian costs, or infinity for a placement that does not fit even alone."""
    for index in range(len(costs)):
        option, start = options[index], starts[index]
        ceiling = math.inf if fits(arrays, arrays.capacity, option, start) else -math.inf
        costs[index] = lagrangian_cost_of(arrays, multipliers, option, start, ceiling)


@kernel
def _list_cheapest(arrays: Arrays, multipliers: Array, candidates: Candidates) -> None:
    most = candidates.option.shape[1]
    for order in range(len(candidates.length)):
        options, starts, lagrangian_cost = (
            candidates.option[order],
            candidates.start[order],
            candidates.lagrangian_cost[order],
        )
        for option in range(arrays.option_first[order], arrays.option_first[order + 1]):
            for start in range(arrays.first_start[option], arrays.last_start[option] + 1):
                value = lagrangian_cost_of(
                    arrays, multipliers, option, start, lagrangian_cost[most - 1]
                )
                if value >= lagrangian_cost[most - 1] or not fits(
                    arrays, arrays.capacity, option, start
                ):
                    continue
                place = min(candidates.length[order], most - 1)
                candidates.length[order] = place + 1
                while place > 0 and lagrangian_cost[place - 1] > value:
                    options[place], starts[place] = options[place - 1], starts[place - 1]
                    lagrangian_cost[place] = lagrangian_cost[place - 1]
                    place -= 1
                options[place], starts[place], lagrangian_cost[place] = option, start, value


@inlined
def fits(arrays: Arrays, slack: Array, option: int, start: int) -> bool:
    cell = (arrays.plant[option] * arrays.horizon + start) * arrays.resources
    first = arrays.load_first[option]
    for offset in range(arrays.load_first[option + 1] - first):
        if arrays.loads[first + offset] > slack[cell + offset]:
            return False
    return True
