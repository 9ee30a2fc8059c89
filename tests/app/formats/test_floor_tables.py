"""Dates, shifts and the rest of the shop floor, in tables."""

import datetime as dt

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsched
from chainsched import InputError
from support.cases import CASES, case
from support.floors import floors
from support.tables import workbook

# 1 March 2027 is a Monday.
PLANT = "job,cell,time (h) / A,lathe,2 / A,oven,1 / [clock] / start,unit / 2027-03-01,hour / "
WEEKDAYS = [[6, 22], [30, 46], [54, 70], [78, 94], [102, 118]]


@pytest.mark.parametrize(
    ("sheet", "spans"),
    [
        ("cell,days,start,end / lathe,Mon-Fri,06:00,22:00", WEEKDAYS),
        ("lathe,Mon-Fri,06:00,22:00", WEEKDAYS),
        ("Machine,Days,From,To / Lathe,Monday to Friday,6am,10 PM", WEEKDAYS),
        ("Arbeitsplatz,Tage,von,bis / lathe,Mo–Fr,6.00 Uhr,22 Uhr", WEEKDAYS),
        ("设备,星期,开始,结束 / lathe,周一至周五,6点,22:00", WEEKDAYS),
        ("cell,days,hours / lathe,weekdays,0600-2200", WEEKDAYS),
        ("cell,Mon,Tue,Wed,Thu,Fri,Sat / lathe,6-22,6-22,6-22,6-22,6-22,off", WEEKDAYS),
        ('cell,days,start,end / lathe,"Tue, Sun",22:00,06:00', [[46, 54], [166, 174]]),
        ("cell,days,start,end / lathe,Sun-Mon,0:00,24:00", [[0, 24], [144, 168]]),
        ("cell,days,start,end,break / lathe,Mon,8,17,12:00-12:30", [[8, 12], [12.5, 17]]),
    ],
)
def test_shifts_as_people_type_them(table, sheet, spans):
    shifts = table(f"{PLANT}[shifts] / {sheet}").to_dict()["shifts"]
    assert shifts == {"lathe": {"period": 168, "open": spans}}


def test_shifts_count_from_the_clocks_start(table):
    """From Wednesday noon, Monday 06:00 is 114 hours ahead."""
    text = f"{PLANT}[shifts] / cell,days,start,end / lathe,Mon,6:00,14:00 / all,daily,8:00,16:00"
    assert table(text, values={"clock.start": "2027-03-03 12:00"}).to_dict()["shifts"] == {
        "lathe": {"period": 168, "open": [[114, 122]]},
        "oven": {"period": 24, "open": [[20, 28]]},
    }


@pytest.mark.parametrize(
    ("sheet", "row"),
    [
        ("[holidays] / date,name / 2027-03-03,Founders' day", (48, 72, None, None)),
        ("[Feiertage] / 03.03.2027", (48, 72, None, None)),
        ("[holidays] / Holiday,From,To / Fair,3 Mar 2027,4 March 2027", (48, 96, None, None)),
        ("[holidays] / date / 2027-03-03 to 2027-03-04", (48, 96, None, None)),
        ("[downtime] / cell,start,end / oven,2027-03-03,", (48, 72, "oven", None)),
        (
            "[downtime] / cell,machine,start,end / oven,1,2027-03-02 08:00,14:00",
            (32, 38, "oven", 1),
        ),
        (
            "[Maintenance] / Machine,Date,From,To / oven #1,2027-03-02,22:00,2:00",
            (46, 50, "oven", 1),
        ),
        ("[downtime] / cell,start,duration / all,2027-03-02 8:00,90 min", (32, 33.5, None, None)),
        ("[downtime] / cell,start,end / oven,5,7.5", (5, 7.5, "oven", None)),
    ],
)
def test_holidays_and_downtime_as_people_type_them(table, sheet, row):
    assert [
        (own.start, own.end, own.cell, own.machine) for own in table(PLANT + sheet).downtime
    ] == [row]


@pytest.mark.parametrize(
    ("due", "hours"),
    [
        *(
            (text, 72)
            for text in ("2027-03-03", "3. März 2027", "Wed 3 Mar 2027", "20270303", "46449")
        ),
        *((text, 62.5) for text in ("2027-03-03 14:30", "3.3.2027 2:30 pm", "2027年3月3日 14:30")),
        *((text, 168) for text in ("KW 9", "2027-W09", "7 days")),
        ("2027-02-27", -24),
        ("30", 30),
    ],
)
def test_due_dates_as_people_type_them(table, due, hours):
    assert table(f"{PLANT}[jobs] / job,due / A,{due}").jobs[0].due == hours


def test_with_no_clock_the_start_and_the_unit_are_announced(table, caplog):
    today = dt.date.today()
    shop = table(f"job,cell,time,due / A,saw,2,{today + dt.timedelta(2)}")
    assert (shop.clock.start, shop.jobs[0].due) == (f"{today}T00:00", 72)
    assert "read as hours" in caplog.text
    assert "which is today" in caplog.text


def test_one_date_settles_the_order_of_day_and_month_for_the_whole_file(table):
    text = f"{PLANT}[jobs] / job,due / A,03/04/2027"
    assert table(text + " / [holidays] / date / 25/03/2027").jobs[0].due == 34 * 24
    assert table(text, dates="mdy").jobs[0].due == 4 * 24
    with pytest.raises(InputError, match="choose --dates"):
        table(text)


def test_the_contracts_example_typed_by_hand(tmp_path):
    file = workbook(
        tmp_path / "pump.xlsx",
        Routing=[
            ("Job", "Machine", "Hours", "Setup", "Family", "Crew", "Unbroken", "Wait", "After"),
            ("shaft", "lathe", 20, "60 min", "steel", "machinists"),
            (None, "oven", 5, None, None, None, "yes", dt.time(2)),
            ("bush", "lathe", 3, None, "brass", "1 machinists"),
            ("pump", "bench", 4, None, None, None, None, None, "shaft, bush"),
        ],
        Orders=[("Job", "Due date", "Weight"), ("pump", dt.date(2027, 3, 2), 2)],
        Machines=[("Machine", "Count"), ("lathe", 2)],
        Crews=[("Crew", "People"), ("machinists", 1)],
        Shifts=[("Cell", "Days", "From", "To"), ("lathe", "Mon-Fri", dt.time(6), dt.time(22))],
        Downtime=[
            ("Cell", "Machine", "From", "To"),
            ("lathe", 2, dt.datetime(2027, 3, 2, 6), dt.datetime(2027, 3, 2, 14)),
        ],
        Changeovers=[("cell", "from/to", "steel", "brass"), ("lathe", "steel", "-", 2)],
        Objective=[("tardiness", 1), ("Set-up time", 0.5)],
        Clock=[("start", dt.date(2027, 3, 1)), ("unit", "hours")],
    )
    assert chainsched.read(file).fingerprint() == case("floor/pump").fingerprint()


def test_a_column_that_the_problem_cannot_use_keeps_its_notice(table, caplog):
    text = "job,step,cell,time,setup,due,weight (kg) / A,1,saw,2,1,soon,40"
    assert table(text, values={"routing": "open"}).floor_keys() == []
    assert all(f'"{name}" is not used' in caplog.text for name in ("setup", "due", "weight (kg)"))


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("[shifts] / cell,days,start,end / lath,Mon,6,14", 'did you mean "lathe"'),
        ("[shifts] / cell,days,start,end / lathe,Mon-Fry,6,14", "expected days such as Mon-Fri"),
        ("[shifts] / cell,days,start,end / lathe,Mon,6.30,14", "expected a time of day"),
        ("[downtime] / cell,start,end / oven,2027-03-02 08:00,", "give the end too"),
        ("[holidays] / date / 2027-03-02 / Easter", 'expected a date such as.*"Easter"'),
        ("[fixed] / job,step,start,end / A,3,0,1", 'unknown step "3"'),
    ],
)
def test_a_doubtful_row_is_named(table, sheet, message):
    with pytest.raises(InputError, match=f"line \\d+.*{message}"):
        table(PLANT + sheet)


def test_a_sheet_that_cannot_be_used_says_what_it_lacks(table, caplog):
    assert not table(f"{PLANT}[shifts] / who,when / Ann,early").shifts
    assert 'The sheet "shifts" is not used: it needs cell, days' in caplog.text


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "source",
    ["example:machine-shop", *(str(path) for path in sorted((CASES / "floor").glob("*.json")))],
    ids=lambda source: source[-18:],
)
def test_a_floor_reads_back_the_same_and_with_no_notice(source, suffix, tmp_path, caplog):
    chainsched.write(shop := chainsched.read(source), tmp_path / f"shop.{suffix}")
    assert chainsched.read(tmp_path / f"shop.{suffix}").fingerprint() == shop.fingerprint()
    assert not caplog.text


NAMES = st.sampled_from(
    ["=1+1", "a", "A", "all", "x", "-", "Total", "07", "a, b", "saw 2", "OP1", "2"]
)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@given(floors(), st.sampled_from([None, "minute", "hour", "day"]), st.data())
def test_any_floor_with_any_labels_reads_back_the_same(suffix, tmp_path, shop, unit, data):
    unit = None if shop.get("routing") == "open" else unit
    shop = (
        shop
        | {"name": "any"}
        | ({"clock": {"start": "2027-03-03T18:00", "unit": unit}} if unit else {})
    )
    for job in shop["jobs"]:
        job |= data.draw(
            st.fixed_dictionaries({}, optional={"order": NAMES, "quantity": st.just(3)})
        )
        for step in job["operations"]:
            step |= data.draw(st.fixed_dictionaries({}, optional={"code": NAMES}))
    chainsched.write(instance := chainsched.Shop.parse(shop), tmp_path / f"shop.{suffix}")
    again = chainsched.read(tmp_path / f"shop.{suffix}")
    assert again.to_dict() | {"name": "any"} == instance.to_dict()


def test_the_template_is_written_as_people_would_type_it(tmp_path):
    chainsched.write(chainsched.read("example:machine-shop"), tmp_path / "week.xlsx")
    book = openpyxl.load_workbook(tmp_path / "week.xlsx")
    assert ("lathe", "Mon-Fri", "06:00", "22:00") in book["shifts"].values
    assert dt.datetime(2027, 3, 4, 16) in [row[2] for row in book["jobs"].values]


@pytest.mark.parametrize("header", ["step release", "Operation Release", "step_release (h)"])
def test_a_steps_release_is_not_its_jobs(table, header):
    rows = "A,lathe,2,1, / A,oven,1,1,2027-03-02 06:00 / B,oven,1,,2027-02-01 / "
    shop = table(
        f"job,cell,time (h),release,{header} / {rows}[clock] / start,unit / 2027-03-01,hour"
    )
    assert [job.release for job in shop.jobs] == [1, 0]
    assert [step.release for job in shop.jobs for step in job.operations] == [0, 30, 0]


def test_a_steps_release_does_not_start_the_clock(table):
    later = dt.date.today() + dt.timedelta(days=400)
    shop = table(f"job,cell,time (h),step release / A,lathe,2, / A,oven,1,{later}")
    assert shop.jobs[0].operations[1].release >= 399 * 24
