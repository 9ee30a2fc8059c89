"""Checks a plan and splits its cost. No solver calls into its parts."""

import math
from collections import defaultdict
from collections.abc import Iterator

from chainsched.core.numbers import show, tidy
from chainsched.core.verdict import Verdict
from chainsched.problems.coverage import check_coverage
from chainsched.problems.multiplant.instance import Multiplant, Order
from chainsched.problems.multiplant.solution import MultiplantSolution, PlannedOrder


def check(instance: Multiplant, solution: MultiplantSolution) -> Verdict:
    orders = {order.name: order for order in instance.orders}
    named = (row.order for row in solution.orders)
    violations = list(check_coverage(orders, named, lambda name: f'order "{name}"'))
    for row in solution.orders:
        if row.order in orders:
            violations += _check_row(instance, orders[row.order], row)
    violations += _check_capacity(instance, solution)
    if violations:
        return Verdict(violations=tuple(violations))

    rates = instance.rates
    parts: dict[str, list[float]] = defaultdict(list)
    for row in solution.orders:
        order = orders[row.order]
        option = order.options[row.plant]
        parts["earliness"].append(order.value * rates.earliness * max(0, order.due - row.delivery))
        parts["tardiness"].append(order.value * rates.tardiness * max(0, row.delivery - order.due))
        parts["production"].append(order.value * option.unit_cost)
        parts["transport"].append(order.value * rates.transport * option.transit)
    costs = {name: tidy(math.fsum(values)) for name, values in parts.items()}
    details = {
        "costs": costs,
        "early_orders": sum(row.delivery < orders[row.order].due for row in solution.orders),
        "late_orders": sum(row.delivery > orders[row.order].due for row in solution.orders),
    }
    return Verdict(math.fsum(map(math.fsum, parts.values())), (), details)


def loads(
    instance: Multiplant, solution: MultiplantSolution
) -> dict[tuple[str, str, int], list[tuple[str, float]]]:
    """Each order's need, by plant, resource and period."""
    options = {order.name: order.options for order in instance.orders}
    by_cell = defaultdict(list)
    for row in solution.orders:
        if option := options.get(row.order, {}).get(row.plant):
            for resource, needs in option.load.items():
                for period, need in enumerate(needs, row.start):
                    if need and 1 <= period <= instance.horizon:
                        by_cell[row.plant, resource, period].append((row.order, need))
    return by_cell


def _check_row(instance: Multiplant, order: Order, row: PlannedOrder) -> Iterator[str]:
    label = f'order "{order.name}"'
    option = order.options.get(row.plant)
    if option is None:
        yield f'{label} cannot be made in plant "{row.plant}"'
        return
    if row.start <= option.preparation:
        yield f"{label} starts in period {row.start}, but cannot before {option.preparation + 1}"
    delivery = row.start + option.duration - 1 + option.transit
    if row.delivery != delivery:
        yield f"{label} states delivery in period {row.delivery}, but its start gives {delivery}"
    if delivery > instance.horizon:
        yield f"{label} is delivered in period {delivery}, after the horizon of {instance.horizon}"


def _check_capacity(instance: Multiplant, solution: MultiplantSolution) -> Iterator[str]:
    scale = instance.load_scale()
    for (plant, resource, period), needs in sorted(loads(instance, solution).items()):
        limit = instance.plants[plant][resource]
        capacity = limit[period - 1] if isinstance(limit, tuple) else limit
        if sum(scale.ticks(need) for _, need in needs) > scale.ticks_up(capacity):
            load = math.fsum(need for _, need in needs)
            names = ", ".join(f'"{name}"' for name, _ in needs)
            yield (
                f'resource "{resource}" of plant "{plant}" has load {show(load)} in period '
                f"{period}, above its capacity of {show(capacity)} (orders {names})"
            )
