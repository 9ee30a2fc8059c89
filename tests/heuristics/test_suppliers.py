import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import chainsched
from chainsched.heuristics.shop.ours.job.local_search import TabuTuning
from chainsched.heuristics.suppliers.decoder import SuppliersDecoder
from chainsched.heuristics.suppliers.ours.exchanges import Exchanges, ExchangeTuning
from chainsched.heuristics.suppliers.ours.loads import Loads, LoadTuning
from chainsched.problems.suppliers.network import Network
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


def test_open_jobs_are_not_held_to_their_listed_order():
    """Four jobs at each supplier fill its cells in a Latin square, where a line would need 7."""
    steps = [{"times": {cell: 1}} for cell in "ABCD"]
    instance = {
        "problem": "suppliers",
        "routing": "open",
        "suppliers": {name: dict.fromkeys("ABCD", 1) for name in "STU"},
        "jobs": [{"name": f"J{n}", "operations": steps} for n in range(12)],
    }
    assert quickly(instance, iterations=1).objective == 4


def test_loads_send_each_job_where_its_long_operation_has_the_machines():
    routes = [({"A": 9}, {"B": 1}), ({"A": 1}, {"B": 9})] * 10
    jobs = [
        {"name": f"J{n}", "operations": [{"times": t} for t in route]}
        for n, route in enumerate(routes)
    ]
    sites = {"S": {"A": 9, "B": 1}, "T": {"A": 1, "B": 9}}
    network = Network(chainsched.Suppliers.parse({"suppliers": sites, "jobs": jobs}))
    supplier_of = Loads(SuppliersDecoder(network), LoadTuning()).balanced(
        np.zeros(20), np.random.default_rng(0), itertools.count(), 1
    )
    assert supplier_of.tolist() == [0, 1] * 10


@settings(max_examples=20)
@given(tiny.suppliers())
def test_exchanges_keep_a_plan_feasible_and_never_lengthen_it(instance):
    network = Network(instance)
    if len(first := network.first_plan()) > 1:
        exchanges = Exchanges(network, ExchangeTuning(trials=10), TabuTuning())
        plan = exchanges.improved(first, np.random.default_rng(0), itertools.count())
        objective = chainsched.verify(instance, network.to_solution(plan)).objective
        assert objective <= network.scale.units(network.rank(first)[0])


def test_the_tabu_search_at_each_supplier_takes_its_constants():
    instance = chainsched.generate("suppliers", jobs=14, kind="flexible", machines=1)
    plain, tuned = (
        quickly(instance, iterations=1, parameters=given)
        for given in ({}, {"tabu_search.work_penalty": 0})
    )
    assert plain.solution != tuned.solution
