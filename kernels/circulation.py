"""The cheapest times under limits on their differences, as the dual of a minimum-cost circulation.

An arc's *slack* is its target's time, less its source's and its gap. Arcs come in pairs, numbered
2k and 2k + 1, that are each other's reverse. Each tick by which the slack is negative costs the
arc's first capacity, so an `UNLIMITED` arc is a constraint. The times are optimal once every node
is balanced and no arc with capacity left has a negative slack.
"""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels import heap
from chainsched.kernels.jit import helper, inlined, unsigned64
from chainsched.kernels.records import Row, Table, Whole, table

UNLIMITED = 2**62
"""The finite capacities must add up to less than a quarter of this."""
LATEST_TIME = 2**43

_NODE_BITS = 18
MOST_NODES = 2**_NODE_BITS
_UNSEEN = 2**62


class Arc(Row):
    target: Whole
    gap: Whole
    capacity: Whole
    """What is left of it."""
    following: Whole
    """The next arc from the same node, or -1."""


class Node(Row):
    time: Whole
    excess: Whole
    first_arc: Whole
    distance: Whole
    rank: Whole
    """Its place among the nodes reached."""
    arrival: Whole
    """The last arc of its shortest path."""


class Network(NamedTuple):
    nodes: Table[Node]
    arcs: Table[Arc]
    heap: Array
    reached: Array

    @staticmethod
    def of(nodes: int, source: Array, target: Array, gap: Array) -> "Network":
        """No arc has capacity or is linked yet."""
        listed, arcs = table(Node, nodes), table(Arc, 2 * len(gap))
        listed[Node.first_arc], listed[Node.distance] = -1, _UNSEEN
        arcs[Arc.target] = np.column_stack([target, source]).ravel()
        arcs[Arc.gap] = np.column_stack([gap, -gap]).ravel()
        spaces = (np.zeros(size, np.int64) for size in (len(arcs) + nodes, nodes))
        return Network(listed, arcs, *spaces)


@inlined
def link(network: Network, index: int) -> None:
    """Only linked arcs count. This links the reverse too."""
    arc, reverse = network.arcs[unsigned64(index)], network.arcs[unsigned64(index ^ 1)]
    source, target = (
        network.nodes[unsigned64(reverse.target)],
        network.nodes[unsigned64(arc.target)],
    )
    arc.following, source.first_arc = source.first_arc, index
    reverse.following, target.first_arc = target.first_arc, index ^ 1


@inlined
def send(network: Network, index: int, amount: int) -> None:
    arc, reverse = network.arcs[unsigned64(index)], network.arcs[unsigned64(index ^ 1)]
    arc.capacity -= amount
    reverse.capacity += amount
    network.nodes[unsigned64(arc.target)].excess += amount
    network.nodes[unsigned64(reverse.target)].excess -= amount


@helper
def minimise(network: Network, most_work: int) -> int:
    """From any times and flows, if the constraints allow some times. Returns the work.

    Little is left to do if the times were optimal before a small change. Once the work reaches
    ``most_work`` it stops, and another call goes on.
    """
    nodes, work = network.nodes, 0
    _meet_constraints(network)
    for node in nodes:
        index = node.first_arc
        while index >= 0:
            arc = network.arcs[unsigned64(index)]
            if arc.capacity and nodes[unsigned64(arc.target)].time - node.time < arc.gap:
                send(network, index, arc.capacity)
            index = arc.following
    for number in range(len(nodes)):
        while nodes[number].excess > 0 and work < most_work:
            work += _augment(network, number)
    return work


@inlined
def _meet_constraints(network: Network) -> None:
    """Delay nodes, the earliest first, until no unlimited arc has a negative slack."""
    nodes, queue, size = network.nodes, network.heap, 0
    for number in range(len(nodes)):
        nodes[number].arrival = 1
        size = heap.push(queue, size, nodes[number].time << _NODE_BITS | number)
    while size:
        node = nodes[unsigned64(queue[0] & (MOST_NODES - 1))]
        size, index, node.arrival = heap.pop(queue, size), node.first_arc, 0
        while index >= 0:
            arc = network.arcs[unsigned64(index)]
            target, index = nodes[unsigned64(arc.target)], arc.following
            if arc.capacity > UNLIMITED // 2 and target.time < node.time + arc.gap:
                target.time = node.time + arc.gap
                if not target.arrival:
                    target.arrival = 1
                    size = heap.push(queue, size, target.time << _NODE_BITS | arc.target)


@inlined
def _augment(network: Network, origin: int) -> int:
    """Send excess to the nearest node that lacks flow, delaying the nodes that are nearer.

    Many nodes are equally near. Of those the first to be reached goes first, to keep it local.
    """
    nodes, queue, reached = network.nodes, network.heap, network.reached
    queue[0], reached[0] = 0, origin
    nodes[origin].distance, size, count, work = 0, 1, 1, 0
    while True:
        number, distance = reached[queue[0] & (MOST_NODES - 1)], queue[0] >> _NODE_BITS
        size, node = heap.pop(queue, size), nodes[unsigned64(number)]
        if node.excess < 0:
            break
        index = node.first_arc if distance == node.distance else -1
        while index >= 0:
            arc = network.arcs[unsigned64(index)]
            target = nodes[unsigned64(arc.target)]
            further = distance + target.time - node.time - arc.gap
            if (arc.capacity > 0) & (further < target.distance):
                if target.distance == _UNSEEN:
                    reached[count], target.rank = arc.target, count
                    count += 1
                target.distance, target.arrival = further, index
                size = heap.push(queue, size, further << _NODE_BITS | target.rank)
            index = arc.following
            work += 1
    for other in reached[:count]:
        node = nodes[unsigned64(other)]
        node.time += max(0, distance - node.distance)
        node.distance = _UNSEEN
    _send_along_path(network, origin, number)
    return work


@inlined
def _send_along_path(network: Network, origin: int, end: int) -> None:
    nodes, arcs = network.nodes, network.arcs
    amount, number = min(nodes[origin].excess, -nodes[end].excess), end
    while number != origin:
        amount = min(amount, arcs[nodes[number].arrival].capacity)
        number = arcs[nodes[number].arrival ^ 1].target
    while end != origin:
        send(network, nodes[end].arrival, amount)
        end = arcs[nodes[end].arrival ^ 1].target
