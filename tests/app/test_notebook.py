"""Matrices and DataFrames in, DataFrames and plots out, and public instances by name."""

import datetime as dt
import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import chainsched
from chainsched import InputError, Shop
from chainsched.reports.result import result_document
from support.cases import BENCHMARKS, ONE_OF_EACH, case, needs_benchmarks, quickly
from support.tables import TABLES


def routes(shop):
    return [[next(iter(step.times.items())) for step in job.operations] for job in shop.jobs]


def test_two_matrices_are_a_job_shop_and_one_is_a_flow_shop():
    times = np.array([[3, 2], [2, 4]])
    job_shop = Shop.from_matrices(times, np.array([[0, 1], [1, 0]]), name="two")
    assert routes(job_shop) == [[("M0", 3), ("M1", 2)], [("M1", 2), ("M0", 4)]]
    assert routes(Shop.from_matrices(times)) == [[("M1", 3), ("M2", 2)], [("M1", 2), ("M2", 4)]]
    assert (job_shop.name, quickly(job_shop).objective) == ("two", 7)


def test_a_frames_labels_name_jobs_and_machines_and_a_gap_is_no_step():
    shop = Shop.from_matrices(pd.DataFrame({"saw": [1.5, None], "mill": [2, 3]}, index=[71, 72]))
    assert [job.name for job in shop.jobs] == ["71", "72"]
    assert routes(shop) == [[("saw", 1.5), ("mill", 2)], [("mill", 3)]]
    assert routes(Shop.from_matrices([[1, 2], [3]], [["a", "b"], ["b"]]))[1] == [("b", 3)]


@pytest.mark.parametrize(
    ("times", "machines", "message"),
    [
        ([1, 2], None, "times: expected a row for each job"),
        ([[1, 2]], [[0]], "row 0: it has 2 times, but 1 machines"),
        ([[1], [2]], [[0]], "times has 2 rows, but machines has 1"),
        ([[1, 2]], [[0, 0.5]], r"machines\[0\]\[1\]: expected a machine"),
        ([[1, np.nan]], [[0, 1]], r"times\[0\]\[1\]: the step has a machine, but no time"),
        ([[1, -2]], None, "must not be negative"),
    ],
)
def test_bad_matrices_are_refused_by_place(times, machines, message):
    with pytest.raises(InputError, match=message):
        Shop.from_matrices(times, machines)


def test_whole_numbers_are_names_unless_that_would_lose_an_entry():
    jobs = [{"name": np.int64(7), "operations": [{"times": {1: 5}}]}]
    shop = Shop.parse({"cells": {1: 1}, "jobs": jobs})
    assert (shop.jobs[0].name, shop.cells, routes(shop)) == ("7", {"1": 1}, [[("1", 5)]])
    with pytest.raises(InputError, match='cells: the name "1" is given twice'):
        Shop.parse({"cells": {1: 1, "1": 2}, "jobs": jobs})


@pytest.mark.parametrize(
    "name",
    ["long_chinese", "long_no_step", "wide_blank_corner", "wide_due_qty_priority", "fjsp_matrix"],
)
@pytest.mark.parametrize("index", [None, 0])
def test_a_frame_reads_as_its_table(name, index):
    frame = pd.read_csv(TABLES / f"{name}.csv", index_col=index)
    assert (
        chainsched.read(frame).fingerprint()
        == chainsched.read(TABLES / f"{name}.csv").fingerprint()
    )


def test_a_filtered_frame_keeps_its_dates_and_durations_and_names_a_bad_cell():
    frame = pd.DataFrame(
        {
            "job": [9, 1, 1, 2],
            "machine": ["saw", "saw", "mill", "mill"],
            "time": pd.to_timedelta([5, 90, 30, 60], "min"),
            "due": pd.to_datetime(["2027-03-01"] * 4),
        }
    ).query("job < 9")
    shop = chainsched.read(frame, unit="minute", values={"clock.start": "2027-03-01"})
    assert routes(shop) == [[("saw", 90), ("mill", 30)], [("mill", 60)]]
    assert shop.jobs[0].due == 24 * 60
    with pytest.raises(InputError, match='DataFrame: row 2, column "time"'):
        chainsched.solve(frame.assign(time=[1, "soon", 2]))


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_workbooks_frames_are_read_and_a_results_frame_verifies(name, tmp_path):
    chainsched.write(case(name), tmp_path / "book.xlsx")
    frames = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None)
    result = quickly(frames, iterations=1)
    assert result.instance_hash == case(name).fingerprint()
    assert len(result.to_frame()) == len(result.solution.rows)
    assert chainsched.verify(frames, result.to_frame()).objective == result.objective


def test_frames_serve_negotiate_reschedule_and_plan():
    making = pd.DataFrame({"job": [1, 2], "make": [1, 2]})
    sending = pd.DataFrame({"job": [1, 2], "distribute": [1, 1], "due": [9, 9], "weight": [1, 1]})
    assert chainsched.negotiate(making, sending, iterations=1).objective == 1 + 3

    work = pd.DataFrame({"job": ["A", "B"], "step": [1, 1], "cell": ["saw", "saw"], "time": [2, 2]})
    before = work.drop(columns="time").assign(machine=1, start=[0, 2], end=[2, 4])
    overrun = pd.DataFrame({"job": ["A"], "step": [1], "end": [5]})
    assert chainsched.reschedule(work, before, 1, progress=overrun, iterations=1).objective == 7

    book = pd.DataFrame(
        {"product": ["P"], "quantity": [2], "due": [dt.date(2027, 3, 20)], "saw": [3]}
    )
    centres = pd.DataFrame({"centre": ["saw"], "machines": [1], "hours": [160]})
    plan = chainsched.plan(book, centres, start="2027-03-01", time_limit=0.3)
    assert plan.selections["exact"]["pieces"] == 2


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_every_chart_is_drawn_on_the_users_axes(name):
    result = quickly(case(name), iterations=1)
    for kind in (None, *{chart.kind for chart in result_document(result).charts}):
        own, other = (figure := Figure()).subplots(2)
        assert chainsched.plot(result, kind, own) is own
        assert (own.has_data() or own.child_axes) and not other.has_data()
        assert len(figure.axes) == 2
    with pytest.raises(InputError, match='did you mean "gantt"'):
        chainsched.plot(result, "gant")


def test_a_plot_keeps_names_as_text():
    result = quickly(Shop.from_matrices(pd.DataFrame({r"$\oops$": [3]}, index=[r"$\no$"])))
    axes = chainsched.plot(result, ax=Figure().subplots())
    axes.figure.savefig(io.BytesIO())
    assert [label.get_text() for label in axes.get_yticklabels()] == [r"$\oops$"]


def test_taillards_shops_come_from_their_seeds_with_their_values():
    job, flow, opened = (chainsched.read(f"benchmark:{n}") for n in ("ta01", "TA001", "ta4x4_1os"))
    assert routes(job)[0][:2] == [("M7", 94), ("M13", 66)]
    assert [time for _, time in routes(flow)[0]] == [54, 79, 16, 66, 58]
    assert ([time for _, time in routes(opened)[0]], opened.routing) == ([34, 2, 54, 61], "open")
    assert [chainsched.best_known(own).value for own in (job, flow, opened)] == [1231, 1278, 193]
    assert chainsched.best_known(job.model_copy(update={"jobs": job.jobs[1:]})) is None
    with pytest.raises(InputError, match="benchmark:ta999: unknown benchmark"):
        chainsched.read("benchmark:ta999")


@needs_benchmarks
def test_the_seeds_give_the_published_files():
    files = [
        file for own in ("job", "flow", "open") for file in BENCHMARKS.glob(f"{own}shop/ta*.txt")
    ]
    assert len(files) == 108
    for file in sorted(files)[::3]:
        ours, theirs = (
            routes(chainsched.read(f"benchmark:{file.stem}")),
            routes(chainsched.read(file)),
        )
        first = min(int(cell[1:]) for cell, _ in theirs[0])
        assert [[(f"M{int(cell[1:]) - 1 + first}", t) for cell, t in own] for own in ours] == theirs


def test_the_other_classics_come_from_job_shop_libs_data(tmp_path, monkeypatch):
    (folder := tmp_path / "job_shop_lib" / "benchmarking").mkdir(parents=True)
    (folder.parent / "__init__.py").write_text("raise SystemExit('it must not be imported')")
    entry = {
        "duration_matrix": [[2, 3]],
        "machines_matrix": [[1, 0]],
        "metadata": {"upper_bound": 5},
    }
    (folder / "benchmark_instances.json").write_text(json.dumps({"la01": entry}))
    monkeypatch.syspath_prepend(tmp_path)
    assert routes(chainsched.read("benchmark:la01")) == [[("M1", 2), ("M0", 3)]]
    assert chainsched.best_known("benchmark:la01").value == 5


def test_compare_takes_a_benchmarks_value_by_itself(cli):
    arguments = ["--methods", "dispatch", "--seeds", "1", "--prove-time", "0", "--out", "study"]
    _, out, _ = cli("compare", "benchmark:ta41", *arguments)
    assert chainsched.open_study("study").references["ta41"] == (2005, "best known")
    assert "Best-known values are from the table in job_shop_lib" in out
