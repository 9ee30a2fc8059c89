"""The cost if every order had the plants to itself."""

import math
from fractions import Fraction

import numpy as np

from chainsched.core.fractions import step_of
from chainsched.problems.multiplant.indexed import IndexedPlants
from chainsched.problems.multiplant.instance import Multiplant


def objective_step(instance: Multiplant) -> Fraction:
    rates, orders = instance.rates, instance.orders
    unit_costs = (option.unit_cost for order in orders for option in order.options.values())
    factors = step_of((rates.earliness, rates.tardiness, rates.transport, *unit_costs))
    return step_of(order.value for order in orders) * factors


def lower_bound(plants: IndexedPlants) -> float:
    arrays = plants.arrays
    early = np.maximum(0, arrays.due_start - arrays.last_start) * arrays.early_rate[arrays.order_of]
    late = np.maximum(0, arrays.first_start - arrays.due_start) * arrays.late_rate[arrays.order_of]
    least = np.minimum.reduceat(arrays.fixed_cost + early + late, arrays.option_first[:-1])
    return math.fsum(least.tolist())
