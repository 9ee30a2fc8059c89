"""Tabu search on the disjunctive graph."""

from chainsched.heuristics.shop.ours.job.graph import (
    JOB,
    MACHINE,
    NEVER,
    Graph,
    Layout,
    Moves,
    Schedule,
)
from chainsched.heuristics.shop.ours.job.memory import Memory, choose, forbid_undoing
from chainsched.heuristics.shop.ours.job.neighbourhood import (
    last_to_finish,
    list_block_moves,
    list_reassignments,
    trace_critical_path,
)
from chainsched.heuristics.shop.ours.job.rewiring import apply, insert, update_tails
from chainsched.kernels.jit import helper, kernel, signed


@kernel
def load(layout: Layout, graph: Graph, schedule: Schedule, choose_cells: bool) -> int:
    """List-schedule the order into the graph, complete ``schedule``, and return the makespan."""
    for line in range(len(graph.line_end)):
        graph.lines[layout.line_first[line]] = graph.lines[graph.line_end[line]]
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
        insert(graph, MACHINE, operation, machine, graph.line_end[machine])
        insert(graph, JOB, operation, job_line, graph.line_end[job_line])
    update_tails(graph, layout.operations - 1)
    _save(layout, graph, schedule)
    makespan = 0
    for operation in range(layout.operations):
        makespan = max(
            makespan, graph.finish[operation] - graph.time[operation] + graph.tail[operation]
        )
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
    work_penalty: float,
) -> bool:
    """Make so many moves, keeping the best schedule. Returns whether there is nothing left to do.

    ``work_penalty`` is what a reassignment is charged for each tick of work that it adds.
    """
    counters = memory.counters
    for _ in range(iterations):
        last, makespan = last_to_finish(layout, graph, memory.random)
        if makespan < counters.best:
            counters.best = makespan
            _save(layout, graph, best)
        if counters.best <= target:
            return True
        counters.iteration += 1
        length = trace_critical_path(layout, graph, last, moves.path, memory.random)
        count = list_block_moves(layout, graph, moves, length)
        if layout.flexible:
            count = list_reassignments(
                layout, graph, moves, length, count, memory.random, work_penalty
            )
        if count == 0:
            return True
        move = choose(layout, graph, moves, count, memory)
        forbid_undoing(layout, graph, moves, move, memory)
        apply(layout, graph, moves, move)
    return False


@helper
def _save(layout: Layout, graph: Graph, schedule: Schedule) -> None:
    for index in range(layout.operations):
        schedule.order[index] = graph.order[index]
        schedule.option[index] = graph.option[index]
        schedule.machine[index] = graph.line_of[MACHINE, index]
        schedule.finish[index] = graph.finish[index]
