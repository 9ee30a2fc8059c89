"""One schedule worked out by hand, and a change to it that breaks each rule."""

import json

import pytest

import chainsched
from support.cases import CASES

ROWS = {
    ("shaft", 1): ("lathe", 1, 7, 35),
    ("shaft", 2): ("oven", 1, 35, 40),
    ("bush", 1): ("lathe", 2, 38, 41),
    ("pump", 1): ("bench", 1, 42, 46),
}
PIN = {"cell": "lathe", "machine": 1, "start": 7, "end": 35}


def verify(moves=(), steps=(), **keys):
    data = json.loads((CASES / "floor" / "pump.json").read_text()) | keys
    jobs = {job["name"]: job for job in data["jobs"]}
    for (job, step), change in dict(steps).items():
        (jobs[job]["operations"][step - 1] if step else jobs[job]).update(change)
    columns = ("job", "step", "cell", "machine", "start", "end")
    rows = [dict(zip(columns, k + v, strict=True)) for k, v in (ROWS | dict(moves)).items() if v]
    return chainsched.verify(data, rows)


def test_every_term_is_reported_whether_it_counts_or_not():
    found = verify({("pump", 1): ("bench", 1, 47, 51)}, {("bush", 0): {"due": 40, "weight": 5}})
    assert found.objective == 2 * 3 + 5 * 1 + 0.5 * 1
    assert found.details == {
        "makespan": 51,
        "tardiness": 11,
        "max_tardiness": 6,
        "late_jobs": 7,
        "flow_time": 42 + 5 * 41 + 2 * 51,
        "setup_time": 1,
        "jobs": [
            {"job": "shaft", "completion": 42, "due": None, "tardiness": 0},
            {"job": "bush", "completion": 41, "due": 40, "tardiness": 1},
            {"job": "pump", "completion": 51, "due": 48, "tardiness": 3},
        ],
    }


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"moves": {("pump", 1): None}}, 'job "pump" step 1'),
        ({"moves": {("pump", 1): ("oven", 1, 42, 46)}}, 'cannot be done in cell "oven"'),
        ({"moves": {("bush", 1): ("lathe", 3, 38, 41)}}, "has machines 1 to 2"),
        ({"moves": {("pump", 1): ("bench", 1, 42, 45)}}, "lasts 3, but takes 4"),
        ({"steps": {("bush", 0): {"release": 39}}}, "before its release, at 39"),
        ({"steps": {("shaft", 2): {"release": 36}}}, "before its release, at 36"),
        ({"now": 8, "steps": {("shaft", 1): {"setup": 0}}}, "starts before now, at 8"),
        ({"moves": {("shaft", 2): ("oven", 1, 34, 39)}}, '"shaft" step 1 ends at 35'),
        ({"moves": {("pump", 1): ("bench", 1, 41, 45)}}, "ends at 40 and waits until 42"),
        ({"moves": {("bush", 1): ("lathe", 2, 40, 43)}}, 'before job "bush" step 1 ends at 43'),
        ({"moves": {("bush", 1): ("lathe", 2, 37, 41)}}, 'while machine 2 of "lathe" is closed'),
        ({"moves": {("shaft", 1): ("lathe", 1, 7, 27)}}, "open machine for 15, but takes 20"),
        ({"downtime": [{"start": 45, "end": 50}]}, "open machine for 3, but takes 4"),
        (
            {
                "downtime": [{"cell": "bench", "start": 46, "end": 50}],
                "moves": {("pump", 1): ("bench", 1, 42, 48)},
            },
            "has had its time before its end",
        ),
        ({"steps": {("shaft", 1): {"unbroken": True}}}, "is unbroken, but pauses"),
        ({"moves": {("shaft", 1): ("lathe", 1, 6, 34)}}, "set-up of 1 as the machine's first"),
        ({"now": 7}, "set-up of 1 as the machine's first"),
        ({"moves": {("bush", 1): ("lathe", 1, 36, 39)}}, 'set-up of 2 after job "shaft"'),
        ({"changeovers": [{"next": "brass", "time": 17}]}, "is open for only 16"),
        ({"moves": {("bush", 1): ("lathe", 2, 8, 11)}}, '2 of crew "machinists" are needed'),
        (
            {
                "crews": {"machinists": 2},
                "changeovers": [],
                "moves": {("bush", 1): ("lathe", 1, 8, 11)},
            },
            "overlaps",
        ),
        ({"steps": {("shaft", 1): {"fixed": PIN | {"start": 8}}}}, "is fixed from 8 to 35"),
        ({"steps": {("shaft", 1): {"fixed": PIN | {"machine": 2}}}}, "on machine 2"),
        (
            {
                "changeovers": [{"previous": "brass", "next": "steel", "time": 3}],
                "steps": {("shaft", 1): {"fixed": PIN | {"start": 10}}},
                "moves": {("shaft", 1): ("lathe", 1, 10, 35), ("bush", 1): ("lathe", 1, 6, 9)},
            },
            'set-up of 3 after job "bush"',
        ),
    ],
)
def test_a_violation_of_each_rule_is_named(change, words):
    (violation,) = verify(**change).violations
    assert words in violation


def test_a_fixed_operation_is_a_fact():
    """It begins while the machine is closed, before now, and takes too little time."""
    pin = {("shaft", 1): {"fixed": PIN | {"start": -2, "end": 3}}}
    assert verify({("shaft", 1): ("lathe", 1, -2, 3)}, pin, now=5).objective == 0


def test_a_changeover_for_the_cell_comes_before_one_for_all():
    rows = [{"previous": "steel", "next": "brass", "time": 9}]
    after_shaft = {("bush", 1): ("lathe", 1, 37, 40)}
    assert not verify(after_shaft, changeovers=rows).feasible
    rows.append(rows[0] | {"cell": "lathe", "time": 2})
    assert verify(after_shaft, changeovers=rows).details["setup_time"] == 3
