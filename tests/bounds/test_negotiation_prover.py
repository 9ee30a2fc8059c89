"""The negotiation's dynamic programme."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings

import chainsched
from chainsched.bounds.negotiation import layers, refutation
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.core.tuning import Tunings
from chainsched.problems.negotiation import PROBLEM
from chainsched.problems.negotiation.indexed import Sequences
from support import styles, tiny
from support.cases import quickly
from support.enumeration import optimum

ORDERS = np.array(list(permutations(range(6))))
# The ranges of the making times and of the distribution times, and the manufacturer's rate.
KINDS = {
    "balanced": ((1, 30), (1, 30), 0.5),
    "a queue at the distributor": ((1, 12), (5, 40), 1),
    "ties and zeros": ((0, 4), (0, 4), 1),
    "one machine": ((0, 1), (0, 6), 1),
    "no rate": ((0, 9), (0, 9), 0),
    "long times": ((1, 10**6), (1, 10**6), 0.5),
}


@cache
def six_jobs(kind, seed):
    """An instance, and the least cost of all 720 x 720 pairs of sequences."""
    making, distributing, rate = KINDS[kind]
    rng = np.random.default_rng(seed)
    make, distribute = rng.integers(*making, 6), rng.integers(*distributing, 6)
    due, weight = rng.integers(0, 2 * distribute.sum() + 1, 6) / 2, rng.integers(0, 5, 6)
    made = np.take_along_axis(make[ORDERS].cumsum(axis=1), ORDERS.argsort(axis=1), axis=1)
    time, cost = 0, rate * made.sum(axis=1, keepdims=True)
    for job in ORDERS.T:
        time = np.maximum(time, made[:, job]) + distribute[job]
        cost = cost + weight[job] * np.maximum(0, time - due[job])
    columns = zip(*(column.tolist() for column in (make, distribute, due, weight)), strict=True)
    jobs = [
        dict(zip(("name", "make", "distribute", "due", "weight"), (f"J{n}", *row), strict=True))
        for n, row in enumerate(columns)
    ]
    return chainsched.Negotiation.parse({"rates": {"manufacturer": rate}, "jobs": jobs}), cost.min()


def prover_alone(instance, claimed=None, tunings=None):
    """With no simple bound, and the jobs in the order given, which may be ``claimed`` cheaper."""
    jobs = PROBLEM.index(instance)
    check, step = partial(PROBLEM.check, instance), PROBLEM.objective_step(instance)
    run = replace(Run.begin(Budget(), 0, check, step), tunings=Tunings(tunings))
    given_order = Sequences.of(range(jobs.count), range(jobs.count))
    cost = jobs.cost(given_order) if claimed is None else claimed
    run.offer(cost, lambda: jobs.to_solution(given_order))
    return refutation.Prover(jobs, run), run


def assert_proven(run, best):
    assert (run.best.closed, run.best.refuted) == (True, set())
    assert run.check(run.best.solution).objective == pytest.approx(float(best), rel=1e-13, abs=0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("buckets", [128, 3])
def test_it_finds_the_optimum_from_a_poor_incumbent_and_from_one_a_step_too_bad(kind, buckets):
    for seed in range(8):
        instance, best = six_jobs(kind, seed)
        for claimed in (None, best + float(PROBLEM.objective_step(instance) or 1)):
            tunings = {"negotiation_ascent.buckets_per_job": buckets}
            prover, run = prover_alone(instance, claimed, tunings)
            prover.refute(threads=1)
            assert_proven(run, best)


@settings(max_examples=30)
@given(styles.restyled(tiny.BY_PROBLEM["negotiation"]))
def test_it_finds_the_optimum_on_awkward_numbers(instances):
    instance, exact = instances
    prover, run = prover_alone(instance)
    prover.refute(threads=1)
    assert_proven(run, optimum(exact))


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_room_for_its_labels_it_claims_no_more_than_is_true(kind):
    for seed in range(8):
        instance, best = six_jobs(kind, seed)
        tunings = {"negotiation_prover.most_labels": 2, "negotiation_ascent.buckets_per_job": 3}
        prover, run = prover_alone(instance, tunings=tunings)
        for attempt in (partial(prover.refute, 1), partial(prover.beam_search, 2, 1)):
            attempt()
            assert run.best.bound <= best <= run.best.objective
            assert run.check(run.best.solution).objective == run.best.objective


def test_a_proof_that_is_given_up_leaves_a_better_bound_than_the_multipliers():
    instance = chainsched.generate("negotiation", jobs=25, due_dates="paper")
    prover, run = prover_alone(instance, tunings={"negotiation_prover.most_labels": 100})
    from_multipliers = run.best.bound
    prover.refute(threads=1)
    assert not run.best.closed
    assert from_multipliers < run.best.bound < quickly(instance).objective


def test_threads_do_not_change_the_answer(monkeypatch):
    monkeypatch.setattr(layers, "_FEWEST_SHARED", 1)
    for seed in range(6):
        instance, best = six_jobs("balanced", seed)
        prover, run = prover_alone(instance)
        prover.refute(threads=3)
        assert_proven(run, best)


def test_a_cancelled_pass_claims_nothing():
    prover, run = prover_alone(chainsched.generate("negotiation", jobs=12))
    before = run.best.bound
    run.budget.cancel()
    prover.refute(threads=1)
    assert run.best.bound == before < run.best.objective


def test_the_last_bit_of_a_set_is_a_job_like_any_other():
    """Like jobs, all due at 0, are made at 2k and distributed at 3k + 2, in any order."""
    job = {"make": 2, "distribute": 3, "due": 0}
    jobs = [{"name": f"J{n}"} | job for n in range(64)]
    best = sum(2 * k + 3 * k + 2 for k in range(1, 65))
    prover, run = prover_alone(chainsched.Negotiation.parse({"jobs": jobs}), best + 1)
    prover.beam_search(20, threads=1)
    assert run.best.objective == best


def test_with_too_many_jobs_refute_says_so_and_gives_a_bound():
    result = quickly(chainsched.generate("negotiation", jobs=65), "refute", 1)
    assert result.details["unproven"] == "the prover takes at most 64 jobs"
    assert 0 < result.bound < result.objective


def test_auto_proves_the_bundled_example_and_repeats_itself():
    first, second = (
        chainsched.solve("example:negotiation-20", "auto", math.inf, iterations=4, workers=2)
        for _ in range(2)
    )
    assert (first.status, first.details["bound_source"]) == ("optimal", refutation.SOURCE)
    assert first.solution == second.solution


def test_auto_stops_with_the_search_when_the_proof_is_given_up():
    instance = chainsched.generate("negotiation", jobs=25, due_dates="paper")
    few = {"negotiation_prover.most_labels": 20}
    result = chainsched.solve(instance, "auto", 600, iterations=2, workers=2, parameters=few)
    assert (result.status, result.details["bound_source"]) == ("feasible", refutation.SOURCE)
