"""A floor that a plain shop can state gets the plain shop's methods, and no other floor does."""

import math

import pytest
from hypothesis import assume, given, settings

import chainsched
from chainsched.problems.shop.floor.as_plain import as_plain
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly
from support.floors import as_shop, floors, optimum

RULES = ("objective", "changeovers", "shifts", "downtime")


@settings(max_examples=40)
@given(floors())
def test_the_plain_form_has_the_floors_optimum(data):
    data = {key: value for key, value in data.items() if key not in RULES}
    for job in data["jobs"]:
        job.pop("after", None)
        for step in job["operations"]:
            step.pop("setup", None)
    shop, best = as_shop(data), optimum(data)
    assume(best < math.inf and not shop.is_plain())
    assume(plain := as_plain(IndexedFloor(shop)))
    result = quickly(shop, "auto", 20, parameters={"effort": 0.02})
    assert (result.status, result.objective) == ("optimal", best)
    assert plain.to_timetable(result.solution).makespan == best


@pytest.mark.parametrize(
    ("step", "keys", "plain"),
    [
        ({"wait": 2}, {}, True),
        ({}, {"now": 3, "downtime": [{"start": 0, "end": 2}]}, True),
        ({"needs": {"men": 1}}, {"crews": {"men": 2}}, True),
        ({"needs": {"men": 1}}, {"crews": {"men": 1}}, False),
        ({"release": 1}, {}, True),
        ({"release": 2}, {}, False),
        ({"setup": 1}, {}, False),
        ({}, {"downtime": [{"start": 0, "end": 2}]}, False),
        ({}, {"objective": {"flow_time": 1}}, False),
    ],
)
def test_only_rules_that_can_bind_keep_a_floor_from_it(step, keys, plain):
    steps = [{"times": {"A": 1}}, {"times": {"B": 1}} | step]
    jobs = [{"name": name, "operations": steps} for name in "XYZ"]
    shop = chainsched.Shop.parse({"cells": {"A": 1, "B": 2}, "jobs": jobs} | keys)
    assert (as_plain(IndexedFloor(shop)) is not None) == plain


def test_a_large_shop_with_waits_stays_a_floor():
    assert (
        as_plain(IndexedFloor(chainsched.generate("shop", jobs=100, cells=20, max_wait=40))) is None
    )
