"""Solutions as tables: a column for each field of the problem's row."""

from collections.abc import Sequence
from typing import Any

from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import find_table, missing_table
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.problems.base import Solution
from chainsched.problems.shop.solution import ROW_EXTRAS


def solution_grid(kind: type[Solution], solution: Solution | None) -> Grid:
    rows = () if solution is None else solution.rows
    header = [
        name
        for name in kind.row_type().model_fields
        if name not in ROW_EXTRAS or any(getattr(row, name) is not None for row in rows)
    ]
    return Grid("solution", header, [[getattr(row, name) for name in header] for row in rows])


def rows_from_sheets(
    sheets: Sequence[Sheet], kind: type[Solution], options: ReadOptions
) -> list[dict[str, Any]]:
    fields = {
        n: f
        for n, f in kind.row_type().model_fields.items()
        if f.is_required() or n not in ROW_EXTRAS
    }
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
            if column in required or line.cell(column) is not None
        }
        for line in table
    ]
