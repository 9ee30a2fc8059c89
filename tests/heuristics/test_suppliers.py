import pytest
from hypothesis import given, settings

import chainsched
from chainsched.reports.result import headlines
from support import enumeration, tiny
from support.cases import quickly


def all_at_one_supplier(*times):
    jobs = [
        {"name": f"J{n}", "supplier": "S", "operations": [{"times": {"A": time}}]}
        for n, time in enumerate(times)
    ]
    return chainsched.Suppliers.parse({"suppliers": {"S": {"A": 1}, "T": {"A": 1}}, "jobs": jobs})


@pytest.mark.parametrize("method", ["auto", "exact"])
@settings(max_examples=25)
@given(tiny.suppliers())
def test_ties_go_to_lower_imbalance_and_then_to_fewer_transfers(method, instance):
    def rank(places, spans):
        moved = sum(
            job.supplier not in (None, place)
            for job, place in zip(instance.jobs, places, strict=True)
        )
        return round(max(spans), 6), round(max(spans) - min(spans), 6), moved

    best = min(
        rank(*pair) for pair in enumeration.supplier_makespans(instance) if max(pair[1]) < 1e9
    )
    details = quickly(instance, method, 1000 if method == "exact" else 3).details
    spans = details["makespans"].values()
    assert (
        round(max(spans), 6),
        round(max(spans) - min(spans), 6),
        len(details["transfers"]),
    ) == best


def test_rebalance_lists_its_transfers():
    details = chainsched.solve(all_at_one_supplier(5, 3, 2), "rebalance", 60).details
    assert (details["before"]["imbalance"], details["imbalance"], details["balanced"]) == (
        1,
        0,
        True,
    )
    assert details["transfers"] == [{"job": "J0", "from": "S", "to": "T"}]
    assert [step["makespans"] for step in details["steps"]] == [{"S": 5, "T": 5}]


@pytest.mark.parametrize("method", ["rebalance", "auto"])
def test_a_tolerance_out_of_reach_is_reported_and_not_faked(method):
    result = chainsched.solve(all_at_one_supplier(10, 2), method, 60)
    assert (result.objective, result.details["imbalance"], result.details["balanced"]) == (
        10,
        0.8,
        False,
    )
    assert "is not met" in headlines(result)[0]
