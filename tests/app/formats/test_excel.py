"""Excel's own rules, which openpyxl does not enforce."""

import datetime as dt

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import chainsched
from chainsched.planning.book import read_book
from support.cases import case, quickly


def test_no_sheet_takes_the_reserved_name_history(tmp_path):
    result = quickly(case("shop-flexible-small"), "ga", iterations=1)
    chainsched.write(result, tmp_path / "result.xlsx")
    names = openpyxl.load_workbook(tmp_path / "result.xlsx").sheetnames
    assert [name for name in names if "history" in name] == ["history table"]


@pytest.mark.parametrize(("epoch", "serial"), [(WINDOWS_EPOCH, 46085), (MAC_EPOCH, 44623)])
def test_serial_numbers_count_from_the_workbooks_own_epoch(epoch, serial, tmp_path):
    """Both serials are 4 March 2026: the two systems are 1,462 days apart."""
    book = openpyxl.Workbook()
    book.epoch = epoch
    dues = (serial, str(serial), dt.date(2026, 3, 4), 3)
    tables = {
        "orders": [
            ("product", "quantity", "due", "price", "weight", "material_price", "turn"),
            *(("A", 1, due, 2, 1, 1, 5) for due in dues),
        ],
        "centres": [("centre", "machines", "hours"), ("turn", 1, 100)],
        "settings": [("setting", "value"), ("start", serial - 3)],
    }
    for title, rows in tables.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(tmp_path / "book.xlsx")
    orders = read_book(tmp_path / "book.xlsx")
    assert orders.start == dt.date(2026, 3, 1)
    assert [line.days for line in orders.lines] == [3, 3, 3, 3]


def named(name):
    job = {"name": name, "make": 1, "distribute": 1, "due": 1}
    return chainsched.Negotiation.parse({"jobs": [job]})


@pytest.mark.parametrize("name", ["a" * 32_767, " " + "a" * 32_763], ids=["plain", "quoted"])
def test_a_name_that_just_fills_a_cell_reads_back(name, tmp_path):
    chainsched.write(named(name), tmp_path / "full.xlsx")
    assert chainsched.read(tmp_path / "full.xlsx").jobs[0].name == name


@pytest.mark.parametrize(
    "name",
    ["a" * 32_768, " " + "a" * 32_764, "\U00020000" * 16_384],
    ids=["plain", "three more when quoted", "two units each"],
)
def test_a_name_too_long_as_stored_is_refused_and_not_cut(name, tmp_path):
    message = r'long\.xlsx: table "jobs", row 2, column 1: the text takes 32,768 characters'
    with pytest.raises(chainsched.InputError, match=message):
        chainsched.write(named(name), tmp_path / "long.xlsx")
