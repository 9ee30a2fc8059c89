"""The exact models under the further rules."""

import math
import random
from functools import partial

import highspy
import pyomo.environ as pyo
import pytest

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.formulations import backend, runner, scaling
from chainsched.formulations.messages import Request
from chainsched.formulations.shop.floor.models import FloorModel
from chainsched.formulations.shop.trial import trial_horizon
from chainsched.problems.shop import PROBLEM
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import case, quickly, shop
from support.methods import assert_proves, cpsat_alone, needs_ortools
from support.rules import RULE_OPTIMA, enumerated, ruled

SOLVERS = ["exact", pytest.param("cpsat", marks=needs_ortools)]
# Rules that a set-up's clock depends on, and that random mixes seldom bring together.
CLOCKS = ("setups", "shifts", "blocking", "crew_hours", "modes", "fixed", "objective")
TIES = ("links", "max_wait", "earliness", "shifts", "modes", "objective")
ORDER = ("permutation", "setups", "blocking", "objective")


def feasible(rules, count):
    """The first mixes of these rules that have a schedule, with their optima."""
    seeds = (seed for seed in range(100) if enumerated(seed, rules) < math.inf)
    for _, seed in zip(range(count), seeds, strict=False):
        yield chainsched.Shop.parse(ruled(seed, rules)), enumerated(seed, rules)


def solved(model):
    pyo.SolverFactory("appsi_highs").solve(model.pyomo, options={"mip_rel_gap": 0})
    return model.solution()


@pytest.fixture
def highs_here(monkeypatch):
    """HiGHS runs in this process, and each schedule that it reports must pass the checker."""

    def run_model(formulation, run, on_update, seconds=60, cuts=None):
        def checked(update):
            assert update.solution is None or run.check(update.solution).violations == ()
            on_update(update)

        return backend.solve(Request(formulation, 60, None, 1, run.best.step, cuts), checked)

    monkeypatch.setattr(runner, "run_model", run_model)
    # An earlier test may have started HiGHS with another number of threads.
    highspy.Highs.resetGlobalScheduler(True)


def begin(instance):
    return Run.begin(
        Budget(600), 0, partial(PROBLEM.check, instance), PROBLEM.objective_step(instance)
    )


def cost_of_start(formulation):
    """The start must meet every row, or HiGHS would drop it without a word."""
    model = formulation.build()
    assert formulation.warm_start(model)
    rows = model.component_data_objects(pyo.Constraint)
    assert [row.name for row in rows if row.slack() < -1e-9] == []
    return pyo.value(model.objective)


@pytest.mark.parametrize("rules", [CLOCKS, TIES, ORDER])
def test_the_whole_model_and_its_parts_hold_the_rules(rules, highs_here, monkeypatch):
    for instance, best in feasible(rules, 4):
        floor, run = IndexedFloor(instance), begin(instance)
        runner.solve_whole(FloorModel(floor, None), run)
        assert_proves(run, best)
        assert "unproven" not in run.details
        current = floor.to_timetable(run.best.solution)
        assert cost_of_start(FloorModel(floor, current)) == best
        with monkeypatch.context() as patch:
            patch.setattr(scaling, "MOST_UNITS", int(current.makespan) // 3 + 1)
            assert cost_of_start(FloorModel(floor, current)) <= best
        for size in range(1, min(3, len(floor.free))):
            part = FloorModel(floor, current, random.Random(size).sample(floor.free, size))
            cost_of_start(part)
            assert runner.solve_part(part, run)[1].status == "optimal"


@pytest.mark.parametrize("rules", [CLOCKS, TIES])
def test_coarse_units_lose_no_schedule_and_cuts_no_cheaper_one(rules, highs_here, monkeypatch):
    monkeypatch.setattr(runner, "_MOST_CUTS", 6)
    for instance, best in feasible(rules, 3):
        floor, run = IndexedFloor(instance), begin(instance)
        model = FloorModel(floor, None)
        monkeypatch.setattr(scaling, "MOST_UNITS", (model.part.finish - model.part.begin) // 2)
        runner.solve_whole(model, run)
        assert model.frame.unit > 1
        assert (run.best.refuted, run.best.infeasibility) == (set(), None)
        assert run.best.bound <= best <= run.best.objective


def test_a_part_delays_a_job_that_would_be_early():
    """J1 keeps its place from 8 to 10. J2 is due at 7, and J3 at 8, and each takes 1."""
    data = shop({"A": 1}, [{"A": 2}], [{"A": 1}], [{"A": 1}]).to_dict()
    for job, due in zip(data["jobs"], (10, 7, 8), strict=True):
        job["due"] = due
    instance = chainsched.Shop.parse(data | {"objective": {"earliness": 1, "tardiness": 1}})
    floor = IndexedFloor(instance)
    current = floor.timetable([(8, 10, 0, 0), (10, 11, 0, 1), (0, 1, 0, 2)])
    solution, _ = runner.solve_part(FloorModel(floor, current, [1, 2]), begin(instance))
    assert [row.end for row in solution.operations] == [10, 7, 8]


@needs_ortools
@pytest.mark.parametrize("rules", [CLOCKS, ORDER])
def test_cpsat_proves_the_optimum_and_takes_it_whole_as_a_hint(rules, monkeypatch):
    """With no time to search, CP-SAT can only report a solution that it was given whole."""
    options = {"cp_model_presolve": False, "stop_after_first_solution": True}
    options |= {"max_number_of_conflicts": 0, "hint_conflict_limit": 0}
    for instance, best in feasible(rules, 4):
        assert_proves(run := cpsat_alone(instance), best)
        with monkeypatch.context() as patch:
            costs, submit = [], Run.submit

            def noting(run, found, costs=costs, submit=submit):
                costs.append((verdict := submit(run, found)).objective)
                return verdict

            patch.setattr(Run, "submit", noting)
            patch.setattr(Run, "raise_bound", lambda *_: None)
            quickly(instance, "cpsat", start=run.best.solution, parameters={"options": options})
        assert costs == [best] * (3 if best else 2)


@pytest.mark.parametrize("method", SOLVERS)
def test_no_schedule_within_the_trial_horizon_is_no_proof(method):
    """A is open from 0 to 1 of every 7, and B from 2 to 3 of every 8. They first fit at 49."""
    shifts = {"A": {"period": 7, "open": [[0, 1]]}, "B": {"period": 8, "open": [[2, 3]]}}
    instance = shop({"A": 1, "B": 1}, [{"A": 1}, {"B": 1}], shifts=shifts, no_wait=True)
    assert trial_horizon(IndexedFloor(instance)) < 49
    result = quickly(instance, method, 1000)
    assert (result.status, result.objective) == ("optimal", 51)


@pytest.mark.parametrize("method", SOLVERS)
def test_the_best_schedule_within_the_trial_horizon_is_no_proof(method):
    """As above, but B's step may also be bought in at once, for more than the wait would cost."""
    shifts = {"A": {"period": 7, "open": [[0, 1]]}, "B": {"period": 8, "open": [[2, 3]]}}
    data = shop({"A": 1, "B": 1}, [{"A": 1}, {"B": 1}], shifts=shifts, no_wait=True).to_dict()
    data["jobs"][0]["operations"][1] = {
        "modes": [{"cell": "B", "time": 1}, {"time": 1, "cost": 60}]
    }
    instance = chainsched.Shop.parse(data | {"objective": {"makespan": 1, "cost": 1}})
    assert 2 <= trial_horizon(IndexedFloor(instance)) < 49
    result = quickly(instance, method, 1000)
    assert (result.status, result.objective) == ("optimal", 51)


@pytest.mark.parametrize("method", SOLVERS)
def test_earliness_is_exact_among_very_many_ticks(method):
    """Both are due at once, so the one that costs less for it is early by the other's time."""
    times, due = (10**11 + 1, 2 * 10**11), 9 * 10**11
    jobs = [
        {"name": f"J{n}", "due": due, "earliness_weight": 1 + 2 * n}
        | {"operations": [{"times": {"A": time}}]}
        for n, time in enumerate(times)
    ]
    data = {"cells": {"A": 1}, "jobs": jobs, "objective": {"earliness": 1, "tardiness": 5}}
    result = quickly(chainsched.Shop.parse(data), method, 20)
    assert (result.status, result.objective) == ("optimal", 2 * 10**11)


@pytest.mark.parametrize("name", ["blocking-setups", "earliness-setups", "permutation"])
def test_the_named_model_and_the_files_reach_the_optimum(name, tmp_path):
    instance = case(f"rules/{name}")
    solution = solved(chainsched.model(instance))
    assert chainsched.verify(instance, solution).objective == RULE_OPTIMA[name]
    chainsched.write(instance, path := tmp_path / ("model.mps" if "-" in name else "model.lp"))
    (highs := highspy.Highs()).silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(RULE_OPTIMA[name])


def test_modes_and_the_job_order_have_the_users_names():
    """Mode 1 is against the pin, so the others' numbers are not their places in the model."""
    modes = [{"cell": "B", "time": 1}, {"cell": "A", "time": 2}, {"cell": "A", "time": 3.5}]
    jobs = [{"name": "cut", "operations": [{"modes": modes, "pin": {"cell": "A"}}]}]
    model = chainsched.model({"problem": "shop", "cells": {"A": 2, "B": 1}, "jobs": jobs})
    model.pyomo.mode["cut", 1, 3].fix(1)
    (row,) = solved(model).operations
    assert (row.mode, row.end) == (3, 3.5)

    model = chainsched.model(shop({"A": 1}, [{"A": 1}], [{"A": 2}], permutation=True))
    model.pyomo.ahead["J1", "J2"].fix(0)
    assert [row.start for row in solved(model).operations] == [2, 0]


def test_a_rule_that_is_not_used_adds_no_rows():
    groups = {"modes", "budgets", "windows", "lags", "job_order", "durations", "blocking"}
    groups.add("machine_clocks")

    def used(name):
        own = chainsched.model(case(name)).pyomo
        return {group for group in groups if own.component(group) is not None}

    assert used("floor/all-1") == set()
    assert used("rules/links") == {"lags", "durations"}
