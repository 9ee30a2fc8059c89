"""Suppliers with `permutation`: each supplier's machines take its jobs in one order."""

import pytest

import chainsched
from support.cases import quickly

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
