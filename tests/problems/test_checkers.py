"""Each checker on a solution worked out by hand, and on every kind of corruption of it."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsched
from chainsched.experiments.papers.suppliers import table_3
from support import tiny
from support.cases import quickly


def rows(columns, *values):
    return [dict(zip(columns.split(), row, strict=True)) for row in values]


JOBS = [
    {
        "name": "gear",
        "release": 1,
        "operations": [{"times": {"lathe": 2}}, {"times": {"mill": 3, "lathe": 4}}],
    },
    {"name": "axle", "operations": [{"times": {"lathe": 1.5}}, {"times": {"mill": 0}}]},
]
SHOP = {"problem": "shop", "cells": {"lathe": 2, "mill": 1}, "jobs": JOBS}
SCHEDULE = rows(
    "job step cell machine start end",
    ("gear", 1, "lathe", 1, 1, 3),
    ("gear", 2, "mill", 1, 3, 6),
    ("axle", 1, "lathe", 2, 0, 1.5),
    ("axle", 2, "mill", 1, 3, 3),
)
LOAD = {"preparation": 1, "transit": 1, "unit_cost": 0.5, "load": {"R": [3, 2]}}
GOOD = {
    "shop": (SHOP, SCHEDULE, 6),
    "open": (SHOP | {"routing": "open"}, SCHEDULE, 6),
    "suppliers": (
        {
            "problem": "suppliers",
            "suppliers": {"S": SHOP["cells"], "T": {"lathe": 1}},
            "jobs": JOBS,
        },
        [row | {"supplier": "S"} for row in SCHEDULE],
        6,
    ),
    # A is 1 early: 100 * (0.02 + 0.5 + 0.01). B is 1 late: 10 * (0.05 + 0.5 + 0.01).
    "multiplant": (
        {
            "problem": "multiplant",
            "horizon": 6,
            "rates": {"earliness": 0.02, "tardiness": 0.05, "transport": 0.01},
            "plants": {"F": {"R": 4}},
            "orders": rows(
                "name value due options", ("A", 100, 5, {"F": LOAD}), ("B", 10, 5, {"F": LOAD})
            ),
        },
        rows("order plant start delivery", ("A", "F", 2, 4), ("B", "F", 4, 6)),
        58.6,
    ),
    # Made at 2 and 5, so 0.5 * 7. B ends at 9 and A at 10, 6 late with weight 2.
    "negotiation": (
        {
            "problem": "negotiation",
            "rates": {"manufacturer": 0.5},
            "jobs": rows("name make distribute due weight", ("A", 2, 1, 4, 2), ("B", 3, 4, 9, 1)),
        },
        rows("job make_start distribute_start", ("A", 0, 9), ("B", 2, 5)),
        15.5,
    ),
    # 0.1 * (30 + 0.5 * 10 * 2) for cost and holding, 7 for the makespan, 10 * 1 for tardiness.
    "customization": (
        {
            "problem": "customization",
            "holding_rate": 0.5,
            "weights": {"cost": 0.1, "makespan": 1, "tardiness": 10},
            "orders": [
                {
                    "name": "O",
                    "due": 6,
                    "tasks": rows(
                        "name after options",
                        ("P", [], {"X": {"time": 2, "cost": 10}}),
                        ("Q", ["P"], {"X": {"time": 3, "cost": 20}}),
                    ),
                }
            ],
        },
        rows("order task resource start end", ("O", "P", "X", 0, 2), ("O", "Q", "X", 4, 7)),
        21,
    ),
}
FAULTS = [
    ("shop", 0, {"start": 0, "end": 2}, 'job "gear" step 1 starts at 0, before its release at 1'),
    ("shop", 0, {"end": 2.5}, 'lasts 1.5, but takes 2 in cell "lathe"'),
    ("shop", 0, {"machine": 3}, 'machine 3 of cell "lathe", which has machines 1 to 2'),
    ("shop", 0, {"machine": 0}, "machine 0"),
    (
        "shop",
        0,
        {"machine": 2},
        'job "axle" step 1 (0 to 1.5) overlaps job "gear" step 1 (1 to 3) on machine 2 of "lathe"',
    ),
    ("shop", 0, {"cell": "mill"}, 'cannot be done in cell "mill"'),
    ("shop", 0, {"cell": "press"}, '"press", which does not exist'),
    ("shop", 0, {"job": "cog"}, 'job "cog" step 1 is not in the instance'),
    ("shop", 0, {"step": 3}, 'job "gear" step 3 is not in the instance'),
    ("shop", 3, {"start": 1, "end": 1}, "starts at 1, before step 1 ends at 1.5"),
    ("shop", 3, {"start": 4, "end": 4}, "overlaps"),
    ("open", 3, {"start": 1, "end": 1}, "run at the same time"),
    ("suppliers", 0, {"supplier": "T"}, 'job "gear" is split between "T" and "S"'),
    ("suppliers", 0, {"supplier": "U"}, 'supplier "U"'),
    ("suppliers", 0, {"machine": 2}, 'at supplier "S", job "axle"'),
    ("multiplant", 0, {"start": 1, "delivery": 3}, "cannot before 2"),
    ("multiplant", 0, {"delivery": 5}, "its start gives 4"),
    ("multiplant", 0, {"plant": "G"}, 'cannot be made in plant "G"'),
    ("multiplant", 1, {"start": 5, "delivery": 7}, "after the horizon"),
    (
        "multiplant",
        1,
        {"start": 3, "delivery": 5},
        'load 5 in period 3, above its capacity of 4 (orders "A", "B")',
    ),
    ("negotiation", 0, {"make_start": -1}, "before time 0"),
    ("negotiation", 0, {"make_start": 1}, "at the manufacturer"),
    ("negotiation", 0, {"distribute_start": 8}, "at the distributor"),
    ("negotiation", 1, {"distribute_start": 4}, "distributed before it is made, at 5"),
    ("customization", 0, {"start": -1, "end": 1}, "before time 0"),
    ("customization", 0, {"end": 3}, 'takes 2 on "X"'),
    ("customization", 0, {"resource": "Y"}, 'cannot be done by "Y"'),
    ("customization", 0, {"start": 7, "end": 9}, 'starts before "P" ends at 9'),
    ("customization", 0, {"start": 3, "end": 5}, "overlaps"),
]


@pytest.mark.parametrize("kind", GOOD)
def test_the_objective_is_the_one_worked_out_by_hand(kind):
    instance, solution, objective = GOOD[kind]
    assert chainsched.verify(instance, solution).objective == pytest.approx(objective)


@pytest.mark.parametrize(("kind", "row", "change", "message"), FAULTS)
def test_a_fault_is_named_in_the_users_words(kind, row, change, message):
    instance, solution, _ = copy.deepcopy(GOOD[kind])
    solution[row] |= change
    verification = chainsched.verify(instance, solution)
    assert not verification
    assert message in str(verification)


@pytest.mark.parametrize("kind", GOOD)
def test_missing_and_repeated_rows_are_refused(kind):
    instance, solution, _ = GOOD[kind]
    assert "missing" in str(chainsched.verify(instance, solution[1:]))
    assert "missing" in str(chainsched.verify(instance, []))
    assert "scheduled 2 times" in str(chainsched.verify(instance, solution + solution[:1]))


@pytest.mark.parametrize("kind", GOOD)
def test_another_programs_csv_is_verified(kind, tmp_path):
    """Other column order, capitals, a column of its own, semicolons and decimal commas."""
    instance, solution, objective = GOOD[kind]
    columns = sorted(solution[0])
    lines = [
        [*map(str.upper, columns), "Colour"],
        *([*(str(row[c]).replace(".", ",") for c in columns), "red"] for row in solution),
    ]
    (tmp_path / "theirs.csv").write_text("\r\n".join(map(";".join, lines)))
    assert chainsched.verify(instance, tmp_path / "theirs.csv").objective == pytest.approx(
        objective
    )


@given(tiny.shops(), st.data())
def test_any_schedule_is_refused_once_corrupted(shop, data):
    solution = quickly(shop, iterations=1).solution.to_dict()["operations"]
    row = data.draw(st.sampled_from(solution))
    shift = row["start"] + 1
    changes = [
        {"end": row["end"] + 0.05},
        {"start": -1, "end": row["end"] - shift},
        {"machine": 3},
        {"step": 9},
        {"cell": "Z"},
    ]
    for other in solution:
        if other is not row and other["end"] > other["start"]:
            middle = (other["start"] + other["end"]) / 2
            inside = {"start": middle, "end": middle + row["end"] - row["start"]}
            changes.append(
                inside
                if other["job"] == row["job"]
                else inside | {key: other[key] for key in ("cell", "machine")}
            )
    for change in changes:
        assert not chainsched.verify(shop, [r | change if r is row else r for r in solution])


def test_paper_a_table_3_has_makespan_1177():
    assert chainsched.verify(*table_3()).objective == 1177


def test_prove_tells_optimal_from_not():
    instance, solution, _ = GOOD["negotiation"]
    # A first on both sides: 0.5 * 7, and nothing is late.
    assert "the optimum is 3.5" in str(chainsched.verify(instance, solution, prove=True))
    assert chainsched.verify(*GOOD["shop"][:2], prove=True).optimal
