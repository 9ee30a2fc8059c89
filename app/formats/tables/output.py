"""Writes tables as CSV or as a workbook. Text always stays text."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

from rich.cells import cell_len

from chainsched.core.errors import InputError
from chainsched.formats.tables.names import protect

_MAX_SHEET_ROWS = 1_048_575  # Excel's limit, less the header.
_MAX_CELL_LENGTH = 32_767
_MAX_PAGE_BREAKS = 1023
_RESERVED_TITLE = "history"  # Excel keeps it for tracked changes.


class Share(float):
    """A part of the whole, shown in percent."""


class Figure(float):
    """A number shown with so many decimals, and in bold if it is the best."""

    decimals: int
    best: bool

    def __new__(cls, value: float, decimals: int = 0, best: bool = False) -> "Figure":
        figure = super().__new__(cls, value)
        figure.decimals, figure.best = decimals, best
        return figure


def is_best(value: object) -> bool:
    return isinstance(value, Figure) and value.best


class Grid(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    page_columns: int = 0
    """In print, a new page begins wherever one of so many first columns changes."""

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


def _as_worksheet(grid: Grid) -> Grid:
    """The grid with its title and texts as Excel is to store them, if it can."""

    def refuse(cause: str, place: str = "") -> NoReturn:
        raise InputError(f"{cause}; write .csv or .json", f'table "{grid.title}"{place}')

    def stored(value: Any, row: int, column: int) -> Any:
        if not isinstance(value, str):
            return value
        text = protect(value, formulas=False)
        # Excel counts UTF-16 units, and openpyxl would cut a longer text without a word.
        if (length := len(text.encode("utf-16-le")) // 2) > _MAX_CELL_LENGTH:
            cause = f"the text takes {length:,} characters, and a cell holds {_MAX_CELL_LENGTH:,}"
            refuse(cause, f", row {row}, column {column}")
        return text

    if len(grid.rows) > _MAX_SHEET_ROWS:
        refuse(f"it has {len(grid.rows):,} rows, and a worksheet holds {_MAX_SHEET_ROWS:,}")
    header, *rows = (
        [stored(value, row, column) for column, value in enumerate(values, 1)]
        for row, values in enumerate((grid.header, *grid.rows), 1)
    )
    title = re.sub(r"[][:*?/\\]", " ", grid.title)[:31]
    title = f"{title} table" if title.lower() == _RESERVED_TITLE else title
    return grid._replace(title=title, header=header, rows=rows)


def _number_format(value: Any) -> str:
    if isinstance(value, dt.datetime):
        return "yyyy-mm-dd hh:mm" + ":ss" * bool(value.second)
    return "0%" if isinstance(value, Share) else "yyyy-mm-dd"


def _lay_out(page: Any, grid: Grid) -> None:
    """Widths, a header that stays in view and filters, and pages that print across one sheet."""
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break
    from openpyxl.worksheet.properties import PageSetupProperties

    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    for column, values in enumerate(zip(grid.header, *grid.rows[:200], strict=True), 1):
        widest = max(8 if isinstance(v, float) else cell_len(str(v)) for v in values)
        page.column_dimensions[get_column_letter(column)].width = min(80, widest + 4)
    if grid.header:
        page.auto_filter.ref = f"A1:{get_column_letter(len(grid.header))}{len(grid.rows) + 1}"
    page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    starts = [row[: grid.page_columns] for row in grid.rows if grid.page_columns]
    changes = [number for number, (a, b) in enumerate(pairwise(starts), 2) if a != b]
    for number in changes[:_MAX_PAGE_BREAKS]:
        page.row_breaks.append(Break(id=number))


def to_workbook(*grids: Grid) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    sheets = [_as_worksheet(grid) for grid in grids]

    def cell(page: Any, value: Any, bold: bool = False) -> Any:
        if isinstance(value, dt.date | Share):
            styled = WriteOnlyCell(page, float(value) if isinstance(value, Share) else value)
            styled.number_format = _number_format(value)
            return styled
        if isinstance(value, Figure):
            styled = WriteOnlyCell(page, float(value))
            styled.number_format, styled.font = f"{0:.{value.decimals}f}", Font(bold=value.best)
            return styled
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            exact = WriteOnlyCell(page, repr(value))  # openpyxl would round it to 16 digits.
            exact.data_type = "n"
            return exact
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(page, value)
        text.data_type = "s"
        if bold:
            text.font = Font(bold=True)
        elif value.startswith(("=", "+", "-", "@")):
            text.quotePrefix = True
        return text

    book = Workbook(write_only=True)
    for grid in sheets:
        page = book.create_sheet(grid.title)
        _lay_out(page, grid)
        page.append([cell(page, title, bold=True) for title in grid.header])
        for row in grid.rows:
            page.append([cell(page, value) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
