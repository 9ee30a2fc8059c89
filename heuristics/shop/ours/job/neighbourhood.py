"""The moves open to the tabu search.

They take an operation to or from the ends of its critical block (the N7 neighbourhood of Zhang,
Li, Guan and Rao), or to the best place on another machine (after Mastrolilli and Gambardella).
Each is estimated in constant time from heads and tails.
"""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.job.graph import (
    JOB,
    MACHINE,
    MAX_REASSIGNMENTS,
    NEVER,
    Graph,
    Layout,
    Moves,
)
from chainsched.kernels.draws import below
from chainsched.kernels.jit import inlined, signed, unsigned

Segment = tuple[int, int, int, int]
"""Consecutive operations of a line: their work, and the longest paths from outside to their end,
from their start to outside, and from outside to outside."""


@inlined
def last_to_finish(layout: Layout, graph: Graph, random: Array) -> tuple[int, int]:
    """The last operation of a longest path, and that path's length."""
    last, makespan, ties = 0, -1, 0
    for line in range(layout.machines + layout.jobs * layout.windowed):
        operation = graph.lines[graph.line_end[line] - 1]
        length = graph.finish[operation] + graph.tail[graph.lines[graph.line_end[line]]]
        if length >= makespan and operation < layout.operations:
            ties = ties + 1 if length == makespan else 1
            if ties == 1 or below(random, ties) == 0:
                last, makespan = operation, length
    return last, makespan


@inlined
def trace_critical_path(layout: Layout, graph: Graph, last: int, path: Array, random: Array) -> int:
    """Fill ``path`` with a random critical path, last operation first, and return its length."""
    length = 0
    operation = unsigned(last)
    while operation < layout.operations:
        path[length] = operation
        length += 1
        on_machine, in_job = (
            graph.predecessor[MACHINE, operation],
            graph.predecessor[JOB, operation],
        )
        lead = graph.finish[on_machine] - graph.finish[in_job]
        if lead == 0:
            lead = below(random, 2)
        operation = on_machine if lead > 0 else in_job
    return length


@inlined
def _may_reach(graph: Graph, source: int, target: int) -> bool:
    """False only if there is surely no path. A boundary node has no path to or from it."""
    operations = len(graph.order)
    return bool(
        (source == target)
        | (
            (graph.rank[source] < graph.rank[target])
            & (graph.finish[source] <= graph.finish[target] - graph.time[target])
            & (graph.tail[source] - graph.time[source] >= graph.tail[target])
        )
    ) & ((source < operations) & (target < operations))


@inlined
def _segment(graph: Graph, other_side: int, operation: int) -> Segment:
    time = graph.time[operation]
    end = graph.finish[graph.predecessor[other_side, operation]] + time
    after = graph.tail[graph.successor[other_side, operation]]
    return time, end, time + after, end + after


@inlined
def _join(first: Segment, second: Segment) -> Segment:
    work, end, lead, span = first
    next_work, next_end, next_lead, next_span = second
    return (
        work + next_work,
        max(end + next_work, next_end),
        max(lead, work + next_lead),
        max(span, next_span, end + next_lead),
    )


@inlined
def _longest_through(graph: Graph, segment: Segment, first: int, last: int) -> int:
    """The longest path through ``segment``, were it to fill the places first to last of a line."""
    work, end, lead, span = segment
    ready, after = graph.finish[graph.lines[first - 1]], graph.tail[graph.lines[last + 1]]
    longest: int = max(ready + lead, span, max(ready + work, end) + after)
    return longest


@inlined
def _add(moves: Moves, count: int, estimate: int, operation: int, line: int, place: int) -> int:
    moves.estimate[count], moves.operation[count] = estimate, operation
    moves.line[count], moves.place[count] = line, place
    return count + 1


@inlined
def list_block_moves(layout: Layout, graph: Graph, moves: Moves, length: int) -> int:
    count = 0
    for side in range(2 if layout.open else 1):
        begin = 0
        while begin < length:
            end = begin
            while (
                end + 1 < length and moves.path[end + 1] == graph.predecessor[side, moves.path[end]]
            ):
                end += 1
            if end > begin:
                last = signed(graph.place[side, moves.path[begin]])
                opening = graph.finish[moves.path[end]] == graph.time[moves.path[end]]
                closing = begin == 0 and not layout.windowed
                count = _list_moves_in_block(
                    graph, moves, count, side, last - (end - begin), last, opening, closing
                )
            begin = end + 1
    return count


@inlined
def _list_moves_in_block(
    graph: Graph,
    moves: Moves,
    count: int,
    side: int,
    first: int,
    last: int,
    opening: bool,
    closing: bool,
) -> int:
    """Only an opening block's last operation matters, and only a closing block's first."""
    other = 1 - side
    front, back = graph.lines[first], graph.lines[last]
    line = graph.line_of[side, front]
    front_alone, back_alone = _segment(graph, other, front), _segment(graph, other, back)

    passed, with_front = (0, 0, 0, 0), front_alone
    for place in range(first + 1, last + 1):
        operation = graph.lines[place]
        alone = _segment(graph, other, operation)
        passed = _join(passed, alone)
        if not opening or place == last:
            if not _may_reach(graph, graph.successor[other, front], operation):
                estimate = _longest_through(graph, _join(passed, front_alone), first, place)
                count = _add(moves, count, estimate, front, line, place + 1)
            if place > first + 1 and not _may_reach(
                graph, front, graph.predecessor[other, operation]
            ):
                estimate = _longest_through(graph, _join(alone, with_front), first, place)
                count = _add(moves, count, estimate, operation, line, first)
        with_front = _join(with_front, alone)
    if closing:
        return count

    passed, with_back = (0, 0, 0, 0), back_alone
    for place in range(last - 1, first, -1):
        operation = graph.lines[place]
        alone = _segment(graph, other, operation)
        passed = _join(alone, passed)
        if not _may_reach(graph, operation, graph.predecessor[other, back]):
            estimate = _longest_through(graph, _join(back_alone, passed), place, last)
            count = _add(moves, count, estimate, back, line, place)
        if place < last - 1 and not _may_reach(graph, graph.successor[other, operation], back):
            estimate = _longest_through(graph, _join(with_back, alone), place, last)
            count = _add(moves, count, estimate, operation, line, last + 1)
        with_back = _join(alone, with_back)
    return count


@inlined
def list_reassignments(
    layout: Layout,
    graph: Graph,
    moves: Moves,
    length: int,
    count: int,
    random: Array,
    work_penalty: float,
) -> int:
    """Add each critical operation's best place on each other machine, up to a limit."""
    limit = count + MAX_REASSIGNMENTS
    step = below(random, length)
    for _ in range(length):
        step = step + 1 if step + 1 < length else 0
        operation = moves.path[step]
        for option in range(layout.option_first[operation], layout.option_first[operation + 1]):
            cell, time = layout.option_cell[option], layout.option_time[option]
            for machine in range(layout.cell_first[cell], layout.cell_first[cell + 1]):
                if machine != graph.line_of[MACHINE, operation]:
                    around, place = _best_place(layout, graph, operation, machine)
                    if around < NEVER:
                        moves.option[count] = option
                        estimate = (
                            around + time + int(work_penalty * (time - graph.time[operation]))
                        )
                        count = _add(moves, count, estimate, operation, machine, place)
        if count >= limit:
            break
    return count


@inlined
def _best_place(layout: Layout, graph: Graph, operation: int, machine: int) -> tuple[int, int]:
    """The least head plus tail that the operation can have on the machine, and where."""
    before, after = graph.predecessor[JOB, operation], graph.successor[JOB, operation]
    ready, due = graph.finish[before], graph.tail[after]
    # Operations that end by the time this one is ready cost nothing to follow.
    low, size = layout.line_first[machine], graph.line_end[machine] - layout.line_first[machine]
    while size > 0:
        half = size >> 1
        passed = graph.finish[graph.lines[unsigned(low + half)]] <= ready
        low += passed * (size - half)
        size = half
    best, best_place = NEVER, 0
    for place in range(low, graph.line_end[machine] + 1):
        previous, following = graph.lines[unsigned(place - 1)], graph.lines[unsigned(place)]
        if _may_reach(graph, after, previous):
            break
        around = max(ready, graph.finish[previous]) + max(due, graph.tail[following])
        if around < best:
            best, best_place = around, place
        if graph.tail[following] <= due:
            break
    return best, best_place
