"""Tells a table's data from its rules, footnotes and totals."""

import contextlib
import math

from chainsched.core.errors import InputError
from chainsched.formats.tables.cells import Unusable
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.headers import header_of
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_total, sounds_total
from chainsched.formats.tables.vocabulary import rank_as


def counts_machines(label: object) -> bool:
    return isinstance(label, str) and rank_as(header_of(label), "machines") is not None


class DataRows:
    """``lines`` are the rows that hold data. A total may add up the ``numeric`` columns."""

    def __init__(self, below: list[Line], kind: Columns, numeric: list[int]) -> None:
        self.kind, self._numeric = kind, numeric
        self.lines: list[Line] = []
        self.notices: list[str] = []
        self._subtotalled = 0
        for place, line in enumerate(below):
            where = line.table.sheet.place(line.row)
            if self._is_remark(line, below[place + 1 : place + 6]):
                if line.cells[0].strip("-= "):
                    self.notices.append(f"The remark in {where} is passed over.")
            elif self._is_totals(line):
                self.notices.append(f"The totals in {where} are passed over.")
                self._subtotalled = len(self.lines)
            else:
                self.lines.append(line)

    def _is_remark(self, line: Line, following: list[Line]) -> bool:
        """A sentence below the table is a footnote. A lone word may be a row cut short."""
        first = line.cells[0]
        if not isinstance(first, str) or len(line.cells) > 1 or len(line.table.header) == 1:
            return False
        closing = all(len(other.cells) == 1 for other in following)
        return (
            first.startswith("#") or (closing and len(first.split()) > 2) or not first.strip("-= ")
        )

    def _is_totals(self, line: Line) -> bool:
        if len(line.cells) > len(line.table.header) and line.table.sheet.delimiter is not None:
            line.fail("the row has more cells than the header; is there an unquoted comma in it?")
        first = next(cell for cell in line.cells if cell is not None)
        name = line.cell(self.kind.required[0])
        labelled = sounds_total(first) or sounds_total(name)
        if name is not None and not labelled:
            return False
        needed = (c for c in self.kind.required[1:] if c not in self.kind.may_be_blank)
        if labelled and not all(map(line.has, needed)):
            return True
        unnamed = all(not line.has(column) for column in self.kind.names[1:])
        filled = [index for index in self._numeric if line.has(index)]
        sums = [self._adds_up(line, index) for index in filled] if unnamed and self.lines else []
        if sums and (any(sums) if labelled else all(sums) and len(self.lines) > 1):
            return True
        if unnamed and (is_total(first) or is_total(name)):
            line.fail("this looks like a totals row, but it does not add up; remove or rename it")
        if unnamed and labelled:
            where = line.table.sheet.place(line.row)
            self.notices.append(f'"{name}" in {where} is no sum of the rows above, so it counts.')
        return False

    def _adds_up(self, line: Line, index: int) -> bool:
        if isinstance(line.cell(index), Unusable):
            return True
        above = [o for o in self.lines if not counts_machines(o.cell(self.kind.required[0]))]
        with contextlib.suppress(InputError):
            total = line.size(index)
            return any(
                math.isclose(total, sum(other.size(index) for other in lines), rel_tol=1e-3)
                for lines in (above, self.lines, self.lines[self._subtotalled :])
            )
        return False
