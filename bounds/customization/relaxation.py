"""The time-indexed relaxation at a node of the branch and bound, and what it rules out.

Each resource has a multiplier for each tick. A task and its copy are drawn together by moving cost
between their starts. Unlike `time_indexed/`, it knows single starts, and no buckets or calendars.
"""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.customization.tree import DEAREST, EXCLUDED, NONE, Option, Tree, Vertex
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, signed, unsigned64
from chainsched.kernels.records import Row, Table, Whole, record, table


class Node(NamedTuple):
    costs: Array
    """By option and start. What lies outside the option's window has no meaning."""
    window: Array
    """By option, its first start and one beyond its last."""
    multipliers: Array

    def copy(self) -> "Node":
        return Node(*(part.copy() for part in self))


class Choice(Row):
    option: Whole
    start: Whole


class Effort(Row):
    work: Whole


class Tables(NamedTuple):
    """Work space. The last index is a moment."""

    charged: Array
    """By resource, the sum of the multipliers before the moment."""
    below: Array
    """By vertex, the least cost of all that it waits for."""
    cheapest: Array
    """By option, the least cost of starting by then, with all that it waits for."""
    offered: Array
    """By vertex, the least cost of being ready for its parent."""
    reduced: Array
    """By vertex, how much a start then adds to the bound."""
    overuse: Array
    smoothed: Array
    mismatch: Array
    """The direction of the ascent, by resource before and after `smooth`, and for the copies."""
    visits: Array
    """By option, how often the ascent chose the start. Later steps count for more."""
    chosen: Table[Choice]
    effort: Effort

    @staticmethod
    def of(tree: Tree, moments: int) -> "Tables":
        resources, vertices, options = len(tree.user_first), len(tree.vertices), len(tree.options)
        rows = resources, vertices, options, vertices, vertices
        whole = (np.zeros((count, moments), np.int64) for count in rows)
        real = (np.zeros((count, moments)) for count in (resources, resources, options, options))
        return Tables(*whole, *real, table(Choice, vertices), record(Effort))  # type: ignore[call-arg, arg-type]


@inlined
def span(node: Node, vertex: Vertex) -> tuple[int, int]:
    """The window of all its options together."""
    first, end = node.costs.shape[1], 0
    for option in range(vertex.first, vertex.last):
        if node.window[option, 0] < node.window[option, 1]:
            first, end = min(first, node.window[option, 0]), max(end, node.window[option, 1])
    return first, end


@inlined
def _moments(first: int, end: int) -> range:
    """Unsigned, which spares each index a test."""
    return range(unsigned64(first), unsigned64(max(first, end)))


@helper
def evaluate(tree: Tree, node: Node, tables: Tables) -> int:
    """The bound, by a dynamic programme from the leaves up."""
    root = len(tree.vertices) - 1
    for number, vertex in enumerate(tree.vertices):
        first, end = span(node, vertex)
        for moment in _moments(first, end):
            tables.below[unsigned64(number), moment] = 0
    credit, horizon = tables.below[root], node.window[-1, 1]
    for resource in range(len(tree.user_first) - 1):
        multipliers, charged, total = node.multipliers[resource], tables.charged[resource], 0
        for moment in _moments(0, horizon):
            charged[moment] = total
            credit[moment] -= total
            total += signed(multipliers[moment])
    for number, vertex in enumerate(tree.vertices):
        first, end = span(node, tree.vertices[vertex.parent]) if number < root else (0, horizon)
        offered = tables.offered[number]
        for moment in _moments(first, end):
            offered[moment] = EXCLUDED
        for option in range(vertex.first, vertex.last):
            _offer(node, tables, number, option, tree.options[option], end)
        above = tables.below[vertex.parent]
        for moment in _moments(first, end * (number < root)):
            above[moment] = min(EXCLUDED, above[moment] + offered[moment])
    return signed(tables.offered[root, horizon - 1])


@inlined
def _offer(node: Node, tables: Tables, vertex: int, index: int, option: Option, until: int) -> None:
    """Starts that would end too late for the parent leave the window."""
    first, time = node.window[index, 0], unsigned64(option.time)
    end = node.window[index, 1] = min(node.window[index, 1], until - option.time)
    if first >= end:
        return
    costs, below, cheapest = node.costs[index], tables.below[vertex], tables.cheapest[index]
    charged, offered = tables.charged[option.resource], tables.offered[vertex]
    least, holding, held = EXCLUDED, option.holding, option.holding * first
    for start in _moments(first, end):
        least = min(least, costs[start] + below[start] + charged[start + time] - charged[start])
        cheapest[start] = least
        offered[start + time] = min(offered[start + time], least + held)
        held += holding
    for moment in _moments(end + option.time, until):
        offered[moment] = min(offered[moment], least + held)
        held += holding
    tables.effort.work += until - first


@inlined
def trace_back(tree: Tree, node: Node, tables: Tables) -> None:
    """Choose the options and starts that give the bound."""
    for number in range(len(tree.vertices) - 1, -1, -1):
        vertex, chosen, least = tree.vertices[number], tables.chosen[number], 2 * EXCLUDED
        needed = (
            node.costs.shape[1] if vertex.parent == NONE else tables.chosen[vertex.parent].start
        )
        for index in range(vertex.first, vertex.last):
            option = tree.options[index]
            start = min(node.window[index, 1] - 1, needed - option.time)
            if start >= node.window[index, 0]:
                cost = tables.cheapest[index, start] + option.holding * (needed - option.time)
                if cost < least:
                    least, chosen.option, chosen.start = cost, index, start
        cheapest, first = tables.cheapest[chosen.option], node.window[chosen.option, 0]
        while chosen.start > first and cheapest[chosen.start - 1] == cheapest[chosen.start]:
            chosen.start -= 1


@inlined
def fix_by_reduced_cost(tree: Tree, node: Node, tables: Tables, bound: int, slack: int) -> None:
    """From the root down, exclude each start that would raise the bound by more than ``slack``."""
    for number in range(len(tree.vertices) - 1, -1, -1):
        vertex, reduced, below = tree.vertices[number], tables.reduced[number], tables.below[number]
        first, end = span(node, vertex)
        for moment in _moments(first, end):
            reduced[moment] = EXCLUDED
        above, offered = tables.reduced[vertex.parent], tables.offered[number]
        opening, until = span(node, tree.vertices[vertex.parent])
        for index in range(vertex.first, vertex.last):
            option, costs, (first, end) = tree.options[index], node.costs[index], node.window[index]
            charged, rest = tables.charged[option.resource], -bound
            if vertex.parent != NONE:
                rest = EXCLUDED
            for start in range(until - option.time - 1 if first < end else -1, first - 1, -1):
                at, ready = unsigned64(start), unsigned64(start + option.time)
                if (
                    vertex.parent != NONE
                    and start + option.time >= opening
                    and above[ready] <= slack
                ):
                    rest = min(rest, above[ready] - offered[ready] + option.holding * start)
                if start < end:
                    added = rest + costs[at] + below[at] + charged[ready] - charged[at]
                    costs[at] = EXCLUDED if added > slack else costs[at]
                    reduced[at] = min(reduced[at], added)


@helper
def tighten(tree: Tree, node: Node) -> bool:
    """Shrink the windows to the starts that are left. False if a vertex has none."""
    changed = True
    while changed:
        changed = False
        for index, option in enumerate(tree.options):
            if option.original != NONE:
                _share_exclusions(node, index, option.original)
        for vertex in tree.vertices:
            left = last = 0
            for index in range(vertex.first, vertex.last):
                if _shrink(node.costs[index], node.window[index]):
                    left, last = left + 1, index
            if not left:
                return False
            if left == 1 and tree.options[last].resource < len(tree.user_first) - 1:
                changed |= _exclude_overlaps(tree, node, last)
    return True


@inlined
def _shrink(costs: Array, window: Array) -> bool:
    while window[0] < window[1] and costs[window[0]] > EXCLUDED // 2:
        window[0] += 1
    while window[0] < window[1] and costs[window[1] - 1] > EXCLUDED // 2:
        window[1] -= 1
    return bool(window[0] < window[1])


@inlined
def _share_exclusions(node: Node, one: int, other: int) -> None:
    window, costs = node.window, node.costs
    first = window[one, 0] = window[other, 0] = max(window[one, 0], window[other, 0])
    end = window[one, 1] = window[other, 1] = min(window[one, 1], window[other, 1])
    for start in _moments(first, end):
        if max(costs[one, start], costs[other, start]) > EXCLUDED // 2:
            costs[one, start] = costs[other, start] = EXCLUDED


@inlined
def _exclude_overlaps(tree: Tree, node: Node, index: int) -> bool:
    """Exclude the others' starts that overlap this option wherever it starts. True if any were."""
    option, (first, end), changed = tree.options[index], node.window[index], False
    for other in tree.users[
        tree.user_first[option.resource] : tree.user_first[option.resource + 1]
    ]:
        low = max(node.window[other, 0], end - tree.options[other].time)
        for start in _moments(
            low, min(node.window[other, 1], first + option.time) * (other != index)
        ):
            changed |= node.costs[other, start] <= EXCLUDED // 2
            node.costs[other, start] = EXCLUDED
    return changed


@inlined
def turn(tree: Tree, node: Node, tables: Tables, weight: float, copy_weight: float) -> float:
    """Blend the new subgradient into the direction. Returns the copies' squared length."""
    chosen, norm = tables.chosen, 0.0
    makespan, horizon = chosen[len(chosen) - 1].start, node.window[-1, 1]
    for overuse in tables.overuse:
        for moment in _moments(0, horizon):
            overuse[moment] *= 1 - weight
        for moment in _moments(0, makespan):
            overuse[moment] -= weight
    for number, vertex in enumerate(tree.vertices):
        option, start = tree.options[chosen[number].option], chosen[number].start
        for moment in _moments(start, start + option.time):
            tables.overuse[option.resource, moment] += weight
        if vertex.original != NONE:
            for index in range(vertex.first, vertex.last):
                for moment in _moments(node.window[index, 0], node.window[index, 1]):
                    tables.mismatch[index, moment] *= 1 - weight
                    norm += copy_weight * tables.mismatch[index, moment] ** 2
            real = chosen[vertex.original]
            same = vertex.first + real.option - tree.vertices[vertex.original].first
            for index, moment, change in (
                (chosen[number].option, start, weight),
                (same, real.start, -weight),
            ):
                norm += copy_weight * change * (2 * tables.mismatch[index, moment] + change)
                tables.mismatch[index, moment] += change
    return norm


@inlined
def smooth(node: Node, tables: Tables, share: float, fading: float) -> float:
    """Spread the resources' direction over time, and return its squared length in that metric."""
    horizon, norm = node.window[-1, 1], 0.0
    for resource, multipliers in enumerate(node.multipliers):
        overuse, smoothed, total = tables.overuse[resource], tables.smoothed[resource], 0.0
        for moment in _moments(0, horizon):
            free = overuse[moment] * ((overuse[moment] > 0) | (multipliers[moment] > 0))
            smoothed[moment] = total = fading * total + free
            norm += free**2 + share * total**2
        total = 0.0
        for moment in range(horizon - 1, -1, -1):
            total = fading * total + smoothed[unsigned64(moment)]
            smoothed[unsigned64(moment)] = overuse[unsigned64(moment)] + share * total
    return norm


@inlined
def advance(tree: Tree, node: Node, tables: Tables, length: float, copy_weight: float) -> None:
    """Move the multipliers along the direction."""
    horizon, most = node.window[-1, 1], DEAREST / node.costs.shape[1]
    for resource in range(len(tree.user_first) - 1):
        direction, multipliers = tables.smoothed[resource], node.multipliers[resource]
        for moment in _moments(0, horizon):
            multipliers[moment] = min(
                most, max(0.0, multipliers[moment] + length * direction[moment])
            )
    for index, option in enumerate(tree.options):
        if option.original != NONE:
            copy, real = node.costs[index], node.costs[option.original]
            for start in _moments(node.window[index, 0], node.window[index, 1]):
                moved = length * copy_weight * tables.mismatch[index, start]
                if max(abs(copy[start]), abs(real[start])) + abs(moved) < DEAREST:
                    copy[start] += signed(moved)
                    real[start] -= signed(moved)
