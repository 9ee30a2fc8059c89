"""Lower bounds that take no solver: cost with makespan, plus tardiness."""

import heapq
from fractions import Fraction

import numpy as np

from chainsched.core.fractions import common_step, meant, step_of
from chainsched.core.numbers import Array
from chainsched.problems.customization.indexed import IndexedOrders
from chainsched.problems.customization.instance import Customization

# More raise the bound a little, and delay every method.
_MULTIPLIER_STEPS = 60


def objective_step(instance: Customization) -> Fraction:
    """Some best schedule starts every task on a tick: its constraints only limit differences."""
    tasks = (task for order in instance.orders for task in order.tasks)
    weights, tick = instance.weights, instance.time_scale().step
    cost = meant(weights.cost) * step_of(o.cost for task in tasks for o in task.options.values())
    holding = cost * meant(instance.holding_rate) * tick
    return common_step((cost, holding, step_of((weights.makespan, weights.tardiness)) * tick))


def lower_bound(orders: IndexedOrders) -> float:
    return _cost_and_makespan(orders) + orders.arrays.tardiness_rate * _tardiness(orders)


def _least_by_resource(orders: IndexedOrders, by_task: Array) -> Array:
    least = np.full(orders.arrays.resources, np.inf)
    np.minimum.at(least, orders.arrays.resource, by_task[orders.task_of])
    return least


def _cost_and_makespan(orders: IndexedOrders) -> float:
    """The makespan is at least any weighted mean of the resources' spans and the longest path.

    Given the weights, each task's best option is found alone. They move toward the longest spans.
    """
    arrays = orders.arrays
    heads, tails = orders.heads_and_tails
    idle = _least_by_resource(orders, heads) + _least_by_resource(orders, tails)
    longest_path = (heads + orders.least(arrays.time) + tails).max()
    scores, best = np.zeros(arrays.resources + 1), 0.0
    for _ in range(_MULTIPLIER_STEPS):
        shares = np.exp(scores - scores.max())
        multipliers = arrays.makespan_rate * shares / shares.sum()
        penalised = arrays.cost + multipliers[arrays.resource] * arrays.time
        least = orders.least(penalised)
        best = max(best, least.sum() + multipliers[:-1] @ idle + multipliers[-1] * longest_path)
        taken = penalised == least[orders.task_of]
        ties = np.bincount(orders.task_of, taken)[orders.task_of]
        loads = np.bincount(arrays.resource, arrays.time * taken / ties, arrays.resources)
        spans = np.append(loads + idle, longest_path)
        scores += 2 * spans / max(spans.max(), 1)
    return float(best)


def _tardiness(orders: IndexedOrders) -> float:
    """The most tardiness that any one resource forces through the tasks that only it can do."""
    arrays = orders.arrays
    heads, tails = orders.heads_and_tails
    paths = np.maximum.reduceat(heads + orders.least(arrays.time) + tails, arrays.order_first[:-1])
    alone = np.maximum(0, paths - arrays.due)

    visits: dict[int, dict[int, list[float]]] = {}
    for task in np.flatnonzero(np.diff(arrays.option_first) == 1).tolist():
        option = arrays.option_first[task]
        by_order = visits.setdefault(int(arrays.resource[option]), {})
        head, work, tail = by_order.get(int(arrays.order_of[task]), (np.inf, 0.0, np.inf))
        by_order[int(arrays.order_of[task])] = [
            min(head, heads[task]),
            work + arrays.time[option],
            min(tail, tails[task]),
        ]

    best = float(alone.sum())
    for by_order in visits.values():
        visitors = np.array(list(by_order))
        head, work, tail = np.array(list(by_order.values())).T
        deadline = arrays.due[visitors] - tail
        # Leaving out the orders that are due last keeps their short tasks from hiding a queue.
        by_deadline = np.argsort(deadline, kind="stable")
        steps = np.linspace(len(by_order), 1, min(12, 1 + 4000 // len(by_order)))
        for count in np.unique(steps.astype(int)).tolist():
            kept = by_deadline[:count]
            ends = _earliest_ends(head[kept].tolist(), work[kept].tolist())
            forced = np.maximum(0, np.array(ends) - deadline[kept]).sum()
            best = max(best, forced + alone.sum() - alone[visitors[kept]].sum())
    return float(best)


def _earliest_ends(heads: list[float], works: list[float]) -> list[float]:
    """No schedule's k-th completion is earlier than under shortest remaining time first."""
    arrivals = sorted(zip(heads, works, strict=True), reverse=True)
    ready: list[float] = []
    now, ends = 0.0, []
    while arrivals or ready:
        if not ready:
            now = max(now, arrivals[-1][0])
        while arrivals and arrivals[-1][0] <= now:
            heapq.heappush(ready, arrivals.pop()[1])
        left = heapq.heappop(ready)
        if arrivals and now + left > arrivals[-1][0]:
            heapq.heappush(ready, left - (arrivals[-1][0] - now))
            now = arrivals[-1][0]
        else:
            now += left
            ends.append(now)
    return ends
