"""Anneals a blocking job shop: a few jobs are taken out, and each goes to its best places."""

import math
from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.blocking.graph import (
    LONGEST,
    Graph,
    Sequences,
    makespan,
    measure,
    trace,
)
from chainsched.heuristics.shop.ours.blocking.insertion import (
    Tree,
    branch,
    list_places,
    pair_places,
)
from chainsched.heuristics.shop.ours.blocking.tuning import BlockingTuning
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned
from chainsched.kernels.records import Row, Whole


class Status(Row):
    window: Whole
    work: Whole
    missing: Whole
    """So many jobs at the front of `Chain.jobs` are not yet in the first schedule."""
    current: Whole
    best: Whole


class Chain(NamedTuple):
    """One annealing. The graph's own sequences are its trial."""

    status: Status
    current: Sequences
    best: Sequences
    job_first: Array
    jobs: Array
    """Those that are taken out."""
    is_out: Array
    random: Array


@inlined
def _copy(graph: Graph, chain: Chain, source: Sequences, target: Sequences) -> None:
    """All but the jobs that are out."""
    for machine in range(len(source.counts)):
        count = 0
        for position in range(1, source.counts[machine] + 1):
            op = source.ops[machine, unsigned(position)]
            target.ops[machine, unsigned(count + 1)] = op
            count += 1 - chain.is_out[unsigned(graph.steps[unsigned(op)].job)]
        target.ops[machine, count + 1], target.counts[machine] = 0, count


@inlined
def _position(sequences: Sequences, machine: int, op: int) -> int:
    position = 1
    while sequences.ops[machine, unsigned(position)] != op:
        position += 1
    return position


@inlined
def _any_op(chain: Chain, job: int) -> int:
    first: int = chain.job_first[job]
    return first + below(chain.random, chain.job_first[job + 1] - first)


@inlined
def _old_position(graph: Graph, chain: Chain, op: int) -> int:
    """After how many of those that are now on its machine the operation came."""
    machine, count = graph.steps[op].machine, 0
    for position in range(1, _position(chain.current, machine, op)):
        count += 1 - chain.is_out[graph.steps[chain.current.ops[machine, position]].job]
    return count


@helper
def _insert(
    graph: Graph,
    tree: Tree,
    chain: Chain,
    tuning: BlockingTuning,
    job: int,
    limit: int,
    forced: bool,
) -> int:
    """Insert the job where the longest path through it is shortest, and return the makespan.

    If that would reach the limit, the job stays out, or in a first schedule it comes last. A forced
    job must not take its old place with one of its operations.
    """
    status, (ops, counts), levels = chain.status, graph.sequences, tree.levels
    first, depths = chain.job_first[job], chain.job_first[job + 1] - chain.job_first[job]
    events = trace(graph)
    size, before = min(events, status.window), max(0, events - status.window)
    if before and not status.missing:
        middle = first + depths // 2
        near = ops[graph.steps[middle].machine, _old_position(graph, chain, middle)]
        centre = graph.nodes[near].event
        if uniform(chain.random) < tuning.far:
            centre = below(chain.random, events)
        before = min(before, max(0, centre - size // 2))
    status.work += events + size * size // 128 + 20
    measure(graph, before, size)
    bound, seen = limit, 0
    if list_places(graph, tree, first, depths, before, size):
        pair_places(graph, tree, first, depths)
        if forced:
            op = _any_op(chain, job)
            old = _old_position(graph, chain, op)
            for index in range(levels[op - first].first, levels[op - first].last + 1):
                if tree.places[index].position == old:
                    tree.places[index].least_tail = 2 * LONGEST
        roots = levels[0].last + 1
        offset = below(chain.random, roots)
        for root in range(offset, offset + roots):
            most = tuning.most_places - seen
            bound, more = branch(graph, tree, first, depths, root % roots, bound, most)
            seen += more
    status.work += seen
    if bound == limit and not status.missing:
        return limit
    for depth in range(depths):
        machine = graph.steps[first + depth].machine
        after = levels[depth].best if bound < limit else counts[machine]
        for position in range(counts[machine] + 1, after, -1):
            ops[machine, position + 1] = ops[machine, position]
        ops[machine, after + 1] = first + depth
        counts[machine] += 1
    chain.is_out[job] = 0
    return max(bound, makespan(graph, events))


@helper
def _choose_jobs(graph: Graph, chain: Chain, tuning: BlockingTuning) -> int:
    random, (ops, counts), count = chain.random, chain.current, 0
    for _ in range(max(2, tuning.most_removed - below(random, tuning.most_removed // 2 + 1))):
        job = below(random, len(chain.jobs))
        if count and uniform(random) < tuning.related:
            op = _any_op(chain, chain.jobs[below(random, count)])
            machine = graph.steps[op].machine
            position = _position(chain.current, machine, op) + 2 * below(random, 2) - 1
            if 1 <= position <= counts[machine]:
                job = graph.steps[ops[machine, position]].job
        if not chain.is_out[job]:
            chain.jobs[count], chain.is_out[job] = job, 1
            count += 1
    return count


@kernel
def anneal(
    graph: Graph, tree: Tree, chain: Chain, tuning: BlockingTuning, work: int, temperature: float
) -> None:
    """Do so much work, or stop once the jobs that were missing are in."""
    status = chain.status
    until = status.work + work
    while status.missing and status.work < until:
        job = chain.jobs[status.missing - 1]
        _insert(graph, tree, chain, tuning, job, signed(LONGEST), status.missing == 0)
        status.missing -= 1
    if status.current == LONGEST and not status.missing:
        status.current = status.best = makespan(graph, trace(graph))
        for target in (chain.current, chain.best):
            _copy(graph, chain, graph.sequences, target)
        return
    while status.work < until:
        allowance = -temperature * math.log(uniform(chain.random))
        limit = int(min(status.current + 1 + allowance, LONGEST))
        count, length = _choose_jobs(graph, chain, tuning), 0
        _copy(graph, chain, chain.current, graph.sequences)
        for index in range(count):
            if length < limit:
                length = _insert(graph, tree, chain, tuning, chain.jobs[index], limit, index == 0)
        for index in range(count):
            chain.is_out[chain.jobs[index]] = 0
        if length < limit:
            status.current = length
            _copy(graph, chain, graph.sequences, chain.current)
            if length < status.best:
                status.best = length
                _copy(graph, chain, graph.sequences, chain.best)
