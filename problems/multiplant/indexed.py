"""The instance as solvers see it: flat arrays, periods from 0, and loads in whole ticks.

A *cell* is one resource of one plant in one period. A plant's cells are consecutive, period by
period, so an option's loads lie over one unbroken run of cells.
"""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.problems.multiplant.instance import Multiplant
from chainsched.problems.multiplant.solution import MultiplantSolution


class Arrays(NamedTuple):
    horizon: int
    resources: int
    capacity: Array
    option_first: Array
    early_rate: Array
    late_rate: Array
    order_of: Array
    plant: Array
    first_start: Array
    last_start: Array
    due_start: Array
    """The start at which each option delivers on the due date."""
    fixed_cost: Array
    load_first: Array
    loads: Array


class Placement(NamedTuple):
    """Each order's option and start."""

    option: Array
    start: Array

    def copy(self) -> "Placement":
        return Placement(self.option.copy(), self.start.copy())


def _in_ticks(amounts: Array, ticks: Callable[[float], int]) -> Array:
    """As floats, which hold whole ticks exactly and mix with Lagrange multipliers at no cost."""
    values, inverse = np.unique(amounts, return_inverse=True)
    return np.array([ticks(value) for value in values.tolist()], float)[inverse]


class IndexedPlants:
    def __init__(self, instance: Multiplant) -> None:
        self.order_names = [order.name for order in instance.orders]
        self.plant_names = list(instance.plants)
        self.resource_names = [list(resources) for resources in instance.plants.values()]
        self.scale = instance.load_scale()
        self.value = np.array([order.value for order in instance.orders], float)
        self.arrays = self._make_arrays(instance)
        due = np.array([order.due for order in instance.orders])
        self.lead = due[self.arrays.order_of] - self.arrays.due_start
        """What each option's start falls short of its delivery period."""

    def _make_arrays(self, instance: Multiplant) -> Arrays:
        horizon, rates = instance.horizon, instance.rates
        width = max(map(len, self.resource_names))
        capacity = np.zeros((len(self.plant_names), horizon, width))
        for plant, name in enumerate(self.plant_names):
            for slot, resource in enumerate(self.resource_names[plant]):
                capacity[plant, :, slot] = instance.capacities(name, resource)

        plant_index = {name: index for index, name in enumerate(self.plant_names)}
        rows, costs, loads, load_first = [], [], [], [0]
        for number, order in enumerate(instance.orders):
            for name, option in order.options.items():
                plant, duration = plant_index[name], option.duration
                span = duration + option.transit
                rows.append((number, plant, option.preparation, horizon - span, order.due - span))
                costs.append(order.value * (option.unit_cost + rates.transport * option.transit))
                unused = (0,) * duration
                columns = [option.load.get(r, unused) for r in self.resource_names[plant]]
                columns += [unused] * (width - len(columns))
                loads += [need for period in zip(*columns, strict=True) for need in period]
                load_first.append(len(loads))
        order_of, plants, first_start, last_start, due_start = np.array(rows, np.int64).T.copy()
        return Arrays(
            horizon,
            width,
            _in_ticks(capacity.ravel(), self.scale.ticks_up),
            np.array([0, *accumulate(len(order.options) for order in instance.orders)], np.int64),
            self.value * rates.earliness,
            self.value * rates.tardiness,
            order_of,
            plants,
            first_start,
            last_start,
            due_start,
            np.array(costs, float),
            np.array(load_first, np.int64),
            _in_ticks(np.array(loads, float), self.scale.ticks),
        )

    def start_counts(self) -> Array:
        """By option."""
        counts: Array = np.maximum(0, self.arrays.last_start - self.arrays.first_start + 1)
        return counts

    def placements(self) -> Placement:
        """Every option at every start that is late enough and delivers within the horizon."""
        counts = self.start_counts()
        option = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(option)) - np.repeat(np.cumsum(counts) - counts, counts)
        return Placement(option, self.arrays.first_start[option] + within)

    def costs(self, option: Array, start: Array) -> Array:
        arrays = self.arrays
        late, order = start - arrays.due_start[option], arrays.order_of[option]
        timing = np.maximum(late * arrays.late_rate[order], -late * arrays.early_rate[order])
        costs: Array = arrays.fixed_cost[option] + timing
        return costs

    def cost(self, placement: Placement) -> float:
        return math.fsum(self.costs(*placement).tolist())

    def dearest(self) -> float:
        """No plan costs more."""
        arrays, options = self.arrays, np.arange(len(self.arrays.plant))
        worst = np.maximum(
            self.costs(options, arrays.first_start), self.costs(options, arrays.last_start)
        )
        return float(np.maximum.reduceat(worst, arrays.option_first[:-1]).sum())

    def loads(self, option: int) -> Array:
        first = self.arrays.load_first
        return self.arrays.loads[first[option] : first[option + 1]]

    def first_cell(self, option: int, start: int) -> int:
        arrays = self.arrays
        return int((arrays.plant[option] * arrays.horizon + start) * arrays.resources)

    def usage(self, option: Array, start: Array) -> Array:
        """The load on every cell from these options at these starts."""
        arrays = self.arrays
        lengths = np.diff(arrays.load_first)[option]
        within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        first = (arrays.plant[option] * arrays.horizon + start) * arrays.resources
        loads = arrays.loads[np.repeat(arrays.load_first[option], lengths) + within]
        return np.bincount(np.repeat(first, lengths) + within, loads, len(arrays.capacity))

    def describe_cell(self, cell: int) -> tuple[str, str, int]:
        """The plant, resource and period, as the user counts it."""
        plant, rest = divmod(cell, self.arrays.horizon * self.arrays.resources)
        period, slot = divmod(rest, self.arrays.resources)
        return self.plant_names[plant], self.resource_names[plant][slot], period + 1

    def to_solution(self, placement: Placement) -> MultiplantSolution:
        plants = [self.plant_names[plant] for plant in self.arrays.plant[placement.option]]
        starts = placement.start.tolist()
        deliveries = (placement.start + self.lead[placement.option]).tolist()
        columns = zip(self.order_names, plants, starts, deliveries, strict=True)
        rows = [
            {"order": name, "plant": plant, "start": start + 1, "delivery": delivery}
            for name, plant, start, delivery in columns
        ]
        return MultiplantSolution.parse({"orders": rows})

    def to_placement(self, solution: MultiplantSolution) -> Placement:
        rows = {row.order: row for row in solution.orders}
        ordered = [rows[name] for name in self.order_names]
        plants = np.array([self.plant_names.index(row.plant) for row in ordered])
        option = np.flatnonzero(self.arrays.plant == plants[self.arrays.order_of])
        return Placement(option, np.array([row.start - 1 for row in ordered], np.int64))
