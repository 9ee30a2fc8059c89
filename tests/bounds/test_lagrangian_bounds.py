"""The bounds that `auto` adds for customization, negotiation and suppliers."""

from dataclasses import replace
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsched
from chainsched.bounds.customization import lagrangian as customization
from chainsched.bounds.negotiation import lagrangian as negotiation
from chainsched.bounds.suppliers import lagrangian as suppliers
from chainsched.bounds.time_indexed import lagrangian as time_indexed
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.core.tuning import Tunings
from chainsched.problems.registry import problem_named
from support import styles, tiny
from support.cases import quickly
from support.enumeration import optimum

RELAXATIONS = {"customization": customization, "negotiation": negotiation, "suppliers": suppliers}
TINY = {**tiny.BY_PROBLEM, "customization": tiny.customizations(4)}

each_problem = pytest.mark.parametrize("problem", RELAXATIONS)


def lagrangian_cost(instance, ceiling, constants=None):
    """The time-indexed bound alone, given a solution that costs ``ceiling``."""
    problem = problem_named(instance.problem)
    run = Run.begin(Budget(iterations=20), 0, None, problem.objective_step(instance))
    run = replace(run, tunings=Tunings(constants))
    run.offer(ceiling, lambda: None)
    with mock.patch.object(negotiation, "split_weights"):
        RELAXATIONS[instance.problem].raise_bound(problem.index(instance), run)
    assert not run.best.refuted
    return run.best.bound


def draw_solved(data, problem, awkward):
    if awkward:
        instance, exact = data.draw(styles.restyled(TINY[problem]))
    else:
        instance = exact = data.draw(TINY[problem])
    return instance, float(optimum(exact))


@each_problem
@pytest.mark.parametrize("awkward", [False, True])
@given(data=st.data())
def test_the_bound_never_passes_the_optimum(problem, awkward, data):
    instance, best = draw_solved(data, problem, awkward)
    assert lagrangian_cost(instance, 2 * best or 1) <= best * (1 + 1e-13)


@each_problem
@given(data=st.data(), awkward=st.booleans(), most=st.integers(2, 12))
def test_nor_does_it_with_few_and_wide_buckets(problem, data, awkward, most):
    instance, best = draw_solved(data, problem, awkward)
    few = {"time_indexed.fewest_buckets": 1, "time_indexed.most_buckets": most}
    few["shop_lagrangian.most_buckets"] = most
    assert lagrangian_cost(instance, 2 * best or 1, few) <= best * (1 + 1e-13)


@pytest.mark.parametrize(
    ("problem", "sizes"),
    [
        ("customization", {"orders": 20, "slack": 0.8}),
        ("negotiation", {"jobs": 65}),
        ("suppliers", {"jobs": 30, "suppliers": 3}),
    ],
)
def test_auto_sees_more_than_the_simple_bound_and_repeats_itself(problem, sizes):
    instance = chainsched.generate(problem, seed=1, **sizes)
    with mock.patch.object(negotiation, "split_weights"):
        first, second = (
            quickly(instance, "auto", 40, parameters={"effort": 0.02}) for _ in range(2)
        )
    assert quickly(instance, iterations=1).bound < first.bound == second.bound < first.objective


def test_holding_on_an_arc_outside_the_forest_is_seen():
    """P costs 1 and waits 3 for R, at a rate of 1, while Q runs. The makespan is 5."""
    tasks = [
        {"name": "P", "options": {"A": {"time": 1, "cost": 1}}},
        {"name": "Q", "after": ["P"], "options": {"B": {"time": 3}}},
        {"name": "R", "after": ["P", "Q"], "options": {"C": {"time": 1}}},
    ]
    order = {"name": "O", "due": 99, "tasks": tasks}
    instance = chainsched.Customization.parse({"holding_rate": 1, "orders": [order]})
    assert lagrangian_cost(instance, 100) == 1 + 3 + 5


def test_a_job_cannot_use_two_suppliers():
    """Pooled, all three jobs fit in 2. But one supplier gets two of them, and needs 3."""
    route = [{"times": {"A": 1}}, {"times": {"B": 1}}]
    instance = chainsched.Suppliers.parse(
        {
            "suppliers": {"S1": {"A": 1, "B": 3}, "S2": {"A": 3, "B": 1}},
            "jobs": [{"name": f"J{n}", "operations": route} for n in range(3)],
        }
    )
    assert lagrangian_cost(instance, 6) == 3


def test_an_instance_too_large_for_the_tables_is_skipped():
    instance = chainsched.generate("customization", orders=3)
    with mock.patch.object(time_indexed, "_MOST_CELLS", 100):
        assert lagrangian_cost(instance, 1e9) == 0
    assert lagrangian_cost(instance, 1e9) > 0
