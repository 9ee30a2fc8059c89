"""All tasks as one tree under the makespan, with a cost for each option and start.

A task with several successors stands under the first. Under each other one it has a *copy*, which
uses no resource and pays only for holding. Costs are whole numbers, so bounds need no tolerance.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.records import Row, Table, Whole, table
from chainsched.problems.customization.tasks import OrderTasks

NONE = -1
EXCLUDED = 2**58
"""The cost of a start that is ruled out. Anything above half of it means the same."""
DEAREST = 2**46
"""No other cost, and no resource's multipliers in all, exceed this."""
MOST_VERTICES = 400
"""With more, sums of the dearest costs could pass for `EXCLUDED`."""


class Vertex(Row):
    """A task, a copy, or last the makespan. Each comes before its parent."""

    first: Whole
    last: Whole
    """The range of its options."""
    parent: Whole
    original: Whole
    """The vertex that it is a copy of, or `NONE`."""


class Option(Row):
    time: Whole
    holding: Whole
    resource: Whole
    """One beyond the last, if it uses none."""
    original: Whole


class Tree(NamedTuple):
    vertices: Table[Vertex]
    options: Table[Option]
    user_first: Array
    users: Array
    """By resource, the options that use it."""


class Layout(NamedTuple):
    tree: Tree
    costs: Array
    """By option and start, less the holding rate times the start."""
    task_of: Array
    """By option. It is `NONE` for those of copies and of the makespan."""


def lay_out(tasks: OrderTasks, latest_ends: list[int], step: Fraction, scale: int) -> Layout | None:
    """None if the numbers are too large. A ``step`` of cost is ``scale`` units."""
    arcs = [(op, later) for op in tasks.free for later in tasks.after[op] or [NONE]]
    horizon, resources = max(latest_ends), len(tasks.machines)
    vertex_of = np.full(tasks.operations + 1, len(arcs))
    for vertex, (op, _) in reversed(list(enumerate(arcs))):
        vertex_of[op] = vertex

    def units(cost: float) -> int:
        return round(Fraction(cost) / step) * scale

    rates = units(tasks.costs.makespan), units(tasks.costs.tardiness)
    dearest = max(units(cost) for costs in tasks.option_costs for cost in [0, *costs.values()])
    by_tick = sum(rates) + dearest * max(tasks.holding)
    if max(len(arcs), resources) > MOST_VERTICES or dearest + by_tick * (horizon + 1) > DEAREST / 2:
        return None
    start = np.arange(horizon + 1)
    vertices: list[tuple[int, ...]] = []
    options: list[tuple[int, ...]] = []
    costs, task_of = [], []
    for vertex, (op, later) in enumerate(arcs):
        first, original = len(options), NONE if vertex_of[op] == vertex else vertex_of[op]
        for resource, time in tasks.times[op].items():
            price = tasks.option_costs[op].get(resource, 0.0)
            holding, end = units(price * tasks.holding[op]), start + time
            cost = -holding * start
            if original == NONE:
                cost += units(price) + rates[1] * np.maximum(0, end - tasks.costs.due[op])
                options.append((time, holding, resource, NONE))
            else:
                options.append(
                    (time, holding, resources, vertices[original][0] + len(options) - first)
                )
            fits = (start >= tasks.alone[0][op]) & (end <= latest_ends[op])
            costs.append(np.where(fits, cost, EXCLUDED))
            task_of.append(op if original == NONE else NONE)
        vertices.append((first, len(options), vertex_of[later], original))
    vertices.append((len(options), len(options) + 1, NONE, NONE))
    options.append((0, 0, resources, NONE))
    costs.append(rates[0] * start)

    listed = table(Vertex, len(vertices)), table(Option, len(options))
    listed[0][:], listed[1][:] = vertices, options
    users = np.argsort(used := listed[1][Option.resource], kind="stable")
    tree = Tree(*listed, np.searchsorted(used[users], np.arange(resources + 1)), users)
    return Layout(tree, np.array(costs, np.int64), np.array([*task_of, NONE]))
