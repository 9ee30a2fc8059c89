import datetime as dt
import re
from html import unescape
from xml.etree import ElementTree

import openpyxl

import chainsched
from support.cases import case, quickly
from support.tables import TABLES

ROWS = [
    {"job": "shaft", "step": 1, "cell": "lathe", "machine": 1, "start": 11, "end": 39},
    {"job": "shaft", "step": 2, "cell": "oven", "machine": 1, "start": 39, "end": 44},
    {"job": "bush", "step": 1, "cell": "lathe", "machine": 1, "start": 55, "end": 58},
    {"job": "pump", "step": 1, "cell": "bench", "machine": 1, "start": 58, "end": 62},
]


def test_the_page_shows_set_ups_as_late_as_they_can_be_and_closed_time(tmp_path):
    result = chainsched.solve(case("floor/pump"), lambda *_, **__: {"operations": ROWS})
    for suffix in ("html", "png", "xlsx"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    page = unescape((tmp_path / "result.html").read_text(encoding="utf-8"))

    def spells(kind, lane):
        return re.findall(f'data-tip="{kind}\n{lane}\n(.*?)"', page)

    assert spells("set-up", "lathe #1") == [
        "Mon 1 Mar 2027, 10:00 to 11:00",
        "Tue 2 Mar 2027, 21:00 to Wed 3 Mar 2027, 07:00",
    ]
    assert spells("closed", "lathe #2") == [
        "Mon 1 Mar 2027, 00:00 to 06:00",
        "Mon 1 Mar 2027, 22:00 to Tue 2 Mar 2027, 14:00",
        "Tue 2 Mar 2027, 22:00 to Wed 3 Mar 2027, 06:00",
    ]
    assert spells("closed", "oven") == []
    assert 'data-length="62"' in page
    assert "Late, 1 of 1 job with a due date: pump by 14 hours." in page


def test_the_workbook_has_dates_filters_loads_and_a_dispatch_list_that_verifies(tmp_path):
    """Lathe 1 works 23 hours and is set up for 3, of the 40 that it is open until 62."""
    result = chainsched.solve(case("floor/pump"), lambda *_, **__: {"operations": ROWS})
    chainsched.write(result, tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert all(page.freeze_panes == "A2" and page.auto_filter.ref for page in book)
    assert ("lathe #1", 0.65, 2, 23, 3, 40) in book["machine loads"].values
    header, first, *_ = book["dispatch list"].values
    assert dict(zip(header, first, strict=True)).items() >= {
        ("job", "shaft"),
        ("set-up start", dt.datetime(2027, 3, 1, 10)),
        ("end", dt.datetime(2027, 3, 2, 15)),
        ("work (h)", 20),
        ("then to", "oven"),
    }
    assert list(book["late jobs"].values)[1] == (
        "pump",
        dt.datetime(2027, 3, 2),
        dt.datetime(2027, 3, 3, 14),
        14,
    )
    for name in set(book.sheetnames) - {"dispatch list"}:
        del book[name]
    book.save(tmp_path / "list.xlsx")
    assert (
        chainsched.verify(case("floor/pump"), tmp_path / "list.xlsx").objective == result.objective
    )


def test_step_codes_come_back_as_typed(tmp_path):
    result = quickly(TABLES / "steps_op10.csv")
    for suffix in ("csv", "html"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    assert "A,1,Saw,1," in (text := (tmp_path / "result.csv").read_text())
    assert text.count("OP10") == 3
    lists = (tmp_path / "result.html").read_text().split('<section class="handout">')[1:]
    assert [own.count("<td>OP") for own in lists] == [3, 3, 3]
    assert chainsched.verify(TABLES / "steps_op10.csv", tmp_path / "result.csv").objective == 12


def test_a_picture_identifies_every_job(tmp_path):
    chainsched.write(quickly(TABLES / "long_names.csv"), tmp_path / "chart.svg", chart="gantt")
    texts = {element.text for element in ElementTree.parse(tmp_path / "chart.svg").iter()}
    for number in range(1040, 1055):
        assert {f"{number}", f"{number}  WO-2026-{number}"} <= texts


def test_names_stay_text_in_every_list(tmp_path):
    name = '="><script>alert(1)</script>'
    step = {"times": {name: 1}, "code": name, "description": name}
    job = dict.fromkeys(("name", "order", "product", "customer"), name) | {
        "due": 0,
        "operations": [step],
    }
    shop = {"problem": "shop", "name": name, "cells": {name: 1}, "jobs": [job]}
    result = quickly(shop | {"clock": {"start": "2027-03-01", "unit": "hour"}})
    for suffix in ("html", "xlsx", "csv", "svg"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    assert (tmp_path / "result.html").read_text().count("<script>") == 1
    assert "<script>" not in (tmp_path / "result.svg").read_text()
    assert (tmp_path / "result.csv").read_text().count("'=") == 4
    cells = [
        c for page in openpyxl.load_workbook(tmp_path / "result.xlsx") for row in page for c in row
    ]
    assert {cell.data_type for cell in cells if name in str(cell.value)} == {"s"}
