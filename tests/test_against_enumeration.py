"""Every model, bound and method, on tiny random instances whose optimum is enumerated."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chainsched
from chainsched import catalog
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.formulations.runner import solve_whole
from chainsched.problems.registry import problem_named
from support import tiny
from support.enumeration import optimum
from support.methods import EveryMethod, assert_proves, cpsat_alone, needs_ortools

each_problem = pytest.mark.parametrize("problem", tiny.BY_PROBLEM)
PROVERS = ("exact", "refute", "cpsat", "auto")


@each_problem
@settings(max_examples=40)
@given(data=st.data())
def test_the_milp_alone_proves_the_enumerated_optimum(problem, data):
    """The model is run bare, so that no other bound can prove the optimum in its place."""
    instance = data.draw(tiny.BY_PROBLEM[problem])
    model = catalog.entry_of(problem).model(problem_named(problem).index(instance))
    definition = problem_named(problem)
    check, step = partial(definition.check, instance), definition.objective_step(instance)
    outcome = solve_whole(model, run := Run.begin(Budget(600), 0, check, step))
    best = optimum(instance)
    if math.isinf(best):
        assert outcome.status == "infeasible"
    else:
        assert (run.best.closed, run.best.refuted) == (True, set())
        assert (run.best.objective, run.best.bound) == pytest.approx((best, best))


@needs_ortools
@each_problem
@settings(max_examples=20)
@given(data=st.data())
def test_cpsat_alone_proves_the_enumerated_optimum(problem, data):
    instance = data.draw(tiny.BY_PROBLEM[problem])
    assert_proves(cpsat_alone(instance), optimum(instance))


@each_problem
def test_the_optimum_lies_between_every_bound_and_every_method(problem):
    methods = EveryMethod(problem)

    @settings(max_examples=25)
    @given(tiny.BY_PROBLEM[problem])
    def check(instance):
        best = optimum(instance)
        for name, result in methods.run(instance, 3, exact=1000, refute=1000, cpsat=1000):
            assert "refuted_bounds" not in result.details
            if result.solution is None:
                assert math.isinf(best) or (result.status == "unknown" and name not in PROVERS)
            else:
                assert result.bound - 1e-7 <= best <= result.objective + 1e-7
            if name in PROVERS:
                assert result.status == ("infeasible" if math.isinf(best) else "optimal")

    check()
    methods.assert_each_ran()


@each_problem
@given(data=st.data())
def test_a_decoders_cost_is_the_checkers_objective(problem, data):
    instance = data.draw(tiny.BY_PROBLEM[problem])
    if problem_named(problem).find_infeasibility(instance):
        return
    decoder = chainsched.decoder(instance)
    order = data.draw(st.permutations(range(decoder.length)))
    if (solution := decoder.solution(order)) is not None:
        assert chainsched.verify(instance, solution).objective == pytest.approx(decoder.cost(order))
    with pytest.raises(chainsched.InputError, match="permutation"):
        decoder.cost(np.array(order) + 1)


@each_problem
@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".json"])
@settings(max_examples=12)
@given(data=st.data())
def test_an_instance_reads_back_as_written(problem, suffix, data, tmp_path):
    instance = data.draw(tiny.BY_PROBLEM[problem])
    chainsched.write(instance, tmp_path / f"instance{suffix}")
    again = chainsched.read(tmp_path / f"instance{suffix}")
    assert again.fingerprint() == instance.fingerprint()
    assert again == instance or suffix == ".csv"
