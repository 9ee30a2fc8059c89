"""Order books as people keep them, with the answers of tests/cases/tables/expected.csv."""

import datetime as dt
from itertools import pairwise

import openpyxl
import pytest

import chainsched
from support.tables import TABLES


def plan(file, **options):
    return chainsched.plan(TABLES / file, **{"start": "2027-04-01", "time_limit": 0.3} | options)


def test_minutes_are_not_taken_for_hours():
    made = plan("plan_minutes.csv")
    assert (made.selections["exact"]["hours"], made.left_out) == ({"turning": 7.5}, [])


def test_weekly_hours_become_a_months(caplog):
    made = plan("plan_weekly_hours.csv")
    assert (made.month_hours, made.left_out) == (pytest.approx(40 * 30 / 7), [])
    assert '"hours (per week)" is converted to a month' in caplog.text


def test_a_weeks_number_is_no_count_of_days():
    assert plan("plan_week_number.csv").lines[0]["due"] == "2027-05-09"


def test_with_no_prices_the_earliest_due_dates_are_taken(tmp_path, caplog):
    assert plan("plan_no_prices.csv").selections["exact"]["pieces"] == 2
    assert "planned by due dates alone" in caplog.text
    book = "item,qty,due,saw\nC,1,200,50\nA,1,100,50\nB,1,150,50\n"
    book += "[centres]\ncentre,machines,hours\nsaw,1,100"
    (tmp_path / "book.csv").write_text(book)
    made = plan(tmp_path / "book.csv")
    assert [(row["exact"], row["ranks"]) for row in made.lines] == [(0, 0), (1, 1), (1, 1)]
    chainsched.write(made, tmp_path / "plan.html")
    assert (
        "rofit" not in str(made) + (tmp_path / "plan.html").read_text().split("<h2>Order lines")[0]
    )


def test_order_numbers_and_true_working_hours_are_in_the_dispatch_list(tmp_path):
    made = plan("plan_order_numbers.csv")
    rolls = [row for row in made.dispatch if (row["product"], row["centre"]) == ("Roll", "turning")]
    assert [(r["order"], r["hours"], r["end"] - r["start"]) for r in rolls] == [
        ("SO-1003", 10, 10)
    ] * 3
    for suffix in ("xlsx", "html"):
        chainsched.write(made, tmp_path / f"plan.{suffix}")
    assert "SO-1002" in (tmp_path / "plan.html").read_text().split('class="handout"')[1]
    header, first, *_ = openpyxl.load_workbook(tmp_path / "plan.xlsx")["dispatch list"].values
    assert first[header.index("start_time")] == dt.datetime(2027, 4, 1, 6)


def test_large_quantities_go_in_lots_that_stay_together():
    made = plan("plan_batches.csv")
    assert sum(row["pieces"] for row in made.late) <= 168
    turning = [row for row in made.dispatch if row["centre"] == "turning"]
    assert sum(row["pieces"] for row in turning) == 3500
    assert sum(a["product"] != b["product"] for a, b in pairwise(turning)) <= 3
    assert len(plan("plan_batches.csv", lot_size=1000).dispatch) == 2 * 4


@pytest.mark.parametrize(("start", "days_late"), [("2027-04-01", 0), ("2027-04-04", 2)])
def test_lateness_is_that_of_the_late_pieces(start, days_late):
    """Twelve hours at 5 1/3 a day end on the third day."""
    made = plan("plan_lateness.csv", start=start)
    assert [own["lateness"] for own in made.selections.values()] == [days_late] * 2
    assert len(made.late) == made.selections["exact"]["late_pieces"] == (days_late > 0)


def test_shifts_holidays_and_set_ups(tmp_path):
    """From Thursday 1 April: A takes 1 + 10 hours, Monday is a holiday, and B takes 2 + 4."""
    (tmp_path / "book.csv").write_text(
        "product,quantity,due,saw\nB,1,2027-04-06,4\nA,1,2027-04-02 12:00,10\n"
        "[centres]\ncentre,machines,setup (min)\nsaw,1,60\n"
        "[shifts]\ncentre,days,from,to\nsaw,Mon-Fri,8:00,16:00\n"
        "[holidays]\ndate\n2027-04-05\n"
        "[changeovers]\nfrom,to,hours\nA,B,2\n"
    )
    made = plan(tmp_path / "book.csv")
    assert made.month_hours == 21 * 8
    assert [(row["start_time"], row["end_time"]) for row in made.dispatch] == [
        ("2027-04-01T09:00", "2027-04-02T11:00"),
        ("2027-04-02T13:00", "2027-04-06T09:00"),
    ]
