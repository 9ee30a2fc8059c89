"""Restores the best times after a change, by successive shortest paths near that change.

`kernels/circulation.py` times a whole network. Here a search stops at an anchor, a trial stops as
soon as it is known to cost too much, and only what it touched is put back.
"""

from chainsched.heuristics.shop.ours.just_in_time.network import MOST_FLOW, Arc, Network, Node
from chainsched.kernels.circulation import UNLIMITED
from chainsched.kernels.jit import helper, inlined, unsigned

_NOT_YET = -1


@inlined
def touch_node(network: Network, number: int) -> Node:
    node, tally = network.nodes[unsigned(number)], network.tally
    if node.touched != tally.trial:
        node.touched, network.touched_nodes[unsigned(tally.nodes)] = tally.trial, number
        tally.nodes += 1
    return node


@inlined
def touch_arc(network: Network, index: int) -> Arc:
    arc, tally = network.arcs[unsigned(index)], network.tally
    if arc.touched != tally.trial:
        arc.touched, network.touched_arcs[unsigned(tally.arcs)] = tally.trial, index
        tally.arcs += 1
    return arc


@inlined
def end_trial(network: Network, keep: bool) -> None:
    tally = network.tally
    for number in network.touched_nodes[: tally.nodes]:
        if keep:
            network.kept_nodes[unsigned(number)] = network.nodes[unsigned(number)]
        else:
            network.nodes[unsigned(number)] = network.kept_nodes[unsigned(number)]
    for index in network.touched_arcs[: tally.arcs]:
        if keep:
            network.kept_arcs[unsigned(index)] = network.arcs[unsigned(index)]
        else:
            network.arcs[unsigned(index)] = network.kept_arcs[unsigned(index)]
    tally.cost = tally.kept_cost = tally.cost if keep else tally.kept_cost
    tally.trial, tally.nodes, tally.arcs = tally.trial + 1, 0, 0


@inlined
def slack_of(network: Network, arc: Arc) -> int:
    nodes = network.nodes
    slack: int = nodes[unsigned(arc.target)].time - nodes[unsigned(arc.source)].time - arc.gap
    return slack


@inlined
def send(network: Network, index: int, amount: int) -> None:
    arc = touch_arc(network, index)
    arc.flow += amount
    touch_node(network, arc.target).excess += amount
    touch_node(network, arc.source).excess -= amount


@inlined
def _move(network: Network, number: int, ticks: int) -> None:
    node = touch_node(network, number)
    lateness, node.time = node.time - node.due, node.time + ticks
    later = max(0, lateness + ticks) - max(0, lateness)
    network.tally.cost += node.rate * ticks + node.late * later + node.early * (later - ticks)


@inlined
def _nearest(network: Network, candidates: int) -> int:
    """Drop the candidates that are reached, put the nearest last, and return their number."""
    frontier, count, nearest, least = network.frontier, 0, 0, UNLIMITED
    for place in range(candidates):
        candidate = frontier[unsigned(place)]
        if network.nodes[unsigned(candidate.node)].seen != network.tally.search:
            if candidate.distance < least:
                nearest, least = count, candidate.distance
            frontier[unsigned(count)] = candidate
            count += 1
    frontier[unsigned(count)] = frontier[unsigned(nearest)]
    network.tally.work += candidates // 8
    return count


@inlined
def _shift_until_held(network: Network, root: int, way: int) -> int:
    """Move the root, and all that it pushes or pulls along, until a node can take its excess.

    That is an anchor, or a node that would go the other way. It is returned.
    """
    nodes, reached, tally = network.nodes, network.reached, network.tally
    search = tally.search = tally.search + 1
    nodes[root].seen, nodes[root].distance, reached[0] = search, 0, root
    count, scanned, candidates, distance, end = 1, 0, 0, 0, _NOT_YET
    while end == _NOT_YET:
        if scanned == count:
            candidates = _nearest(network, candidates)
            nearest = network.frontier[unsigned(candidates)]
            node, distance = nodes[unsigned(nearest.node)], nearest.distance
            node.seen, node.distance, node.arrival = search, distance, nearest.arc
            if nearest.node > network.makespan or node.excess * way < 0:
                end = nearest.node
                break
            reached[unsigned(count)], count = nearest.node, count + 1
        number, scanned = reached[unsigned(scanned)], scanned + 1
        node, last = nodes[unsigned(number)], nodes[unsigned(number + 1)].links
        for link in range(node.links, last + 1):
            index = network.links[unsigned(link)] if link < last else node.following
            arc = network.arcs[unsigned(index)]
            forward = (arc.source == number) == (way > 0)
            other = arc.source + arc.target - number
            if arc.flow == (arc.most if forward else arc.least):
                continue
            met = nodes[unsigned(other)]
            if met.seen == search:
                continue
            if slack_of(network, arc):
                candidate, candidates = network.frontier[unsigned(candidates)], candidates + 1
                candidate.distance = distance + abs(slack_of(network, arc))
                candidate.node, candidate.arc = other, index
                continue
            met.seen, met.distance, met.arrival = search, distance, index
            if other > network.makespan or met.excess * way < 0:
                end = other
                break
            reached[unsigned(count)], count = other, count + 1
    for number in reached[:count]:
        if nodes[unsigned(number)].distance == distance:
            break
        _move(network, number, way * (distance - nodes[unsigned(number)].distance))
    tally.work += scanned
    return end


@helper
def balance(network: Network, root: int) -> None:
    """Pass on the node's excess, moving it and others as far as that pays."""
    nodes = network.nodes
    while root <= network.makespan and nodes[root].excess:
        way = 1 if nodes[root].excess > 0 else -1
        end = _shift_until_held(network, root, way)
        amount, number = way * nodes[root].excess, end
        if end <= network.makespan:
            amount = min(amount, -way * nodes[end].excess)
        while number != root:
            arc = network.arcs[unsigned(nodes[unsigned(number)].arrival)]
            forward = (arc.target == number) == (way > 0)
            amount = min(amount, arc.most - arc.flow if forward else arc.flow - arc.least)
            number = arc.source + arc.target - number
        touch_node(network, root).excess -= way * amount
        touch_node(network, end).excess += way * amount
        while end != root:
            arc = touch_arc(network, nodes[unsigned(end)].arrival)
            arc.flow += amount if (arc.target == end) == (way > 0) else -amount
            end = arc.source + arc.target - end


@inlined
def retime(network: Network, ceiling: float) -> bool:
    """Whether the arcs that a move has touched allow times that cost no more. It then has the best.

    A broken arc is not a constraint yet, but has a price for each tick. The best times at any
    prices bound the cost from below. The prices rise until that bound or the arcs settle it.
    """
    tally, changed = network.tally, network.touched_arcs[: network.tally.arcs]
    for index in changed:
        arc = network.arcs[unsigned(index)]
        arc.most = UNLIMITED
        if slack_of(network, arc) < 0:
            arc.most = network.kept_arcs[unsigned(index)].flow
            send(network, index, arc.most)
    moved = network.touched_nodes[: tally.nodes]
    while True:
        for number in moved:
            if network.nodes[unsigned(number)].excess:
                balance(network, number)
        bound, broken = tally.cost, 0.0
        for index in changed:
            arc = network.arcs[unsigned(index)]
            if slack_of(network, arc) >= 0:
                arc.most = UNLIMITED
            elif arc.most >= MOST_FLOW:
                return False
            else:
                bound -= slack_of(network, arc) * (arc.flow / network.scale)
                broken -= slack_of(network, arc)
        if bound > ceiling or not broken:
            return bool(bound <= ceiling)
        # Either this halves what is broken, or it lifts the bound above the ceiling.
        rise = 1 + int(min(float(MOST_FLOW), 2 * (ceiling - bound) * network.scale / broken))
        for index in changed:
            if network.arcs[unsigned(index)].most != UNLIMITED:
                network.arcs[unsigned(index)].most += rise
                send(network, index, rise)
