"""The same few jobs in the layouts and spellings that people keep."""

import datetime as dt

import openpyxl
import pytest

import chainsched
from chainsched import InputError
from support.tables import TABLES, routes, workbook

JOB_SHOP = {"A": "Saw 4 > Mill 3", "B": "Mill 5 > Saw 2"}
FLOW_SHOP = {"A": "Saw 4 > Mill 3", "B": "Saw 2 > Mill 5", "C": "Saw 3 > Mill 1"}
ROWS = "A,10,Saw,4 / A,20,Mill,3 / B,10,Mill,5 / B,20,Saw,2"


@pytest.mark.parametrize(
    "header",
    [
        "Work Order,Op Seq,Work Ctr,Run Hrs",
        "Order No.,Operation No.,Resource,Duration [h]",
        "PROD_ORDER,OPER_NO,WORK_CENTER,RUN_TIME",
        "jobID,opId,machineID,procTime",
        "Job #,Seq,Workstation,Std Time",
        "Part Number,Op,Machine Name,Planned hours",
        "Batch,Task,Equipment,time_min",
        "Auftrag,Vorgang,Arbeitsplatz,Bearbeitungszeit",
        "Auftragsnummer,Arbeitsgang,Maschine,Dauer in Minuten",
        "Auftrags-Nr.,AVO,Maschinen,Zeit/h",
        "工单号,工序号,设备名称,加工时间（分钟）",
        "订单编号,工序,工作中心,工时",
        "job,order,machine,time",
        "Name,Stage,Machine,Total time",
        "Job:,Step *,Machine hall,Machine hours",
    ],
)
def test_everyday_headers(table, header):
    columns = {"Machine hall": "cell"} if "hall" in header else {}
    assert routes(table(f"{header} / {ROWS}", columns=columns)) == JOB_SHOP


@pytest.mark.parametrize(
    "text",
    [
        "job,machine,time / A,Saw,4 / B,Mill,5 / A,Mill,3 / B,Saw,2",
        "job,step,machine,time / A,,Saw,4 / ,,Mill,3 / B,,Mill,5 / ,,Saw,2",
        "job,op,machine,time / A,OP100,Mill,3 / A,OP20,Saw,4 / B,OP20,Mill,5 / B,OP100,Saw,2",
        "job,operation,machine,time / A,cut,Saw,4 / A,bore,Mill,3 / B,face,Mill,5 / B,cut,Saw,2",
        "job,step,cell,time / A,1.0,Saw,4 / A,2.0,Mill,3 / B,1.0,Mill.,5 / B,2.0,Ｓａｗ,2",
        "[times] / ,job,O1,O2 / ,A,4,3 / ,B,5,2 / [machines] / job,O1,O2 / A,Saw,Mill / B,Mill,Saw",
        "job,operation,time / A,Saw,4 / A,Mill,3 / B,Mill,5 / B,Saw,2",
        "job,seq,operation,hours / A,2,Mill,3 / A,1,Saw,4 / B,1,Mill,5 / B,2,Saw,2",
        "job,step,cell,time / A,1,Saw,4 / a ,2,Mill,3 / B,1,Mill,5 / B,2,SAW,2",
        "job,step,cell,time / A,1,Saw,4 / ,2,Mill,3 / A Total,,,7 / B,1,Mill,5 / ,2,Saw,2 / ,,,7",
        "job,machine id,machine name,time / A,Saw,s,4 / A,Mill,m,3 / B,Mill,m,5 / B,Saw,s,2",
        "job,work centre,machine,time / A,hall,Saw,4 / A,hall,Mill,3 / B,hall,Mill,5 / "
        "B,hall,Saw,2",
        "Customer:,Acme,Order:,17 / job,step,cell,time / " + ROWS,
        "job,Machine 1,Time 1,Machine 2,Time 2 / A,Saw,4,Mill,3 / B,Mill,5,Saw,2",
        "job,Machine,Time,Machine,Time,Machine,Time / A,Saw,4,Mill,3 / B,Mill,5,Saw,2,-,-",
        "job,Machine,Time,Machine.1,Time.1 / A,Saw,4,Mill,3 / B,Mill,5,Saw,2",
        "job,M1,M2,T1,T2 / A,Saw,Mill,4,3 / B,Mill,Saw,5,2",
        "job,Op1 Machine,Op1 Time (h),Op2 Machine,Op2 Time (h) / A,Saw,4,Mill,3 / B,Mill,5,Saw,2",
        "job,Op 1,Hours 1,Op 2,Hours 2 / A,Saw,4,Mill,3 / B,Mill,5,Saw,2",
        "工件,机器1,时间1,机器2,时间2 / A,Saw,4,Mill,3 / B,Mill,5,Saw,2",
        'job,route / A,"Saw(4), Mill(3)" / B,"Mill(5), Saw(2)"',
        "job,Routing,Qty / A,Saw:4 > Mill:3,1 / B,Mill:5 > Saw:2,1",
        "job,route / A,Saw 4 → Mill 3 / B,Mill 5 → Saw 2",
        "job,process / A,Saw[4]-Mill[3] / B,Mill[5]-Saw[2]",
        'job,operations / A,"[(Saw, 4), (Mill, 3)]" / B,"[(Mill, 5), (Saw, 2)]"',
        "job,O1,O2 / A,Saw (4),Mill (3) / B,Mill (5),Saw (2)",
        'job,route,times / A,Saw-Mill,"4, 3" / B,Mill-Saw,"5, 2"',
        'job,machines,times / A,"Saw, Mill","4, 3" / B,"Mill, Saw","5, 2"',
        "job,Saw,Mill,Route / A,4,3,Saw>Mill / B,2,5,Mill>Saw",
        "job,Saw,Mill,Sequence / A,4,3,1-2 / B,2,5,2-1",
        "job,step,Saw,Mill / A,1,4, / A,2,,3 / B,1,0,5 / B,2,2,x",
        "Times / job,O1,O2 / A,4,3 / B,5,2 /  / Machines / job,O1,O2 / B,Mill,Saw / A,Saw,Mill",
        "[machines] / ,1,2 / A,Saw,Mill / B,Mill,Saw / [times] / ,1,2 / A,4,3 / B,5,2",
        "[times] / job,Saw,Mill / A,4,3 / B,2,5 / [routing] / job,1st,2nd / A,Saw,Mill "
        "/ B,Mill,Saw",
    ],
)
def test_a_job_shop_in_any_layout(table, text):
    assert routes(table(text)) == JOB_SHOP


def test_matrices_with_no_headers_or_names(table):
    shop = table("Times / 4,3,1 / 5,2,2 / Machines / 0,1,2 / 1,0,2")
    assert routes(shop) == {"J1": "0 4 > 1 3 > 2 1", "J2": "1 5 > 0 2 > 2 2"}


@pytest.mark.parametrize(
    ("title", "values"),
    [
        *(
            (title, (10, 50, 20))
            for title in ("Order Qty", "Menge", "数量", "Lot size", "Unit price")
        ),
        *((title, (1, 3, 2)) for title in ("Prio", "优先级", "Customer ID", "Week", "Status", "#")),
        *(
            (title, (7, 7, 4))
            for title in ("Gesamtzeit", "合计", "Total (h)", "Work content", "Time")
        ),
        *(
            (title, (8, 9, 7))
            for title in ("Mass (kg)", "Length", "Stückpreis", "Average", "Setup")
        ),
        ("Entered", ("2027-03-01", "2027-03-02", "2027-03-02")),
        ("Resource", ("Team 1", "Team 2", "Team 1")),
        ("Drawing", ("D-100", "D-101", "D-102")),
    ],
)
def test_a_column_that_is_no_machine_is_not_read_as_one(table, title, values):
    rows = (
        f"{row},{value}" for row, value in zip(("A,4,3", "B,2,5", "C,3,1"), values, strict=True)
    )
    shop = table(" / ".join([f"job,Saw,Mill,{title}", *rows]))
    assert routes(shop) == FLOW_SHOP
    assert title in shop.reading[0]


@pytest.mark.parametrize(
    "text",
    [
        "Zeile,job,Saw,Mill / 1,A,4,3 / 2,B,2,5 / 3,C,3,1",
        ",job,Saw,Mill / 0,A,4,3 / 1,B,2,5 / 2,C,3,1",
        ",,Saw,Mill / ,A,4,3 / ,B,2,5 / ,C,3,1",
        "Job\\Machine,Saw,Mill / A,4,3 / B,2,5 / C,3,1",
        "job,Saw,Mill / A,4,3 / B,2,5 / C,3,1 / Average,3,3",
        "job,Saw,Mill / A,4,3 / B,2,5 / C,3,1 / Summe Stunden,9,9",
        "job,Saw,Mill / Capacity (h),40,40 / A,4,3 / B,2,5 / C,3,1",
        "job,Saw hours,Mill hours / A,4,3 / B,2,5 / C,3,1",
        "Machine,A,B,C / Saw,4,2,3 / Mill,3,5,1",
    ],
)
def test_a_flow_shop_in_any_layout(table, text):
    assert routes(table(text)) == FLOW_SHOP


def test_stages_with_ordinary_names_stay_machines(table):
    names = "Cut to length,Weld,Finish,Press H,Cooling,Assembly,Test,Pack,Machining,Line 2,测量"
    assert ",".join(table(f"job,{names} / A,4,9,2,7,1,3,8,2,6,5,4").cells) == names


def test_a_sum_that_may_be_chance_is_kept_and_mentioned(table, caplog):
    assert list(table("job,M1,M2,M3 / A,1,2,3 / B,2,2,4 / C,3,1,4").cells) == ["M1", "M2", "M3"]
    assert '"M3" is the sum of the others, but is read as a cell' in caplog.text
    assert len(table("job,X,Y,Z / A,1,2,9 / B,2,2,1 / Everything,3,4,10").jobs) == 2
    assert "so it is left out" in caplog.text


def test_columns_can_be_named_left_out_and_made_cells(cli, table, tmp_path):
    text = "Thing,Count,Glue,Paint / A,4,3,9"
    shop = table(text, columns={"Thing": "job", "count": "as-cell", "Paint": ""})
    assert routes(shop) == {"A": "Count 4 > Glue 3"}
    columns = ("--columns", "Thing=job,Paint=", "--columns", "Glue=due (min)")
    assert cli("convert", "table.csv", "a.json", *columns, "--columns", "Count=as-cell")[0] == 0
    assert chainsched.read(tmp_path / "a.json").jobs[0].due == 3
    assert (
        'did you mean "Thing"' in cli("convert", "table.csv", "a.json", "--columns", "Thng=job")[2]
    )
    assert (
        'did you mean "job"' in cli("convert", "table.csv", "a.json", "--columns", "Thing=jobb")[2]
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("job,step,M1,M2 / A,1,4,6 / A,2,-,3", "M1 4|M2 6 > M2 3"),
        ("job,step,machine,time / A,1,M1/M2,4 / A,2,M2,3", "M1 4|M2 4 > M2 3"),
        ("job,route / A,M1[4]|M2[6] -> M2[3]", "M1 4|M2 6 > M2 3"),
        ("job,op,Machine 1,Time 1,Machine 2,Time 2 / A,1,M1,4,M2,6 / A,2,M2,3", "M1 4|M2 6 > M2 3"),
        ("job,op,cell,time / A,check,Q,1 / A,cut,S,2 / A,check,Q,1", "Q 1 > S 2 > Q 1"),
        ("job,time,due / A,4,9", "machine 4"),
    ],
)
def test_alternatives_and_returns(table, text, expected):
    assert routes(table(text)) == {"A": expected}


def test_a_part_in_two_orders_is_two_jobs(table):
    shop = table("order,job,cell,time / 0017,shaft,Saw,4 / 0018,shaft,Saw,5 / 0018,bush,Saw,1")
    assert [(job.name, job.order) for job in shop.jobs] == [
        ("0017 / shaft", "0017"),
        ("0018 / shaft", "0018"),
        ("bush", "0018"),
    ]


@pytest.mark.parametrize(
    ("header", "cells", "unit", "times"),
    [
        ("time", ("1:30", "0:45"), "hour", (1.5, 0.75)),
        ("time (mm:ss)", ("1:30", "0:45"), "minute", (1.5, 0.75)),
        ("time", ("90 min", "1 h 15 min"), "minute", (90, 75)),
        ("time (h)", ("1h30", '"0,5"'), "hour", (1.5, 0.5)),
        ("time (min)", ("2 h", "30"), "minute", (120, 30)),
        ("Dauer", ('"1,5 Std."', "PT2H30M"), "hour", (1.5, 2.5)),
        ("time", ("1 days 04:30:00", "0 days 01:00:00"), "hour", (28.5, 1)),
        ("time (min/pc)", ("1.5", "2"), "minute", (15, 8)),
        ("Time per piece", ("1.5", "2"), None, (15, 8)),
        ("Stückzeit [s]", ("1.5", "2"), "second", (15, 8)),
        ("单件工时", ("1.5", "2"), None, (15, 8)),
        ("Run time (h/100 pcs)", ("15", "200"), "hour", (1.5, 8)),
        ("Hours per lot", ("15", "2"), "hour", (15, 2)),
    ],
)
def test_units_and_quantities(table, header, cells, unit, times):
    shop = table(f"job,qty,cell,{header} / A,10,Saw,{cells[0]} / B,4,Saw,{cells[1]}")
    assert (shop.unit, *(job.operations[0].times["Saw"] for job in shop.jobs)) == (unit, *times)


def test_a_set_up_and_a_title_bring_their_own_units(table):
    shop = table("All times in hours / job,cell,time,Setup (min) / A,Saw,2,15")
    assert (shop.unit, shop.jobs[0].operations[0].setup) == ("hour", 0.25)
    shop = table("job,Saw (h),Saw setup (min),Mill (h) / A,2,30,1")
    assert [step.setup for step in shop.jobs[0].operations] == [0.5, 0]


def test_other_problems_convert_units_too(table):
    job = table("job,make (min),distribute (h),due (h) / A,30,1,2").jobs[0]
    assert (job.make, job.distribute, job.due) == (30, 60, 120)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,cell,time / A,Saw,90 min / B,Saw,2", "cell C3.*other cells here have a unit"),
        ("job,Saw (h),Mill (min),Drill / A,1,2,3", "cell D2.*several units"),
        ("job,cell,time (pcs/h) / A,Saw,2", '"pcs/h" is no unit of time'),
        ("job,cell,time / A,Saw,2 shifts", 'expected a number, found "2 shifts"'),
        ("job,qty,cell,time/pc / A,,Saw,2 / B,1,Saw,2", 'job "A" has no quantity'),
        ("job,step,Foo,Bar / A,1,2,4 / A,2,1,3", 'headers are "job", "step", "Foo" and "Bar"'),
        ("job,step,Foo,time / A,1,Saw,4", 'no column names the machine.*"HEADER=cell"'),
        ("job,step,cell,Foo / A,1,Saw,4", 'no column holds times.*"HEADER=time"'),
        ("Foo,Saw,Mill / A,1,2", 'no column names the jobs.*"HEADER=job"'),
        ("job,cell,run time,cycle time / A,Saw,1,2", "could each be the time"),
        ("job,work centre,machine,time / A,Saw,1,4 / A,Mill,1,3 / B,Saw,2,1", "each be the cell"),
        ("job,step,cell,time / A,1,Saw,4 / A,,Mill,3", "other rows of job"),
        ("job,step,cell,time / A,1,Saw,4 / A,#REF!,Mill,3", "cell B3.*expected a number"),
        ("job,step,cell,time / A,1,#N/A,4", "stands where a machine's name should"),
        ("job,Machine 1,Time 1,Machine 2 / A,1,4,2", '"Machine 2" has no partner'),
        ("Machine,Foo,Bar / Saw,A,4 / Mill,A,3", "no column names the jobs"),
        ("job,cell,Foo / A,Saw,4 / [orders] / job,Bar / A,7", "no column holds times"),
        ("job,Saw,Mill,Route / A,4,3,Mill", 'the route leaves out "Saw"'),
        ("job,Saw,Mill / A,4,3o / B,1,2", "cell C2.*expected a number"),
        ("job,route / A,Saw[4] -> Mill[3] / B,Saw[4] -> Mill", "cell B3.*expected a route"),
        ("[times] / job,M1,M2 / A,4,3 / [machines] / job,M1,M2 / A,2,1", "steps or machines"),
        (
            "[times] / job,O1,O2 / A,4,3 / B,1,1 / [machines] / job,O1,O2 / A,2,1",
            "and the machines 2 rows",
        ),
    ],
)
def test_what_could_be_misread_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_what_a_workbook_shows_is_what_is_read(suffix, caplog):
    """One workbook, as LibreOffice saves it in each format."""
    shop = chainsched.read(TABLES / f"formatted.{suffix}")
    assert routes(shop) == {"00042": "Saw 28.5 > Mill 1.5", "WO-0007": "Mill 0.75"}
    assert [job.due for job in shop.jobs] == [48, 38.5]
    assert 'Row 4 of the sheet "Routing" is hidden' in caplog.text
    assert "Sheets not used: Broken (hidden)" in shop.reading[0]
    with pytest.raises(InputError, match=r'"Broken", cell C2.*#DIV/0!'):
        chainsched.read(TABLES / f"formatted.{suffix}", sheet="Broken")


def test_merged_cells_and_a_header_of_two_rows(tmp_path):
    rows = [["Job", "Op", "Times"], [None, None, "M1", "M2"], ["A", 1, 4, 6], [None, 2, None, 3]]
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", plan=rows))
    for cells in ("A1:A2", "B1:B2", "C1:D1", "A3:A4"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    assert routes(chainsched.read(tmp_path / "a.xlsx")) == {"A": "M1 4|M2 6 > M2 3"}


def test_orders_take_the_routes_of_their_products(tmp_path):
    day = dt.datetime(2027, 3, 1)
    file = workbook(
        tmp_path / "erp.xlsx",
        Routing=[
            ("Item", "Op No", "Operation", "Work Center", "Run (min/pc)", "Setup (min)"),
            ("shaft", "0020", "turn", "Lathe", 6, 30),
            ("shaft", "0010", "cut", "Saw", 1, None),
            ("bush", "0010", "turn", "Lathe", 2, None),
        ],
        Open_orders=[
            ("Order No", "Item", "Qty", "Release date", "Due date"),
            ("SO-1", "shaft", 10, day, day),
            ("SO-2", "shaft", 5, day, day + dt.timedelta(1)),
        ],
    )
    shop = chainsched.read(file)
    assert routes(shop) == {"SO-1": "Saw 10 > Lathe 60", "SO-2": "Saw 5 > Lathe 30"}
    assert [(job.product, job.due) for job in shop.jobs] == [("shaft", 1440), ("shaft", 2880)]
    assert [(s.code, s.description, s.setup) for s in shop.jobs[1].operations] == [
        ("0010", "cut", 0),
        ("0020", "turn", 30),
    ]


def test_or_library_jobs_may_end_in_minus_ones(tmp_path, caplog):
    (tmp_path / "a.txt").write_text("2 2\n0 3 1 4 0 2 -1 -1\n1 5 -1 -1\n")
    assert routes(chainsched.read(tmp_path / "a.txt")) == {"J1": "M0 3 > M1 4 > M0 2", "J2": "M1 5"}
    assert not caplog.text
