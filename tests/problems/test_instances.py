import pytest

import chainsched
from chainsched.problems.shop import PROBLEM
from support.cases import BENCHMARKS, case, needs_benchmarks, shop

TA01 = {
    "kind": "taillard",
    "jobs": 15,
    "cells": 15,
    "time_seed": 840612802,
    "machine_seed": 398197754,
}


def lower_bound(instance):
    return PROBLEM.lower_bound(PROBLEM.index(instance))


@pytest.mark.parametrize(
    "problem", ["shop", "suppliers", "customization", "multiplant", "negotiation"]
)
def test_a_generator_follows_its_seed(problem):
    first, same, other = (chainsched.generate(problem, seed).fingerprint() for seed in (1, 1, 2))
    assert first == same != other


def test_taillards_generator_gives_his_first_times():
    first_job = chainsched.generate("shop", **TA01).jobs[0]
    assert [next(iter(operation.times.values())) for operation in first_job.operations[:5]] == [
        94,
        66,
        10,
        53,
        26,
    ]


@needs_benchmarks
def test_taillards_generator_gives_his_whole_instance():
    published = chainsched.read(
        f"{BENCHMARKS}/dialects/jobshop_taillard_times_machines/tai015_15.txt:1"
    )
    assert chainsched.generate("shop", **TA01).fingerprint() == published.fingerprint()


def test_the_stage_bound_counts_a_head_and_a_tail_for_each_machine():
    """Stage B: heads 1 + 3, load 40 and tails 1 + 3 on two machines, so 48 / 2."""
    routes = ([{"A": time}, {"B": 10}, {"C": time}] for time in (1, 3, 3, 3))
    assert lower_bound(shop({"A": 4, "B": 2, "C": 4}, *routes)) == 24


def test_the_preemptive_bound_sees_a_late_crowd():
    """J2 and J3 reach B at 10, and need 5 each there."""
    assert (
        lower_bound(
            shop({"A": 2, "B": 1}, [{"B": 1}], [{"A": 10}, {"B": 5}], [{"A": 10}, {"B": 5}])
        )
        == 20
    )


def test_operations_confined_to_two_cells_bound_their_load():
    assert lower_bound(shop({"A": 1, "B": 1, "C": 1}, *[[{"A": 3, "B": 3}]] * 4, [{"C": 1}])) == 6


def test_a_job_that_no_supplier_can_make_is_named():
    job = {"name": "crank", "operations": [{"times": {"A": 1}}, {"times": {"B": 1}}]}
    with pytest.raises(
        chainsched.InputError, match='no supplier can make job "crank": "S" lacks "B"'
    ):
        chainsched.Suppliers.parse({"suppliers": {"S": {"A": 1}, "T": {"B": 1}}, "jobs": [job]})


def test_a_cycle_is_refused_with_its_tasks():
    data = case("paper-customization").to_dict()
    data["orders"][1]["tasks"][0]["after"] = ["P6"]
    with pytest.raises(
        chainsched.InputError, match=r'"O2".tasks: the tasks form a cycle'
    ) as caught:
        chainsched.Customization.parse(data)
    assert all(f'"{task}"' in str(caught.value) for task in ("P1", "P3", "P6"))
