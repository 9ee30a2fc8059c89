"""The search for blocking job shops."""

import itertools
import math
import random

import numpy as np
import pytest

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.blocking.annealing import anneal
from chainsched.heuristics.shop.ours.blocking.operators import BlockingOperators, suits
from chainsched.heuristics.shop.ours.blocking.tuning import BlockingTuning
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly, shop


def drawn(seed, jobs, cells, blocking=0.8):
    """With few different times, so that swaps and ties are common."""
    rng, names = random.Random(seed), [f"M{number}" for number in range(cells)]

    def step(cell):
        rules = {"blocking": rng.random() < blocking, "wait": rng.choice((0, 0, 0, 2))}
        return {"times": {cell: rng.randint(1, 4)}} | rules

    routes = [[step(cell) for cell in rng.sample(names, cells)] for _ in range(jobs)]
    routes[0][0]["blocking"] = True
    listed = [
        {"name": f"J{number}", "release": rng.choice((0, 0, 3)), "operations": route}
        for number, route in enumerate(routes)
    ]
    return chainsched.Shop.parse({"cells": dict.fromkeys(names, 1), "jobs": listed})


def makespan(tasks, sequences):
    """By Bellman and Ford's algorithm. It is infinite for a deadlock."""
    time, ops = tasks.shortest, [op for sequence in sequences for op in sequence]
    arcs = [(op, later, time[op] + tasks.wait[op]) for op in ops for later in tasks.after[op]]
    for first, second in (pair for own in sequences for pair in itertools.pairwise(own)):
        arcs.append(
            (first + 1, second, 0) if first in tasks.blocking else (first, second, time[first])
        )
    start = list(tasks.release)
    for _ in range(len(ops) + 1):
        late = [arc for arc in arcs if start[arc[0]] + arc[2] > start[arc[1]]]
        if not late:
            return max(start[op] + time[op] + tasks.wait[op] for op in ops)
        for first, second, lag in late:
            start[second] = max(start[second], start[first] + lag)
    return math.inf


def listed(sequences):
    return [(ops[1 : count + 1] - 1).tolist() for ops, count in zip(*sequences, strict=True)]


def operators_for(tasks):
    run = Run.begin(Budget(iterations=1), 0, None)
    return BlockingOperators(tasks, run, SearchParameters())


@pytest.mark.parametrize("seed", range(12))
def test_a_job_is_inserted_at_the_best_of_all_places(seed):
    tasks, rng = IndexedFloor(drawn(seed, 4, 4)), np.random.default_rng(seed)
    graph, tree, chain = operators_for(tasks).new_chain(np.zeros(16, int), np.arange(4), rng)
    while chain.status.missing:
        before = listed(graph.sequences)
        anneal(graph, tree, chain, BlockingTuning(), 1, 0.0)
    op_on = {next(iter(tasks.choices(op))): op for op in tasks.operations_of(0)}
    ways = (
        [[*own[:place], op_on[machine], *own[place:]] for place in range(4)]
        for machine, own in enumerate(before)
    )
    least = min(makespan(tasks, sequences) for sequences in itertools.product(*ways))
    assert chain.status.current == makespan(tasks, listed(graph.sequences)) == least


@pytest.mark.parametrize("blocking", [1, 0.6])
def test_the_makespan_stays_exact_when_jobs_are_inserted_within_a_window(blocking):
    tasks, rng = IndexedFloor(drawn(1, 40, 4, blocking)), np.random.default_rng(0)
    graph, tree, chain = operators_for(tasks).new_chain(np.zeros(160, int), np.arange(40), rng)
    assert chain.status.window < tasks.operations
    lengths = set()
    for _ in range(12):
        anneal(graph, tree, chain, BlockingTuning(), 50_000, 1.0)
        assert chain.status.current == makespan(tasks, listed(chain.current))
        lengths.add(chain.status.current)
    assert len(lengths) > 1


def test_jobs_swap_machines():
    """Without the swap at 2, one job would have to finish before the other starts."""
    crossing = shop({"A": 1, "B": 1}, [{"A": 2}, {"B": 3}], [{"B": 2}, {"A": 3}], blocking=True)
    assert suits(IndexedFloor(crossing))
    assert quickly(crossing).objective == 5


@pytest.mark.parametrize(
    "route", [[{"A": 1}, {"A": 1}], [{"A": 0}, {"B": 1}], [{"A": 1, "B": 1}], [{"B": 10**9}]]
)
def test_a_shop_that_it_cannot_state_is_left_to_the_general_search(route):
    other = shop({"A": 1, "B": 1}, [{"A": 2}, {"B": 3}], route, blocking=True)
    assert not suits(IndexedFloor(other))
    assert quickly(other, iterations=1).solution
