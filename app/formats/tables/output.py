"""Writes tables as CSV or as a workbook. Text always stays text."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from chainsched.core.errors import InputError
from chainsched.formats.tables.names import protect

_MAX_SHEET_ROWS = 1_048_575
_MAX_CELL_LENGTH = 32_767


class Grid(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @property
    def heading(self) -> str:
        return self.title[:1].upper() + self.title[1:]

    @staticmethod
    def of(title: str, records: Iterable[Mapping[str, Any]]) -> "Grid":
        records = list(records)
        header = list(dict.fromkeys(key for record in records for key in record))
        return Grid(title, header, [[record.get(key) for key in header] for record in records])


def to_csv(*grids: Grid) -> bytes:
    """The first table, then each further one below a line ``[title]``."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for index, grid in enumerate(grids):
        if index:
            writer.writerows([[], [f"[{grid.title}]"]])
        for row in (grid.header, *grid.rows):
            writer.writerow(protect(v, formulas=True) if isinstance(v, str) else v for v in row)
    # Excel needs the byte-order mark to see UTF-8; plain ASCII is kinder to scripts without it.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def to_workbook(*grids: Grid) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for grid in grids:
        texts = (value for row in grid.rows for value in row if isinstance(value, str))
        if len(grid.rows) > _MAX_SHEET_ROWS or max(map(len, texts), default=0) > _MAX_CELL_LENGTH:
            raise InputError(
                f'the table "{grid.title}" does not fit a worksheet; write .csv or .json'
            )

    def cell(page: Any, value: Any, bold: bool = False) -> Any:
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            exact = WriteOnlyCell(page, repr(value))  # openpyxl would round it to 16 digits.
            exact.data_type = "n"
            return exact
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(page, protect(value, formulas=False))
        text.data_type = "s"
        if bold:
            text.font = Font(bold=True)
        elif value.startswith(("=", "+", "-", "@")):
            text.quotePrefix = True
        return text

    book = Workbook(write_only=True)
    for grid in grids:
        page = book.create_sheet(re.sub(r"[][:*?/\\]", " ", grid.title)[:31])
        page.freeze_panes = "A2"
        for column, values in enumerate(zip(grid.header, *grid.rows[:200], strict=True), 1):
            widest = max(12 if isinstance(v, float | dt.date) else len(str(v)) for v in values)
            page.column_dimensions[get_column_letter(column)].width = min(60, widest + 3)
        page.append([cell(page, title, bold=True) for title in grid.header])
        for row in grid.rows:
            page.append([cell(page, value) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
