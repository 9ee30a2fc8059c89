"""An infeasible shop names a few rules that clash."""

import math

import pytest

import chainsched
from chainsched.problems.shop.floor.contradictions import is_contradictory
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.infeasibility import find_infeasibility
from chainsched.problems.shop.floor.restrictions import restrictions_of, with_only
from support.cases import quickly
from support.methods import runnable
from support.rules import enumerated, ruled
from support.starts import Starts

PROVING = [name for name in ("auto", "exact", "refute", "cpsat") if name in runnable("shop")]


def job(name, *steps, **keys):
    return {"name": name, "operations": [{"times": {"A": 2}} | step for step in steps]} | keys


def cause(jobs, method="search", **keys):
    result = quickly(chainsched.Shop.parse({"cells": {"A": 1}, "jobs": jobs} | keys), method, 200)
    assert (result.status, result.bound) == ("infeasible", None)
    return result.details["cause"]


def test_the_quick_proofs_refute_no_shop_that_has_a_schedule():
    refuted = 0
    for seed in range(100):
        shop = chainsched.Shop.parse(ruled(seed))
        if not find_infeasibility(shop) and is_contradictory(IndexedFloor(shop)):
            assert enumerated(seed) == math.inf, seed
            refuted += 1
    assert refuted > 10


def test_two_deadlines_are_found_among_hundreds():
    jobs = [job(f"J{n}", {}, deadline=3 if n in (70, 310) else 1000) for n in range(400)]
    assert cause(jobs) == (
        'these cannot all hold: the deadline of job "J70" at 3; the deadline of job "J310" at 3'
    )


def test_a_cycle_of_lags_is_named_with_its_codes():
    jobs = [job("a", {"code": "mix"}, {}), job("b", {}, {}, deadline=99)]
    links = [
        {"first": ["a", 1], "second": ["b", 1], "min": 1},
        {"first": ["b", 1], "second": ["a", 2]},
    ]
    assert cause(jobs, links=links, no_wait=True) == (
        'these cannot all hold: the longest wait of 0 after job "a" step 1 "mix"; '
        'the end-start link of at least 1 from job "a" step 1 "mix" to job "b" step 1; '
        'the end-start link of at least 0 from job "b" step 1 to job "a" step 2'
    )


def test_a_deadline_that_cannot_be_kept_alone_is_given_as_a_date():
    jobs = [job("a", {}, {}, deadline="2027-03-01T03:00"), job("b", {"pin": {"start": 9}})]
    assert cause(jobs, clock={"start": "2027-03-01", "unit": "hour"}) == (
        'no schedule can keep the deadline of job "a" at 2027-03-01T03:00'
    )


def test_a_budget_is_named():
    step = {"modes": [{"time": 1, "uses": {"steel": 2, "oil": 1}}]}
    jobs = [{"name": name, "operations": [step]} for name in "ab"]
    assert (
        cause(jobs, budgets={"oil": 2, "steel": 3})
        == 'no schedule can keep the budget "steel" of 3'
    )


@pytest.mark.parametrize("method", PROVING)
def test_a_clash_that_takes_a_prover_is_narrowed_by_it(method):
    """Job a would fit around the pin, or before its deadline, only if it could be interrupted."""
    jobs = [
        job("a", {"times": {"A": 3}}, deadline=6),
        job("b", {"pin": {"start": 2}}),
        job("c", {"max_wait": 0}, {}, deadline=50),
    ]
    assert cause(jobs, method) == (
        'these cannot all hold: the deadline of job "a" at 6; '
        'the pin of job "b" step 1 to start at 2'
    )


def test_the_named_rules_alone_leave_no_schedule():
    explained = 0
    for seed in (seed for seed in range(60) if enumerated(seed) == math.inf):
        shop = chainsched.Shop.parse(ruled(seed))
        text = quickly(shop, "refute", 1000).details.get("cause", "")
        if named := [each for each in restrictions_of(shop) if each.text in text]:
            assert Starts(with_only(shop, named, all_jobs=True).to_dict()).least() == math.inf, seed
            explained += len(named) < len(list(restrictions_of(shop)))
    assert explained > 5


def test_a_proof_that_holds_only_for_whole_starts_says_so():
    """A start at 7.5 would pause until 16 and end at 16.5, which keeps all the rules."""
    first = {"times": {"B": 1}, "pin": {"start": 6}, "max_wait": 1}
    steps = first, {"times": {"A": 1}, "max_wait": 1}, {"times": {"B": 1}, "release": 16}
    data = {"cells": {"A": 1, "B": 1}, "jobs": [job("a", *steps)]}
    shop = chainsched.Shop.parse(data | {"shifts": {"A": {"period": 16, "open": [[0, 8]]}}})
    rows = [
        {"job": "a", "step": step, "cell": cell, "machine": 1, "start": start, "end": end}
        for step, (cell, start, end) in enumerate([("B", 6, 7), ("A", 7.5, 16.5), ("B", 17, 18)], 1)
    ]
    assert chainsched.verify(shop, rows).feasible
    result = quickly(shop, "refute", 200)
    assert (result.status, result.details["start_step"]) == ("infeasible", 1)
    assert "start_step" not in quickly(chainsched.Shop.parse(data), "refute", 200).details
