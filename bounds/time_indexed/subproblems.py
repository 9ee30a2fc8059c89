"""The Lagrangian subproblems: each order's cheapest timing, as if it were alone.

A task's *slot* is the time bucket in which its order would end, were nothing after it to wait or to
take a slow option. So a task's slot is never later than its successor's. Where a bucket spans
several ticks, tasks keep their true lengths, and each is charged its slot's cheapest start.
"""

import math
from typing import NamedTuple

import numpy as np

from chainsched.bounds.rows import fill, lower
from chainsched.bounds.time_indexed.tasks import DELIVERY, Forest, Tasks
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, signed

SPARE_BUCKETS = 3
"""How far beyond the last slot the dual costs are read."""


class DualCosts(NamedTuple):
    width: int
    """The ticks in a bucket."""
    per_tick: Array
    """Of a tick, by resource and bucket."""
    running: Array
    """The dual cost of all earlier buckets."""
    start_rate: Array
    end_rate: Array


class Tables(NamedTuple):
    """Work space for one order, by slot."""

    below: Array
    """For each task, and last for the delivery, the least cost of all that it waits for."""
    placed: Array
    """For each option, the same plus the option's cost."""
    offered: Array
    """For each task, the least cost of being ready for a parent in the slot."""


class Placement(NamedTuple):
    option: Array
    start: Array
    slot: Array
    delivery: Array
    """Each order's last slot."""


@kernel
def solve_subproblems(
    tasks: Tasks,
    forest: Forest,
    duals: DualCosts,
    tables: Tables,
    totals: Array,
    placement: Placement,
) -> int:
    """Add to each slot's total what the orders cost if all must end by then.

    Returns the slot with the least total, and leaves the timing behind it in ``placement``.
    """
    for order in range(len(tasks.due)):
        _fill_tables(tasks, forest, duals, tables, order, len(totals))
        _trace_back(tasks, forest, duals, tables, order, len(totals), placement)
        delivered = tables.below[-1]
        for slot in range(np.uint64(len(totals))):
            totals[slot] += delivered[slot]
    last = len(totals) - 1
    for slot in range(len(totals)):
        if totals[slot] < totals[last]:
            last = slot
    for order in range(len(tasks.due)):
        if placement.delivery[order] > last:
            _fill_tables(tasks, forest, duals, tables, order, last + 1)
            _trace_back(tasks, forest, duals, tables, order, last + 1, placement)
    return last


@helper
def _fill_tables(
    tasks: Tasks, forest: Forest, duals: DualCosts, tables: Tables, order: int, slots: int
) -> None:
    """Leaves the order's least cost, if it must end by each slot, in the last row of ``below``."""
    first, last = tasks.order_first[order], tasks.order_first[order + 1]
    for row in range(-1, last - first):
        fill(tables.below[row, :slots], 0.0)
    for task in range(first, last):
        offered, parent = tables.offered[task - first, :slots], forest.parent[task]
        fill(offered, math.inf)
        earliest = (tasks.head[task] + tasks.lead[task]) // duals.width
        for option in range(tasks.option_first[task], tasks.option_first[task + 1]):
            lag = forest.extra[option] // duals.width
            if earliest + lag < slots:
                placed = tables.placed[option - tasks.option_first[first], earliest : slots - lag]
                below = tables.below[task - first, earliest:]
                _cost_slots(tasks, duals, task, option, earliest, below, placed)
                rate, grace = _holding(tasks, forest, duals.width, task, option)
                _wait(placed, rate, grace, offered[earliest + lag :])
        above = tables.below[-1 if parent == DELIVERY else parent - first]
        for slot in range(np.uint64(slots)):
            above[slot] += offered[slot]
    delivered, least = tables.below[-1], math.inf
    due, rate = tasks.due[order], tasks.tardiness_rate[order]
    for slot in range(np.uint64(slots)):
        late = max(0.0, signed(slot) * duals.width - due)
        least = delivered[slot] = min(least, delivered[slot] + rate * late)


@inlined
def _corners(tasks: Tasks, width: int, task: int, option: int, slot: int) -> tuple[int, ...]:
    """A slot's starts between which the cost is linear, so that one of them is the cheapest."""
    first = slot * width - tasks.lead[task]
    return (
        first,
        first + width - 1,
        first + -first % width,
        first + -(first + tasks.time[option]) % width,
    )


@inlined
def _direct_cost(tasks: Tasks, duals: DualCosts, task: int, option: int, start: int) -> float:
    """What an option costs apart from its resource's dual cost."""
    end = start + tasks.time[option]
    cost: float = tasks.cost[option] + duals.start_rate[task] * start + duals.end_rate[task] * end
    return cost


@inlined
def _dual_cost_until(duals: DualCosts, resource: int, time: int) -> float:
    bucket, ticks = divmod(time, duals.width)
    cost: float = duals.running[resource, bucket] + ticks * duals.per_tick[resource, bucket]
    return cost


@helper
def _cheapest_start(
    tasks: Tasks, duals: DualCosts, task: int, option: int, slot: int
) -> tuple[float, int]:
    least, cheapest, resource = math.inf, 0, tasks.resource[option]
    for corner in _corners(tasks, duals.width, task, option, slot):
        start = max(corner, tasks.head[task])
        dual_cost = _dual_cost_until(duals, resource, start + tasks.time[option])
        dual_cost -= _dual_cost_until(duals, resource, start)
        cost = _direct_cost(tasks, duals, task, option, start) + dual_cost
        if cost < least:
            least, cheapest = cost, start
    return least, cheapest


@helper
def _cost_slots(
    tasks: Tasks,
    duals: DualCosts,
    task: int,
    option: int,
    earliest: int,
    below: Array,
    placed: Array,
) -> None:
    """`_cheapest_start` for every slot from the earliest, in loops that vectorise."""
    placed[0] = below[0] + _cheapest_start(tasks, duals, task, option, earliest)[0]
    below, placed, width = below[1:], placed[1:], duals.width
    per_tick, running = (
        duals.per_tick[tasks.resource[option]],
        duals.running[tasks.resource[option]],
    )
    slope = (duals.start_rate[task] + duals.end_rate[task]) * width
    corners = _corners(tasks, width, task, option, earliest + 1)
    fill(placed, math.inf)
    for corner in range(min(width, len(corners))):
        start = corners[corner]
        direct = _direct_cost(tasks, duals, task, option, start)
        begins, ticks_before = divmod(start, width)
        ends, ticks_within = divmod(start + tasks.time[option], width)
        until_start, at_start = running[begins:], per_tick[begins:]
        until_end, at_end = running[ends:], per_tick[ends:]
        for slot in range(np.uint64(len(placed))):
            dual_cost = until_end[slot] - until_start[slot]
            dual_cost += ticks_within * at_end[slot] - ticks_before * at_start[slot]
            lower(placed, slot, below[slot] + dual_cost + (direct + slope * np.int32(slot)))


@inlined
def _holding(tasks: Tasks, forest: Forest, width: int, task: int, option: int) -> tuple[float, int]:
    """The cost of a bucket's wait, and how many buckets may seem a wait without being one."""
    if forest.parent[task] == DELIVERY:
        return 0.0, 0
    return tasks.holding_rate[option] * width, (width > 1) + (forest.extra[option] % width > 0)


@helper
def _wait(placed: Array, rate: float, grace: int, offered: Array) -> None:
    """Lower ``offered`` to the least cost of this or any earlier slot, with the wait since."""
    least = math.inf
    if rate == 0:
        for slot in range(np.uint64(len(placed))):
            least = min(least, placed[slot])
            lower(offered, slot, least)
        return
    for buckets in range(grace):
        later = offered[buckets:]
        for slot in range(np.uint64(len(later))):
            lower(later, slot, placed[slot])
    later = offered[grace:]
    for slot in range(np.uint64(len(later))):
        held = rate * signed(slot)
        least = min(least, placed[slot] - held)
        lower(later, slot, least + held)


@helper
def _trace_back(
    tasks: Tasks,
    forest: Forest,
    duals: DualCosts,
    tables: Tables,
    order: int,
    slots: int,
    placement: Placement,
) -> None:
    first, last = tasks.order_first[order], tasks.order_first[order + 1]
    delivered, delivery = tables.below[-1], slots - 1
    while delivery > 0 and delivered[delivery - 1] == delivered[delivery]:
        delivery -= 1
    placement.delivery[order] = delivery
    for task in range(last - 1, first - 1, -1):
        parent = forest.parent[task]
        needed = delivery if parent == DELIVERY else placement.slot[parent]
        option, slot = _offer_behind(tasks, forest, duals.width, tables, first, task, needed)
        placement.option[task], placement.slot[task] = option, slot
        placement.start[task] = _cheapest_start(tasks, duals, task, option, slot)[1]


@helper
def _offer_behind(
    tasks: Tasks, forest: Forest, width: int, tables: Tables, first: int, task: int, needed: int
) -> tuple[int, int]:
    """The option and slot that gave the task's offer for the ``needed`` slot."""
    earliest = (tasks.head[task] + tasks.lead[task]) // width
    offer = tables.offered[task - first, needed]
    least, best = math.inf, (tasks.option_first[task], earliest)
    for option in range(tasks.option_first[task], tasks.option_first[task + 1]):
        placed = tables.placed[option - tasks.option_first[first]]
        rate, grace = _holding(tasks, forest, width, task, option)
        latest = needed - forest.extra[option] // width
        for slot in range(latest, earliest - 1, -1):
            cost = placed[slot] + rate * max(0, latest - slot - grace)
            if cost < least:
                least, best = cost, (option, slot)
                if cost <= offer + 1e-12 * abs(offer):
                    return best
    return best


@kernel
def add_use(tasks: Tasks, width: int, placement: Placement, use: Array) -> None:
    """Add the ticks that the placed tasks take, by resource and bucket."""
    for task in range(len(placement.start)):
        start, option = placement.start[task], placement.option[task]
        end = start + tasks.time[option]
        for bucket in range(start // width, min(use.shape[1], end // width + 1)):
            ticks = min(end, (bucket + 1) * width) - max(start, bucket * width)
            use[tasks.resource[option], bucket] += ticks
