import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsched
from chainsched.heuristics.shop.ours.permutation.orders import JobOrders
from chainsched.problems.shop.indexed import IndexedShop
from support.cases import quickly, shop

JOBS = st.lists(
    st.tuples(st.sampled_from([0, 0, 4, 11]), st.tuples(*[st.integers(0, 9)] * 3)),
    min_size=1,
    max_size=5,
)


def flow_shop(jobs):
    listed = [
        {
            "name": f"J{n}",
            "release": release,
            "operations": [{"times": {c: t}} for c, t in zip("CAB", times, strict=True)],
        }
        for n, (release, times) in enumerate(jobs)
    ]
    return chainsched.Shop.parse({"cells": dict.fromkeys("ABCD", 1), "jobs": listed})


def makespan(jobs):
    free = [0, 0, 0]
    for end, times in jobs:
        for stage, time in enumerate(times):
            end = free[stage] = max(end, free[stage]) + time
    return free[-1]


@given(JOBS)
def test_neh_is_insertion_at_the_first_best_place(jobs):
    order = []
    for job in sorted(jobs, key=lambda job: -sum(job[1])):
        order = min(([*order[:k], job, *order[k:]] for k in range(len(order) + 1)), key=makespan)
    assert quickly(flow_shop(jobs), "neh").objective == makespan(order)


@given(JOBS)
def test_iterated_greedy_and_the_search_reach_the_best_job_order(jobs):
    best = min(map(makespan, itertools.permutations(jobs)))
    assert quickly(flow_shop(jobs), "iterated-greedy", iterations=60).objective == best
    assert quickly(flow_shop(jobs)).objective <= best


@given(JOBS)
def test_a_beam_as_wide_as_the_tree_finds_the_best_order_and_none_below_it(jobs):
    jobs = [(0, times) for _, times in jobs]
    best, indexed = min(map(makespan, itertools.permutations(jobs))), IndexedShop(flow_shop(jobs))
    ticks, orders = indexed.scale.nearest(best), JobOrders(indexed)
    assert orders.beam_search(120, ticks + 1, 0.02, itertools.count()).cost == ticks
    assert orders.beam_search(120, ticks, 0.02, itertools.count()) is None


@pytest.mark.parametrize("method", ["neh", "iterated-greedy"])
def test_a_job_shop_is_refused(method):
    with pytest.raises(chainsched.MethodError, match="needs a flow shop"):
        quickly(shop({"A": 1, "B": 1}, [{"A": 1}, {"B": 1}], [{"B": 1}, {"A": 1}]), method)


@pytest.mark.parametrize(
    ("rule", "first"),
    [("spt", "J1"), ("lpt", "J2"), ("mwkr", "J1"), ("lwkr", "J4"), ("mopnr", "J3"), ("fifo", "J1")],
)
def test_each_dispatching_rule_takes_its_own_job_first(rule, first):
    routes = [{"A": 1}, {"B": 20}], [{"A": 9}], [{"A": 2}, {"B": 1}, {"B": 1}], [{"A": 3}]
    result = quickly(shop({"A": 1, "B": 1}, *routes), "dispatch", parameters={"rule": rule})
    assert [row.job for row in result.solution.operations if row.start == 0] == [first]


def test_windows_shorten_a_large_shop_repeatably():
    rng = np.random.default_rng(0)
    routes = [[{f"M{m}": int(rng.integers(1, 99))} for m in rng.permutation(52)] for _ in range(52)]
    large = shop({f"M{m}": 1 for m in range(52)}, *routes)
    first, second = (quickly(large, iterations=2) for _ in range(2))
    assert first.solution == second.solution
    dispatched = quickly(large, "dispatch").objective
    assert first.objective < 0.98 * dispatched
    shared = chainsched.solve(large, "search", 0.5, workers=2, start=first)
    assert shared.objective == min(point.objective for point in shared.trace if point.objective)


@pytest.mark.parametrize(("rule", "first"), [("edd", "J1"), ("spt", "J2"), ("mwkr", "J3")])
def test_the_floors_rules_take_their_own_job_first(rule, first):
    jobs = [
        {"name": name, "due": due, "operations": [{"times": {"A": time}}]}
        for name, time, due in (("J1", 5, 1), ("J2", 1, 50), ("J3", 9, 30))
    ]
    floor = chainsched.Shop.parse({"cells": {"A": 1}, "objective": {"tardiness": 1}, "jobs": jobs})
    result = quickly(floor, "dispatch", parameters={"rule": rule})
    assert [row.job for row in result.solution.operations if row.start == 0] == [first]
    with pytest.raises(chainsched.MethodError, match="this one takes earliest-end, atc"):
        quickly(floor, "dispatch", parameters={"rule": "fifo"})
    with pytest.raises(chainsched.MethodError, match="needs an objective with due dates"):
        quickly(shop({"A": 1}, [{"A": 1}]), "dispatch", parameters={"rule": "edd"})
