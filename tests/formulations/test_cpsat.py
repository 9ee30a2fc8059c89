"""The method around CP-SAT's models. The tests against enumeration cover the models themselves."""

import csv
import sys
import time
from importlib.metadata import version

import pytest

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.formulations.cpsat import runner
from support.cases import CASES, ONE_OF_EACH, OPTIMA, case, path, quickly, shop
from support.methods import assert_proves, cpsat_alone, needs_ortools
from support.models import Misbehaving

with (CASES / "floor" / "reference.csv").open() as table:
    FLOORS = {
        f"floor/{r['case']}": float(r["optimum"]) for r in csv.DictReader(table) if r["optimum"]
    }


def with_options(instance, **options):
    return quickly(instance, "cpsat", 1000, parameters={"options": options})


def test_without_the_extra_it_is_listed_and_says_how_to_install_it(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "ortools", None)
    assert cli("methods")[1].count("\n  cpsat ") == 5
    file = path("multiplant-infeasible")  # No method is needed to answer this one.
    for command in (("solve", "--method=cpsat"), ("compare", "--methods=search,cpsat", "--out=s")):
        status, _, errors = cli(*command, file)
        assert (status, 'pip install "chainsched[cpsat]"' in errors) == (2, True)
    assert not list(tmp_path.rglob("runs.csv"))


@needs_ortools
@pytest.mark.parametrize("name", FLOORS)
def test_it_proves_the_listed_optimum_of_a_floor(name):
    assert_proves(cpsat_alone(case(name)), FLOORS[name])


@needs_ortools
def test_the_result_names_ortools_which_this_process_never_imports():
    result = quickly(case("negotiation-two-orders"), "cpsat", 1000)
    assert (result.status, result.objective) == ("optimal", OPTIMA["negotiation-two-orders"])
    assert result.versions["ortools"] == version("ortools")
    assert "ortools" not in sys.modules


@needs_ortools
@pytest.mark.parametrize("name", [*ONE_OF_EACH, "floor/all-1", "floor/all-2", "floor/weeks-40"])
def test_the_hint_is_complete_and_is_the_start(name, monkeypatch):
    """With no time to search, CP-SAT can only report a solution that it was given whole."""
    start, updates = quickly(case(name), iterations=1), []
    check, submit = Run.submit, lambda run, found: updates.append(found) or check(run, found)
    monkeypatch.setattr(Run, "submit", submit)
    monkeypatch.setattr(Run, "raise_bound", lambda *_: None)
    options = {"cp_model_presolve": False, "stop_after_first_solution": True}
    options |= {"max_number_of_conflicts": 0, "hint_conflict_limit": 0}
    quickly(case(name), "cpsat", start=start, parameters={"options": options})
    assert len(updates) == 3 + (name == "negotiation-small")
    assert chainsched.verify(case(name), updates[-1]).objective == pytest.approx(start.objective)


@needs_ortools
def test_iterations_alone_make_a_run_repeatable():
    first, second = (quickly(case("negotiation-20"), "cpsat", 3, workers=2, seed=3) for _ in "12")
    assert (first.status, first.solution, first.bound) == (
        "feasible",
        second.solution,
        second.bound,
    )


@needs_ortools
def test_a_gap_that_the_options_allow_is_no_proof():
    result = with_options(case("customization-small"), relative_gap_limit=0.9)
    assert (result.status, "unproven" in result.details) == ("feasible", False)
    assert result.bound < OPTIMA["customization-small"]


@needs_ortools
def test_costs_too_wide_to_count_are_rounded_down():
    """The heavy job goes first and is on time. The light ones then end at 2 and 4."""
    jobs = [
        {"name": name, "make": 0, "distribute": length, "due": due, "weight": weight}
        for name, length, due, weight in (("A", 1, 0, 1e-7), ("B", 2, 0, 1e-7), ("C", 1, 1, 1e12))
    ]
    run = cpsat_alone(chainsched.Negotiation.parse({"jobs": jobs}))
    assert run.best.bound < 6e-7
    assert "too many digits for CP-SAT" in run.details["unproven"]


@needs_ortools
def test_a_bound_on_wide_numbers_does_not_rest_on_presolve():
    """Nothing need wait or be late, so the cost is that of the options and of the long task."""
    big = 10**12
    rows = (("d", "ac", "C", 0, big - 4), ("c", "ab", "C", 0, big - 1))
    rows += (("b", "", "C", big // 2 - 2, big), ("a", "", "B", 0, big))
    tasks = [
        {"name": name, "after": list(after), "options": {where: {"time": length, "cost": cost}}}
        for name, after, where, length, cost in rows
    ]
    data = {"weights": {"cost": 2, "makespan": big - 4, "tardiness": big - 6}}
    data |= {
        "holding_rate": big - 8,
        "orders": [{"name": "O", "due": big // 2 - 2, "tasks": tasks}],
    }
    run = cpsat_alone(chainsched.Customization.parse(data))
    assert run.best.bound <= 2 * (4 * big - 5) + (big - 4) * (big // 2 - 2)


@needs_ortools
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"linearisation_level": 0}, 'did you mean "linearization_level"'),
        ({"search_branching": "SIDEWAYS"}, "cannot be 'SIDEWAYS'"),
        ({"num_workers": -1}, "num_workers"),
        ({"fix_variables_to_their_hinted_value": True}, "any start optimal"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(chainsched.InputError, match=cause):
        with_options(case("floor/all-1"), **options)


@needs_ortools
def test_a_model_too_large_is_refused_before_it_is_built():
    data = shop({"A": 1}, *[[{"A": 1}]] * 800).to_dict()
    data["jobs"][0]["operations"][0]["setup"] = 1
    with pytest.raises(chainsched.ModelTooLargeError, match="auto, search and lns"):
        chainsched.solve(data, "cpsat")


@needs_ortools
def test_the_deadline_ends_a_process_that_does_not_answer():
    """Building would take an hour."""
    (child := runner.prepare_solver()).started.wait()
    outcome = runner.run_model(Misbehaving(time.sleep, 3600), Run.begin(Budget(0.3), 0, None), {})
    assert outcome.status == "stopped"
    assert "ended with status" in child.receive(60).message


@needs_ortools
@pytest.mark.parametrize(
    ("limits", "used"),
    [
        ({"time_limit": 600}, True),
        ({"time_limit": 600, "parameters": {"milp.cpsat": 0}}, False),
        ({"iterations": 200}, False),
    ],
)
def test_auto_says_when_it_has_used_it(limits, used):
    """Our own prover is given no memory, or it would leave nothing to do."""
    parameters = limits.get("parameters", {}) | {"plant_prover.most_arcs": 1}
    limits = limits | {"parameters": parameters}
    result = chainsched.solve(case("multiplant-small"), workers=2, **limits)
    assert (result.status, result.objective) == ("optimal", OPTIMA["multiplant-small"])
    assert ("cpsat" in result.details, "ortools" in result.versions) == (used, used)
