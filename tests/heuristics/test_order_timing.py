import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import chainsched
from chainsched.heuristics.customization.ours import timing as timings
from chainsched.heuristics.customization.ours.timing import best_timing, needs_timing
from chainsched.problems.customization.indexed import IndexedOrders, Timing
from support import tiny


@settings(max_examples=60)
@given(tiny.customizations(4), st.randoms(use_true_random=False))
def test_the_flow_gives_the_best_starts_for_its_sequences(instance, random):
    assume(needs_timing(orders := IndexedOrders(instance)))
    option = np.array([random.choice(orders.options_of(task)) for task in range(orders.tasks)])
    first = orders.repair(Timing(option, np.array([random.randint(0, 6) for _ in option])))
    time, resource = orders.arrays.time[option], orders.arrays.resource[option]
    queue = itertools.combinations(orders.sequence(first).tolist(), 2)
    arcs = orders.arcs + [(one, other) for one, other in queue if resource[one] == resource[other]]
    starts = np.array(list(itertools.product(range(int(time.sum()) + 1), repeat=orders.tasks)))
    for one, other in arcs:
        starts = starts[starts[:, one] + time[one] <= starts[:, other]]
    best = min(orders.cost(Timing(option, start)) for start in starts)

    timing = best_timing(orders, first, itertools.repeat(None))
    verdict = chainsched.verify(instance, orders.to_solution(timing))
    assert verdict.objective == pytest.approx(best)


def test_short_slices_lead_to_the_same_cost(monkeypatch):
    orders = IndexedOrders(chainsched.generate("customization", orders=8))
    first = orders.first_timing()
    at_once = best_timing(orders, first, [None])
    monkeypatch.setattr(timings, "_SLICE", 1)
    assert best_timing(orders, first, [None]) is None
    sliced = best_timing(orders, first, itertools.repeat(None))
    assert orders.cost(sliced) == pytest.approx(orders.cost(at_once), rel=1e-12)
    assert orders.cost(sliced) < orders.cost(first)
