"""The cells of a sheet, before anything is made of them."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from chainsched.core.errors import InputError
from chainsched.formats.tables.dates import EXCEL_EPOCH

MAX_CELLS = 10_000_000  # Every cell is held in memory.


@dataclass(eq=False)
class Sheet:
    """Rows that hold something, each with its row number. An empty cell is None."""

    name: str | None
    rows: list[tuple[int, list[Any]]] = field(default_factory=list)
    delimiter: str | None = None
    epoch: dt.date = EXCEL_EPOCH
    margin: int = 0
    """The empty columns that were cut off at the left."""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    skipped: bool = False
    """Whether its cells were not even read."""
    used: bool = False

    @property
    def is_left_out(self) -> bool:
        return self.skipped or (bool(self.rows) and not self.used)

    def add(self, number: int, cells: list[Any]) -> None:
        cells = [None if isinstance(cell, str) and not cell.strip() else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            self.rows.append((number, cells))

    def fill_merged(self, ranges: Iterable[tuple[int, int, int]]) -> None:
        """Repeat a cell that spans rows: each range is a column, a first row and a last."""
        places = {number: at for at, (number, _) in enumerate(self.rows)}
        for column, first, last in ranges:
            top = self.rows[places[first]][1] if first in places else ()
            if column >= len(top) or top[column] is None:
                continue
            for number, cells in self.rows[places[first] + 1 : places[first] + 1 + last - first]:
                if number <= last:
                    cells += [None] * (column + 1 - len(cells))
                    cells[column] = top[column]

    def place(self, row: int, column: int | None = None) -> str:
        column = None if column is None else column + self.margin
        if self.delimiter is not None:
            return f"line {row}" + ("" if column is None else f", cell {letters(column)}{row}")
        spot = f"row {row}" if column is None else f"cell {letters(column)}{row}"
        return f'sheet "{self.name}", {spot}'


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class CellCount:
    """Refuses a workbook as soon as it has shown too many cells."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, cells: int) -> None:
        self._count += cells + 1
        if self._count > MAX_CELLS:
            raise InputError(f"the workbook has more than {MAX_CELLS:,} cells")
