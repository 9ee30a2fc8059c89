"""The search for shops in which ending early costs."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import chainsched
from chainsched.api.solving import make_budget, run_method
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.floor.activity_list import ANY
from chainsched.heuristics.shop.ours.just_in_time.annealing import Best, anneal
from chainsched.heuristics.shop.ours.just_in_time.operators import search, suits
from chainsched.heuristics.shop.ours.just_in_time.starting import latest_on_time
from chainsched.heuristics.shop.ours.just_in_time.timer import Genome, Timer
from chainsched.heuristics.shop.ours.just_in_time.tuning import JustInTimeTuning
from chainsched.kernels.draws import random_state
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.rules import assert_optimal, enumerated, ruled

OBJECTIVE = {"earliness": 0.7, "tardiness": 1, "flow_time": 0.1, "makespan": 2, "setup_time": 0.3}


def searched(shop, iterations=3, start=None, effort=1.0):
    def work(tasks, run):
        search(tasks, run, SearchParameters(effort=effort))

    return run_method(shop, "search", work, {}, make_budget(None, iterations, 1), 0, start)


def one_machine(*jobs, **keys):
    objective = {"earliness": 1, "tardiness": 1}
    data = {"problem": "shop", "cells": {"A": 1}, "jobs": jobs, "objective": objective}
    return chainsched.Shop.parse(data | keys)


def job(name, time, step=None, **keys):
    return {"name": name, "operations": [{"times": {"A": time}} | (step or {})]} | keys


def least_by_linear_program(floor, timetable):
    """For these machines and orders. The columns are the ends, the jobs' misses, the makespan."""
    ops, costs, time = floor.operations, floor.costs, timetable.end - timetable.start
    rates, rows, last, setups = np.zeros(ops + floor.jobs + 1), [], {}, 0

    def at_least(least, *terms):
        row = np.zeros(len(rates) + 1)
        for column, factor in (*terms, (-1, least)):
            row[column] -= factor
        rows.append(row)

    for op in timetable.order().tolist():
        previous, last[timetable.machine[op]] = last.get(timetable.machine[op]), op
        setup = floor.setup(floor.machines[timetable.machine[op]].cell, previous, op)
        at_least(setup + time[op], (op, 1), *[(previous, -1)] * (previous is not None))
        at_least(floor.release[op] + time[op], (op, 1))
        at_least(floor.wait[op], (len(rates) - 1, 1), (op, -1))
        for earlier in floor.before[op]:
            at_least(floor.wait[earlier] + time[op], (op, 1), (earlier, -1))
        setups += setup
    constant, rates[-1] = costs.setup_time * setups, costs.makespan
    for number, weight in enumerate(costs.weight):
        op = floor.endings(number)[0]
        rates[op], rates[ops + number] = weight * costs.flow_time, 1
        constant += rates[op] * (floor.wait[op] - costs.release[number])
        for rate in (weight * costs.tardiness, -costs.earliness[number]):
            if costs.due[number] < 2**59:
                due = costs.due[number] - floor.wait[op]
                at_least(-rate * due, (ops + number, 1), (op, -rate))
    return constant + linprog(rates, np.array(rows)[:, :-1], np.array(rows)[:, -1]).fun


@pytest.mark.parametrize(
    "sizes", [{}, {"kind": "flexible", "families": 3, "assemblies": 0.4, "max_release": 300}]
)
def test_the_times_stay_optimal_from_move_to_move(sizes):
    data = chainsched.generate("shop", jobs=9, cells=3, due_dates=1.5, max_wait=20, **sizes)
    shop = chainsched.Shop.parse(data.to_dict() | {"objective": OBJECTIVE})
    timer, state = Timer(floor := IndexedFloor(shop)), random_state(np.random.default_rng(0))
    wished = Genome(np.full(floor.operations, ANY), latest_on_time(floor))
    network, costs = timer.optimal(wished, itertools.repeat(None)), set()
    network.keep(cost := floor.cost(timer.timetable(timer.genome_on(network))))
    best = Best(np.array([cost]), *timer.genome_on(network))
    for _ in range(15):
        timetable = timer.timetable(timer.left_shifted(timer.genome_on(network)))
        costs.add(cost := chainsched.verify(shop, floor.to_solution(timetable)).objective)
        assert network.tally.cost == pytest.approx(cost)
        assert least_by_linear_program(floor, timetable) == pytest.approx(cost)
        anneal(timer.problem, network, timer.free, JustInTimeTuning(), 5000, 200.0, best, state)
    assert floor.cost(timer.timetable(Genome(*best[1:]))) == pytest.approx(best.cost[0])
    assert best.cost[0] <= min(costs) + 1e-6
    assert len(costs) > 10


def test_the_enumerated_optimum_is_found():
    rules, suited = ("earliness", "setups", "waits", "after", "fixed"), 0
    for seed in range(24):
        mix = (rules[0], *rules[1 + seed % 2 :: 1 + seed % 3])
        if suits(IndexedFloor(shop := chainsched.Shop.parse(data := ruled(seed, mix)))):
            assert_optimal(searched(shop), data, enumerated(seed, mix))
            suited += 1
    assert suited > 3


def test_a_dearer_mode_is_taken_where_it_pays():
    """Both are due at 10. One is 4 early, or 1 early for a cost of 2."""
    modes = [{"cell": "A", "time": 4}, {"cell": "A", "time": 1, "cost": 2}]
    quick = {"name": "b", "due": 10, "operations": [{"modes": modes}]}
    objective = {"earliness": 1, "tardiness": 5, "cost": 1}
    assert searched(one_machine(job("a", 6, due=10), quick, objective=objective)).objective == 3


def test_work_that_is_never_early_does_not_wait():
    shop = one_machine(job("a", 2, due=50), job("b", 3), job("c", 3), job("d", 4, due=1))
    rows = {row.job: row.end for row in searched(shop).solution.operations}
    assert (rows["a"], rows["d"]) == (50, 4)
    assert {rows["b"], rows["c"]} <= {7, 10, 53, 56}


def test_a_large_shop_beats_the_best_schedule_for_tardiness_alone():
    shop = chainsched.generate("shop", jobs=70, cells=4, due_dates=1.3, earliness=0.5)
    plain = chainsched.Shop.parse(shop.to_dict() | {"objective": {"tardiness": 1}})
    early = chainsched.solve(plain, "search", iterations=2, workers=1).solution
    result = searched(shop, iterations=1, effort=0.2)
    assert result.objective < chainsched.verify(shop, early).objective / 2
    assert searched(shop, 1, result.solution, effort=0.2).objective <= result.objective


@pytest.mark.parametrize(
    ("other", "keys", "named"),
    [
        (job("b", 1, {"pin": {"start": 3}}), {}, "pin"),
        (job("b", 1, {"fixed": {"cell": "A", "machine": 1, "start": 3, "end": 4}}), {}, "fixed"),
        (job("b", 1, {"needs": {"men": 1}}), {"crews": {"men": 1}}, "needs"),
        (job("b", 0, {"setup": 1}), {}, "no time"),
        (job("b", 1), {"downtime": [{"start": 1, "end": 2}]}, "downtime"),
    ],
)
def test_what_no_flow_can_time_is_refused_by_name(other, keys, named):
    floor = IndexedFloor(one_machine(job("a", 2, due=5), other, **keys))
    assert not suits(floor)
    with pytest.raises(chainsched.MethodError, match=named):
        search(floor, None, SearchParameters())
