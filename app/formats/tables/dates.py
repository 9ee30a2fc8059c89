"""Dates in their usual spellings."""

import contextlib
import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from chainsched.core.errors import InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
EXCEL_EPOCH = dt.date(1899, 12, 30)
"""Day 0 of serial numbers, unless a workbook counts from 1904."""
EXCEL_SERIALS = range(20_000, 80_000)
"""From 1954 to 2119: a smaller number is more likely a count of days."""

_TIME_OF_DAY = re.compile(
    r"[ t,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")


def readings(cell: Any, epoch: dt.date = EXCEL_EPOCH) -> dict[str, dt.date]:
    """The cell's date under each order of day, month and year that it fits."""
    if isinstance(cell, dt.datetime):
        return {"any": cell.date()}
    if isinstance(cell, dt.date):
        return {"any": cell}
    text = unicodedata.normalize("NFKC", str(cell)).strip().lstrip("'").lower()
    text = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", text))
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in EXCEL_SERIALS:
        return {"any": epoch + dt.timedelta(days=int(text[:5]))}
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _valid({"any": (text[:4], text[4:6], text[6:])})
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    parts = re.split(r"[-/.,\s年月]+", text.rstrip("日号. "))
    if len(parts) != 3:
        return {}
    named = [part for part in parts if part[:3] in _MONTHS and part.isalpha()]
    if len(named) == 1:
        day, year = (part for part in parts if part != named[0])
        if len(day) == 4:
            day, year = year, day
        return _valid({"any": (year, str(_MONTHS.index(named[0][:3]) + 1), day)})
    first, second, third = parts
    if len(first) == 4 or "年" in text:
        return _valid({"any": (first, second, third)})
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(first) == len(third) == 2:
        orders["ymd"] = (first, second, third)
    if re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", text):
        del orders["mdy"]  # Nobody writes the month first with dots.
    return _valid(orders)


def _valid(orders: dict[str, tuple[str, str, str]]) -> dict[str, dt.date]:
    found = {}
    for order, (year, month, day) in orders.items():
        with contextlib.suppress(ValueError, OverflowError):
            if len(year) in (2, 4):
                found[order] = dt.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return found


def orders_in_evidence(cells: Iterable[Any]) -> set[str]:
    """The orders under which every date of a column makes sense."""
    orders = {"dmy", "mdy", "ymd"}
    for found in map(readings, cells):
        if found and "any" not in found:
            orders &= set(found)
    return orders


def read_date(cell: Any, orders: set[str], epoch: dt.date = EXCEL_EPOCH) -> dt.date:
    found = readings(cell, epoch)
    if not found:
        raise InputError(f'expected a date such as 2026-03-04, found "{str(cell)[:40]}"')
    fitting = {order: date for order, date in found.items() if order in orders or order == "any"}
    if not fitting:
        raise InputError(f'"{cell}" does not fit the order of day and month elsewhere; see --dates')
    if len(set(fitting.values())) > 1:
        dates = " or ".join(f"{date.day} {date:%B %Y}" for date in fitting.values())
        choices = " or ".join(f"--dates {order}" for order in fitting)
        raise InputError(f'"{cell}" could be {dates}; choose {choices}')
    return next(iter(fitting.values()))
