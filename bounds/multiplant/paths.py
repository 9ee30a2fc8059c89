"""Shortest paths in the network, with a Lagrange multiplier on "each order once".

They give a bound, and show which arcs no plan within the cutoff can use.
"""

import math
from typing import NamedTuple

import numpy as np

from chainsched.bounds.multiplant.network import Network
from chainsched.bounds.multiplant.tuning import PlantProverTuning
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned64
from chainsched.kernels.records import Real, Row, Whole, record

_EPSILON = 2.0**-52


class Labels(NamedTuple):
    """Work space. The sets of orders are bit masks, and leave out orders after the 64th."""

    to_sink: Array
    from_source: Array
    on_some: Array
    """By node: the orders on some path from the source, and on some path to the sink."""
    on_all: Array
    renumbered: Array
    weight: Array
    """By column: its cost less its order's multiplier."""
    new_column: Array
    path: Array

    @staticmethod
    def sized_for(network: Network) -> "Labels":
        nodes, columns = len(network.first_arc), len(network.cost)
        return Labels(
            np.empty(nodes),
            np.empty(nodes),
            np.empty((nodes, 2), np.uint64),
            np.empty((nodes, 2), np.uint64),
            np.empty(nodes, np.int32),
            np.empty(columns),
            np.empty(columns, np.int64),
            np.empty(columns, np.int64),
        )


class Progress(Row):
    bound: Real
    step: Real
    stalled: Whole
    steps: Whole
    plan_cost: Real
    """That of the best path so far that made each order once."""


class Ascent(NamedTuple):
    """The state of the volume algorithm. Each array by order has a last entry that stays 0."""

    multipliers: Array
    trial: Array
    direction: Array
    missing: Array
    """By order: 1 less the times that the latest path makes it."""
    share: Array
    """By placement: a running mean of how often it is on the shortest path."""
    plan: Array
    progress: Progress

    @staticmethod
    def begin(multipliers: Array, share: Array, step: float) -> "Ascent":
        progress = record(Progress)
        progress.bound, progress.step, progress.plan_cost = -math.inf, step, math.inf
        trial, direction, missing = np.zeros((3, len(multipliers)))
        plan = np.zeros(len(multipliers) - 1, np.int64)
        return Ascent(multipliers.copy(), trial, direction, missing, share, plan, progress)


@inlined
def _constant(multipliers: Array, cutoff: float) -> float:
    """The multipliers' sum, less the most that rounding can add to a plan's path."""
    total, size = 0.0, abs(cutoff)
    for multiplier in multipliers:
        total += multiplier
        size += 2 * abs(multiplier)
    return total - (len(multipliers) + 4) * _EPSILON * size


@inlined
def _weigh(network: Network, multipliers: Array, labels: Labels) -> None:
    for column in range(len(network.cost)):
        labels.weight[column] = network.cost[column] - multipliers[network.order[column]]


@helper
def _label_to_sink(network: Network, labels: Labels) -> float:
    """Returns the shortest path's length. Every node but the sink must have an arc."""
    to_sink, weight = labels.to_sink, labels.weight
    to_sink[0], least, previous = 0.0, 0.0, network.tail[0] - 1
    for arc in range(unsigned64(len(network.tail))):
        tail = network.tail[arc]
        length = weight[network.column[arc]] + to_sink[network.head[arc]]
        least = min(length, least if tail == previous else math.inf)
        to_sink[tail], previous = least, tail
    return least


@inlined
def _trace(network: Network, labels: Labels) -> int:
    """List the shortest path's columns, and return their number."""
    node, count = len(network.first_arc) - 2, 0
    while node > 0:
        arc = signed(network.first_arc[node])
        while (
            labels.weight[network.column[arc]] + labels.to_sink[network.head[arc]]
            > labels.to_sink[node]
        ):
            arc += 1
        if network.column[arc]:
            labels.path[count] = network.column[arc]
            count += 1
        node = signed(network.head[arc])
    return count


@inlined
def _follow_path(network: Network, labels: Labels, ascent: Ascent, blend: float) -> None:
    """Blend the shortest path into the means, and keep it if it is the best plan so far."""
    orders, count, cost = len(ascent.plan), _trace(network, labels), 0.0
    for order in range(orders):
        ascent.missing[order] = 1
    for column in range(1, len(network.cost)):
        ascent.share[network.placement[column]] *= 1 - blend
    for place in range(count):
        column = labels.path[place]
        ascent.missing[network.order[column]] -= 1
        ascent.share[network.placement[column]] += blend
        cost += network.cost[column]
    once_each = True
    for order in range(orders):
        ascent.direction[order] += blend * (ascent.missing[order] - ascent.direction[order])
        once_each &= ascent.missing[order] == 0
    if once_each and cost < ascent.progress.plan_cost:
        ascent.progress.plan_cost = cost
        for place in range(count):
            ascent.plan[network.order[labels.path[place]]] = network.placement[labels.path[place]]


@kernel
def ascend(
    network: Network,
    labels: Labels,
    ascent: Ascent,
    steps: int,
    cutoff: float,
    aim: float,
    tuning: PlantProverTuning,
) -> None:
    """Take steps of the volume algorithm towards ``aim``, until the bound passes the cutoff."""
    progress, orders = ascent.progress, len(ascent.plan)
    for _ in range(steps):
        length = 0.0
        for order in range(orders):
            length += ascent.direction[order] ** 2
        stride = progress.step * (aim - progress.bound) / length if length > 1e-12 else 0.0
        for order in range(orders):
            ascent.trial[order] = ascent.multipliers[order] + stride * ascent.direction[order]
        _weigh(network, ascent.trial, labels)
        bound = _label_to_sink(network, labels) + _constant(ascent.trial, cutoff)
        progress.steps += 1
        _follow_path(network, labels, ascent, max(tuning.blend, 1 / progress.steps))
        progress.stalled += 1
        if bound > progress.bound:
            progress.bound, progress.stalled = bound, 0
            progress.step = min(2.0, 1.1 * progress.step)
            for order in range(orders):
                ascent.multipliers[order] = ascent.trial[order]
        elif progress.stalled >= tuning.patience:
            progress.step, progress.stalled = tuning.shrink * progress.step, 0
        if progress.bound > cutoff:
            return


@inlined
def _bit(order: int, orders: int) -> int:
    return unsigned64(1) << unsigned64(order) if order < min(orders, 64) else unsigned64(0)


@inlined
def _merge(labels: Labels, side: int, node: int, neighbour: int, bit: int) -> None:
    labels.on_some[node, side] |= labels.on_some[neighbour, side] | bit
    labels.on_all[node, side] &= labels.on_all[neighbour, side] | bit


@helper
def _clear(labels: Labels, nodes: int) -> None:
    for node in range(nodes):
        labels.from_source[node] = labels.to_sink[node] = math.inf
        labels.renumbered[node] = -1
        for side in range(2):
            labels.on_some[node, side], labels.on_all[node, side] = 0, ~unsigned64(0)
    labels.from_source[nodes - 1] = labels.to_sink[0] = 0.0
    labels.on_all[nodes - 1, 0] = labels.on_all[0, 1] = labels.renumbered[0] = 0


@inlined
def _usable(network: Network, labels: Labels, arc: int, orders: int, longest: float) -> bool:
    """Whether a short enough path through the arc might make each order once."""
    tail, head, column = network.tail[arc], network.head[arc], network.column[arc]
    if labels.from_source[tail] + labels.weight[column] + labels.to_sink[head] > longest:
        return False
    bit = _bit(network.order[column], orders)
    everything = ~unsigned64(0) >> unsigned64(max(0, 64 - orders))
    before, after = labels.on_all[tail, 0], labels.on_all[head, 1]
    possible = labels.on_some[tail, 0] | bit | labels.on_some[head, 1]
    return bool(possible == everything and not (before & after) | (bit & (before | after)))


@helper
def _label_both_ways(network: Network, labels: Labels, orders: int, longest: float) -> None:
    for arc in range(len(network.tail)):
        tail, head, column = network.tail[arc], network.head[arc], network.column[arc]
        length = labels.weight[column] + labels.to_sink[head]
        if length < math.inf:
            labels.to_sink[tail] = min(labels.to_sink[tail], length)
            _merge(labels, 1, tail, head, _bit(network.order[column], orders))
    for arc in range(len(network.tail) - 1, -1, -1):
        if _usable(network, labels, arc, orders, longest):
            tail, head, column = network.tail[arc], network.head[arc], network.column[arc]
            length = labels.from_source[tail] + labels.weight[column]
            labels.from_source[head] = min(labels.from_source[head], length)
            _merge(labels, 0, head, tail, _bit(network.order[column], orders))


@inlined
def _keep_used_columns(network: Network, labels: Labels, kept: Network, arcs: int) -> int:
    for column in range(len(network.cost)):
        labels.new_column[column] = column == 0
    for arc in range(arcs):
        labels.new_column[kept.column[arc]] = 1
    count = 0
    for column in range(len(network.cost)):
        if labels.new_column[column]:
            kept.placement[count] = network.placement[column]
            kept.order[count], kept.cost[count] = network.order[column], network.cost[column]
            labels.new_column[column] = count
            count += 1
    for arc in range(arcs):
        kept.column[arc] = labels.new_column[kept.column[arc]]
    return count


@kernel
def _copy_usable(
    network: Network, labels: Labels, multipliers: Array, cutoff: float, kept: Network
) -> tuple[int, int, int]:
    """Returns the numbers of nodes, arcs and columns kept. No arcs means that no plan is left."""
    orders, source = len(multipliers) - 1, len(network.first_arc) - 2
    longest = cutoff - _constant(multipliers, cutoff)
    _weigh(network, multipliers, labels)
    _clear(labels, source + 1)
    _label_both_ways(network, labels, orders, longest)
    nodes, arcs = 1, 0
    kept.first_arc[0] = kept.first_arc[1] = 0
    for node in range(1, source + 1):
        first = arcs
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            head = labels.renumbered[network.head[arc]]
            if head >= 0 and _usable(network, labels, arc, orders, longest):
                kept.tail[arcs], kept.head[arcs] = nodes, head
                kept.column[arcs] = network.column[arc]
                arcs += 1
        if arcs == first + 1 and kept.column[first] == 0 and node < source:
            # A node that can only wait is skipped.
            labels.renumbered[node], arcs = kept.head[first], first
        elif arcs > first:
            labels.renumbered[node], kept.first_arc[nodes + 1] = nodes, arcs
            nodes += 1
    if labels.renumbered[source] < 0:
        return 0, 0, 0
    return nodes, arcs, _keep_used_columns(network, labels, kept, arcs)


def pruned(network: Network, labels: Labels, multipliers: Array, cutoff: float) -> Network | None:
    """The arcs that a plan within the cutoff might use, or None if there is no such plan."""
    kept = Network(*map(np.empty_like, network))
    nodes, arcs, columns = _copy_usable(network, labels, multipliers, cutoff, kept)
    lengths = (nodes + 1, *[arcs] * 3, *[columns] * 3)
    return Network(*(a[:n].copy() for a, n in zip(kept, lengths, strict=True))) if arcs else None
