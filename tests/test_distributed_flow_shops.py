"""Suppliers with `permutation`: each supplier's machines take its jobs in one order."""

import itertools
import random

import pytest

import chainsched
from support.cases import quickly
from support.methods import runnable

LINE = {"A": 1, "B": 1}


def distributed(suppliers, *routes, **keys):
    jobs = [
        {"name": f"J{number}", "operations": [{"times": times} for times in route]}
        for number, route in enumerate(routes)
    ]
    data = {"permutation": True, "suppliers": suppliers, "jobs": jobs}
    return chainsched.Suppliers.parse(data | keys)


TWO_JOBS = [{"A": 1}, {"B": 2}], [{"A": 3}, {"B": 4}]


def test_the_key_counts_in_a_fingerprint_only_where_it_is_set():
    free, ordered = (distributed({"S": LINE}, *TWO_JOBS, permutation=on) for on in (False, True))
    assert "permutation" not in free.to_dict()
    assert chainsched.Suppliers.parse(ordered.to_dict()).permutation
    assert free.fingerprint() != ordered.fingerprint()


@pytest.mark.parametrize(
    ("suppliers", "route", "keys", "cause"),
    [
        ({"S": LINE}, [{"B": 1}, {"A": 1}], {}, 'at "S", this one passes B, A, but job "J0"'),
        ({"S": LINE}, [{"A": 1}, {"A": 1}], {}, "passes a cell twice"),
        ({"S": LINE}, [{"A": 1, "B": 1}], {}, "a choice of cells"),
        ({"S": LINE, "T": {"A": 1, "B": 2}}, TWO_JOBS[1], {}, "suppliers.T.B.*one machine"),
        ({"S": LINE, "T": {"C": 1}}, [{"C": 1}], {}, "as many steps in every job as in the first"),
        ({"S": LINE}, TWO_JOBS[1], {"routing": "open"}, 'open routing does not take "permutation"'),
    ],
)
def test_each_supplier_must_be_a_flow_shop(suppliers, route, keys, cause):
    with pytest.raises(chainsched.InputError, match=cause):
        distributed(suppliers, TWO_JOBS[0], route, **keys)


def test_the_checker_finds_a_job_that_passes_another():
    spans = {("J0", 1): (0, 1), ("J1", 1): (1, 4), ("J1", 2): (4, 8), ("J0", 2): (8, 10)}
    rows = [
        {"job": job, "step": step, "supplier": "S", "cell": "AB"[step - 1], "machine": 1}
        | {"start": start, "end": end}
        for (job, step), (start, end) in spans.items()
    ]
    free, ordered = (distributed({"S": LINE}, *TWO_JOBS, permutation=on) for on in (False, True))
    assert chainsched.verify(free, {"operations": rows}).objective == 10
    (violation,) = chainsched.verify(ordered, {"operations": rows}).violations
    assert "must take the jobs in one order" in violation


@pytest.mark.parametrize("method", ["lns", "rebalance"])
def test_other_methods_refuse_it_by_name(method):
    with pytest.raises(chainsched.MethodError, match=f'{method} does not take "permutation"'):
        quickly(distributed({"S": LINE}, *TWO_JOBS), method)


def test_the_decoder_refuses_it_by_name():
    with pytest.raises(chainsched.MethodError, match='the decoder does not take "permutation"'):
        chainsched.decoder(distributed({"S": LINE}, *TWO_JOBS))


def drawn(seed):
    """Suppliers alike, or with other times, or lacking what some jobs need. Some times are 0."""
    rng, kind = random.Random(seed), seed % 3
    lines = ["ABCD", ["ABCD", "EFCD", "ABCG"][kind], "ABCD"][: rng.randint(1 + (kind > 0), 3)]

    def job(number):
        steps = [dict.fromkeys(cells) for cells in zip(*lines, strict=True)]
        steps[3] = {"D": None} if kind == 2 and number % 2 else steps[3]
        times = [{cell: rng.choice([0, 1, 1, 2.5, 9, 12]) for cell in step} for step in steps]
        operations = [{"times": each} for each in times]
        return {"name": f"J{number}", "release": rng.choice([0, 0, 4]), "operations": operations}

    suppliers = {f"S{number}": dict.fromkeys(line, 1) for number, line in enumerate(lines)}
    return distributed(suppliers, jobs=list(map(job, range(rng.randint(2, 5)))))


def optimum(instance):
    def makespan(cells, order):
        free = dict.fromkeys(cells, 0)
        for job in order:
            end = job.release
            for step in job.operations:
                if not (cell := next((cell for cell in step.times if cell in cells), None)):
                    return float("inf")
                end = free[cell] = max(end, free[cell]) + step.times[cell]
        return max(free.values())

    def least(supplier, places):
        jobs = [job for job, place in zip(instance.jobs, places, strict=True) if place == supplier]
        return min(makespan(instance.suppliers[supplier], o) for o in itertools.permutations(jobs))

    assignments = itertools.product(instance.suppliers, repeat=len(instance.jobs))
    return min(max(least(name, places) for name in instance.suppliers) for places in assignments)


ITERATIONS = {"search": 3, "auto": 20, "exact": 1000, "refute": 1000, "cpsat": 1000}
METHODS = [name for name in ITERATIONS if name in runnable("suppliers")]


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_is_found_and_proven(method):
    for seed in range(3 if method in ("exact", "cpsat") else 6):
        result = quickly(instance := drawn(seed), method, ITERATIONS[method])
        assert result.objective == optimum(instance), seed
        assert method == "search" or result.status == "optimal", seed


@pytest.mark.parametrize("method", METHODS)
def test_no_job_passes_another_where_that_would_pay(method):
    """Each supplier has cells for only two jobs. In one order they take 14, and otherwise 12."""
    lines = {"S": "ABCD", "T": "EFGH"}
    routes = [
        [{cell: time} for cell, time in zip(line, times, strict=True)]
        for line in lines.values()
        for times in ((1, 4, 4, 1), (4, 1, 1, 4))
    ]
    suppliers = {name: dict.fromkeys(line, 1) for name, line in lines.items()}
    result = quickly(distributed(suppliers, *routes), method, ITERATIONS[method])
    assert result.objective == 14
    assert method == "search" or result.status == "optimal"


def test_beams_at_each_supplier_keep_every_job_and_repeat_themselves():
    instance = chainsched.generate("suppliers", jobs=30, machines=1, permutation=True)
    options = {"iterations": 3, "workers": 2, "parameters": {"distributed_search.long_order": 5}}
    first, second = (chainsched.solve(instance, "search", **options) for _ in range(2))
    assert first.solution == second.solution
    assert chainsched.verify(instance, first.solution).objective == first.objective
