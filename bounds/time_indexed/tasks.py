"""Orders of tasks on resources that do one at a time, as the relaxation sees them."""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array

DELIVERY = -1
"""The parent of a task that nothing waits for."""


class Tasks(NamedTuple):
    """Numbered order by order, each after those it waits for. Times are whole ticks.

    Costs are not negative, and rates are costs of one tick.
    """

    resources: int
    makespan_rate: float
    order_first: Array
    due: Array
    tardiness_rate: Array
    head: Array
    """The least time before each task starts."""
    lead: Array
    """The least time from each task's start to its order's end."""
    end_rate: Array
    option_first: Array
    resource: Array
    time: Array
    cost: Array
    holding_rate: Array
    """For each option, the cost of waiting for one successor."""
    arcs: Array
    """A row for each task and one that waits for it."""


class Forest(NamedTuple):
    """The arcs that the dynamic programme keeps: from each task to its most urgent successor."""

    parent: Array
    extra: Array
    """How much longer each option takes than its task's shortest."""


def split_arcs(tasks: Tasks) -> tuple[Forest, Array]:
    """The forest, and the arcs that are left over."""
    arcs = tasks.arcs[np.argsort(-tasks.lead[tasks.arcs[:, 1]], kind="stable")]
    children, kept = np.unique(arcs[:, 0], return_index=True)
    parent = np.full(len(tasks.head), DELIVERY)
    parent[children] = arcs[kept, 1]
    shortest = np.minimum.reduceat(tasks.time, tasks.option_first[:-1])
    extra = tasks.time - np.repeat(shortest, np.diff(tasks.option_first))
    return Forest(parent, extra), np.delete(arcs, kept, axis=0)
