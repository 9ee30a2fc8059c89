"""The search for no-wait job shops."""

import itertools
import random

import numpy as np
import pytest

import chainsched
from chainsched.heuristics.shop.ours.no_wait.operators import suits
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly, shop


def drawn(seed):
    """Jobs may come back to a machine, cool, and have operations of no time."""
    rng = random.Random(seed)

    def step():
        return {"times": {rng.choice("ABC"): rng.randint(0, 3)}, "wait": rng.choice((0, 0, 1))}

    jobs = [
        {"name": name, "release": rng.choice((0, 0, 2)), "operations": [step() for _ in range(3)]}
        for name in "WXYZ"
    ]
    return {"cells": dict.fromkeys("ABC", 1), "jobs": jobs, "no_wait": True}


def least_makespan(jobs):
    """Over all whole starts until the jobs could have run one after another."""
    stays, lengths = [], []
    for number, job in enumerate(jobs):
        offset = 0
        for step in job["operations"]:
            ((cell, time),) = step["times"].items()
            stays.append((number, cell, offset, offset + time))
            offset += time + step["wait"]
        lengths.append(offset)
    spans = (np.arange(job["release"], 3 + sum(lengths) - lengths[n]) for n, job in enumerate(jobs))
    starts = np.meshgrid(*spans, sparse=True, indexing="ij")
    makespans = np.maximum.reduce(np.broadcast_arrays(*map(np.add, starts, lengths)))
    for (one, cell, start, end), (other, elsewhere, begins, ends) in itertools.combinations(
        stays, 2
    ):
        if one != other and cell == elsewhere:
            lag = starts[other] - starts[one]
            makespans = np.where((lag + begins < end) & (lag + ends > start), 999, makespans)
    return makespans.min()


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_found_and_kept_from_a_start(seed):
    instance = chainsched.Shop.parse(data := drawn(seed))
    assert suits(IndexedFloor(instance))
    first = quickly(instance, iterations=1)
    assert first.objective == least_makespan(data["jobs"])
    assert quickly(instance, iterations=3, start=first.solution).objective == first.objective


def test_a_shop_in_which_a_job_may_wait_a_little_is_left_to_the_general_search():
    data = drawn(0)
    data["jobs"][0]["operations"][0]["max_wait"] = 2
    assert not suits(IndexedFloor(chainsched.Shop.parse(data)))
    assert not suits(IndexedFloor(shop({"A": 2}, [{"A": 1}, {"A": 1}], [{"A": 1}], no_wait=True)))
