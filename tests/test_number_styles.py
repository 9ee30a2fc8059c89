"""No claim is false, whatever the numbers. ``--hypothesis-profile thorough`` draws 2,000."""

import csv
import math

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import chainsched
from support import styles, tiny
from support.cases import CASES, quickly, shop
from support.enumeration import optimum
from support.methods import EveryMethod

NUMBERS = CASES / "numbers"
with (NUMBERS / "expected.csv").open() as table:
    EXPECTED = {row["file"]: float(row["optimum"]) for row in csv.DictReader(table)}

each_problem = pytest.mark.parametrize("problem", tiny.BY_PROBLEM)


def draw_awkward(data, problem):
    plain = tiny.customizations(4) if problem == "customization" else tiny.BY_PROBLEM[problem]
    instance, exact = data.draw(styles.restyled(plain))
    return instance, optimum(exact)


def assert_true(result, best):
    """To 13 digits, which for a makespan of 1e12 is a tenth of a tick."""
    slack = 1e-13 * float(best)
    assert not {"refuted_bounds", "solver_error"} & set(result.details)
    if result.solution is None:
        assert result.status == "unknown" or best == math.inf
    else:
        assert result.bound - slack <= best <= result.objective + slack
        assert result.status == "feasible" or result.objective - slack <= best


@each_problem
@given(data=st.data())
def test_exact_and_auto_prove_the_optimum_or_say_why_not(problem, data):
    instance, best = draw_awkward(data, problem)
    for method, iterations in (("exact", 1000), ("auto", 2)):
        parameters = {"effort": 0.1} if method == "auto" else {}
        result = quickly(instance, method, iterations, parameters=parameters)
        assert_true(result, best)
        assert result.status in ("optimal", "infeasible") or result.details["unproven"]
        event(f"{method}: {result.status}")


@each_problem
def test_no_other_method_makes_a_false_claim(problem):
    methods = EveryMethod(problem, but=("exact", "auto"))

    @settings(max_examples=20 if problem == "shop" else 8)
    @given(st.data())
    def check(data):
        instance, best = draw_awkward(data, problem)
        for _, result in methods.run(instance, 2):
            assert_true(result, best)

    check()
    methods.assert_each_ran()


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize("file", EXPECTED)
def test_the_listed_optimum_is_proven(file, method):
    """The table has 12 digits."""
    result = chainsched.solve(NUMBERS / file, method, 600)
    assert (result.status, result.bound) == ("optimal", pytest.approx(EXPECTED[file], rel=5e-12))
    assert "refuted_bounds" not in result.details


def test_a_schedule_rounded_to_six_decimals_is_read_as_thirds():
    """M's load is 1/3 + 4/3 + 5/3, with no idle time."""
    found = chainsched.verify(NUMBERS / "shop-thirds.csv", NUMBERS / "shop-thirds-schedule.csv")
    assert (found.optimal, found.objective) == (True, pytest.approx(10 / 3, rel=1e-14))


def test_verify_does_not_certify_a_dearer_schedule_under_small_weights():
    instance = chainsched.read(NUMBERS / "customization-small-weights.json")
    serial = [("O0", "T0", 0, 1.8396), ("O0", "T1", 1.8396, 2.584), ("O1", "T0", 2.584, 3.3239)]
    rows = [
        {"order": order, "task": task, "resource": "Y", "start": start, "end": end}
        for order, task, start, end in [*serial, ("O1", "T1", 3.3239, 4.1074)]
    ]
    found = chainsched.verify(instance, rows, prove=True, time_limit=600)
    assert (found.feasible, found.optimal, found.best_objective) == (True, False, 0.0030037)


def test_forgiven_overlaps_do_not_add_up_to_a_shorter_makespan():
    instance = shop({"A": 1}, [{"A": 1}], [{"A": 1}], [{"A": 1}], [{"A": 1}])
    rows = [
        {"job": f"J{n + 1}", "step": 1, "cell": "A", "machine": 1, "start": start, "end": start + 1}
        for n, start in enumerate([0, 0.9999991, 1.9999982, 2.9999973])
    ]
    assert chainsched.verify(instance, rows).objective == 4


def test_loads_that_cannot_be_counted_exactly_still_fit():
    """Three thirds of π fill a capacity of π."""
    data = chainsched.read(NUMBERS / "multiplant-thirds-one-period.json").to_dict()
    data = styles.rewrite(data, lambda _: math.pi / 3, lambda _: math.pi, None)
    result = chainsched.solve(data, "exact", 600)
    assert (result.status, result.objective) == ("optimal", 300)


def test_a_proof_beyond_the_tolerances_is_withheld_with_its_reason():
    """The orders of the jobs of 1 to 9 differ by less than HiGHS can see beside 1e9."""
    jobs = [{"name": f"J{n}", "make": n, "distribute": 0, "due": 0} for n in range(1, 10)]
    jobs.append({"name": "long", "make": 10**9, "distribute": 10**9, "due": 0})
    jobs.append({"name": "last", "make": 10**9, "distribute": 10**9 + 1, "due": 0})
    result = quickly({"problem": "negotiation", "jobs": jobs}, "exact", 5)
    # Shortest first: the nine ends add up to 165 on each side. The other two jobs are made at
    # 45 + 1e9 and 45 + 2e9, and sent by 45 + 2e9 and 46 + 3e9.
    best = 2 * 165 + 4 * 45 + 8 * 10**9 + 1
    assert result.status == "feasible"
    assert 0.999 * best < result.bound < best <= result.objective
    assert "too many digits" in result.details["unproven"]


@each_problem
@settings(max_examples=8)
@given(data=st.data(), factor=st.sampled_from([1 / 60, math.pi, 1e-7, 1e6]))
def test_scaling_every_time_scales_the_optimum(problem, data, factor):
    """Loads do not enter the cost. A task's price does not grow with time, so it is scaled too."""
    instance = data.draw(tiny.BY_PROBLEM[problem])
    scaled = styles.rewrite(instance.to_dict(), *[lambda value: value * factor] * 2, None)
    if problem == "customization":
        scaled["weights"]["cost"] *= factor
        scaled["holding_rate"] /= factor
    assert_proven(scaled, optimum(instance) * (1 if problem == "multiplant" else factor))


@pytest.mark.parametrize("problem", ["customization", "multiplant", "negotiation"])
@settings(max_examples=8)
@given(data=st.data(), factor=st.sampled_from([1 / 3, math.pi, 1e-7, 1e9]))
def test_scaling_every_weight_scales_the_optimum(problem, data, factor):
    instance = data.draw(tiny.BY_PROBLEM[problem])
    scaled = instance.to_dict()
    if problem == "multiplant":
        scaled["orders"] = [
            order | {"value": order["value"] * factor} for order in scaled["orders"]
        ]
    else:
        key = "weights" if problem == "customization" else "rates"
        scaled[key] = {side: weight * factor for side, weight in scaled[key].items()}
    assert_proven(scaled, optimum(instance) * factor)


def assert_proven(data, best):
    """Multiples of π are rounded to nine decimals."""
    result = quickly(data, "exact", 1000)
    if math.isinf(best):
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(best, rel=1e-7, abs=0),
        )


def test_a_proof_that_is_lost_in_the_last_digits_is_explained():
    """The search's sum and the checker's differ in the sixteenth digit."""

    def task(name, after=(), **options):
        listed = {key: {"time": time, "cost": cost} for key, (time, cost) in options.items()}
        return {"name": name, "after": after, "options": listed}

    chain = [task("c", ["a", "b"], A=(0, 2)), task("b", ["a"], B=(0, 1))]
    chain.append(task("a", A=(0, 10**12), B=(547282372, 1)))
    orders = {"long": chain, "short": [task("a", A=(0, 10**12 - 1))]}
    instance = {
        "problem": "customization",
        "holding_rate": 10**12,
        "weights": {"cost": 10**12 - 2, "makespan": 10**12, "tardiness": 1},
        "orders": [{"name": name, "due": 0, "tasks": tasks} for name, tasks in orders.items()],
    }
    result = quickly(instance, "auto", 2)
    assert result.status == "optimal" or result.details["unproven"]
