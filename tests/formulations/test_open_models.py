"""The exact models in users' hands, and on a second solver."""

import csv
import math

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chainsched
from support import tiny
from support.cases import CASES, OPTIMA, case, shop
from support.enumeration import optimum

SCIP = {"solver": "scip_direct"}


def solved(model):
    pyo.SolverFactory("appsi_highs").solve(model.pyomo, options={"mip_rel_gap": 0})
    return model.solution()


@pytest.mark.parametrize("problem", tiny.BY_PROBLEM)
@settings(max_examples=12)
@given(data=st.data())
def test_the_named_model_and_scip_reach_the_enumerated_optimum(problem, data):
    instance = data.draw(tiny.BY_PROBLEM[problem])
    best, result = optimum(instance), chainsched.solve(instance, "exact", 60, parameters=SCIP)
    assert "refuted_bounds" not in result.details
    if math.isinf(best):
        assert result.status == "infeasible"
        return
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    model = chainsched.model(instance)
    assert chainsched.verify(instance, solved(model)).objective == pytest.approx(best, abs=1e-5)
    assert pyo.value(model.pyomo.objective) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("name", ["floor/calendar", "floor/fixed", "floor/crews"])
def test_the_floors_named_model_reaches_its_optimum(name):
    with (CASES / "floor" / "reference.csv").open() as table:
        rows = csv.DictReader(table)
        best = next(float(row["optimum"]) for row in rows if name.endswith(row["case"]))
    model = chainsched.model(case(name))
    assert chainsched.verify(case(name), solved(model)).objective == best


@pytest.mark.parametrize("more", [{}, {"objective": {"flow_time": 1}}])
def test_an_added_row_holds_in_the_users_names_and_units(more):
    instance = shop({"saw": 2}, [{"saw": 1.5}, {"saw": 1}], [{"saw": 2.5}], **more)
    model = chainsched.model(instance, horizon=50)
    own = model.pyomo
    own.delivery = pyo.Constraint(expr=own.start["J1", 2] >= 20.5)
    own.assigned["J1", 1, "saw", 2].fix(1)
    first, second, _ = solved(model).operations
    assert (first.machine, second.start, second.end) == (2, 20.5, 21.5)
    assert pyo.value(own.end["J1", 2]) == pytest.approx(21.5)
    assert own.start["J1", 2].name == "start[J1,2]"


def test_a_model_without_values_or_with_wrong_ones_gives_no_solution():
    model = chainsched.model(case("multiplant-small"))
    with pytest.raises(chainsched.SolverError, match="no values"):
        model.solution()
    model.pyomo.eq2_once_each.deactivate()
    with pytest.raises(chainsched.SolverError, match="no solution"):
        solved(model)


def test_exact_names_the_solver_that_proved_it_or_that_is_missing(cli):
    flow = chainsched.Shop.from_matrices([[3, 1, 4], [1, 5, 2], [6, 2, 5], [3, 5, 1]])
    result = chainsched.solve(flow, "exact", 60, parameters=SCIP)
    assert (result.objective, result.details["bound_source"]) == (optimum(flow), "scip_direct")
    status, _, errors = cli(
        "solve", "example:paper-omc-p1", "--method", "exact", "--set", "solver=nosuch"
    )
    assert (status, errors.count("\n")) == (2, 1)
    assert 'Pyomo finds no solver "nosuch"' in errors


def test_a_solvers_gap_is_no_proof():
    options = SCIP | {"options": {"limits/gap": 0.5}}
    result = chainsched.solve(
        case("shop-flexible-small"), "exact", 60, parameters=options, iterations=1
    )
    assert result.status == "feasible"
    assert result.bound < OPTIMA["shop-flexible-small"]
