"""Finds a table by its headers, and reads its cells as names, numbers and dates."""

import contextlib
import datetime as dt
import difflib
import logging
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

from chainsched.core.errors import InputError
from chainsched.core.numbers import tidy
from chainsched.core.records import MAX_VALUE
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables import dates, numerals
from chainsched.formats.tables.names import fold, is_total, restore
from chainsched.formats.tables.sheets import Sheet, Unusable

_HEADER_SEARCH_ROWS = 50
_ALIASES = {
    "job": ("job name", "job id", "工件", "工件号"),
    "step": ("工序", "工序号"),
    "time": ("duration", "processing time", "时间", "加工时间"),
    "machines": ("机器数", "设备数", "台数"),
    "release": ("release date", "release time"),
    "due": ("due date", "交货期", "交期"),
    "product": ("产品", "产品名称"),
    "quantity": ("qty", "数量"),
    "price": ("单价", "价格"),
    "weight": ("重量", "单重", "权重"),
    "material_price": ("材料单价", "材料价格"),
    "order": ("订单", "订单号"),
    "centre": ("center", "work centre", "work center", "工作中心"),
    "hours": ("hours a month", "hours per month", "月工时"),
    "rate": ("arrival rate", "到达率"),
}
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "备注")


class Columns(NamedTuple):
    """A kind of table. ``names`` are the columns that hold text; the first names each row."""

    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    open_ended: bool = False
    """Whether further columns carry data, as a column for each cell does."""

    def match(self, header: Sequence[Any]) -> dict[str, list[int]]:
        folded = [fold(cell) if isinstance(cell, str) else None for cell in header]
        found = {}
        for column in self.required + self.optional:
            exact = [index for index, text in enumerate(folded) if text == fold(column)]
            aliases = _ALIASES.get(column, ())
            if places := exact or [index for index, text in enumerate(folded) if text in aliases]:
                found[column] = places
        return found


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
        self.lines: list[Line] = []
        for place, line in enumerate(below):
            if not self._is_decoration(line, below[place + 1 :] if len(line.cells) == 1 else below):
                self.lines.append(line)

    def __iter__(self) -> Iterator["Line"]:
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

    def _decimal_style(self, lines: list["Line"]) -> str | None:
        cells = (line.cell(index) for line in lines for index in self._numeric)
        styles = numerals.styles_in_evidence(cells)
        return styles.pop() if len(styles) == 1 else None

    def _is_decoration(self, line: "Line", rest: list["Line"]) -> bool:
        first = next(cell for cell in line.cells if cell is not None)
        if isinstance(first, str) and len(line.cells) == 1:
            # A sentence below the table is a footnote. A lone word may be a row cut short.
            closing = all(len(other.cells) == 1 for other in rest[:5])
            if (
                first.startswith("#")
                or (closing and len(first.split()) > 2)
                or not first.strip("-= ")
            ):
                return True
        if len(line.cells) > len(self.header) and self.sheet.delimiter is not None:
            line.fail("the row has more cells than the header; is there an unquoted comma in it?")
        if line.cell(self.kind.required[0]) is None or is_total(first):
            return self._is_totals(line, labelled=is_total(first))
        return False

    def _is_totals(self, line: "Line", labelled: bool) -> bool:
        incomplete = any(line.cell(column) is None for column in self.kind.required[1:])
        unnamed = all(line.cell(column) is None for column in self.kind.names[1:])
        if labelled and incomplete:
            return True
        filled = [index for index in self._numeric if line.cell(index) is not None]
        sums = [self._adds_up(line, index) for index in filled]
        if unnamed and sums and (any(sums) if labelled else all(sums) and len(self.lines) > 1):
            return True
        if labelled and unnamed:
            line.fail("this looks like a totals row, but it does not add up; remove or rename it")
        return False

    def _adds_up(self, line: "Line", index: int) -> bool:
        if isinstance(line.cell(index), Unusable):
            return True
        above = [other for other in self.lines if not self._is_label_row(other)]
        with contextlib.suppress(InputError):
            total = line.number(index)
            return any(
                math.isclose(total, sum(other.number(index, 0) for other in lines), rel_tol=1e-3)
                for lines in (above, self.lines)
            )
        return False

    def _is_label_row(self, line: "Line") -> bool:
        return fold(line.cell(self.kind.required[0])) == "machines"

    def date_orders(self, column: str) -> set[str]:
        if self.options.dates:
            return {self.options.dates}
        if column not in self._date_orders:
            self._date_orders[column] = dates.orders_in_evidence(line.cell(column) for line in self)
        return self._date_orders[column]


@dataclass
class Line:
    """One row. A column is given by its name or its index."""

    table: Table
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


def find_tables(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> Iterator[Table]:
    for sheet in sheets:
        for at, (_, cells) in enumerate(sheet.rows[:_HEADER_SEARCH_ROWS]):
            if len(cells) > 1 and set(kind.required) <= set(kind.match(cells)):
                yield Table(sheet, at, kind, options)
                break


def find_table(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> Table | None:
    tables = list(find_tables(sheets, kind, options))
    if len(tables) > 1:
        named = [table for table in tables if fold(table.sheet.name) == kind.title]
        if len(named) != 1:
            names = " and ".join(f'"{table.sheet.name}"' for table in tables)
            raise InputError(f"the sheets {names} each hold {kind.title}; choose one with --sheet")
        return named[0]
    return tables[0] if tables else None


def require_table(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> Table:
    table = find_table(sheets, kind, options)
    if table is None:
        raise missing_table(sheets, [kind])
    if not table.lines:
        raise InputError(
            "the table has no rows below its header", table.sheet.place(table.header_row)
        )
    return table


def closest_header(sheets: Sequence[Sheet], kinds: Collection[Columns]) -> tuple[int, InputError]:
    """How many columns the most promising header has right, and what it lacks."""
    wanted = "; or ".join(", ".join(kind.required) for kind in kinds)
    best = 0, InputError(f"found no table with the columns {wanted}")
    for sheet in sheets:
        for row, cells in sheet.rows[:_HEADER_SEARCH_ROWS]:
            for kind in kinds:
                lacking = [column for column in kind.required if column not in kind.match(cells)]
                right = len(kind.required) - len(lacking)
                if lacking and right > best[0] and right >= len(lacking):
                    names = " and ".join(f'"{column}"' for column in lacking)
                    cause = f"the header lacks {names}; it needs {', '.join(kind.required)}"
                    best = right, InputError(cause, sheet.place(row))
    return best


def missing_table(sheets: Sequence[Sheet], kinds: Collection[Columns]) -> InputError:
    return closest_header(sheets, kinds)[1]
