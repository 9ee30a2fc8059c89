"""Excel's .xlsx, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from chainsched.formats.tables.cells import Unusable, as_shown, error_cell
from chainsched.formats.tables.sheets import CellCount, Sheet

_MOST_COLUMNS = 16_384


def read(data: bytes, archive: zipfile.ZipFile, wanted: Callable[[str, bool], bool]) -> list[Sheet]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True)
    stored, sheets, count = None, [], CellCount()
    for page in book.worksheets:
        sheet = Sheet(page.title, epoch=book.epoch.date(), hidden=page.sheet_state != "visible")
        sheets.append(sheet)
        if not wanted(page.title, sheet.hidden):
            continue
        page.reset_dimensions()
        rows = []
        for row in page.iter_rows():
            count.add(len(row))
            rows.append(row)
        values = rows
        if any(cell.data_type == "f" for row in rows for cell in row):
            stored = stored or load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            stored[page.title].reset_dimensions()
            values = list(stored[page.title].iter_rows())
        for number, (row, computed) in enumerate(zip(rows, values, strict=True), 1):
            sheet.add(number, [_value(*pair) for pair in zip(row, computed, strict=True)])
        _add_layout(sheet, archive.read(page._worksheet_path))
    return sheets


def _value(written: Any, computed: Any) -> Any:
    if computed.data_type == "e":
        return error_cell(computed.value)
    if written.data_type == "f" and computed.value is None and computed.data_type != "str":
        return Unusable("the formula has no stored value; open the workbook and save it again")
    if computed.value is None or computed.data_type == "s":
        return computed.value
    return as_shown(computed.value, computed.number_format)


def _add_layout(sheet: Sheet, xml: bytes) -> None:
    """What is hidden or merged, which openpyxl's quick reader passes over."""
    from openpyxl.utils import range_boundaries

    sheet.hidden_rows = {int(row[b"r"]) for row in _hidden(xml, b"row") if b"r" in row}
    for columns in _hidden(xml, b"col"):
        last = min(int(columns[b"max"]), _MOST_COLUMNS)
        sheet.hidden_columns.update(range(int(columns[b"min"]) - 1, last))
    references = re.findall(rb'<(?:\w+:)?mergeCell ref="(\w+:\w+)"', xml)
    merged = (range_boundaries(reference.decode()) for reference in references)
    sheet.fill_merged((left - 1, top, bottom) for left, top, _, bottom in merged)


def _hidden(xml: bytes, tag: bytes) -> Iterator[dict[bytes, bytes]]:
    for element in re.findall(rb'<(?:\w+:)?%s\s[^>]*?hidden="(?:1|true)"[^>]*>' % tag, xml):
        yield dict(re.findall(rb'(\w+)="([^"]*)"', element))
