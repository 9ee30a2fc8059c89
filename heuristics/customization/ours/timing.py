"""The best starts for given options and sequences. With holding costs, that is a flow problem."""

from collections.abc import Iterable

import numpy as np

from chainsched.kernels.circulation import (
    LATEST_TIME,
    MOST_NODES,
    UNLIMITED,
    Arc,
    Network,
    Node,
    link,
    minimise,
)
from chainsched.kernels.jit import kernel
from chainsched.problems.customization.indexed import IndexedOrders, Timing

# The arcs looked at in a slice of about 20 ms.
_SLICE = 3_000_000


def needs_timing(orders: IndexedOrders) -> bool:
    """Whether some schedule gains by waiting, and the flow's numbers are small enough."""
    arrays = orders.arrays
    holding = (
        arrays.holding_rate and arrays.cost[np.diff(arrays.after_first)[orders.task_of] > 0].any()
    )
    return bool(holding) and arrays.time.sum() < LATEST_TIME and 2 * orders.tasks + 2 < MOST_NODES


def timing_seconds(orders: IndexedOrders) -> float:
    """About what it takes to read a solution, time it, and write it again."""
    return 0.03 + 5e-5 * orders.tasks + 3e-8 * orders.tasks**2


def best_timing(orders: IndexedOrders, timing: Timing, slices: Iterable[None]) -> Timing | None:
    """None if the slices end first. The nearer ``timing`` is to the best, the fewer it takes."""
    network = _network(orders, timing)
    for _ in slices:
        if _minimise_slice(network, _SLICE):
            times = network.nodes[Node.time]
            start = (times[: orders.tasks] - times[-1]).astype(float)
            return Timing(timing.option, start - start.min())
    return None


@kernel
def _minimise_slice(network: Network, work: int) -> bool:
    for node in network.nodes:
        node.first_arc = -1
    for index in range(0, len(network.arcs), 2):
        link(network, index)
    return minimise(network, work) < work


def _network(orders: IndexedOrders, timing: Timing) -> Network:
    """The nodes are the tasks' starts, the orders' ends, the makespan and time 0."""
    arrays, tasks = orders.arrays, np.arange(orders.tasks)
    time, resource = arrays.time[timing.option], arrays.resource[timing.option]
    queue = orders.sequence(timing)
    queue = queue[np.argsort(resource[queue], kind="stable")]
    earlier, later = (side[np.diff(resource[queue]) == 0] for side in (queue[:-1], queue[1:]))
    waiting, last = (
        tasks.repeat(np.diff(arrays.before_first)),
        tasks[np.diff(arrays.after_first) == 0],
    )
    ends, makespan = orders.tasks + np.arange(orders.orders), orders.tasks + orders.orders
    holding = arrays.holding_rate * arrays.cost[timing.option]
    due = np.clip(arrays.due, 0, LATEST_TIME)
    # Source, target, gap, and the cost of each tick of negative and of positive slack.
    kinds = (
        (arrays.before, waiting, time[arrays.before], np.inf, holding[arrays.before]),
        (earlier, later, time[earlier], np.inf, 0),
        (makespan + 1, tasks[np.diff(arrays.before_first) == 0], 0, np.inf, 0),
        (last, ends[arrays.order_of[last]], time[last], np.inf, 0),
        (ends, makespan, 0, np.inf, 0),
        (ends, makespan + 1, -due, arrays.tardiness_rate, 0),
        ([makespan + 1], makespan, 0, np.inf, arrays.makespan_rate),
    )
    columns = np.hstack([np.array(np.broadcast_arrays(*kind), float) for kind in kinds])
    network, rates = Network.of(makespan + 2, *columns[:3].astype(np.int64)), columns[3:].T.ravel()
    # Whole capacities keep every digit that the total cost has.
    scale = UNLIMITED / 8 / (rates[np.isfinite(rates)].sum() or 1)
    network.arcs[Arc.capacity] = np.minimum(UNLIMITED, rates * scale)
    network.nodes[Node.time][: orders.tasks] = timing.start
    return network
