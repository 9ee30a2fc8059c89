"""A row of a table, whose cells are read as names, numbers and dates."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

from chainsched.core.errors import InputError
from chainsched.core.numbers import tidy
from chainsched.core.records import MAX_VALUE
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables import dates, durations, numerals
from chainsched.formats.tables.cells import Unusable
from chainsched.formats.tables.durations import Duration
from chainsched.formats.tables.headers import Header, header_of
from chainsched.formats.tables.names import flag_in, is_blank, restore
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.units import SECONDS


class Layout(Protocol):
    """What a row needs to know about its table."""

    sheet: Sheet
    options: ReadOptions
    titles: list[list[Any]]
    header: list[Any]
    headers: list[Header]
    index: dict[str, int]
    taken: dict[int, str]
    decimal: str | None

    def date_orders(self, column: str) -> set[str]: ...
    def cells(self, column: str | int) -> list[Any]: ...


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

    def has(self, column: str | int) -> bool:
        return self.cell(column) is not None

    def header(self, column: str | int) -> Header:
        index, headers = self._index(column), self.table.headers
        return headers[index] if index is not None and index < len(headers) else header_of(None)

    def fail(self, cause: str, column: str | int | None = None) -> NoReturn:
        index = None if column is None else self._index(column)
        text = "" if column is None else self.header(column).text
        title = f' ("{text}")' if text else ""
        raise InputError(cause, self.table.sheet.place(self.row, index) + title) from None

    def filled(self, column: str | int) -> Any:
        cell = self.cell(column)
        if cell is None or isinstance(cell, Unusable):
            self.fail("the cell is empty" if cell is None else cell.cause, column)
        return cell

    def name(self, column: str | int) -> str:
        cell = self.filled(column)
        return str(tidy(cell)) if isinstance(cell, float) else restore(str(cell))

    def label(self, column: str | int) -> str:
        """A name or a count. One gap in a column makes some programs write 2 as 2.0."""
        return re.sub(r"^(\d+)[.,]0+$", r"\1", self.name(column))

    def flag(self, column: str | int) -> bool:
        if (flag := flag_in(self.label(column))) is None:
            self.fail(f'expected yes or no, found "{self.name(column)[:40]}"', column)
        return flag

    def number(self, column: str | int, default: float | None = None) -> float:
        """Any finite number, or ``default`` for an empty cell."""
        if default is not None and self.cell(column) is None:
            return default
        return self._number(self.filled(column), column)

    def _number(self, cell: Any, column: str | int) -> float:
        try:
            value = numerals.read_number(cell, self.table.decimal, self.table.sheet.delimiter)
        except InputError as error:
            self.fail(error.cause, column)
        if not abs(value) <= MAX_VALUE**2:
            self.fail("the number is too large", column)
        return int(value) if value == int(value) else value

    def duration(self, column: str | int, text: Any = None) -> Duration:
        """The cell, or ``text`` from it, with no unit but its own."""
        cell = self.filled(column) if text is None else text
        unit = self.header(column).unit
        length = durations.with_own_unit(cell, lambda part: self._number(part, column), unit)
        length = length or Duration(self._number(cell, column))
        if abs(float(length.value)) > MAX_VALUE:
            self.fail(f"must be smaller, found {length}", column)
        return length

    def size(self, column: str | int) -> float:
        """A number to add up: seconds where there is a unit, and 0 for a blank or a dash."""
        if is_blank(self.cell(column)):
            return 0
        value, unit, _ = self.duration(column)
        return float(value) * SECONDS[unit or self.header(column).unit or "second"]

    def amount(self, column: str | int, default: float | None = None) -> float:
        value = self.number(column, default)
        if not 0 <= value <= MAX_VALUE:
            rule = "not be negative" if value < 0 else "be smaller"
            self.fail(f"must {rule}, found {value}", column)
        return value

    def count(self, column: str | int, least: int = 0, default: int | None = None) -> int:
        value = self.amount(column, default)
        if value != int(value) or value < least:
            self.fail(f"expected a whole number of at least {least}, found {value}", column)
        return int(value)

    def date(self, column: str) -> dt.date:
        cell = self.filled(column)
        try:
            return dates.read_date(cell, self.table.date_orders(column), self.table.sheet.epoch)
        except InputError as error:
            self.fail(error.cause, column)

    def moment(self, column: str) -> dt.date:
        """A `datetime` if the cell has a time of day."""
        cell, table = self.filled(column), self.table
        try:
            return dates.read_moment(cell, table.date_orders(column), table.sheet.epoch)
        except InputError as error:
            self.fail(error.cause, column)

    def agree(self, record: dict[str, Any], key: str, value: Any, column: str | int) -> None:
        """Store a value that several rows may repeat, as long as they agree."""
        if record.setdefault(key, value) != value:
            self.fail(f"{value} contradicts {record[key]} in an earlier row", column)
