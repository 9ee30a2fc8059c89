"""Constructive rules: each order in turn takes its cheapest placement that still fits."""

import math

import numpy as np

from chainsched.bounds.multiplant.lagrangian import fits, lagrangian_cost_of
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.kernels.jit import kernel
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import Arrays, IndexedPlants, Placement


def offer_rules(plants: IndexedPlants, multipliers: Array, run: Run[MultiplantSolution]) -> None:
    """By value, by value for the load, by due date, and the largest load first."""
    arrays = plants.arrays
    loads = np.add.reduceat(arrays.loads, arrays.load_first[:-1])
    load, due = (
        np.minimum.reduceat(values, arrays.option_first[:-1])
        for values in (loads, arrays.due_start)
    )
    for keys in (-plants.value, -plants.value / (load + 1), due, -load):
        _offer(plants, np.argsort(keys, kind="stable"), multipliers, run)
        if run.finished() and run.best.objective < math.inf:
            break


def _offer(
    plants: IndexedPlants, turns: Array, multipliers: Array, run: Run[MultiplantSolution]
) -> None:
    placement = Placement(*np.zeros((2, len(turns)), np.int64))
    if _place_in_turn(plants.arrays, multipliers, turns, plants.arrays.capacity.copy(), *placement):
        run.offer(plants.cost(placement), lambda: plants.to_solution(placement))


@kernel
def _place_in_turn(
    arrays: Arrays, multipliers: Array, turns: Array, slack: Array, options: Array, starts: Array
) -> bool:
    """Returns whether every order was placed."""
    for order in turns:
        best = math.inf
        for option in range(arrays.option_first[order], arrays.option_first[order + 1]):
            for start in range(arrays.first_start[option], arrays.last_start[option] + 1):
                value = lagrangian_cost_of(arrays, multipliers, option, start, best)
                if value < best and fits(arrays, slack, option, start):
                    best, options[order], starts[order] = value, option, start
        if best == math.inf:
            return False
        option = options[order]
        cell = (arrays.plant[option] * arrays.horizon + starts[order]) * arrays.resources
        for offset in range(arrays.load_first[option + 1] - arrays.load_first[option]):
            slack[cell + offset] -= arrays.loads[arrays.load_first[option] + offset]
    return True
