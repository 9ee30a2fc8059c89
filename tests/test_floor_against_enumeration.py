"""The shop floor's checker, bounds, model and search, on random mixes of its features."""

import math
from fractions import Fraction
from functools import partial
from itertools import islice

import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.formulations.runner import solve_whole
from chainsched.formulations.shop.floor.models import whole_model
from chainsched.problems.shop import PROBLEM
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly
from support.floors import Enumeration, as_shop, floors, mixed_floors, optimum
from support.methods import assert_proves, cpsat_alone, needs_ortools

AWKWARD = st.one_of(
    floors(Fraction(1, 3), 0, (Fraction(1, 3), 1, Fraction(5, 7))),
    floors(Fraction(7, 10**4), 0, (Fraction(1, 10**7), Fraction(5, 10**4), 0)),
    floors(10**9, 9, (1, 2, 0)),
    floors(10**4, 9, (1, Fraction(1, 10**7), 10**6)),
)
# Of long decimals, to nine places in each of a few times and shifts.
ROUNDING = 1e-6
LONG = Fraction("0.3718281828468")
MANY = settings(max_examples=max(60, settings().max_examples))


def assert_between(result, best, rounding=0):
    slack = 1e-12 * float(best) + rounding
    assert not {"refuted_bounds", "solver_error"} & set(result.details)
    if math.isinf(best):
        assert result.status == "infeasible"
    else:
        assert result.bound - slack <= best <= result.objective + slack
        assert result.status == "feasible" or result.objective - slack <= best


@MANY
@given(
    st.one_of(
        st.tuples(floors() | AWKWARD, st.just(0)), st.tuples(mixed_floors(), st.just(ROUNDING))
    )
)
def test_the_checker_accepts_and_costs_the_enumerated_schedules(drawn):
    data, rounding = drawn
    shop = as_shop(data)
    for cost, placed in islice(Enumeration(data).schedules({}), 0, 60, 7):
        rows = [
            {"job": job, "step": step, "cell": cell, "machine": machine}
            | {"start": float(start), "end": float(end)}
            for (job, step), ((cell, machine), start, end) in placed.items()
        ]
        verdict = PROBLEM.check(shop, PROBLEM.solution_type.parse({"operations": rows}))
        assert verdict.violations == ()
        assert verdict.objective == pytest.approx(float(cost), rel=1e-13, abs=rounding or 1e-12)


@MANY
@given(floors())
def test_the_milp_alone_proves_the_optimum(data):
    """Rows that let a wrong schedule through would need a cut, which leaves "unproven"."""
    shop, best = as_shop(data), optimum(data)
    assume(best < math.inf and not shop.is_plain())
    run = Run.begin(Budget(600), 0, partial(PROBLEM.check, shop), PROBLEM.objective_step(shop))
    solve_whole(whole_model(IndexedFloor(shop)), run)
    assert (run.best.closed, run.best.refuted) == (True, set())
    assert (run.best.objective, run.best.bound) == pytest.approx((best, best))
    assert "unproven" not in run.details


@needs_ortools
@settings(max_examples=max(50, settings().max_examples))
@given(floors())
def test_cpsat_alone_proves_the_optimum(data):
    shop, best = as_shop(data), optimum(data)
    if best < math.inf:
        assert_proves(cpsat_alone(shop), best)
    else:
        assert quickly(shop, "cpsat").status == "infeasible"


@needs_ortools
@given(st.tuples(AWKWARD, st.just(0)) | st.tuples(mixed_floors(), st.just(ROUNDING)))
def test_cpsat_proves_an_awkward_optimum_or_says_why_not(drawn):
    data, rounding = drawn
    result = quickly(as_shop(data), "cpsat", 1000)
    assert_between(result, optimum(data), rounding)
    assert result.status in ("optimal", "infeasible") or result.details["unproven"]
    event(result.status)


@given(AWKWARD)
def test_exact_and_auto_prove_the_optimum_or_say_why_not(data):
    shop, best = as_shop(data), optimum(data)
    for method, iterations in (("exact", 1000), ("auto", 20)):
        parameters = {"effort": 0.02} if method == "auto" else {}
        result = quickly(shop, method, iterations, parameters=parameters)
        assert_between(result, best)
        assert result.status in ("optimal", "infeasible") or result.details["unproven"]
        event(f"{method}: {result.status}")


@MANY
@given(mixed_floors())
def test_no_claim_is_false_where_numbers_of_every_kind_are_mixed(data):
    shop, best = as_shop(data), optimum(data)
    for method, iterations in (("exact", 1000), ("auto", 3), ("dispatch", 1)):
        parameters = {"effort": 0.02} if method == "auto" else {}
        result = quickly(shop, method, iterations, parameters=parameters)
        assert_between(result, best, ROUNDING)
        event(f"{method}: {result.status}")


@pytest.mark.parametrize("periods", [(24, 24), (24 + LONG, 24), (24 + LONG, 23 + LONG / 2)])
@pytest.mark.parametrize("length", [Fraction(25, 3), 8 + LONG])
@pytest.mark.parametrize("method", ["exact", "auto"])
def test_work_that_fills_its_shifts_ends_with_the_last_of_them(periods, length, method):
    """The mill's job takes three shifts from 6. The saw's is there to bring in more decimals."""
    times = {"mill": 3 * length, "saw": Fraction("1.17233294255569")}
    data = {"cells": dict.fromkeys(times, 1)}
    data["jobs"] = [{"name": c, "operations": [{"times": {c: t}}]} for c, t in times.items()]
    data["shifts"] = {
        cell: {"period": period, "open": [(6, 6 + length)]}
        for cell, period in zip(times, periods, strict=True)
    }
    result, best = quickly(as_shop(data), method, 20), 2 * periods[0] + 6 + length
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=ROUNDING))


def test_rounding_leaves_no_open_moment_between_two_stops_that_meet():
    stops = [{"start": 0, "end": 1 + LONG}, {"start": 1 + LONG, "end": 5}]
    jobs = [{"name": "J", "operations": [{"times": {"A": 1}}]}]
    result = quickly(as_shop({"cells": {"A": 1}, "downtime": stops, "jobs": jobs}))
    assert (result.solution.operations[0].start, result.objective) == (5, 6)


def test_an_operation_shorter_than_a_tick_still_needs_its_set_up():
    steps = [{"times": {"A": 1e-15}, "setup": 2}, {"times": {"A": 1 + LONG}}]
    result = quickly(as_shop({"cells": {"A": 1}, "jobs": [{"name": "J", "operations": steps}]}))
    assert result.objective == pytest.approx(3 + LONG, abs=ROUNDING)


@MANY
@given(floors())
def test_search_finds_the_optimum(data):
    result, best = quickly(as_shop(data), iterations=6), optimum(data)
    assert_between(result, best)
    if best < math.inf:
        assert result.objective == pytest.approx(best)


@given(floors())
def test_lns_makes_no_false_claim(data):
    assert_between(quickly(as_shop(data), "lns", 4), optimum(data))


@MANY
@given(st.one_of(floors(), AWKWARD), st.randoms())
def test_the_decoders_cost_is_the_checkers_objective(data, rng):
    shop = as_shop(data)
    assume(not PROBLEM.find_infeasibility(shop))
    decoder = chainsched.decoder(shop)
    order = rng.sample(range(decoder.length), decoder.length)
    found = chainsched.verify(shop, decoder.solution(order))
    assert found.violations == ()
    assert found.objective == pytest.approx(decoder.cost(order))
