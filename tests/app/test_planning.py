import datetime as dt
import itertools
import json

import numpy as np
import openpyxl
import pytest

import chainsched
from chainsched.planning.book import read_book
from chainsched.planning.orders import Book, Centre, OrderLine
from chainsched.planning.outline import Outline, pieces_a_month
from chainsched.planning.selection import (
    PAPER_OBJECTIVES,
    ExactSelector,
    Objective,
    assess,
    paper_tardiness,
    select_by_ranks,
)

START = dt.date(2026, 4, 1)
ORDERS = """product,quantity,due,price,weight,material_price,turn,mill,priority
A,2,2026-04-05,30,2,10,40,20,1
B,3,2026-06-20,50,2,10,30,30,3
C,2,2026-04-03,15,1,10,10,45,2
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    (tmp_path / "centres.csv").write_text("centre,machines,hours\nturn,2,60\nmill,1,120\n")
    return tmp_path / "orders.csv", tmp_path / "centres.csv"


@pytest.fixture
def book(files):
    return read_book(*files, start=START, extras=["priority"])


def test_the_papers_check_values():
    book = read_book("example:roll-plant")
    outline = Outline(book, 9, 0.9)
    expected, facts = outline.expected_quantities(9), outline.to_dict()
    assert [round(expected[f"ROLL-{p}"] - outline.booked[f"ROLL-{p}"]) for p in "ABCJ"] == [
        459,
        33,
        102,
        6,
    ]
    assert (book.quantities @ book.hours / 120).round(2).tolist() == [73.18, 51.33, 50.42, 25.43]
    assert pieces_a_month(book).round().tolist() == [80, 114, 64, 102]
    assert [centre["pieces_a_month"] for centre in facts["centres"]] == [79, 113, 64, 101]
    assert [facts[key] for key in ("pieces_a_month", "arrivals_a_month", "shortfall_a_month")] == [
        64,
        106,
        42,
    ]
    assert round(OrderLine("AL650", 1, 0, 21960, 8.8443, 13562.2, (), {}).profit, 2) == 74272.66


@pytest.mark.parametrize("variation", [0, 0.3])
def test_the_probability_agrees_with_a_simulation(variation):
    lines = [
        OrderLine("A", 20, 0, 0, 0, 0, (10, 2), {}),
        OrderLine("B", 10, 0, 0, 0, 0, (25, 9), {}),
    ]
    book = Book("", START, lines, [Centre("x", 2, 200), Centre("y", 1, 300)], {"A": 15, "B": 8})
    outline = Outline(book, 6, 0.9, variation)
    intake = outline.longest_intake(outline.bottleneck_probability)
    rng = np.random.default_rng(0)

    def simulated(months):
        counts = np.array([20, 10]) + rng.poisson(np.array([15, 8]) * months, (40_000, 2))
        spread = variation * np.sqrt(counts)[:, :, None] * rng.normal(size=(40_000, 2, 2))
        hours = ((counts[:, :, None] + spread) * np.array([[10, 2], [25, 9]])).sum(axis=1)
        return (hours <= np.array([400, 300]) * 6).all(axis=1).mean()

    assert simulated(intake) == pytest.approx(0.9, abs=0.015)
    assert simulated(6) == pytest.approx(outline.bottleneck_probability(6), abs=0.015)


def test_weighted_ranks_by_hand(book):
    """Profit and tardiness both rank A, B, C at 4.5, 2, 6.5; reversed, at 3.5, 6, 1.5."""
    assert paper_tardiness(book) == pytest.approx(
        [60 / 120 - 4 / 2, 60 / 120 - 80 / 3, 55 / 120 - 2 / 2]
    )
    assert select_by_ranks(book, PAPER_OBJECTIVES, 4).tolist() == [1, 3, 0]
    urgent_first = [Objective.parse(text) for text in ("profit:0.2", "tardiness:0.8:desc")]
    assert select_by_ranks(book, urgent_first, 3).tolist() == [1, 0, 2]
    assert select_by_ranks(book, [Objective.parse("priority:1:asc")], 3).tolist() == [2, 0, 1]


def test_the_exact_selection_equals_enumeration_at_both_ends(book):
    fitting = [
        np.array(counts)
        for counts in itertools.product(range(3), range(4), range(3))
        if (np.array(counts) @ [[40, 20], [30, 30], [10, 45]] <= 120).all()
    ]
    selector = ExactSelector(book)
    assert assess(book, selector.select(1))["profit"] == max(
        counts @ [40, 80, 5] for counts in fitting
    )
    # A and C are 26 and 28 days late at the month's end, and 30 more if left out.
    assert assess(book, selector.select(0))["lateness"] == min(
        228 - counts @ [30, 0, 30] for counts in fitting
    )


def test_a_plan_accounts_for_every_piece(files):
    plan = chainsched.plan(*files, start="2026-04-01", time_limit=0.5, profit_share=0)
    assert plan.selections["exact"]["pieces"] + sum(row["pieces"] for row in plan.left_out) == 7
    assert (
        chainsched.verify(plan.schedule.instance, plan.schedule).objective
        == plan.schedule.objective
    )
    assert {
        row["end"] - row["start"]
        for row in plan.dispatch
        if (row["centre"], row["piece"][0]) == ("turn", "A")
    } == {40}
    assert {row["piece"] for row in plan.late} >= {"A #1", "A #2"}


def test_the_example_runs_with_no_further_option(cli, tmp_path):
    status, out, _ = cli(
        "plan",
        "example:roll-plant",
        "--time-limit",
        0.5,
        *["-o", "p.json", "-o", "p.xlsx", "-o", "p.html"],
    )
    assert (status, "42 short" in out) == (0, True)
    assert "Why 71 pieces, when the mean capacity is 64?" in (tmp_path / "p.html").read_text()
    assert json.loads((tmp_path / "p.json").read_text())["selections"]["exact"]["fits"]
    assert "dispatch list" in openpyxl.load_workbook(tmp_path / "p.xlsx").sheetnames


def test_a_workbook_with_excel_dates_reads_like_the_csv(book, tmp_path):
    workbook = openpyxl.Workbook()
    header, *rows = (line.split(",") for line in ORDERS.splitlines())
    workbook.active.append(header)
    for name, count, due, *rest in rows:
        workbook.active.append(
            [name, int(count), dt.datetime.fromisoformat(due), *map(float, rest)]
        )
    centres = workbook.create_sheet("Plant")
    for row in (["Work center", "Machines", "Hours a month"], ["Turn", 2, 60], ["Mill", 1, 120]):
        centres.append(row)
    workbook.save(tmp_path / "book.xlsx")
    assert read_book(tmp_path / "book.xlsx", start=START, extras=["priority"]).lines == book.lines


def test_the_order_of_the_books_columns_does_not_matter(book, files):
    files[0].write_text("\n".join(",".join(line.split(",")[::-1]) for line in ORDERS.splitlines()))
    assert read_book(*files, start=START, extras=["priority"]) == book


def test_an_ambiguous_date_names_its_cell_and_the_option(cli, files):
    files[0].write_text(ORDERS.replace("2026-04-05", "03/04/2026"))
    status, _, errors = cli("plan", files[0], "--centres", files[1])
    assert status == 2
    assert (
        'cell C2 ("due"): "03/04/2026" could be 3 April 2026 or 4 March 2026; '
        "choose --dates dmy or --dates mdy" in errors
    )


def test_a_centres_total_hours_are_not_taken_for_one_machines(files):
    files[1].write_text("centre,machines,hours\nturn,9,5832\n")
    with pytest.raises(chainsched.InputError, match=r"centres.csv: line 2, cell C2.*one machine"):
        read_book(*files)
