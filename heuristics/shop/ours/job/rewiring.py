"""Makes a move in the disjunctive graph, and repairs its order, heads and tails."""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.job.graph import JOB, MACHINE, Graph, Layout, Moves
from chainsched.kernels.jit import inlined, signed, unsigned


@inlined
def apply(layout: Layout, graph: Graph, moves: Moves, move: int) -> None:
    operation, line, place = moves.operation[move], moves.line[move], signed(moves.place[move])
    side = JOB if line >= layout.machines else MACHINE
    if line != graph.line_of[side, operation]:
        graph.option[operation] = moves.option[move]
        graph.time[operation] = layout.option_time[moves.option[move]]
    elif place > graph.place[side, operation]:
        place -= 1
    _remove(graph, side, operation)
    insert(graph, side, operation, line, place)

    low = high = signed(graph.rank[operation])
    previous, following = graph.predecessor[side, operation], graph.successor[side, operation]
    if previous < layout.operations and graph.rank[previous] > high:
        high = signed(graph.rank[previous])
        _carry_along(graph, graph.predecessor, low, high, 1)
    elif following < layout.operations and graph.rank[following] < low:
        low = signed(graph.rank[following])
        _carry_along(graph, graph.successor, high, low, -1)
    _update_heads(graph, low)
    update_tails(graph, high)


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
def insert(graph: Graph, side: int, operation: int, line: int, place: int) -> None:
    for target in range(graph.line_end[line] + 1, place, -1):
        moved = graph.lines[unsigned(target - 1)]
        graph.lines[unsigned(target)], graph.place[side, moved] = moved, target
    graph.line_end[line] += 1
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
def update_tails(graph: Graph, last: int) -> None:
    tail, on_machine, in_job = graph.tail, graph.successor[MACHINE], graph.successor[JOB]
    for rank in range(last, -1, -1):
        operation = graph.order[unsigned(rank)]
        after = max(tail[on_machine[operation]], tail[in_job[operation]])
        tail[operation] = after + graph.time[operation]
