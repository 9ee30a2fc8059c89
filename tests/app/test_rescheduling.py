import csv
import datetime as dt
import json

import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import chainsched
from chainsched import InputError
from support.cases import case, quickly, shop
from support.floors import floors


def row(job, step, cell, start, end):
    return {"job": job, "step": step, "cell": cell, "machine": 1, "start": start, "end": end}


# J1 saws 0-4 and mills 4-7; J2 saws 4-6 and mills 7-10.
ROUTES = [{"saw": 4}, {"mill": 3}], [{"saw": 2}, {"mill": 3}]
PLAN = [
    row("J1", 1, "saw", 0, 4),
    row("J1", 2, "mill", 4, 7),
    row("J2", 1, "saw", 4, 6),
    row("J2", 2, "mill", 7, 10),
]


def again(instance, previous, now, **options):
    settings = {"method": "search", "iterations": 2, "workers": 1}
    return chainsched.reschedule(instance, previous, now, **settings | options)


def plant(**more):
    return shop({"saw": 1, "mill": 1}, *ROUTES, **more)


def pins(result):
    return {
        f"{job.name}.{place}": (step.fixed.start, step.fixed.end)
        for job in result.instance.jobs
        for place, step in enumerate(job.operations, 1)
        if step.fixed
    }


def down(start, end):
    return {"downtime": [{"cell": "saw", "start": start, "end": end}]}


def ends(*reports):
    return {"progress": [{"job": job, "step": step, "end": end} for job, step, end in reports]}


@pytest.mark.parametrize(
    ("today", "now", "options", "fixed", "makespan"),
    [
        ({}, 4, {}, {"J1.1": (0, 4)}, 10),
        ({}, 1, {"freeze": 4}, {"J1.1": (0, 4), "J1.2": (4, 7), "J2.1": (4, 6)}, 10),
        # The saw stops for 3, so all that follows J1's cut is freed.
        (down(2, 5), 2, {"freeze": 9}, {"J1.1": (0, 7)}, 13),
        # J2's cut has not begun and no longer fits, and takes its successor with it.
        (down(5, 8), 3, {"freeze": 9}, {"J1.1": (0, 4), "J1.2": (4, 7)}, 12),
        # It cannot have begun on a machine that was down.
        (down(4, 8), 5, {}, {"J1.1": (0, 4), "J1.2": (4, 7)}, 13),
        ({}, 5, ends(("J1", 1, 6)), {"J1.1": (0, 6)}, 12),
        ({}, 3, ends(("J1", 1, 2)), {"J1.1": (0, 2)}, 9),
        ({}, 6, ends(("J1", 1, 5), ("J2", 1, 7)), {"J1.1": (0, 5), "J2.1": (5, 7)}, 12),
        # J2's cut was planned for 4, and was done by then.
        ({}, 4, ends(("J1", 1, 2), ("J2", 1, 4)), {"J1.1": (0, 2), "J2.1": (2, 4)}, 10),
        ({}, 20, {}, {"J1.1": (0, 4), "J1.2": (4, 7), "J2.1": (4, 6), "J2.2": (7, 10)}, 10),
    ],
)
def test_what_is_fixed(today, now, options, fixed, makespan):
    result = again(plant(**today), PLAN, now, **options)
    assert (pins(result), result.objective) == (fixed, makespan)


def test_an_operation_whose_set_up_has_begun_is_fixed():
    data = plant().to_dict()
    data["jobs"][0]["operations"][1]["setup"] = 2
    assert "J1.2" not in pins(again(data, PLAN, 2))
    assert pins(again(data, PLAN, 3))["J1.2"] == (4, 7)


def test_old_downtime_is_not_counted_twice():
    first = again(plant(**down(2, 5)), PLAN, 2, **ends(("J1", 1, 6)))
    for today in (plant(**down(2, 5)), first.instance):
        assert pins(again(today, first, 3)) == {"J1.1": (0, 6)}
    assert pins(again(plant(**down(2, 5.5)), first, 3)) == {"J1.1": (0, 6.5)}


def test_new_and_cancelled_jobs_and_steps_that_left_the_data(table):
    """The finished cut is gone from today's table, so steps go by their codes."""
    header = "job,op,cell,time / "
    before = table(header + "A,10,saw,4 / A,20,mill,3 / B,10,saw,2")
    previous = chainsched.solve(
        before,
        lambda *_: [row("A", 1, "saw", 0, 4), row("A", 2, "mill", 4, 7), row("B", 1, "saw", 4, 6)],
    )
    result = again(table(header + "A,20,mill,3 / C,10,mill,1"), previous, 5)
    assert (pins(result), result.objective) == ({"A.1": (4, 7)}, 8)
    assert [result.details[key] for key in ("new_jobs", "dropped_jobs", "moved")] == [
        ["C"],
        ["B"],
        [],
    ]


def test_only_what_gains_is_moved():
    """J1 can end earlier. J2 could too, but nothing depends on it."""
    today = shop({"saw": 1, "mill": 1}, [{"saw": 5}], [{"mill": 1}])
    result = again(today, [row("J1", 1, "saw", 4, 9), row("J2", 1, "mill", 3, 4)], 1)
    assert [(r["job"], r["previous_start"], r["start"]) for r in result.details["moved"]] == [
        ("J1", 4, 1)
    ]


def test_a_schedule_on_another_clock_is_placed_by_its_dates():
    clock = {"start": "2027-03-01", "unit": "hour"}
    previous = chainsched.solve(plant(clock=clock), lambda *_: PLAN)
    today = plant(clock=clock | {"start": "2027-03-01T02:00"})
    result = again(today, previous, "1 March 2027 03:00", freeze="30 min")
    assert (pins(result), result.details["moved"]) == ({"J1.1": (-2, 2)}, [])


@pytest.mark.parametrize(
    ("now", "options", "message"),
    [
        ("2027-03-01", {}, "--now: this is a date, but the shop has no clock"),
        (-1, {}, "--now: must not be negative"),
        (1, {"freeze": "2 h"}, "--freeze: the shop's times have no unit"),
        (1, ends(("J7", 1, 2)), r'progress\[0\]: unknown job "J7"'),
        (1, ends(("J1", 3, 2)), 'unknown step "3"'),
        (3, ends(("J2", 2, 3)), "has not begun; give its end too"),
        (3, ends(("J2", 1, 3)), 'would overlap job "J1" step 1'),
    ],
)
def test_what_cannot_be_true_is_refused(now, options, message):
    with pytest.raises(InputError, match=message):
        again(plant(), PLAN, now, **options)


def test_only_a_shops_own_schedule_will_do():
    with pytest.raises(InputError, match="none of today's jobs"):
        again(plant(), [row("X", 1, "saw", 0, 1)], 1)
    with pytest.raises(InputError, match="only a shop with fixed routing"):
        again(case("shop-open-small"), PLAN, 1)


def places(result):
    return {(r.job, r.step): (r.cell, r.machine, r.start) for r in result.solution.operations}


def planned(data):
    assume(data.get("routing") != "open")
    previous = quickly(data, iterations=1)
    assume(previous.solution is not None)
    return previous


@given(floors(), st.integers(0, 8), st.integers(0, 3))
def test_with_nothing_changed_it_is_no_worse_and_nothing_moves_without_gain(data, later, span):
    previous = planned(data)
    result = again(data, previous, data.get("now", 0) + later, freeze=span)
    kept = chainsched.verify(result.instance, previous.solution)
    assert result.objective <= kept.objective <= previous.objective
    assert result.objective < kept.objective or places(result) == places(previous)


@given(floors(), st.integers(0, 8), st.integers(0, 3), st.integers(1, 6), st.booleans())
def test_after_a_breakdown_started_work_stays_and_the_rest_is_sound(
    data, later, span, length, overrun
):
    previous, now = planned(data), data.get("now", 0) + later
    running = [r for r in previous.solution.operations if r.start < now < r.end][:overrun]
    today = data | {
        "downtime": [*data.get("downtime", ()), {"cell": "A", "start": now, "end": now + length}]
    }
    result = again(
        today, previous, now, freeze=span, **ends(*((r.job, r.step, r.end + 2) for r in running))
    )
    assert all(
        places(result)[key] == place for key, place in places(previous).items() if place[2] < now
    )
    # What is fixed only by the freeze must hold as if it were free, but for set-ups under way.
    thawed = result.instance.to_dict()
    for job, own in zip(thawed["jobs"], data["jobs"], strict=True):
        for step, original in zip(job["operations"], own["operations"], strict=True):
            if step.get("fixed", {"start": 0})["start"] >= now and "fixed" not in original:
                step.pop("fixed", None)
    if not any("fixed" in step for job in data["jobs"] for step in job["operations"]):
        assert all(
            "needs a set-up" in text for text in chainsched.verify(thawed, result).violations
        )


def test_a_planners_week(cli, tmp_path):
    quick = ("--iterations", 4, "--workers", 1)
    assert cli("convert", "example:machine-shop", "week.xlsx")[0] == 0
    assert cli("solve", "week.xlsx", *quick, "-o", "monday.xlsx", "-o", "monday.json")[0] == 0
    monday = json.loads((tmp_path / "monday.json").read_text())
    now, hours = dt.datetime(2027, 3, 2, 10, 10), 34 + 1 / 6
    broken, late, *_ = (
        r for r in monday["solution"]["operations"] if r["start"] < hours < r["end"]
    )

    book = openpyxl.load_workbook(tmp_path / "week.xlsx")
    book["downtime"].append([broken["cell"], broken["machine"], now, now + dt.timedelta(hours=3)])
    book["jobs"].append(["RUSH-007", now, dt.date(2027, 3, 3), 10])
    book["operations"].append(["RUSH-007", "OP10", "Saw", "45 min"])
    book["operations"].append(["RUSH-007", "OP20", "lathe", "2:30"])
    book.save(tmp_path / "tuesday.xlsx")
    with (tmp_path / "progress.csv").open("w", newline="") as stream:
        end = dt.datetime.fromisoformat(late["end_date"]) + dt.timedelta(hours=2)
        csv.writer(stream).writerows([("Job", "Step", "End"), (late["job"], late["step"], end)])

    inputs = (
        "tuesday.xlsx",
        "monday.xlsx",
        "--now",
        "2.3.2027 10:10",
        "--progress",
        "progress.csv",
    )
    outputs = ("-o", "new.json", "-o", "new.html", "--save-instance", "fixed.xlsx")
    status, out, _ = cli("reschedule", *inputs, *quick, *outputs)
    assert (status, "New: RUSH-007" in out) == (0, True)
    assert cli("verify", "fixed.xlsx", "new.json")[0] == 0

    new = json.loads((tmp_path / "new.json").read_text())
    rows = {(r["job"], r["step"]): r for r in new["solution"]["operations"]}
    moved = {(r["job"], r["step"]) for r in new["details"]["moved"]}
    for old in monday["solution"]["operations"]:
        own = rows[old["job"], old["step"]]
        same = all(own[key] == old[key] for key in ("cell", "machine", "start"))
        assert same != ((old["job"], old["step"]) in moved)
        assert same if old["start"] < hours else own["start"] >= hours
    assert rows[broken["job"], broken["step"]]["end"] >= broken["end"] + 3
    assert rows[late["job"], late["step"]]["end"] == late["end"] + 2
    assert (rows["RUSH-007", 2]["code"], rows["RUSH-007", 2]["work"]) == ("OP20", 2.5)
    assert rows["RUSH-007", 2]["end_date"] < "2027-03-04"


def test_late_material_frees_a_frozen_operation():
    """J1 can be milled from 9. J2 is sawn by 6, so it goes first, from 6 to 9."""
    today = plant().to_dict()
    today["jobs"][0]["operations"][1]["release"] = 9
    result = again(today, PLAN, 1, freeze=4)
    assert (pins(result), result.objective) == ({"J1.1": (0, 4), "J2.1": (4, 6)}, 12)
