import csv
import json

import highspy
import pytest

import chainsched
from support.cases import CASES, case, quickly

with (CASES / "floor" / "reference.csv").open() as table:
    OPTIMA = {
        f"floor/{row['case']}": float(row["optimum"])
        for row in csv.DictReader(table)
        if row["optimum"]
    }

EVERY_FEATURE = {"kind": "flexible", "machines": 2, "due_dates": 0.5, "families": 4, "shifts": 2}
EVERY_FEATURE |= {"hour": 12, "downtime": 5, "unbroken": 0.2, "max_wait": 20, "assemblies": 0.2}
EVERY_FEATURE |= {"crews": 2, "under_way": 4}


@pytest.mark.parametrize("name", OPTIMA)
def test_exact_proves_the_optimum_that_search_finds(name):
    result = chainsched.solve(case(name), "exact", 600)
    assert (result.status, result.objective) == ("optimal", OPTIMA[name])
    assert quickly(case(name), iterations=10).objective == OPTIMA[name]


def test_search_beats_the_plain_annealer_on_a_fortnight():
    assert quickly(case("floor/weeks-40"), iterations=12, workers=2).objective < 230


def test_auto_stops_when_nothing_is_late():
    """The limit is an hour, so a run that did not stop would hang the suite."""
    shop = chainsched.generate("shop", **EVERY_FEATURE, jobs=30).to_dict()
    for job in shop["jobs"]:
        job["due"] = 10_000
    result = chainsched.solve(shop, time_limit=3600)
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize("method", ["search", "auto", "lns"])
def test_iterations_alone_make_a_run_repeatable(method):
    shop = chainsched.generate("shop", **EVERY_FEATURE)
    first, second = (quickly(shop, method, 5, workers=2, seed=3) for _ in range(2))
    assert first.solution == second.solution


@pytest.mark.parametrize("method", ["search", "auto", "lns", "exact"])
def test_a_start_is_never_lost(method):
    shop = chainsched.generate("shop", **EVERY_FEATURE)
    start = quickly(shop, iterations=10)
    assert chainsched.solve(shop, method, 0.01, start=start).objective <= start.objective


@pytest.mark.parametrize("method", ["search", "lns"])
def test_a_poor_start_is_improved(method):
    shop = chainsched.generate("shop", **EVERY_FEATURE)
    decoder = chainsched.decoder(shop)
    poor = list(reversed(range(decoder.length)))
    assert quickly(shop, method, start=decoder.solution(poor)).objective < decoder.cost(poor)


def test_the_exported_model_has_the_optimum(tmp_path):
    chainsched.write(case("floor/all-1"), tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(OPTIMA["floor/all-1"])


@pytest.mark.parametrize(
    ("terms", "objective"), [("makespan", 46), ("makespan=2, setup_time=10", 102)]
)
def test_the_objective_can_be_set_on_the_command_line(cli, terms, objective):
    """The shaft is set up from 6, turned until 35, and cool at 42. The pump takes 4 more."""
    file = CASES / "floor" / "pump.json"
    status, out, _ = cli("solve", file, "--objective", terms, "--output", "-")
    assert (status, json.loads(out)["objective"]) == (0, objective)


@pytest.mark.parametrize("method", ["search", "auto"])
@pytest.mark.parametrize("one_job", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_an_operation_between_shortens_the_set_up_of_a_fixed_one(method, one_job, seed):
    """P is fixed from 4 to 5, and needs a set-up of 5 after X but none after W."""
    shop = case("running/search-before-fixed").to_dict()
    shop["jobs"][1]["after"] = ["X"] * one_job
    result = quickly(shop, method, seed=seed)
    assert [(row.job, row.start) for row in result.solution.operations] == [
        ("X", 0),
        ("W", 1),
        ("P", 4),
    ]


def test_lns_keeps_the_searchs_schedule_where_no_part_can_be_modelled():
    """Shortest first, open half the time: the jobs end 0.0005 before 144, 748 and 2750."""
    result = quickly(case("running/tiny-period"), "lns", 100, parameters={"warm_up": 0.02})
    assert (result.status, result.objective) == ("feasible", 3641.9985)
    assert "too large a model" in result.details["unproven"]


@pytest.mark.parametrize("method", ["auto", "exact", "search", "lns", "dispatch"])
def test_an_operations_release_holds_back_only_that_operation(method):
    """The oven waits until 30 and takes 1. Flow time counts from the job's release, at 2."""
    steps = [{"times": {"saw": 9}}, {"times": {"oven": 1}, "release": "2027-03-02T06:00"}]
    data = {"problem": "shop", "clock": {"start": "2027-03-01", "unit": "hour"}}
    data |= {"cells": {"saw": 1, "oven": 1}, "objective": {"flow_time": 1}}
    result = quickly(data | {"jobs": [{"name": "A", "release": 2, "operations": steps}]}, method)
    assert (result.status, result.objective) == ("optimal", 29)
    assert [row.start for row in result.solution.operations] == [2, 30]
