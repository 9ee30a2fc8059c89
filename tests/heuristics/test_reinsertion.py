"""The search for any mix of rules, on shops too large to enumerate, and the repair of schedules."""

import numpy as np
import pytest

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.heuristics.shop.ours.reinsertion.inserter import Inserter, Wish, timetable_of
from chainsched.heuristics.shop.ours.reinsertion.job_orders import JobOrders
from chainsched.heuristics.shop.ours.reinsertion.operators import wishes_of
from chainsched.heuristics.shop.ours.reinsertion.problem_data import Layout
from chainsched.heuristics.shop.ours.reinsertion.repair import timetable_near
from chainsched.problems.shop.floor.checker import check
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly, shop

EVERY_RULE = {
    **{"kind": "flexible", "cells": 4, "machines": 2, "due_dates": 0.3, "families": 3},
    **{"shifts": 2, "crews": 2, "under_way": 2, "max_wait": 20, "unbroken": 0.1},
    **{"assemblies": 0.1, "modes": 0.2, "outside_work": 0.1, "budgets": 2, "costs": 1},
    **{"crew_hours": 14, "earliness": 0.3, "blocking": 0.2, "longest_waits": 0.2},
    **{"step_releases": 0.1, "deadlines": 0.1, "pins": 0.03, "links": 0.2, "slack": 3},
}


def plant(jobs, seed=0):
    return chainsched.generate("shop", seed=seed, jobs=jobs, **EVERY_RULE)


def new_run():
    return Run.begin(Budget(iterations=1), 0, None)


def with_crews(size, *needs):
    steps = [{"modes": [{"time": 1, "needs": {"men": need}}]} for need in needs]
    jobs = [{"name": f"J{n}", "operations": [step]} for n, step in enumerate(steps)]
    return IndexedFloor(chainsched.Shop.parse({"cells": {}, "crews": {"men": size}, "jobs": jobs}))


@pytest.mark.parametrize("seed", range(3))
def test_the_annealing_keeps_the_rules_and_knows_the_cost(seed):
    tasks = IndexedFloor(instance := plant(25, seed))
    layout, run, costs = Layout(tasks), new_run(), set()
    inserter = Inserter(layout, run, run.rng)
    assert inserter.build(JobOrders(layout).safest())
    for _ in range(6):
        inserter.anneal(50_000, 1.0)
        standing = inserter.current.standing
        verdict = check(instance, tasks.to_solution(timetable_of(layout, inserter.current.data)))
        assert bool(verdict.violations) == bool(standing.violation)
        if not verdict.violations:
            assert verdict.objective == pytest.approx(standing.cost)
            costs.add(verdict.objective)
    assert len(costs) > 1


def test_a_plant_with_every_rule_gets_the_same_schedule_each_time():
    instance = plant(120)
    first, second = (quickly(instance, iterations=2, workers=2) for _ in range(2))
    assert first.solution is not None
    assert first.solution == second.solution


def test_wishes_that_obey_the_rules_are_kept():
    tasks = IndexedFloor(instance := plant(25))
    given = tasks.to_timetable(quickly(instance, iterations=1).solution)
    kept = timetable_near(tasks, wishes_of(tasks, given), new_run())
    assert all(map(np.array_equal, kept, given))


def test_wishes_that_clash_are_delayed_in_their_order():
    """J1 blocks A until its wished start on B at 6, so J2 runs from 6 and not from 4."""
    tasks = IndexedFloor(shop({"A": 1, "B": 1}, [{"A": 2}, {"B": 3}], [{"A": 1}], blocking=True))
    wishes = {0: Wish(1, 0, 0), 1: Wish(6, 1, 0), 2: Wish(4, 0, 0)}
    assert timetable_near(tasks, wishes, new_run()).start.tolist() == [1, 6, 6]


def test_wishes_that_form_a_cycle_or_are_missing_still_give_a_schedule():
    """J2 is wished to overtake J1, which neither job can wait for."""
    routes = [{"A": 2}, {"B": 2}], [{"A": 1}, {"B": 1}], [{"B": 1}]
    tasks = IndexedFloor(instance := shop({"A": 1, "B": 1}, *routes, no_wait=True))
    wishes = {0: Wish(0, 0, 0), 1: Wish(9, 1, 0), 2: Wish(2, 0, 0), 3: Wish(3, 1, 0)}
    assert not check(
        instance, tasks.to_solution(timetable_near(tasks, wishes, new_run()))
    ).violations


def test_no_timetable_is_given_if_the_deadlines_clash():
    jobs = [{"name": name, "deadline": 3, "operations": [{"times": {"A": 2}}]} for name in "XY"]
    tasks = IndexedFloor(chainsched.Shop.parse({"cells": {"A": 1}, "jobs": jobs}))
    assert timetable_near(tasks, {0: Wish(0, 0, 0), 1: Wish(0, 0, 0)}, new_run()) is None


def test_a_crew_is_counted_in_the_unit_that_its_needs_share():
    """250 members are two teams of 100, so one of three operations must wait."""
    tasks = with_crews(250, 100, 100, 100)
    assert Layout(tasks).most_members == 1
    assert sorted(timetable_near(tasks, {}, new_run()).start) == [0, 0, 1]


def test_crews_too_large_to_follow_are_refused():
    with pytest.raises(MethodError, match="count crews in larger units"):
        Layout(with_crews(1000, *range(999, 0, -1), *[999] * 600))
