"""Modes, deadlines, links and the other further rules, in tables."""

import datetime as dt
import random
from fractions import Fraction

import pytest

import chainsched
from chainsched import InputError
from support.cases import case
from support.rules import RULE_OPTIMA, in_unit, ruled
from support.tables import workbook

CLOCK = " / [clock] / start,unit / 2027-03-01,hour"
CREWS = " / [crews] / crew,size / Ana,1 / Ben,1"
TWO_JOBS = "job,step,cell,time (h) / A,10,lathe,2 / A,20,oven,1 / B,10,oven,3"


def steps(shop):
    return [step for job in shop.to_dict()["jobs"] for step in job["operations"]]


def assert_reads_back(shop, file):
    chainsched.write(shop, file)
    assert chainsched.read(file).to_dict() | {"name": None} == shop.to_dict() | {"name": None}


@pytest.mark.parametrize("seed", range(36))
def test_any_mix_of_rules_reads_back_the_same_and_with_no_notice(seed, tmp_path, caplog):
    rng = random.Random(seed)
    data = in_unit(ruled(seed), rng.choice((1, 1, Fraction(1, 8), Fraction(11, 10))))
    if seed % 2:
        data["clock"] = {"start": "2027-03-03T18:00", "unit": rng.choice(("hour", "day"))}
    assert_reads_back(chainsched.Shop.parse(data), tmp_path / f"s.{'csv' if seed % 3 else 'xlsx'}")
    assert not [text for text in caplog.messages if "not used" in text or "--columns" in text]


@pytest.mark.parametrize("name", RULE_OPTIMA)
def test_each_case_reads_back_the_same(name, tmp_path):
    assert_reads_back(case(f"rules/{name}"), tmp_path / "shop.csv")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["none", "all", "2", "=1+1", "a, b", "Total cost", "x", "mode"])
def test_awkward_names_read_back_the_same(name, suffix, tmp_path):
    modes = [
        {"cell": name, "time": 1, "needs": {}},
        {"time": 2, "needs": {name: 1}, "uses": {name: 1e-5}},
    ]
    first = {"modes": modes, "needs": {name: 1}, "fixed": {"mode": 2, "start": 0, "end": 1}}
    shop = {
        **{key: {name: 2} for key in ("cells", "crews", "budgets")},
        "crew_shifts": {name: {"period": 8, "open": [[0, 5]]}},
        "downtime": [{"crew": name, "start": 1, "end": 2}],
        "links": [{"first": [name, 1], "second": [name, 2]}],
        "jobs": [{"name": name, "operations": [first, {"modes": modes, "pin": {"machine": 2}}]}],
    }
    assert_reads_back(chainsched.Shop.parse(shop), tmp_path / f"shop.{suffix}")


def test_suppliers_keep_their_one_job_order(tmp_path):
    job = {"name": "A", "operations": [{"times": {"saw": 1}}]}
    data = {"suppliers": {"east": {"saw": 1}}, "jobs": [job], "permutation": True}
    assert_reads_back(chainsched.Suppliers.parse(data), tmp_path / "suppliers.xlsx")


def test_the_contracts_example_typed_by_hand(tmp_path):
    header = ("Job", "Step", "Mode", "Machine", "Hours", "Worker", "Set-up", "Outside hours")
    file = workbook(
        tmp_path / "shaft.xlsx",
        Routing=[
            (*header, "Cost (€)", "Max. wait", "Blocking", "Step release"),
            ("shaft", 1, "early", "lathe", 4, "early shift", None, None, None, "120 min"),
            ("Shaft", 1, "late", "lathe", 6, "late shift", 1),
            ("shaft", 1, "bought", None, 10, None, None, 10, 5),
            (None, 2, None, "bath", 1),
            ("bush", 1, None, "lathe", 3, None, None, None, None, None, "yes"),
            (None, 2, None, "bath", 1, None, None, None, None, None, None, 8),
        ],
        Orders=[
            ("Job", "Due date", "Deadline"),
            ("shaft", dt.datetime(2027, 3, 2, 6), dt.date(2027, 3, 2)),
        ],
        Machines=[("Machine", "Count"), ("lathe", 2)],
        Crews=[("Crew", "People"), ("early shift", 1), ("late shift", 1)],
        Crew_shifts=[
            ("Crew", "Days", "From", "To"),
            ("early shift", "daily", "6:00", "14:00"),
            ("late shift", "daily", "14:00", "22:00"),
        ],
        Budgets=[("Budget", "Amount"), ("outside hours", 12)],
        Links=[
            ("From job", "From step", "To job", "To step", "Type", "Min", "Max"),
            ("shaft", 2, "bush", 2, "SS", 1, 5),
        ],
        Clock=[("start", dt.date(2027, 3, 1)), ("unit", "hours")],
    )
    data = chainsched.read(file).to_dict()
    assert steps(chainsched.read(file)) == [
        {
            "modes": [
                {"cell": "lathe", "time": 4, "needs": {"early shift": 1}, "uses": {}, "cost": 0},
                {"cell": "lathe", "time": 6, "needs": {"late shift": 1}, "uses": {}, "cost": 0}
                | {"setup": 1},
                {"time": 10, "uses": {"outside hours": 10}, "cost": 5},
            ],
            "max_wait": 2,
        },
        {"times": {"bath": 1}},
        {"times": {"lathe": 3}, "blocking": True},
        {"times": {"bath": 1}, "release": 8},
    ]
    assert (data["jobs"][0]["due"], data["jobs"][0]["deadline"]) == (30, 48)
    assert data["budgets"] == {"outside hours": 12}
    assert data["crew_shifts"] == {
        "early shift": {"period": 24, "open": [[6, 14]]},
        "late shift": {"period": 24, "open": [[14, 22]]},
    }
    assert data["links"] == [
        {"first": ["shaft", 2], "second": ["bush", 2], "kind": "start-start", "min": 1, "max": 5}
    ]


@pytest.mark.parametrize(
    ("header", "cells", "due", "deadline"),
    [
        ("deadline", "9", 9, None),
        ("Deadline (h)", "9", 9, None),
        ("due,deadline", "5,9", 5, 9),
        ("Deadline,Delivery date", "9,5", 5, 9),
        ("hard deadline", "9", None, 9),
        ("Deadline (hard)", "9", None, 9),
        ("deadline,hard deadline", "5,2027-03-02", 5, 48),
    ],
)
def test_a_deadline_alone_is_still_the_due_date(table, header, cells, due, deadline):
    for text in (
        f"job,cell,time (h),{header} / A,saw,2,{cells}",
        f"job,saw,drill,{header} / A,2,1,{cells}",
        f"job,cell,time (h) / A,saw,2 / [jobs] / job,{header} / A,{cells}",
    ):
        (job,) = table(text + CLOCK * ("(h) /" in text or "2027" in text)).jobs
        assert (job.due, job.deadline) == (due, deadline)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("cost", "5", "7"),
        ("mode,cost", "1,5", "2,7"),
        ("Mode,Worker", "auto,Ana", "manual,Ben"),
        ("uses,pin", "oil,1234", "air,99"),
        ("blocking", "2.5", "1"),
    ],
)
def test_columns_of_prices_and_notes_change_nothing(table, header, first, second, caplog):
    shop = table(f"job,step,cell,time,{header} / A,1,saw,2,{first} / A,1,mill,3,{second}")
    assert steps(shop) == [{"times": {"saw": 2, "mill": 3}}]
    assert all(f'"{name}" is not used' in caplog.text for name in header.split(","))


@pytest.mark.parametrize(
    ("more", "options"),
    [
        (" / [objective] / makespan,1 / cost,2", {}),
        ("", {"values": {"objective": {"cost": 1}}}),
        ("", {"columns": {"Mode": "mode"}}),
    ],
)
def test_costs_make_modes_where_that_is_asked_for(table, more, options):
    rows = "A,1,2,mill,3,7,4 / A,1,1,saw,2,5,4"
    shop = table(f"job,step,Mode,cell,time,cost per piece,qty / {rows}{more}", **options)
    assert [(m.cell, m.cost) for m in shop.jobs[0].operations[0].modes] == [
        ("saw", 20),
        ("mill", 28),
    ]


def test_a_set_up_or_a_worker_may_differ_by_machine(table):
    rows = "A,1,saw,2,8, / A,1,mill,3,6, / A,2,saw,1,,Ana / A,2,mill,1,,Ben"
    first, second = table(f"job,step,cell,time,setup,crew / {rows}{CREWS}").jobs[0].operations
    assert [(mode.cell, mode.setup) for mode in first.modes] == [("saw", 8), ("mill", 6)]
    assert [mode.needs for mode in second.modes] == [{"Ana": 1}, {"Ben": 1}]


def test_stages_called_blocking_or_pin_stay_machines(table):
    shop = table("job,Blocking,Pin,Mode / A,1,2,3 / B,1,4,1")
    assert (list(shop.cells), shop.floor_keys()) == (["Blocking", "Pin", "Mode"], [])
    shop = table("job,step,Blocking,Pin,Saw / A,1,1,, / A,2,,1,2")
    assert steps(shop) == [{"times": {"Blocking": 1}}, {"times": {"Pin": 1, "Saw": 2}}]


def test_a_project_needs_neither_steps_nor_cells(table):
    rows = "dig,1,4,1,,2.5, / dig,2,2,1,1,, / pour,1,3,,1,1,dig"
    budgets = " / [budgets] / budget,limit / fuel,3"
    shop = table(f"Activity,Mode,Duration,Ana,Ben,fuel,Predecessors / {rows}{CREWS}{budgets}")
    assert (shop.cells, shop.jobs[1].after) == ({}, ("dig",))
    assert [[(m.time, m.needs, m.uses) for m in job.operations[0].modes] for job in shop.jobs] == [
        [(4, {"Ana": 1}, {"fuel": 2.5}), (2, {"Ana": 1, "Ben": 1}, {})],
        [(3, {"Ben": 1}, {"fuel": 1})],
    ]


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("pinned start", "2027-03-02 06:00", {"pin": {"start": 30}}),
        ("pin machine", "lathe #1", {"pin": {"cell": "lathe", "machine": 1}}),
        ("pin machine", "Lathe", {"pin": {"cell": "lathe"}}),
        ("pin cell,pin machine", ",1.0", {"pin": {"machine": 1}}),
        ("wait (max)", "3", {"max_wait": 3}),
        ("operation deadline", "2027-03-02", {"deadline": 48}),
        ("longest wait (min),blocking", "90,no", {"max_wait": 1.5, "blocking": False}),
    ],
)
def test_an_operations_rules_as_people_type_them(table, header, cells, keys):
    shop = table(f"job,cell,time (h),{header} / A,lathe,2,{cells}{CLOCK}")
    assert steps(shop) == [{"times": {"lathe": 2}} | keys]


def test_a_crew_may_stand_in_the_shifts_and_the_downtime(table):
    shifts = "cell,crew,days,start,end / ,Ana,daily,6,14 / oven,,daily,0,12 / Ben,,daily,1,2"
    downtime = "cell,crew,start,end / ,Ana; Ben,1,2 / oven,Ben,3,4 / ,,5,6"
    data = table(f"{TWO_JOBS}{CREWS} / [shifts] / {shifts} / [downtime] / {downtime}").to_dict()
    assert (list(data["shifts"]), list(data["crew_shifts"])) == (["oven"], ["Ana", "Ben"])
    assert [(row.get("cell"), row.get("crew"), row["start"]) for row in data["downtime"]] == [
        (None, "Ana", 1),
        (None, "Ben", 1),
        ("oven", None, 3),
        (None, None, 5),
    ]


def test_the_settings_hold_the_shops_switches(table):
    shop = table(f"{TWO_JOBS} / [settings] / setting,value / No-wait,yes / blocking,FALSE")
    assert (shop.no_wait, shop.blocking) == (True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,step,cell,time / A,1,saw,2 / A,1,saw,3", 'number them in a column "mode"'),
        ("job,step,cell,time / A,1,saw,2 / A,2,,3", 'fill a column "mode"'),
        ("job,step,mode,cell,time / A,1,1,,2 / A,1,1,saw,3", 'has mode "1" twice'),
        ("job,mode,cell,time,setup / A,1,,2,1", "a set-up needs a machine"),
        ("job,cell,time,uses / A,saw,2,gas: 1 / [budgets] / budget,limit / oil,1", "budget"),
        ("job,cell,time,due,deadline / A,saw,2,1,5 / A,mill,2,1,7", '"step deadline"'),
        ("job,cell,time,pin cell / A,saw,2,sow", 'unknown cell "sow"'),
        (f"{TWO_JOBS} / [links] / first job,second job / A,B", 'give the "first step"'),
        (f"{TWO_JOBS} / [links] / first job,second job / B,C", 'unknown job "C"'),
        (f"{TWO_JOBS} / [links] / first job,second job,kind / B,B,soon", 'unknown kind "soon"'),
        (f"{TWO_JOBS}{CREWS} / [downtime] / crew,start,end / Ana,1,2 / Benn,1,2", 'mean "Ben"'),
        (f"{TWO_JOBS} / [settings] / setting,value / blocking,often", "expected yes or no"),
    ],
)
def test_a_doubtful_row_is_named(table, text, message):
    with pytest.raises(InputError, match=f"line \\d+.*{message}"):
        table(text)


def test_an_order_book_says_which_rules_it_cannot_take(tmp_path):
    file = workbook(
        tmp_path / "book.xlsx",
        orders=[("product", "quantity", "due", "hard deadline", "saw"), ("P", 1, 5, 6, 2)],
        centres=[("centre", "machines", "hours"), ("saw", 1, 200)],
        crew_shifts=[("crew", "days", "start", "end"), ("Ana", "Mon", "6:00", "7:00")],
        downtime=[("crew", "start", "end"), ("Ana", 1, 2)],
    )
    plan = chainsched.plan(file, start="2027-03-01", time_limit=0.01, pieces=0, selection="ranks")
    said = " ".join(plan.reading)
    assert "not used: hard deadline" in said
    assert '"crew shifts" is not used, since there are no crews' in said
    assert 'There is no crew "Ana"' in said


OUTSIDE = {"modes": [{"cell": "saw", "time": 2}, {"cell": "saw", "time": 3}, {"time": 4}]}
BOUGHT_IN = {
    "problem": "shop",
    "cells": {"saw": 1},
    "jobs": [{"name": "Total refit", "operations": [OUTSIDE, OUTSIDE, {"times": {"saw": 1}}]}],
}
ROWS = [
    {"job": "Total refit", "step": step, "cell": cell, "machine": cell and 1}
    | {"start": start, "end": end, "mode": mode}
    for step, cell, start, end, mode in (
        (1, "saw", 0, 3, 2),
        (2, None, 3, 7, None),
        (3, "saw", 7, 8, 5),
    )
]


def test_a_schedule_with_modes_comes_back_from_every_format(tmp_path):
    result = chainsched.solve(BOUGHT_IN, lambda *_, **__: ROWS)
    assert [row.mode for row in result.solution.operations] == [2, 3, None]
    for suffix in ("json", "csv", "xlsx"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
        assert chainsched.verify(BOUGHT_IN, tmp_path / f"result.{suffix}").objective == 8
    pytest.importorskip("pandas")
    assert chainsched.verify(BOUGHT_IN, result.to_frame()).objective == 8
    result.to_frame().to_csv(tmp_path / "frame.csv")
    assert chainsched.verify(BOUGHT_IN, tmp_path / "frame.csv").objective == 8


def test_a_schedule_needs_only_the_columns_that_its_shop_does(table, tmp_path):
    file = tmp_path / "schedule.csv"
    file.write_text("job,step,mode,start,end\ndig,1,2,0,2\n")
    assert chainsched.verify(table("job,mode,time / dig,1,4 / dig,2,2"), file).objective == 2

    plain = table("job,cell,time / dig,saw,2")
    with pytest.raises(InputError, match="line 2: the row names no cell"):
        chainsched.verify(plain, file)
    file.write_text("job,step,cell,mode,start,end\ndig,1,saw,manual,0,2\n")
    chainsched.write(chainsched.solve(plain, lambda *_, **__: file), file)
    assert file.read_text().startswith("job,step,cell,machine,start,end\n")
