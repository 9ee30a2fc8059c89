"""The cells of a CSV file or workbook, before anything is made of them."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chainsched.core.errors import InputError, unknown
from chainsched.formats.tables.dates import EXCEL_EPOCH

MAX_CELLS = 10_000_000  # Every cell is held in memory.
_MAX_UNPACKED_BYTES = 1_000 * 2**20  # A small archive can unpack to more than the memory holds.
_DELIMITERS = ",;\t|"
_SECTION = re.compile(r"\[([\w ]+)\]")


class Unusable(NamedTuple):
    """A workbook cell that holds no value."""

    cause: str


@dataclass
class Sheet:
    """Rows that hold something, each with its row number. An empty cell is None."""

    name: str | None
    rows: list[tuple[int, list[Any]]] = field(default_factory=list)
    delimiter: str | None = None
    epoch: dt.date = EXCEL_EPOCH

    def add(self, number: int, cells: list[Any]) -> None:
        cells = [None if isinstance(cell, str) and not cell.strip() else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            self.rows.append((number, cells))

    def place(self, row: int, column: int | None = None) -> str:
        if self.delimiter is not None:
            return f"line {row}" + ("" if column is None else f", cell {_letters(column)}{row}")
        spot = f"row {row}" if column is None else f"cell {_letters(column)}{row}"
        return f'sheet "{self.name}", {spot}'


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def sheets_from_csv(text: str) -> list[Sheet]:
    """One sheet, and a further one after each line that holds only ``[name]``."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text)
    delimiter = declared[1] if declared else _find_delimiter(text)
    sheets = [Sheet(None, delimiter=delimiter)]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            section = cells and not any(cells[1:]) and _SECTION.fullmatch(cells[0].strip())
            if section:
                sheets.append(Sheet(section[1], delimiter=delimiter))
            elif not (declared and line == 1):
                sheets[-1].add(line, cells)
            first, line = line, reader.line_num + 1
            if line - first > 1 and cells[-1].count(delimiter) > 1 and text.count('"') % 2:
                raise InputError("a quotation mark is never closed", f"line {first}")
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", f"line {line}") from None
    return sheets


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the wordiest line, which is the header, into the most words."""
    lines = text[:50_000].split("\n")[:200]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows)
        headers = [row for row in rows if len(row) > 1 and widths[len(row)] > 1] or rows
        words = (sum(any(map(str.isalpha, cell)) for cell in row) for row in headers)
        return sum(count for width, count in widths.items() if width > 1), max(words, default=0)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    most_rows = max(rows for rows, _ in scores.values())
    widespread = [mark for mark in _DELIMITERS if scores[mark][0] >= most_rows / 2]
    return max(widespread, key=lambda mark: scores[mark][::-1])


def sheets_from_workbook(data: bytes, only: str | None = None) -> list[Sheet]:
    """The visible sheets, or the one called ``only``."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError("the workbook unpacks to more than 1,000 MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            return _read_workbook(data, only)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises a dozen types for damaged files.
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None


def _read_workbook(data: bytes, only: str | None) -> list[Sheet]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True)
    if only is not None and only not in book.sheetnames:
        raise InputError(unknown("sheet", only, book.sheetnames), "--sheet")
    stored = None
    sheets, count = [], 0
    for page in book.worksheets:
        if page.title != only and (only is not None or page.sheet_state != "visible"):
            continue
        page.reset_dimensions()
        rows = []
        for row in page.iter_rows():
            count += len(row) + 1
            if count > MAX_CELLS:
                raise InputError(f"the workbook has more than {MAX_CELLS:,} cells")
            rows.append(row)
        values = rows
        if any(cell.data_type == "f" for row in rows for cell in row):
            stored = stored or load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            stored[page.title].reset_dimensions()
            values = list(stored[page.title].iter_rows())
        sheets.append(Sheet(page.title, epoch=book.epoch.date()))
        for number, (row, computed) in enumerate(zip(rows, values, strict=True), 1):
            sheets[-1].add(number, [_value(*pair) for pair in zip(row, computed, strict=True)])
    return sheets


def _value(written: Any, computed: Any) -> Any:
    if computed.data_type == "e":
        return Unusable(f"the cell shows the error {computed.value}")
    if written.data_type == "f" and computed.value is None and computed.data_type != "str":
        return Unusable("the formula has no stored value; open the workbook and save it again")
    return computed.value
