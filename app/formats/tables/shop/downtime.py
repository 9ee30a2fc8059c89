"""The sheets downtime and holidays."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from chainsched.formats.notices import notice
from chainsched.formats.tables import dates
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.durations import exact
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_blank
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.plant import cells_in, claim_crews, crews_in, machine_in
from chainsched.formats.tables.shop.sheets import tell_unread, titled
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.timebase import Dated, Deferred, Timebase
from chainsched.problems.shop.clock import SECONDS, plain_number

DOWNTIME = Columns(
    "downtime",
    ("start",),
    ("end", "date", "time", "cell", "machine"),
    ("start", "end", "date", "cell", "machine"),
)
_RANGE = re.compile(r"\s+(?:[-–—~]|to|bis)\s+|\s*(?:[–—~至到]|\.\.)\s*")


@dataclass(frozen=True)
class _Later(Deferred):
    start: Any
    length: Any

    def settled(self, times: Timebase) -> float:
        return plain_number(exact(times.value(self.start)) + exact(times.value(self.length)))


def read_downtime(draft: Draft) -> list[dict[str, Any]]:
    rows = []
    for table in _tables(draft.context):
        claim_crews(table, draft)
        for line in table:
            start, end = _spell(line, draft.times)
            rows += [place | {"start": start, "end": end} for place in _places(line, draft)]
    return rows


def _tables(context: Context) -> Iterator[Table]:
    options = context.options
    for title in ("downtime", "holidays"):
        for sheet in titled(context, title):
            for at, (_, cells) in enumerate(sheet.rows):
                places = DOWNTIME.match(cells, options.columns)
                below = [row for _, row in sheet.rows[at + 1 : at + 2]]
                is_title = len(cells) == 1 and below and DOWNTIME.match(below[0], {})
                if ("start" in places or "date" in places) and not is_title:
                    if "date" in places and not _holds_dates(sheet, at, places["date"][0]):
                        del places["date"]  # "Holiday" may head the names.
                    yield Table(sheet, at, DOWNTIME, options, places).use()
                    break
                if title == "holidays" and (
                    days := [p for p, c in enumerate(cells) if dates.readings(c)]
                ):
                    header = [None] * max(len(row) for _, row in sheet.rows)
                    index = {"start": days[:1]} | ({"end": days[1:2]} if days[1:] else {})
                    yield Table(sheet, at, DOWNTIME, options, index, header).use()
                    break
        tell_unread(context, DOWNTIME._replace(title=title), "a date, or start and end")


def _holds_dates(sheet: Sheet, at: int, place: int) -> bool:
    cells = (cells[place] for _, cells in sheet.rows[at + 1 :] if place < len(cells))
    return any(re.search(r"\d", str(cell)) for cell in cells)


def _places(line: Line, draft: Draft) -> list[dict[str, Any]]:
    """A machine is a cell and a number, in two columns or as in "lathe #2"."""
    if crews := crews_in(line, draft):
        return [{"crew": crew} for crew in crews]
    number = line.cell("machine")
    if line.has("cell") and str(number).strip().isdecimal():
        cells, machine = cells_in(line, draft), line.count("machine", 1)
        return [{"cell": cell, "machine": machine} for cell in cells] or [{"machine": machine}]
    every = line.has("cell") and str(number).casefold() == "all"
    column = "cell" if every or is_blank(number) else "machine"
    unknown = line.has(column) and line.name(column) not in draft.cells
    if unknown and (place := machine_in(line.name(column), draft)):
        return [place]
    return [{"cell": cell} for cell in cells_in(line, draft, column)] or [{}]


def _spell(line: Line, times: Timebase) -> tuple[Any, Any]:
    if line.has("date") and (
        not line.has("start") or dates.time_of_day(line.cell("start")) is not None
    ):
        return _on_a_day(line, times, "date")
    first, last = line.filled("start"), line.cell("end")
    if last is None and line.has("time"):
        return _lasting(times.moment(line, "start"), line, times)
    if not times.is_date(first, line):
        return times.moment(line, "start"), times.moment(line, "end")
    if last is None or last == first:
        if _has_time(first):
            line.fail("give the end too, or only a date for the whole day", "end")
        return _on_a_day(line, times, "start")
    if times.is_date(last, line):
        if not _has_time(last):
            notice("Closed time that ends on a date, with no time of day, includes that day.")
    elif ":" in str(last) and (seconds := dates.time_of_day(last)) is not None:
        same_day = Dated(first, "time", line, "start", seconds)
        return times.moment(line, "start"), times.dated(same_day)
    return times.moment(line, "start"), times.moment(line, "end")


def _lasting(start: Any, line: Line, times: Timebase) -> tuple[Any, Any]:
    return start, _Later(start, times.length(line, "time", work=False))


def _has_time(cell: Any) -> bool:
    return cell.time() != dt.time() if isinstance(cell, dt.datetime) else ":" in str(cell)


def _on_a_day(line: Line, times: Timebase, column: str) -> tuple[Any, Any]:
    """All of a day or of a range of days, or the hours that start and end give."""
    cell = line.filled(column)
    days = _RANGE.split(cell.strip()) if isinstance(cell, str) else [cell]
    start, end = 0, SECONDS["day"]
    if column == "date" and line.has("start"):
        start = dates.time_of_day(line.cell("start")) or 0
        if not line.has("end") and line.has("time"):
            return _lasting(times.dated(Dated(days[0], "time", line, column, start)), line, times)
        if (until := dates.time_of_day(line.filled("end"))) is None:
            line.fail("expected a time of day such as 14:00", "end")
        end = until + SECONDS["day"] * (until <= start)
    elif column == "date" and line.has("end"):
        days = [days[0], line.filled("end")]
    elif line.has("time"):
        return _lasting(times.dated(Dated(days[0], "start", line, column)), line, times)
    begins = times.dated(Dated(days[0], "start", line, column, start))
    return begins, times.dated(Dated(days[-1], "end", line, column, end))
