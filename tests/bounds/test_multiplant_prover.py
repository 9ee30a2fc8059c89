"""The multi-plant prover on its own, and its part in `auto`."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chainsched
from chainsched.bounds.multiplant.lagrangian import CapacityRelaxation
from chainsched.bounds.multiplant.prover import SOURCE, PlanProver
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.core.tuning import Tunings
from chainsched.problems.multiplant import PROBLEM
from chainsched.problems.multiplant.indexed import Placement
from support import styles, tiny
from support.cases import OPTIMA, case, quickly
from support.enumeration import optimum

# With multipliers that hardly move, only branching can give the proof.
BRANCHING = {f"plant_prover.{name}": 1 for name in ("steps", "root_rounds", "node_rounds")}


def prover_alone(instance, claimed=math.inf, steps=0, constants=None):
    """The finished run. ``claimed`` is the cost of an incumbent that has no plan behind it."""
    check, step = partial(PROBLEM.check, instance), PROBLEM.objective_step(instance)
    run = replace(Run.begin(Budget(), 0, check, step), tunings=Tunings(constants))
    (relaxation := CapacityRelaxation(PROBLEM.index(instance))).improve(run, steps)
    if claimed < math.inf:
        run.offer(claimed, lambda: None)
    prover = PlanProver(relaxation, run)
    while prover.going:
        prover.advance(1)
    assert run.best.closed
    assert not run.best.refuted
    return run


def assert_reaches(run, best):
    if math.isinf(best):
        assert run.best.solution is None
    else:
        assert run.check(run.best.solution).objective == pytest.approx(best, rel=2e-13, abs=0)


@settings(max_examples=60)
@given(data=st.data(), steps=st.sampled_from([0, 30]), awkward=st.booleans())
def test_it_reaches_the_enumerated_optimum_from_nothing_and_from_a_step_above(data, steps, awkward):
    instance = exact = data.draw(tiny.multiplants())
    if awkward:
        instance, exact = data.draw(styles.restyled(st.just(instance)))
    if PROBLEM.find_infeasibility(instance):
        return
    best = float(optimum(exact))
    assert_reaches(prover_alone(instance, steps=steps), best)
    above = best + max(float(PROBLEM.objective_step(instance)), 1e-12 * best)
    if best < above < math.inf:
        assert_reaches(prover_alone(instance, above, steps, BRANCHING), best)


def one_at_a_time(horizon, dues):
    """Orders of one period, no two of which fit together. Order n has the value n."""
    option = {"F": {"load": {"R": [2]}}}
    return chainsched.Multiplant.parse(
        {
            "horizon": horizon,
            "rates": {"earliness": 1, "tardiness": 1},
            "plants": {"F": {"R": 3}},
            "orders": [
                {"name": f"O{n}", "value": n, "due": due, "options": option}
                for n, due in enumerate(dues, 1)
            ],
        }
    )


def test_more_orders_than_a_mask_has_bits():
    """Of the three due in period 70, the two least valuable give way by one period."""
    instance = one_at_a_time(72, [*range(1, 65), 70, 70, 70])
    assert_reaches(prover_alone(instance, steps=100), 65 + 66)


def test_it_proves_that_orders_which_fit_in_sum_cannot_be_packed():
    result = quickly(one_at_a_time(5, [1] * 6), "refute", 100)
    assert result.status == "infeasible"
    assert [row["amount"] for row in result.details["missing_capacity"]] == [1]


@cache
def crowded(seed):
    """An instance, and its optimum by HiGHS."""
    instance = chainsched.generate("multiplant", seed=seed, orders=9, plants=2, horizon=12)
    result = chainsched.solve(instance, "exact", 600)
    assert result.status == "optimal"
    return instance, result.objective


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("constants", [{}, BRANCHING])
def test_it_agrees_with_highs(seed, constants):
    instance, best = crowded(seed)
    assert_reaches(prover_alone(instance, steps=200, constants=constants), best)
    assert_reaches(prover_alone(instance, best + 0.01, 200, constants), best)


@pytest.mark.parametrize("workers", [1, 2])
def test_auto_proves_the_example_without_a_solver(workers):
    result = chainsched.solve(case("multiplant-small"), time_limit=600, workers=workers)
    assert (result.status, result.objective) == ("optimal", OPTIMA["multiplant-small"])
    assert result.details["bound_source"] == SOURCE
    assert not {"milp", "cpsat"} & set(result.details)


def test_out_of_memory_it_says_so_and_keeps_its_bound():
    instance = chainsched.generate("multiplant", orders=25)
    result = quickly(instance, "refute", 100, parameters={"plant_prover.most_arcs": 8000})
    assert "out of memory" in result.details["unproven"]
    assert result.details["bound_source"] == SOURCE
    assert quickly(instance).bound < result.bound < quickly(instance, "refute", 100).objective


def test_highs_takes_over_in_auto_when_the_prover_runs_out_of_memory():
    instance, best = crowded(0)
    result = quickly(instance, "auto", 50, parameters={"plant_prover.most_arcs": 1, "effort": 0.01})
    assert (result.status, result.objective) == ("optimal", best)
    assert result.details["bound_source"] == "HiGHS"


def test_highs_takes_over_in_auto_from_a_prover_that_makes_no_progress(monkeypatch):
    monkeypatch.setattr(PlanProver, "advance", lambda *_: None)
    monkeypatch.setattr("chainsched.hybrid.multiplant._STUCK_SECONDS", -1)
    instance, best = crowded(0)
    result = chainsched.solve(instance, time_limit=600, workers=2, parameters={"milp.cpsat": 0})
    assert (result.objective, result.details["bound_source"]) == (best, "HiGHS")


def test_iterations_stop_it_at_the_same_point_each_time():
    instance = chainsched.generate("multiplant", orders=40)
    first, second = (quickly(instance, "refute", 2) for _ in range(2))
    assert first.status != "optimal"
    assert (first.bound, first.objective) == (second.bound, second.objective)


def test_auto_leaves_a_crowded_instance_to_the_search(monkeypatch):
    monkeypatch.setattr("chainsched.hybrid.multiplant.PlanProver", None)
    instance = chainsched.generate("multiplant", orders=150)
    assert quickly(instance, "auto", 1, parameters={"effort": 0.01}).status == "feasible"


def test_recombination_joins_the_good_halves_of_two_overloaded_variants(monkeypatch):
    """All could be on time. Each variant has two of the first four so, and two in one period."""
    instance, others = one_at_a_time(30, [1, 2, 8, 9, *range(11, 31)]), range(10, 30)
    plants, options = PROBLEM.index(instance), np.arange(24)
    variants = (Placement(options, np.r_[four, others]) for four in ([0, 1, 4, 4], [4, 4, 7, 8]))
    monkeypatch.setattr("chainsched.hybrid.multiplant.search_with_multipliers", lambda *_: None)
    monkeypatch.setattr("chainsched.hybrid.multiplant.vary", lambda *_: (next(variants), math.inf))
    start = plants.to_solution(Placement(options, np.r_[[2, 3, 5, 6], others]))
    assert quickly(instance, "lns", 1, start=start).objective == 0
