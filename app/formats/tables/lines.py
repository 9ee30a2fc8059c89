"""A row of a table, whose cells are read as names, numbers and dates."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

from chainsched.core.errors import InputError
from chainsched.core.numbers import tidy
from chainsched.core.records import MAX_VALUE
from chainsched.formats.tables import dates, numerals
from chainsched.formats.tables.names import restore
from chainsched.formats.tables.sheets import Sheet, Unusable


class Layout(Protocol):
    """What a row needs to know about its table."""

    sheet: Sheet
    header: list[Any]
    index: dict[str, int]
    decimal: str | None

    def date_orders(self, column: str) -> set[str]: ...


@dataclass
class Line:
    """One row. A column is given by its name or its index."""

    table: Layout
    row: int
    cells: list[Any]

    def _index(self, column: str | int) -> int | None:
        return column if isinstance(column, int) else self.table.index.get(column)

    def cell(self, column: str | int) -> Any:
        index = self._index(column)
        return self.cells[index] if index is not None and index < len(self.cells) else None

    def fail(self, cause: str, column: str | int | None = None) -> NoReturn:
        index = None if column is None else self._index(column)
        title = "" if index is None else f' ("{str(self.table.header[index]).strip()}")'
        raise InputError(cause, self.table.sheet.place(self.row, index) + title) from None

    def _filled(self, column: str | int) -> Any:
        cell = self.cell(column)
        if cell is None or isinstance(cell, Unusable):
            self.fail("the cell is empty" if cell is None else cell.cause, column)
        return cell

    def name(self, column: str) -> str:
        cell = self._filled(column)
        return str(tidy(cell)) if isinstance(cell, float) else restore(str(cell))

    def number(self, column: str | int, default: float | None = None) -> float:
        """Any finite number, or ``default`` for an empty cell."""
        if default is not None and self.cell(column) is None:
            return default
        cell, table = self._filled(column), self.table
        try:
            value = numerals.read_number(cell, table.decimal, table.sheet.delimiter)
        except InputError as error:
            self.fail(error.cause, column)
        if not abs(value) <= MAX_VALUE**2:
            self.fail("the number is too large", column)
        return int(value) if value == int(value) else value

    def amount(self, column: str | int, default: float | None = None) -> float:
        value = self.number(column, default)
        if not 0 <= value <= MAX_VALUE:
            self.fail(
                f"must {'not be negative' if value < 0 else 'be smaller'}, found {value}", column
            )
        return value

    def count(self, column: str | int, least: int = 0, default: int | None = None) -> int:
        value = self.amount(column, default)
        if value != int(value) or value < least:
            self.fail(f"expected a whole number of at least {least}, found {value}", column)
        return int(value)

    def date(self, column: str) -> dt.date:
        cell = self._filled(column)
        try:
            return dates.read_date(cell, self.table.date_orders(column), self.table.sheet.epoch)
        except InputError as error:
            self.fail(error.cause, column)

    def agree(self, record: dict[str, Any], key: str, value: Any, column: str) -> None:
        """Store a value that several rows may repeat, as long as they agree."""
        if record.setdefault(key, value) != value:
            self.fail(f"{value} contradicts {record[key]} in an earlier row", column)
