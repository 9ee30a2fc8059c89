"""Solutions as tables: a column for each field of the problem's row."""

import contextlib
import datetime as dt
from collections.abc import Sequence
from typing import Any

from chainsched.core.errors import InputError
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.dates import readings
from chainsched.formats.tables.durations import is_duration
from chainsched.formats.tables.finding import find_table, missing_table
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_none
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.problems.base import Solution
from chainsched.problems.shop.solution import ROW_EXTRAS, ScheduledOperation

_OF_A_SCHEDULE = ("machine", "mode", *ROW_EXTRAS)
_NAMES = ("cell", "supplier", "code", "order")


def solution_grid(kind: type[Solution], solution: Solution | None) -> Grid:
    rows = () if solution is None else solution.rows
    header = [
        name
        for name in kind.row_type().model_fields
        if name not in ("mode", *ROW_EXTRAS) or any(getattr(row, name) is not None for row in rows)
    ]
    return Grid("solution", header, [[_cell(row, name) for name in header] for row in rows])


def _cell(row: Any, name: str) -> Any:
    value = getattr(row, name)
    return dt.datetime.fromisoformat(value) if value and name.endswith("_date") else value


def rows_from_sheets(
    sheets: Sequence[Sheet], kind: type[Solution], options: ReadOptions
) -> list[dict[str, Any]]:
    fields = kind.row_type().model_fields
    if issubclass(kind.row_type(), ScheduledOperation):
        more = tuple(name for name in ("supplier",) if name in fields)
        return operation_rows(sheets, options, ("cell", "start", "end", *more), _OF_A_SCHEDULE)
    names = tuple(name for name, field in fields.items() if field.annotation is str)
    required = tuple(name for name, field in fields.items() if field.is_required())
    columns = Columns("solution", required, tuple(set(fields) - set(required)), names)
    table = find_table(sheets, columns, options)
    if table is None:
        raise missing_table(sheets, [columns], options)
    return [
        {
            column: line.name(column) if column in names else line.number(column)
            for column in fields
            if column in required or line.has(column)
        }
        for line in table
    ]


def operation_rows(
    sheets: Sequence[Sheet],
    options: ReadOptions,
    required: tuple[str, ...],
    optional: tuple[str, ...],
    title: str = "solution",
) -> list[dict[str, Any]]:
    """Rows that name a job and a step. A step stays text, and a moment may be a date."""
    # A project's schedule has modes, and needs no cells.
    with_modes = tuple("mode" if column == "cell" else column for column in required)
    kinds = [
        Columns(
            title,
            (job, step, *columns),
            tuple(column for column in extra if column not in (job, *columns)),
            (job, step, *_NAMES, "mode"),
            may_be_blank=("cell", "mode"),
        )
        for columns in dict.fromkeys((required, with_modes))
        for extra in (optional, tuple(c for c in optional if c != "machine"), ())
        for job in ("job", "order")
        for step in ("step", "operation")
    ]
    tables = (find_table(sheets, kind, options) for kind in kinds)
    if (table := next(filter(None, tables), None)) is None:
        raise missing_table(sheets, kinds[:1], options)
    job, step = table.kind.required[:2]
    table.index |= {"job": table.index.pop(job), "step": table.index.pop(step)}
    if "cell" not in table.index and not any(map(is_duration, table.cells("machine"))):
        table.index |= {"cell": table.index.pop("machine")} if "machine" in table.index else {}
    needed = {"job", "step", *required * (title == "solution")} - {"cell"}
    return [
        {c: _value(line, c) for c in table.index if c in needed or line.has(c)}
        | {"place": table.sheet.place(line.row)}
        for line in table
    ]


def _value(line: Line, column: str) -> Any:
    if column in ("job", "step", *_NAMES):
        return line.name(column)
    if column == "mode":
        return int(name) if (name := line.label(column)).isdecimal() and name[:9] == name else name
    if column == "machine" and is_none(line.cell(column)) and is_none(line.cell("cell")):
        return None
    if column.endswith("_date"):
        # These only accompany the numbers, and another program may write them in any way.
        with contextlib.suppress(InputError):
            return line.moment(column)
        return None
    if column != "machine" and not is_duration(line.cell(column)) and readings(line.cell(column)):
        return line.moment(column)
    return line.number(column)
