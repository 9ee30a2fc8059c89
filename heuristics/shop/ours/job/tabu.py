"""Tabu search on the disjunctive graph.

Moves take an operation to or from the ends of its critical block (the N7 neighbourhood of Zhang,
Li, Guan and Rao), or to the best place on another machine (after Mastrolilli and Gambardella).
Each is estimated in constant time from heads and tails.
"""

from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.job.graph import (
    JOB,
    MACHINE,
    MAX_REASSIGNMENTS,
    Graph,
    Layout,
    Moves,
    Schedule,
)
from chainsched.kernels.draws import below
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned

NEVER = 2**62
TABU_SLOTS = 2**14

Segment = tuple[int, int, int, int]
"""Consecutive operations of a line: their work, and the longest paths from outside to their end,
from their start to outside, and from outside to outside."""


class Memory(NamedTuple):
    expiry: Array
    """By hash of an arc, or of an operation and a machine: the iteration until which it is tabu."""
    counters: Array
    random: Array
    tenure: int
    """A move's reverse is tabu for 2 iterations and up to so many more."""


ITERATION, BEST = 0, 1


@kernel
def load(layout: Layout, graph: Graph, schedule: Schedule, choose_cells: bool) -> int:
    """List-schedule the order into the graph, complete ``schedule``, and return the makespan."""
    for line in range(len(graph.line_end)):
        graph.line_end[line] = layout.line_first[line]
    for rank in range(layout.operations):
        operation = schedule.order[rank]
        job_line = graph.line_of[JOB, operation]
        ready = graph.finish[graph.lines[graph.line_end[job_line] - 1]]
        first, last = signed(schedule.option[operation]), schedule.option[operation] + 1
        if choose_cells:
            first, last = layout.option_first[operation], layout.option_first[operation + 1]
        best_score, best_free, machine = NEVER, 0, 0
        for option in range(first, last):
            cell, time = layout.option_cell[option], layout.option_time[option]
            for candidate in range(layout.cell_first[cell], layout.cell_first[cell + 1]):
                free = graph.finish[graph.lines[graph.line_end[candidate] - 1]]
                score = max(ready, free) + 3 * time
                if score < best_score or (score == best_score and free > best_free):
                    best_score, best_free, machine = score, free, candidate
                    graph.option[operation], graph.time[operation] = option, time
        graph.finish[operation] = max(ready, best_free) + graph.time[operation]
        graph.order[rank], graph.rank[operation] = operation, rank
        _insert(layout, graph, MACHINE, operation, machine, graph.line_end[machine])
        _insert(layout, graph, JOB, operation, job_line, graph.line_end[job_line])
    _update_tails(graph, layout.operations - 1)
    _save(layout, graph, schedule)
    makespan = 0
    for operation in range(layout.operations):
        makespan = max(makespan, graph.finish[operation])
    return makespan


@kernel
def improve(
    layout: Layout,
    graph: Graph,
    moves: Moves,
    memory: Memory,
    best: Schedule,
    iterations: int,
    target: int,
    thrift: float,
) -> bool:
    """Make so many moves, keeping the best schedule. Returns whether there is nothing left to do.

    ``thrift`` is what a reassignment is charged for each tick of work that it adds.
    """
    counters = memory.counters
    for _ in range(iterations):
        last = _last_to_finish(layout, graph, memory.random)
        if graph.finish[last] < counters[BEST]:
            counters[BEST] = graph.finish[last]
            _save(layout, graph, best)
        if counters[BEST] <= target:
            return True
        counters[ITERATION] += 1
        length = _trace_critical_path(layout, graph, last, moves.path, memory.random)
        count = _list_block_moves(layout, graph, moves, length)
        if layout.flexible:
            count = _list_reassignments(layout, graph, moves, length, count, memory.random, thrift)
        if count == 0:
            return True
        move = _choose(layout, graph, moves, count, memory)
        _forbid_undoing(layout, graph, moves, move, memory)
        _apply(layout, graph, moves, move)
    return False


@helper
def _save(layout: Layout, graph: Graph, schedule: Schedule) -> None:
    for index in range(layout.operations):
        schedule.order[index] = graph.order[index]
        schedule.option[index] = graph.option[index]
        schedule.machine[index] = graph.line_of[MACHINE, index]
        schedule.finish[index] = graph.finish[index]


@inlined
def _last_to_finish(layout: Layout, graph: Graph, random: Array) -> int:
    last, makespan, ties = 0, -1, 0
    for line in range(layout.machines):
        operation = graph.lines[graph.line_end[line] - 1]
        if graph.finish[operation] >= makespan and operation < layout.operations:
            ties = ties + 1 if graph.finish[operation] == makespan else 1
            if ties == 1 or below(random, ties) == 0:
                last, makespan = operation, graph.finish[operation]
    return last


@inlined
def _trace_critical_path(
    layout: Layout, graph: Graph, last: int, path: Array, random: Array
) -> int:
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
def _list_block_moves(layout: Layout, graph: Graph, moves: Moves, length: int) -> int:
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
                count = _list_moves_in_block(
                    graph, moves, count, side, last - (end - begin), last, opening, begin == 0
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
    """In a block that opens the schedule only the last operation matters; in one that
    closes it, the first.
    """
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
def _list_reassignments(
    layout: Layout,
    graph: Graph,
    moves: Moves,
    length: int,
    count: int,
    random: Array,
    thrift: float,
) -> int:
    """Add each critical operation's best place on each other machine, as far as there is room."""
    room = count + MAX_REASSIGNMENTS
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
                        estimate = around + time + int(thrift * (time - graph.time[operation]))
                        count = _add(moves, count, estimate, operation, machine, place)
        if count >= room:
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


@inlined
def _slot(first: int, second: int) -> int:
    return unsigned(((first * 0x9E3779B1 >> 12) + second) & (TABU_SLOTS - 1))


@inlined
def _is_tabu(layout: Layout, graph: Graph, moves: Moves, move: int, memory: Memory) -> bool:
    operation, line, place = moves.operation[move], moves.line[move], moves.place[move]
    side = JOB if line >= layout.machines else MACHINE
    now = memory.counters[ITERATION]
    if line != graph.line_of[side, operation]:
        return bool(memory.expiry[_slot(operation, layout.operations + line)] > now)
    for passed in range(graph.place[side, operation] + 1, place):
        if memory.expiry[_slot(graph.lines[passed], operation)] > now:
            return True
    for passed in range(place, graph.place[side, operation]):
        if memory.expiry[_slot(operation, graph.lines[passed])] > now:
            return True
    return False


@inlined
def _forbid_undoing(layout: Layout, graph: Graph, moves: Moves, move: int, memory: Memory) -> None:
    operation, line, place = moves.operation[move], moves.line[move], moves.place[move]
    side = JOB if line >= layout.machines else MACHINE
    now = memory.counters[ITERATION]
    if line != graph.line_of[side, operation]:
        left = layout.operations + graph.line_of[side, operation]
        memory.expiry[_slot(operation, left)] = now + 5 + below(memory.random, 10)
        return
    until = now + 2 + below(memory.random, memory.tenure)
    for passed in range(graph.place[side, operation] + 1, place):
        memory.expiry[_slot(operation, graph.lines[passed])] = until
    for passed in range(place, graph.place[side, operation]):
        memory.expiry[_slot(graph.lines[passed], operation)] = until


@inlined
def _choose(layout: Layout, graph: Graph, moves: Moves, count: int, memory: Memory) -> int:
    """The best move that is not tabu, or failing that any.

    There is no aspiration: estimates that promise a new best are wrong too often to earn one.
    """
    choice, lowest, ties = -1, NEVER, 0
    for move in range(count):
        estimate = moves.estimate[move]
        if estimate > lowest or _is_tabu(layout, graph, moves, move, memory):
            continue
        ties = ties + 1 if estimate == lowest else 1
        if ties == 1 or below(memory.random, ties) == 0:
            choice, lowest = move, estimate
    return choice if choice >= 0 else below(memory.random, count)


@inlined
def _apply(layout: Layout, graph: Graph, moves: Moves, move: int) -> None:
    operation, line, place = moves.operation[move], moves.line[move], signed(moves.place[move])
    side = JOB if line >= layout.machines else MACHINE
    if line != graph.line_of[side, operation]:
        graph.option[operation] = moves.option[move]
        graph.time[operation] = layout.option_time[moves.option[move]]
    elif place > graph.place[side, operation]:
        place -= 1
    _remove(graph, side, operation)
    _insert(layout, graph, side, operation, line, place)

    low = high = signed(graph.rank[operation])
    previous, following = graph.predecessor[side, operation], graph.successor[side, operation]
    if previous < layout.operations and graph.rank[previous] > high:
        high = signed(graph.rank[previous])
        _carry_along(graph, graph.predecessor, low, high, 1)
    elif following < layout.operations and graph.rank[following] < low:
        low = signed(graph.rank[following])
        _carry_along(graph, graph.successor, high, low, -1)
    _update_heads(graph, low)
    _update_tails(graph, high)


@inlined
def _remove(graph: Graph, side: int, operation: int) -> None:
    line = graph.line_of[side, operation]
    previous, following = graph.predecessor[side, operation], graph.successor[side, operation]
    graph.successor[side, previous], graph.predecessor[side, following] = following, previous
    for place in range(graph.place[side, operation], graph.line_end[line]):
        moved = graph.lines[unsigned(place + 1)]
        graph.lines[unsigned(place)], graph.place[side, moved] = moved, place
    graph.line_end[line] -= 1


@inlined
def _insert(layout: Layout, graph: Graph, side: int, operation: int, line: int, place: int) -> None:
    for target in range(graph.line_end[line], place, -1):
        moved = graph.lines[unsigned(target - 1)]
        graph.lines[unsigned(target)], graph.place[side, moved] = moved, target
    graph.line_end[line] += 1
    graph.lines[graph.line_end[line]] = layout.operations
    graph.lines[place] = operation
    graph.line_of[side, operation], graph.place[side, operation] = line, place
    previous, following = graph.lines[place - 1], graph.lines[place + 1]
    graph.predecessor[side, operation], graph.successor[side, operation] = previous, following
    graph.successor[side, previous] = graph.predecessor[side, following] = operation


@inlined
def _carry_along(graph: Graph, neighbour: Array, source: int, target: int, step: int) -> None:
    """Move the operation at rank ``source`` past rank ``target``, with all that depends on it."""
    graph.stack[0] = graph.order[source]
    graph.marked[graph.stack[0]] = True
    carried, free = 1, source
    for rank in range(source + step, target + step, step):
        operation = graph.order[unsigned(rank)]
        depends = (
            graph.marked[neighbour[MACHINE, operation]] | graph.marked[neighbour[JOB, operation]]
        )
        # Written to both places, and kept in one: a branch here is often mispredicted.
        graph.marked[operation] = depends
        graph.stack[unsigned(carried)] = graph.order[unsigned(free)] = operation
        graph.rank[operation] = free
        carried += depends
        free += step * (1 - depends)
    for index in range(carried):
        operation = graph.stack[index]
        graph.marked[operation] = False
        graph.order[unsigned(free)], graph.rank[operation] = operation, free
        free += step


@inlined
def _update_heads(graph: Graph, first: int) -> None:
    finish, on_machine, in_job = graph.finish, graph.predecessor[MACHINE], graph.predecessor[JOB]
    for rank in range(first, len(graph.order)):
        operation = graph.order[unsigned(rank)]
        ready = max(finish[on_machine[operation]], finish[in_job[operation]])
        finish[operation] = ready + graph.time[operation]


@inlined
def _update_tails(graph: Graph, last: int) -> None:
    tail, on_machine, in_job = graph.tail, graph.successor[MACHINE], graph.successor[JOB]
    for rank in range(last, -1, -1):
        operation = graph.order[unsigned(rank)]
        after = max(tail[on_machine[operation]], tail[in_job[operation]])
        tail[operation] = after + graph.time[operation]
