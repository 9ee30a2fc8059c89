"""Excel's older .xls, through xlrd, which also gives formats, errors and hidden rows."""

import datetime as dt
import io
import re
from collections.abc import Callable
from typing import Any

from chainsched.formats.tables.cells import as_shown, error_cell
from chainsched.formats.tables.dates import EXCEL_EPOCH
from chainsched.formats.tables.sheets import CellCount, Sheet


def read(data: bytes, wanted: Callable[[str, bool], bool]) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    epoch = dt.date(1904, 1, 1) if book.datemode else EXCEL_EPOCH

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        style = getattr(shown, "format_str", None) or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(int(cell.value) if cell.value.is_integer() else cell.value, style)
        span = dt.timedelta(seconds=round(cell.value * 86_400, 3))
        if not re.search("[dy]", re.sub(r"\[[^\]]*\]", "", style.lower())) and style:
            return span if cell.value < 20_000 else _moment(epoch, span)
        return as_shown(_moment(epoch, span), style)

    sheets, count = [], CellCount()
    for page in book.sheets():
        sheets.append(sheet := Sheet(page.name, epoch=epoch, hidden=bool(page.visibility)))
        if wanted(page.name, sheet.hidden):
            for index in range(page.nrows):
                count.add(page.row_len(index))
                sheet.add(index + 1, [value(cell) for cell in page.row(index)])
            sheet.hidden_rows = {n + 1 for n, row in page.rowinfo_map.items() if row.hidden}
            sheet.hidden_columns = {n for n, column in page.colinfo_map.items() if column.hidden}
            sheet.fill_merged((left, top + 1, end) for top, end, left, _ in page.merged_cells)
    return sheets


def _moment(epoch: dt.date, span: dt.timedelta) -> dt.datetime:
    return dt.datetime.combine(epoch, dt.time()) + span
