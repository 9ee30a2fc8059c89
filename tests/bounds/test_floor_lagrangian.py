import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import chainsched
from chainsched.bounds.time_indexed.ascent import Ascent, AscentTuning
from chainsched.bounds.time_indexed.forest import Forest
from chainsched.bounds.time_indexed.relaxation import Relaxation
from chainsched.problems.shop.floor.bounds import least_terms
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly
from support.floors import as_shop, floors, optimum
from support.rules import enumerated, ruled


@settings(max_examples=max(60, settings().max_examples))
@given(
    st.one_of(floors(), floors(7, 6)),
    st.sampled_from([1, 2, 3, 10]),
    st.integers(1, 200),
    st.booleans(),
)
def test_no_multipliers_give_a_bound_above_the_optimum(data, width, horizon, coarse):
    best = optimum(data)
    assume(best < math.inf)
    floor = IndexedFloor(as_shop(data))
    assume(floor.free)
    ascent = Ascent(
        Relaxation(Forest(floor, coarse), least_terms(floor), horizon, width), 10, AscentTuning()
    )
    assert max(ascent.bounds(np.geomspace(0.5, 0.03, 60))) <= best


@pytest.mark.parametrize(
    ("keys", "best"),
    [
        ({"cells": {"A": 1}}, 3 * 210),
        ({"cells": {"A": 1}, "setup": 2}, 5 * 210),
        ({"cells": {"A": 5}, "crews": {"men": 1}}, 3 * 210),
        ({"cells": {"A": 1}, "shifts": {"A": {"period": 10, "open": [[7, 10]]}}}, 10 * 210),
    ],
)
def test_the_relaxation_sees_a_queue(keys, best):
    """Twenty jobs of 3 end at 3, 6, ..., or with set-ups at 5, 10, ..., or one in each shift."""
    steps = [{"times": {"A": 3}, "needs": keys.get("crews", {}), "setup": keys.pop("setup", 0)}]
    jobs = [{"name": f"J{n}", "due": 0, "operations": steps} for n in range(20)]
    shop = chainsched.Shop.parse({"objective": {"tardiness": 1}, "jobs": jobs, **keys})
    result = quickly(shop, "auto", 30, parameters={"effort": 0.02})
    assert (result.objective, result.details["bound_source"]) == (best, "Lagrangian")
    assert result.bound > 0.9 * best


def test_the_coarse_relaxation_sees_a_queue_and_charges_no_closed_time():
    """Each job of 6 takes two shifts of 3, so they end at 20, 40 and 60. Alone, all would at 20."""
    jobs = [{"name": name, "operations": [{"times": {"A": 6}}]} for name in "XYZ"]
    data = {"cells": {"A": 1}, "shifts": {"A": {"period": 10, "open": [[7, 10]]}}, "jobs": jobs}
    floor = IndexedFloor(as_shop(data | {"objective": {"flow_time": 1}}))
    relaxation = Relaxation(Forest(floor, coarse=True), least_terms(floor), 200, 1)
    assert (
        80 < max(Ascent(relaxation, 10, AscentTuning()).bounds(np.geomspace(0.5, 0.03, 200))) <= 120
    )


def test_the_multipliers_bound_a_shop_under_the_further_rules_too():
    for seed in range(48):
        shop = chainsched.Shop.parse(ruled(seed))
        if enumerated(seed) < math.inf and any((floor := IndexedFloor(shop)).shortest):
            relaxation = Relaxation(Forest(floor), least_terms(floor), 20, 1)
            bounds = Ascent(relaxation, 1, AscentTuning()).bounds(np.geomspace(0.5, 0.03, 20))
            assert max(bounds, default=0) <= enumerated(seed) + 1e-6, seed
