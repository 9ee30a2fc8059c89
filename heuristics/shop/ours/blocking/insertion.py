"""The best insertion of a job, by branch and bound over its operations' places.

With the distances between the other jobs' events at hand, a place's start, and whether it closes a
cycle, follow exactly from the places of the job's earlier operations.
"""

from typing import NamedTuple

from chainsched.heuristics.shop.ours.blocking.graph import LONGEST, NO_PATH, Graph
from chainsched.kernels.jit import helper, inlined, unsigned
from chainsched.kernels.records import Row, Table, Whole


class Place(Row):
    """A gap between two neighbours on the machine of one of the job's operations."""

    position: Whole
    row: Whole
    """The event from which the machine is free, as a row of the distances."""
    lag: Whole
    head: Whole
    column: Whole
    """The start of the operation that follows, as a column."""
    tail: Whole
    least_tail: Whole
    """The least time from a start here to the end of the schedule."""
    first_next: Whole
    last_next: Whole
    """The places of the job's next operation that close no cycle with this one."""


class Level(Row):
    """One operation of the job."""

    first: Whole
    last: Whole
    """Its places."""
    place: Whole
    until: Whole
    row: Whole
    column: Whole
    start: Whole
    leaves: Whole
    """`NO_PATH` until the start of the next operation settles it."""
    length: Whole
    """The longest path through the job so far."""
    best: Whole


class Tree(NamedTuple):
    places: Table[Place]
    levels: Table[Level]


@helper
def list_places(graph: Graph, tree: Tree, first: int, depths: int, before: int, size: int) -> bool:
    """Those for which the window's distances suffice. False if an operation has none."""
    steps, nodes, events, (ops, counts) = graph.steps, graph.nodes, graph.events, graph.sequences
    listed = 0
    for depth in range(depths):
        machine, level = steps[first + depth].machine, tree.levels[depth]
        level.first = listed
        for position in range(counts[machine] + 1):
            previous = steps[unsigned(ops[machine, unsigned(position)])]
            free = nodes[unsigned(previous.frees)].event
            following = nodes[unsigned(ops[machine, unsigned(position + 1)])].event
            if free > before + size:
                break
            if free == following > 0 or 0 < following <= before:
                continue  # A swap leaves no gap.
            place = tree.places[unsigned(listed)]
            place.position, place.row, place.lag = (
                position,
                max(0, free - before),
                previous.frees_after,
            )
            place.head = events[unsigned(free)].head + previous.frees_after
            place.column = following - before if 0 < following <= before + size else 0
            place.tail = events[unsigned(following)].tail
            listed += 1
        level.last = listed - 1
        if level.last < level.first:
            return False
    return True


@helper
def pair_places(graph: Graph, tree: Tree, first: int, depths: int) -> None:
    """Find each place's next places, and its least tail."""
    places, distances = tree.places, graph.distances
    for depth in range(depths - 1, -1, -1):
        step, level, following = (
            graph.steps[first + depth],
            tree.levels[depth],
            tree.levels[depth + 1],
        )
        low, high, least = following.first, following.first - 1, 2 * LONGEST
        for index in range(level.first, level.last + 1):
            place = places[unsigned(index)]
            place.least_tail = max(step.rest, step.time + place.tail)
            if not step.next:
                continue
            while (
                low <= following.last
                and distances[unsigned(place.row), unsigned(places[unsigned(low)].column)] >= 0
            ):
                low += 1
            while high < following.last:
                later = places[unsigned(high + 1)]
                path = distances[unsigned(later.row), unsigned(place.column)] + later.lag
                if path > 0 and not step.frees_after:
                    break
                high, least = high + 1, min(least, later.least_tail)
            place.first_next, place.last_next = low, high
            onwards = least + step.span if low <= high else 2 * LONGEST
            place.least_tail = max(place.least_tail, onwards)


@inlined
def _start_at(graph: Graph, tree: Tree, depth: int, place: Place, ready: int) -> int:
    """The start there, or -1 if what follows there precedes an earlier operation of the job."""
    start, reach = max(ready, place.head), NO_PATH
    for earlier in range(depth):
        level = tree.levels[unsigned(earlier)]
        reach = max(reach, graph.distances[unsigned(level.row), unsigned(place.column)])
        path = graph.distances[unsigned(place.row), unsigned(level.column)] + place.lag
        start = max(start, level.leaves + path)
    return start if reach < 0 else -1


@helper
def branch(
    graph: Graph, tree: Tree, first: int, depths: int, root: int, bound: int, most: int
) -> tuple[int, int]:
    """Look below a place of the first operation, at no more than ``most`` places.

    Returns the shortest path through the job that is under the bound, or the bound, and the places
    seen. The levels keep the best places.
    """
    places, levels = tree
    depth, seen = 0, 0
    levels[0].place, levels[0].until = root - 1, root
    while depth >= 0 and seen < most:
        level, step = levels[unsigned(depth)], graph.steps[unsigned(first + depth)]
        level.place += 1
        if level.place > level.until:
            depth -= 1
            continue
        place, above = places[unsigned(level.place)], levels[unsigned(max(0, depth - 1))]
        previous = graph.steps[unsigned(step.previous)]
        ready = max(step.release, above.start + previous.span if depth else 0)
        if max(ready, place.head) + place.least_tail >= bound:
            continue
        seen += 1
        blocked = depth > 0 and previous.frees_after == 0
        if blocked:
            above.leaves = NO_PATH
        start = _start_at(graph, tree, depth, place, ready)
        if start < 0:
            continue
        length = max(start + step.rest, above.length if depth else 0)
        if blocked:
            above.leaves = start
            length = max(length, start + places[unsigned(above.place)].tail)
        if length >= bound:
            level.until = level.place  # Later places start no sooner.
        level.length = max(length, start + place.least_tail)
        if level.length >= bound:
            continue
        if step.next:
            level.row, level.column, level.start = place.row, place.column, start
            level.leaves = start + step.time
            depth += 1
            levels[unsigned(depth)].place = place.first_next - 1
            levels[unsigned(depth)].until = place.last_next
        else:
            bound = level.length
            for index in range(depths):
                levels[index].best = places[unsigned(levels[index].place)].position
    return bound, seen
