"""The cost if every order had the plants to itself."""

import math
from fractions import Fraction

from chainsched.core.fractions import step_of
from chainsched.problems.multiplant.instance import Multiplant, Option, Order


def objective_step(instance: Multiplant) -> Fraction:
    rates, orders = instance.rates, instance.orders
    unit_costs = (option.unit_cost for order in orders for option in order.options.values())
    factors = step_of((rates.earliness, rates.tardiness, rates.transport, *unit_costs))
    return step_of(order.value for order in orders) * factors


def lower_bound(instance: Multiplant) -> float:
    rates = instance.rates

    def least_cost(order: Order, option: Option) -> float:
        soonest = option.preparation + option.duration + option.transit
        early, late = max(0, order.due - instance.horizon), max(0, soonest - order.due)
        timing = rates.earliness * early + rates.tardiness * late
        return order.value * (timing + option.unit_cost + rates.transport * option.transit)

    return math.fsum(
        min(least_cost(order, option) for option in order.options.values())
        for order in instance.orders
    )
