"""A time-indexed Lagrangian bound, with each order solved alone."""

from typing import Any

import numpy as np

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.time_indexed import lagrangian
from chainsched.bounds.time_indexed.tasks import Tasks
from chainsched.core.run import Run
from chainsched.problems.customization.indexed import IndexedOrders


def raise_bound(orders: IndexedOrders, run: Run[Any]) -> None:
    with borrowed_core(run) as phase:
        first = orders.first_timing()
        makespan = (first.start + orders.arrays.time[first.option]).max()
        lagrangian.raise_bound(to_tasks(orders), makespan, phase)


def to_tasks(orders: IndexedOrders) -> Tasks:
    arrays = orders.arrays
    heads, tails = orders.heads_and_tails
    return Tasks(
        resources=arrays.resources,
        makespan_rate=float(arrays.makespan_rate),
        order_first=arrays.order_first,
        due=arrays.due,
        tardiness_rate=np.full(orders.orders, arrays.tardiness_rate, float),
        head=heads.astype(np.int64),
        lead=(orders.least(arrays.time) + tails).astype(np.int64),
        end_rate=np.zeros(orders.tasks),
        option_first=arrays.option_first,
        resource=arrays.resource.astype(np.int64),
        time=arrays.time.astype(np.int64),
        cost=arrays.cost,
        holding_rate=arrays.holding_rate * arrays.cost,
        arcs=np.array(orders.arcs, np.int64).reshape(-1, 2),
    )
