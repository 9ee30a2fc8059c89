"""The dispatching rules and the public decoder under modes, crews' hours, pins and limits."""

import math

import pytest

import chainsched
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.infeasibility import find_infeasibility
from chainsched.problems.tasks.dispatch import dispatch, try_dispatch
from chainsched.problems.tasks.features import can_take
from support.cases import quickly
from support.rules import ruled

FLOOR = ("setups", "shifts", "waits", "after", "fixed", "objective")


def drawn(*rules):
    """Those shops in which each operation has a way to be done."""
    for seed in range(30):
        shop = chainsched.Shop.parse(ruled(seed, (*rules, *FLOOR[seed % 3 :: 2])))
        if not find_infeasibility(shop):
            yield shop


def one_machine(*jobs, **keys):
    return chainsched.Shop.parse({"problem": "shop", "cells": {"A": 1}, "jobs": jobs} | keys)


def job(name, time, **keys):
    return {"name": name, "operations": [{"times": {"A": time}}]} | keys


def test_the_first_schedule_obeys_whatever_it_declares():
    for shop in drawn("crew_hours", "earliness"):
        timetable = dispatch(floor := IndexedFloor(shop))
        verdict = chainsched.verify(shop, floor.to_solution(timetable))
        assert verdict.objective == pytest.approx(floor.cost(timetable))
    assert not can_take(dispatch, one_machine(job("a", 1, deadline=9)))


def test_rules_and_the_decoder_give_a_feasible_schedule_or_none():
    outcomes = set()
    for shop in drawn("modes", "crew_hours", "deadlines", "pins"):
        floor, decoder = IndexedFloor(shop), chainsched.decoder(shop)
        order, first = list(range(decoder.length)), try_dispatch(floor)
        if solution := decoder.solution(order):
            assert chainsched.verify(shop, solution).objective == pytest.approx(decoder.cost(order))
        if first:
            verdict = chainsched.verify(shop, floor.to_solution(first))
            assert verdict.objective == pytest.approx(floor.cost(first))
        result = quickly(shop, "dispatch")
        assert result.solution or not first
        outcomes.add((solution is None, result.solution is None))
    assert {(True, True), (False, False)} <= outcomes


def test_the_decoder_ranks_orders_by_how_far_they_miss_a_deadline():
    decoder = chainsched.decoder(one_machine(job("a", 2, deadline=2), job("b", 3), job("c", 4)))
    costs = [decoder.cost(order) for order in ([0, 1, 2], [1, 0, 2], [2, 0, 1])]
    assert 9 == costs[0] < costs[1] < costs[2] < math.inf
    assert decoder.solution([1, 0, 2]) is None


def test_the_decoder_spends_a_budget_only_while_it_lasts():
    """The first job is bought in and ends at 1. The others then take 5 each on the machine."""
    modes = [{"cell": "A", "time": 5}, {"time": 1, "uses": {"money": 2}}]
    jobs = [{"name": name, "operations": [{"modes": modes}]} for name in "abc"]
    solution = chainsched.decoder(one_machine(*jobs, budgets={"money": 3})).solution([0, 1, 2])
    assert sorted((row.job, row.mode, row.end) for row in solution.operations) == [
        ("a", 2, 1),
        ("b", 1, 5),
        ("c", 1, 10),
    ]


@pytest.mark.parametrize("rule", ["spt", "atc"])
def test_a_rule_keeps_the_machine_for_a_pinned_start(rule):
    """The short jobs would run from 0 to 3 and from 3 to 6, across the start at 4."""
    booked = {"name": "booked", "operations": [{"times": {"A": 5}, "pin": {"start": 4}}]}
    shop = one_machine(job("a", 3), job("b", 3), booked)
    assert quickly(shop, "dispatch", parameters={"rule": rule}).solution


def test_the_search_meets_many_tight_deadlines_with_little_annealing():
    sizes = {"jobs": 80, "cells": 4, "due_dates": 1, "deadlines": 0.3, "shifts": 2}
    result = quickly(
        chainsched.generate("shop", **sizes), iterations=1, parameters={"effort": 1e-3}
    )
    assert result.solution
