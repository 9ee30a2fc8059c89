"""The shop prover under the further rules, in corners that random mixes seldom reach."""

import itertools

import numpy as np
import pytest

import chainsched
from chainsched.bounds.shop.refutation import encode
from chainsched.bounds.shop.subject import FloorSubject
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly
from support.floors import as_shop
from support.rules import assert_optimal, enumerated, ruled


def job(name, *operations, **keys):
    return {"name": name, "operations": list(operations)} | keys


def on(**times):
    return {"times": times}


def refuted(**data):
    result = quickly(as_shop(data), "refute", 20)
    return result.status, result.objective


def encoding_of(**data):
    return encode(FloorSubject(IndexedFloor(as_shop(data))))


@pytest.mark.parametrize(
    "rules",
    [
        ("blocking", "setups", "shifts", "fixed", "modes"),
        ("permutation", "blocking", "setups", "fixed"),
        ("earliness", "crew_hours", "max_wait", "objective"),
        ("modes", "crews", "links"),
    ],
)
def test_rules_that_meet_in_the_encoding_lose_no_optimum(rules):
    for seed in range(8):
        result = quickly(chainsched.Shop.parse(data := ruled(seed, rules)), "refute", 100)
        assert result.status in ("optimal", "infeasible")
        assert_optimal(result, data, enumerated(seed, rules))


def test_a_crew_is_kept_between_machines_by_an_operation_that_might_take_no_time():
    """On A the first job would wait until 9. On B it takes 2, before or after the other's 3."""
    needs = {"needs": {"fitter": 1}}
    jobs = [job("a", on(A=0, B=2) | needs), job("b", on(C=3) | needs)]
    jobs.append(job("c", on(A=9) | {"fixed": {"cell": "A", "machine": 1, "start": 0, "end": 9}}))
    jobs[0]["release"] = jobs[1]["release"] = 1
    cells, objective = dict.fromkeys("ABC", 1), {"flow_time": 1}
    assert refuted(cells=cells, crews={"fitter": 1}, jobs=jobs, objective=objective) == (
        "optimal",
        2 + 5 + 9,
    )


def test_a_job_of_no_time_may_pass_one_that_blocks_and_still_follow_it():
    """Both are on A at 0. Job a then stays there until 2, and must be first on B."""
    first, second = on(A=0) | {"pin": {"start": 0}}, on(B=1)
    jobs = [
        job("a", first | {"blocking": True}, second | {"pin": {"start": 2}}),
        job("b", first, second | {"release": 3}),
    ]
    assert refuted(cells={"A": 1, "B": 1}, jobs=jobs, permutation=True) == ("optimal", 4)


def test_lags_that_gain_a_tick_in_each_round_are_refuted_under_a_wide_horizon():
    """Each must start within 4 of the other, and each takes 5 on the one machine."""
    jobs = [job("a", on(A=5)), job("b", on(A=5)), job("long", on(B=10**11 + 1))]
    link = {"first": ["a", 1], "second": ["b", 1], "kind": "start-start", "min": -4, "max": 4}
    assert refuted(cells={"A": 1, "B": 1}, jobs=jobs, links=[link]) == ("infeasible", None)


def test_earliness_is_settled_without_counting_through_the_ticks():
    """All are due at once. The best order puts the two longest first, and the second on time."""
    times = [10**8 + 1, 2 * 10**8 + 3, 3 * 10**8 + 7, 4 * 10**8 + 9]
    jobs = [job(f"j{time}", on(A=time), due=2 * 10**9) for time in times]
    ends = (np.cumsum(order) for order in itertools.permutations(times))
    best = min(np.abs(own - on_time).sum() for own in ends for on_time in own)
    objective = {"earliness": 1, "tardiness": 1}
    assert refuted(cells={"A": 1}, jobs=jobs, objective=objective) == ("optimal", best)


def test_a_schedule_is_found_though_it_costs_too_many_steps_for_a_proof():
    jobs = [job(name, on(A=10**9 + 1) | {"deadline": 10**10}, weight=10**4) for name in "ab"]
    jobs.append(job("c", on(A=1)))
    result = quickly(
        as_shop({"cells": {"A": 1}, "jobs": jobs, "objective": {"flow_time": 1}}), "refute"
    )
    assert result.status == "feasible"
    assert "too many digits" in result.details["unproven"]


def test_one_job_order_takes_one_decision_for_each_pair_of_jobs():
    jobs = [job(f"j{n}", on(A=n), on(B=2), on(C=3)) for n in range(1, 6)]
    encoding = encoding_of(cells=dict.fromkeys("ABC", 1), jobs=jobs, permutation=True)
    assert len(encoding.rules.decisions.rows) == 10


def test_activities_with_no_cell_get_no_machine():
    jobs = [job(f"j{n}", {"modes": [{"time": n}, {"time": 9, "cost": 1}]}) for n in range(1, 6)]
    rules = encoding_of(cells={}, jobs=jobs).rules
    assert (len(rules.machines.time), len(rules.decisions.choices)) == (0, 0)


def test_the_simple_bound_knows_that_a_mode_which_takes_time_can_save_a_set_up():
    """After x, y needs no set-up. That helps only if x takes its slower mode."""
    modes = [{"cell": "A", "time": 0}, {"cell": "A", "time": 1}]
    jobs = [job("a", {"modes": modes}, family="x"), job("b", on(A=1) | {"setup": 5}, family="y")]
    data = {"cells": {"A": 1}, "jobs": jobs}
    data["changeovers"] = [{"previous": "x", "next": "y", "time": 0}]
    assert refuted(**data) == ("optimal", 2)
