"""The checker and the task model under the further rules, against the enumeration of starts."""

import math
import random

import numpy as np
import pytest

import chainsched
from chainsched.problems.shop import PROBLEM
from chainsched.problems.tasks.horizon import latest_ends
from support.rules import enumerated, ruled
from support.starts import Starts


def verdict(shop, rows):
    return PROBLEM.check(shop, PROBLEM.solution_type.parse({"operations": rows}))


def near_the_edge(grid, rng):
    """A best schedule and each one that moves an operation by one, or else any schedule."""
    if grid.cost.min() == math.inf:
        yield tuple(rng.randrange(min(length, 8)) for length in grid.cost.shape)
        return
    yield (best := np.unravel_index(grid.cost.argmin(), grid.cost.shape))
    for axis, length in enumerate(grid.cost.shape):
        for at in {best[axis] - 1, best[axis] + 1} & {*range(length)}:
            yield (*best[:axis], at, *best[axis + 1 :])


@pytest.mark.parametrize("seeds", [range(0, 60), range(60, 120)])
def test_the_checker_agrees_with_the_enumeration(seeds):
    for seed in seeds:
        shop, rng = chainsched.Shop.parse(data := ruled(seed)), random.Random(seed)
        for grid in (grid for _, grid in zip(range(4), Starts(data).grids(), strict=False)):
            for place in near_the_edge(grid, rng):
                found = verdict(shop, grid.rows(place))
                cost = math.inf if found.violations else found.objective
                assert cost == pytest.approx(grid.cost[place]), (seed, grid.rows(place), found)


def test_the_task_model_costs_and_bounds_the_best_schedule():
    for seed in range(60):
        shop, best = chainsched.Shop.parse(data := ruled(seed)), enumerated(seed)
        if best == math.inf:
            continue
        assert PROBLEM.find_infeasibility(shop) is None
        grid = next(grid for grid in Starts(data).grids() if grid.cost.min() == best)
        rows, tasks = grid.rows(next(near_the_edge(grid, None))), PROBLEM.index(shop)
        timetable = tasks.to_timetable(PROBLEM.solution_type.parse({"operations": rows}))
        assert tasks.cost(timetable) == pytest.approx(best)
        assert PROBLEM.check(shop, tasks.to_solution(timetable)).objective == pytest.approx(best)
        assert PROBLEM.lower_bound(tasks) <= best
        assert best % (PROBLEM.objective_step(shop) or 1) == 0
        assert (timetable.end <= latest_ends(tasks, None))[tasks.free].all(), seed


def one_job(*steps, **keys):
    jobs = [{"name": "J", "operations": list(steps)}]
    return {"cells": {"A": 1, "B": 2}, "jobs": jobs} | keys


ON_A, OUTSIDE = {"times": {"A": 2}}, {"modes": [{"time": 3}]}
TWICE_ON_A = {"modes": [{"cell": "A", "time": 1}, {"cell": "A", "time": 2}]}


def test_a_mode_with_no_cell_is_written_with_nulls_and_needs_no_cells():
    shop = chainsched.Shop.parse({"jobs": [{"name": "J", "operations": [OUTSIDE]}]})
    row = {"job": "J", "step": 1, "cell": None, "machine": None, "start": 0, "end": 3, "mode": 1}
    assert verdict(shop, [row]).objective == 3
    assert PROBLEM.solution_type.parse({"operations": [row]}).to_dict() == {"operations": [row]}
    assert chainsched.Shop.parse(shop.to_dict()) == shop


@pytest.mark.parametrize(
    ("step", "change", "violation"),
    [
        (TWICE_ON_A, {}, "must name its mode"),
        (TWICE_ON_A, {"mode": 3}, "has modes 1 to 2"),
        (TWICE_ON_A, {"mode": 1}, "lasts 2, but takes 1 in mode 1"),
        (OUTSIDE, {"mode": 1}, 'cannot be done in cell "A"'),
        (ON_A, {"cell": None, "machine": None}, "has no cell"),
        (TWICE_ON_A, {"mode": 2, "machine": None}, "has no machine"),
        (ON_A | {"deadline": 1}, {}, "ends after its deadline, at 1"),
        (ON_A | {"pin": {"start": 4}}, {}, "is pinned to start at 4"),
    ],
)
def test_a_violation_says_what_is_wrong(step, change, violation):
    row = {"job": "J", "step": 1, "cell": "A", "machine": 1, "start": 0, "end": 2} | change
    assert violation in verdict(chainsched.Shop.parse(one_job(step)), [row]).violations[0]


SHIFT = {"period": 24, "open": [[0, 8]]}
LINK = {"first": ["J", 1], "second": ["J", 2]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (one_job(ON_A | OUTSIDE), r'operations\[0\]: it has both "times" and "modes"'),
        (one_job({"modes": []}), "modes: must not be empty"),
        (one_job({"modes": [{"cell": "C", "time": 1}]}), r'modes\[0\]: unknown cell "C"'),
        (one_job({"modes": [{"time": 1, "uses": {"x": 1}}]}), 'uses: unknown budget "x"'),
        (one_job({"modes": [{"time": 1, "needs": {"x": 1}}]}), 'needs: unknown crew "x"'),
        (one_job({"modes": [{"time": 1, "setup": 1}]}), "a set-up needs a machine"),
        (one_job(TWICE_ON_A | {"fixed": {"cell": "A", "start": 0, "end": 1}}), 'name its "mode"'),
        (one_job(ON_A | {"pin": {}}), "pin: a pin needs"),
        (one_job(ON_A | {"pin": {"cell": "B", "machine": 3}}), "has machines 1 to 2, not 3"),
        (one_job(ON_A, crew_shifts={"men": SHIFT}), 'crew_shifts: unknown crew "men"'),
        (one_job(ON_A, links=[LINK]), r'links\[0\].second: job "J" has steps 1 to 1, not 2'),
        (one_job(ON_A, links=[LINK | {"first": "J"}]), "first: expected a job and a step"),
        (one_job(ON_A, ON_A, links=[LINK | {"max": -1}]), "min of 0, which is the default"),
        (one_job(ON_A, ON_A, permutation=True), "same order, once each"),
        (one_job({"times": {"B": 1}}, permutation=True), "one machine in each cell"),
        (one_job(ON_A, routing="open", no_wait=True), 'open routing does not take "no_wait"'),
        (
            one_job(
                ON_A | {"needs": {"men": 1}},
                crews={"men": 1},
                shifts={"A": SHIFT | {"period": 24.000001}},
                crew_shifts={"men": SHIFT},
            ),
            "give the shifts a common period",
        ),
    ],
)
def test_a_malformed_rule_is_refused_with_its_place(data, message):
    with pytest.raises(chainsched.InputError, match=message):
        chainsched.Shop.parse(data)


def test_a_deadline_without_a_time_of_day_is_that_days_end():
    step = ON_A | {"deadline": "2027-03-02", "pin": {"start": "2027-03-01T06:00"}}
    shop = chainsched.Shop.parse(one_job(step, clock={"start": "2027-03-01", "unit": "hour"}))
    (read,) = shop.jobs[0].operations
    assert (read.deadline, read.pin.start) == (48, 6)


def test_a_crew_that_is_never_there_with_its_machine_is_a_cause():
    data = one_job(ON_A | {"needs": {"men": 1}}, crews={"men": 1}, shifts={"A": SHIFT})
    shop = chainsched.Shop.parse(data | {"crew_shifts": {"men": SHIFT | {"open": [[8, 16]]}}})
    cause = 'cell "A" and crew "men" are never open together'
    assert cause in chainsched.solve(shop).details["cause"]
