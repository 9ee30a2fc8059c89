"""Tells a table's data from its rules, footnotes and totals."""

import contextlib
import math

from chainsched.core.errors import InputError
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import fold, is_total
from chainsched.formats.tables.sheets import Unusable


class DataRows:
    """``lines`` are the rows that hold data. A total may add up the ``numeric`` columns."""

    def __init__(self, below: list[Line], kind: Columns, numeric: list[int]) -> None:
        self.kind, self._numeric = kind, numeric
        self.lines: list[Line] = []
        for place, line in enumerate(below):
            if not self._is_decoration(line, below[place + 1 :] if len(line.cells) == 1 else below):
                self.lines.append(line)

    def _is_decoration(self, line: Line, rest: list[Line]) -> bool:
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
        if len(line.cells) > len(line.table.header) and line.table.sheet.delimiter is not None:
            line.fail("the row has more cells than the header; is there an unquoted comma in it?")
        if line.cell(self.kind.required[0]) is None or is_total(first):
            return self._is_totals(line, labelled=is_total(first))
        return False

    def _is_totals(self, line: Line, labelled: bool) -> bool:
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

    def _adds_up(self, line: Line, index: int) -> bool:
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

    def _is_label_row(self, line: Line) -> bool:
        return fold(line.cell(self.kind.required[0])) == "machines"
