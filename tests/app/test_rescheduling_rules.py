"""Rescheduling under the further rules."""

import copy
import random
import re
from functools import cache

import numpy as np
import pytest

import chainsched
from chainsched import InputError
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.holding import held
from support.methods import needs_ortools
from support.rules import ruled
from support.starts import Starts

KEYS = ("job", "step", "cell", "machine", "start", "end", "mode")
BOUGHT = {"time": 5, "uses": {"cash": 1}}
CUT = {"modes": [{"cell": "saw", "time": 4, "needs": {"Ana": 1}}, {"cell": "saw", "time": 4}]}
PLANT = {
    "problem": "shop",
    "cells": {"saw": 1, "mill": 1},
    "crews": {"Ana": 1},
    "budgets": {"cash": 2},
    "jobs": [
        {"name": "A", "operations": [CUT, {"times": {"mill": 3}}]},
        {"name": "B", "operations": [{"times": {"saw": 2}}, {"times": {"mill": 3}}]},
        {"name": "C", "operations": [{"modes": [BOUGHT]}, {"modes": [BOUGHT, {"time": 6}]}]},
    ],
}
PLAN = [
    dict(zip(KEYS, row, strict=True))
    for row in (
        ("A", 1, "saw", 1, 0, 4, 1),
        ("A", 2, "mill", 1, 4, 7, None),
        ("B", 1, "saw", 1, 5, 7, None),
        ("B", 2, "mill", 1, 7, 10, None),
        ("C", 1, None, None, 0, 5, 1),
        ("C", 2, None, None, 5, 10, 1),
    )
]


def plant(shop=(), **steps):
    """``steps`` are further keys, as in ``B2={"deadline": 9}``."""
    data = copy.deepcopy(PLANT) | dict(shop)
    for name, keys in steps.items():
        data["jobs"]["ABC".index(name[0])]["operations"][int(name[1]) - 1] |= keys
    return data


def nothing(*_, **__):
    """A method that leaves the start as it is."""


def again(today, now, previous=PLAN, **options):
    settings = {"method": nothing, "iterations": 1, "workers": 1} | options
    return chainsched.reschedule(today, previous, now, **settings)


def fixed(result):
    return {
        f"{job.name}{number}": step.fixed
        for job in result.instance.jobs
        for number, step in enumerate(job.operations, 1)
        if step.fixed
    }


def stop(start, end, **place):
    return {"downtime": [place | {"start": start, "end": end}]}


def link(first, second, **keys):
    ends = {"first": [first[0], int(first[1])], "second": [second[0], int(second[1])]}
    return {"links": [ends | keys]}


@pytest.mark.parametrize(
    ("today", "freed"),
    [
        (plant(), ""),
        (plant(B2={"deadline": 9}), "B2"),
        (plant(B1={"pin": {"start": 6}}), "B1 B2"),
        (plant({"budgets": {"cash": 1}}), "C2"),
        (plant(link("C1", "B1", min=1)), "B1 B2"),
        (plant(link("A1", "B2", max=2)), "B2"),
        # The mill stops under B2, and B1 may not wait for it.
        (plant(stop(8, 9, cell="mill")), "B2"),
        (plant(stop(8, 9, cell="mill"), B1={"max_wait": 0}), "B1 B2"),
        # The mill stops under A2, so A stays on the saw.
        (plant(stop(4, 6, cell="mill")), "A2"),
        (plant(stop(4, 6, cell="mill"), A1={"blocking": True}), "A2 B1 B2"),
        (plant(stop(4, 6, cell="mill") | link("A2", "C2", kind="start-start")), "A2 C2"),
    ],
)
def test_what_breaks_a_rule_is_freed(today, freed):
    frozen = fixed(again(today, 1, freeze=20))
    assert {"A1", "A2", "B1", "B2", "C1", "C2"} - set(frozen) == set(freed.split())


def test_what_the_data_fixes_stays_fixed_without_room_for_its_set_up():
    today = plant(B1={"setup": 9, "fixed": {"cell": "saw", "start": 5, "end": 7}})
    assert "B1" in fixed(again(today, 1))


def test_a_job_cannot_be_frozen_ahead_of_its_turn():
    today = plant(stop(4, 6, cell="mill") | {"permutation": True})
    del today["jobs"][2]
    result = again(today, 1, freeze=20)
    assert (set(fixed(result)), result.objective) == ({"A1", "B1"}, 12)


def test_work_keeps_its_mode_and_pauses_for_its_crew():
    result = again(plant(stop(1, 3, crew="Ana")), 2)
    assert {name: (own.cell, own.mode, own.end) for name, own in fixed(result).items()} == {
        "A1": ("saw", 1, 6),
        "C1": (None, 1, 5),
    }
    assert result.objective == 12


def test_work_cannot_have_begun_on_a_blocked_machine(caplog):
    result = again(plant(stop(4, 8, cell="mill"), A1={"blocking": True}), 6)
    assert "B1" not in fixed(result)
    assert 'job "B" step 1' in caplog.text
    assert result.objective == 8 + 3 + 3


def test_progress_may_name_a_mode(tmp_path):
    (file := tmp_path / "progress.csv").write_text("job,step,mode,cell,end\nA,1,2,,4\nC,2,2,-,11\n")
    frozen = fixed(again(plant(), 6, progress=file))
    assert (frozen["A1"].mode, frozen["C2"].mode, frozen["C2"].end) == (2, 2, 11)
    with pytest.raises(InputError, match="has 2 modes, so no mode 3"):
        again(plant(), 6, progress=[{"job": "A", "step": 1, "end": 4, "mode": 3}])
    with pytest.raises(InputError, match='"A" step 1 has begun, but several of its modes fit'):
        again(plant(), 1, [row | {"mode": None} for row in PLAN])


def test_a_change_of_mode_is_a_move_and_a_needless_one_is_undone():
    better = [
        row | {"mode": 2} if row["mode"] and row["job"] == "A" else row
        for row in PLAN
        if row["job"] != "C"
    ]
    today = plant({"jobs": PLANT["jobs"][:2]})
    result = again(today | stop(0, 9, crew="Ana"), 0, method=lambda *_, **__: better)
    assert [(r["job"], r["previous_mode"], r["mode"]) for r in result.details["moved"]] == [
        ("A", 1, 2)
    ]
    late = [*PLAN[:3], PLAN[3] | {"start": 9, "end": 12}]
    result = again(today, 0, late, method=lambda *_, **__: better)
    assert [(row["job"], row["step"]) for row in result.details["moved"]] == [("B", 2)]


@needs_ortools
def test_a_plan_that_cannot_be_completed_says_why(tmp_path):
    """A has been cut by 4 and may not wait, but the mill is down."""
    today = plant(stop(3, 9, cell="mill"), A1={"max_wait": 1})
    result = again(today, 2, method="cpsat", iterations=None)
    assert result.status == "infeasible"
    assert result.details["cause"].endswith("from 2 on and with 2 operations fixed")
    chainsched.write(result, tmp_path / "result.html")


def test_work_on_no_machine_moves_through_the_commands_and_their_workbooks(cli):
    chainsched.write(chainsched.solve(plant(), lambda *_, **__: PLAN), "monday.xlsx")
    chainsched.write(chainsched.Shop.parse(plant({"budgets": {"cash": 1}})), "today.xlsx")
    files = ("-o", "new.xlsx", "-o", "new.html", "--save-instance", "fixed.xlsx")
    quick = ("--method", "search", "--iterations", 1, "--workers", 1)
    status, out, _ = cli("reschedule", "today.xlsx", "monday.xlsx", "--now", 2, *quick, *files)
    assert (status, "2 operations fixed, 1 moved" in out) == (0, True)
    assert re.search(r"C +2 +no machine +1 +5 +no machine +2 +5 +0", out)
    assert "objective  11" in cli("verify", "fixed.xlsx", "new.xlsx")[1]


def test_a_link_to_what_has_left_the_data_is_explained(caplog):
    today = plant(link("A2", "B2"))
    with pytest.raises(InputError, match=r'unknown job "A".*cancelled.*delete the link too'):
        again(today | {"jobs": today["jobs"][1:]}, 1)
    today = plant(link("A1", "B2"), A2={"code": "2"})
    del today["jobs"][0]["operations"][0]
    again(today, 5, [row | {"code": str(row["step"])} for row in PLAN])
    assert 'Steps of "A" have left the data' in caplog.text


@cache
def feasible_rows(seed):
    """Any schedule, and seldom a good one."""
    for grid in Starts(ruled(seed)).grids():
        if len(places := np.argwhere(np.isfinite(grid.cost))):
            return grid.rows(places[int(len(places) * random.Random(seed).random() ** 3)])
    return None


def planned_shops(count):
    for seed in range(count):
        if rows := feasible_rows(seed):
            yield ruled(seed), rows, random.Random(seed)


def test_with_no_event_the_schedule_stands_unless_something_is_better():
    for data, rows, rng in planned_shops(25):
        assert_stands(data, rows, rng)


def assert_stands(data, rows, rng):
    previous = chainsched.solve(data, lambda *_, **__: rows)
    now, span = data.get("now", 0) + rng.randint(0, 9), rng.choice((0, 0, 2, 5))
    result = again(data, now, previous, freeze=span, method="search")
    standing = chainsched.verify(result.instance, rows).objective
    assert result.objective <= standing <= previous.objective
    assert result.objective < standing or not result.details["moved"]


def test_waiting_for_earlier_starts_breaks_no_rule_and_costs_nothing():
    for data, rows, rng in planned_shops(25):
        assert_can_wait(data, rows, rng)


@pytest.mark.parametrize(
    ("today", "start"),
    [
        (plant(), 8),
        (plant(A1={"blocking": True}), 5),
        (plant(A1={"max_wait": 2}), 6),
        (plant(A2={"deadline": 10}), 7),
    ],
)
def test_an_operation_waits_only_as_long_as_the_rules_allow(today, start):
    """A2 would like to start at 8, and B2 is out of its way."""
    rows = [*PLAN[:3], PLAN[3] | {"start": 20, "end": 23}, *PLAN[4:]]
    floor = IndexedFloor(chainsched.Shop.parse(today))
    timetable = floor.to_timetable(ShopSolution.parse({"operations": rows}))
    assert held(floor, timetable, {1: 8}).start[1] == start


def assert_can_wait(data, rows, rng):
    floor = IndexedFloor(chainsched.Shop.parse(data))
    timetable = floor.to_timetable(ShopSolution.parse({"operations": rows}))
    wanted = {op: int(timetable.start[op]) + rng.randint(1, 6) for op in floor.free}
    verdict = chainsched.verify(data, floor.to_solution(held(floor, timetable, wanted)))
    assert verdict.violations == ()
    assert verdict.objective <= floor.cost(timetable)
