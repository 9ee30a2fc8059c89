"""Charts, pages and lists of shops with the further rules."""

import re
from html import unescape
from xml.etree import ElementTree

import openpyxl
import pytest

import chainsched
from chainsched.reports.result import headlines, result_document
from chainsched.reports.views.shop.crews import load_profile
from chainsched.reports.views.shop.schedule import Schedule

ANA = '="><script>Ana</script>'
CUT = {"cell": "saw", "time": 3, "needs": {ANA: 1, "fitters": 2}}
BUY = {"time": 4, "uses": {"cash": 3}, "cost": 7, "needs": {"fitters": 1}}
SHOP = {
    "problem": "shop",
    "objective": {"earliness": 1, "cost": 1},
    "cells": {"saw": 1, "oven": 1},
    "crews": {ANA: 1, "fitters": 4},
    "crew_shifts": {ANA: {"period": 12, "open": [[0, 2], [4, 9]]}},
    "budgets": {"cash": 12},
    "jobs": [
        {
            "name": "A",
            "due": 12,
            "deadline": 11,
            "operations": [
                {"modes": [CUT, BUY], "blocking": True, "max_wait": 3},
                {"times": {"oven": 2}, "pin": {"start": 7}},
            ],
        },
        *({"name": name, "operations": [{"modes": [CUT, BUY]}]} for name in "BCD"),
    ],
}
ROWS = [
    dict(zip(("job", "step", "cell", "machine", "start", "end"), row, strict=True))
    for row in (
        ("A", 1, "saw", 1, 0, 5),
        ("A", 2, "oven", 1, 7, 9),
        ("B", 1, None, None, 0, 4),
        ("C", 1, None, None, 2, 6),
        ("D", 1, None, None, 4, 8),
    )
]


@pytest.fixture(scope="module")
def result():
    return chainsched.solve(SHOP, lambda *_, **__: ROWS)


def test_the_opening_lines_name_earliness_deadlines_cost_and_budgets(result):
    assert headlines(result) == [
        "No job is late.",
        "Early, 1 job: A by 3.",
        "Every deadline is met. The closest is that of A, with 2 to spare.",
        "All is done after 9. The busiest machine is saw, at 33% of its open time.",
        "The chosen modes cost 21.",
        "Budgets used: cash (9 of 12).",
    ]


def test_the_charts_show_every_rule(result):
    machines, people, loads, _ = result_document(result).charts
    assert [(bar.lane, bar.group, bar.pinned) for bar in machines.bars] == [
        ("saw", "A", False),
        ("oven", "A", True),
        ("no machine 1", "B", False),
        ("no machine 1", "D", False),
        ("no machine 2", "C", False),
    ]
    assert machines.bars[0].note == f"step 1, mode 1, by {ANA}, 2 × fitters"
    assert machines.shades == [("saw", 5, 7, "blocked"), ("saw", 2, 4, "crew off")]
    assert machines.dues == [("A", 12, False, ""), ("A", 11, False, "deadline")]
    assert people.shades == [(ANA, 2, 4, "closed"), (ANA, 9, 11, "closed")]
    assert (people.lanes, loads.kind) == ([ANA], "crew-loads")
    profile = load_profile(Schedule(result.instance, result), "fitters")
    assert profile == ([0, 2, 4, 5, 6, 8], [3, 4, 4, 2, 1, 0])


def test_the_lists_say_who_does_what_and_names_stay_text(result, tmp_path):
    for suffix in ("html", "xlsx", "json"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    page = (tmp_path / "result.html").read_text(encoding="utf-8")
    assert page.count("<script>") == 1
    lists = re.findall("<h2>Dispatch list: (.*?) <span", page)
    assert [unescape(title) for title in lists] == ["saw", "oven", "no machine", ANA]

    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    header, first, second, *_ = book["dispatch list"].values
    assert dict(zip(header, first, strict=True)).items() >= {
        ("mode", 1),
        ("done by", f"{ANA}, 2 × fitters"),
        ("blocks until", 7),
        ("deadline", 11),
        ("within", 3),
    }
    assert second[-1] == "pinned"
    assert ("cash", 0.75, 9, 12) in book["budgets used"].values
    assert ("saw", 0.3333, 1, 3, 2, 9) in book["machine loads"].values
    for name in set(book.sheetnames) - {"dispatch list"}:
        del book[name]
    book.save(tmp_path / "list.xlsx")
    assert chainsched.verify(SHOP, tmp_path / "list.xlsx").objective == 3 + 21

    stored = result_document(chainsched.read_result(tmp_path / "result.json"))
    assert stored.charts[0].lanes == ["saw", "oven", "no machine 1", "no machine 2"]
    assert "<script>" not in result.instance._repr_html_()


def test_a_picture_of_no_schedule_gives_the_cause(tmp_path):
    job = {"name": "A", "operations": [{"times": {"saw": 1}, "pin": {"machine": 2}}]}
    result = chainsched.solve(SHOP | {"jobs": [job]}, lambda *_, **__: None)
    chainsched.write(result, tmp_path / "result.svg")
    texts = ElementTree.parse(tmp_path / "result.svg").getroot().itertext()
    assert "its pin is to machine 2" in " ".join(texts)
    assert "its pin is to machine 2" in result._repr_html_()
