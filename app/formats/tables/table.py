"""A table in a sheet: its columns, its rows, and its styles of numbers and dates."""

import difflib
import logging
from collections.abc import Iterator

from chainsched.core.errors import InputError
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables import dates, numerals
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.decoration import DataRows
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import fold, restore
from chainsched.formats.tables.sheets import Sheet

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "备注")


class Table:
    """The rows below a header, without blank rows, repeated headers and totals."""

    def __init__(self, sheet: Sheet, at: int, kind: Columns, options: ReadOptions) -> None:
        self.sheet, self.kind, self.options = sheet, kind, options
        self.header_row, self.header = sheet.rows[at]
        matches = kind.match(self.header)
        for column, places in matches.items():
            if len(places) > 1:
                raise InputError(f'a second column "{column}"', self._header_place(places[1]))
        self.index = {column: places[0] for column, places in matches.items()}
        self.others = self._other_columns()

        below = [Line(self, *row) for row in sheet.rows[at + 1 :] if row[1] != self.header]
        numeric = [i for column, i in self.index.items() if column not in kind.names]
        self._numeric = numeric + list(self.others.values()) * kind.open_ended
        self.decimal = options.decimal or self._decimal_style(below)
        self._date_orders: dict[str, set[str]] = {}
        self.lines = DataRows(below, kind, self._numeric).lines

    def __iter__(self) -> Iterator[Line]:
        return iter(self.lines)

    def _header_place(self, column: int) -> str:
        return self.sheet.place(self.header_row, column)

    def _other_columns(self) -> dict[str, int]:
        others: dict[str, int] = {}
        absent = {fold(column): column for column in self.kind.optional if column not in self.index}
        for index, cell in enumerate(self.header):
            if cell is None or index in self.index.values() or fold(cell) in _REMARKS:
                continue
            name = restore(str(cell))
            if near := difflib.get_close_matches(fold(name), absent, 1, 0.8):
                cause = f'unknown column "{name}"; did you mean "{absent[near[0]]}"?'
                raise InputError(cause, self._header_place(index))
            if self.kind.open_ended and others.setdefault(name, index) != index:
                raise InputError(f'a second column "{name}"', self._header_place(index))
            if not self.kind.open_ended:
                self.ignore(name)
        return others

    def ignore(self, column: str) -> None:
        logging.getLogger("chainsched").warning('The column "%s" is not used.', column)

    def _decimal_style(self, lines: list[Line]) -> str | None:
        cells = (line.cell(index) for line in lines for index in self._numeric)
        styles = numerals.styles_in_evidence(cells)
        return styles.pop() if len(styles) == 1 else None

    def date_orders(self, column: str) -> set[str]:
        if self.options.dates:
            return {self.options.dates}
        if column not in self._date_orders:
            self._date_orders[column] = dates.orders_in_evidence(line.cell(column) for line in self)
        return self._date_orders[column]
