"""pandas DataFrames as sheets, so that they are read like any table. pandas is not imported."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from chainsched.core.errors import InputError
from chainsched.formats.tables.sheets import CellCount, Sheet


def is_frame(given: Any) -> bool:
    return all(hasattr(type(given), name) for name in ("columns", "index", "itertuples"))


class Frames:
    """Stands where a table's path may. Several frames are a workbook's sheets."""

    stem = "DataFrame"

    def __init__(self, by_name: Mapping[Any, Any]) -> None:
        self._by_name = by_name

    def __fspath__(self) -> str:
        return self.stem

    def sheets(self, only: str | None) -> list[Sheet]:
        wanted = None if only is None else {only, *map(str.strip, only.split(","))}
        return [
            _sheet(str(name), frame, len(self._by_name) > 1)
            for name, frame in self._by_name.items()
            if wanted is None or str(name) in wanted
        ]


def as_path(given: Any) -> Any:
    """A DataFrame, or a dictionary of them, as `Frames`. Anything else stays as it is."""
    if is_frame(given):
        return Frames({Frames.stem: given})
    if isinstance(given, Mapping) and given and all(map(is_frame, given.values())):
        return Frames(given)
    return given


@dataclass(eq=False)
class _FrameSheet(Sheet):
    header: Sequence[Any] = ()
    labels: Sequence[Any] = ()
    named: bool = False

    def place(self, row: int, column: int | None = None) -> str:
        parts = [f'frame "{self.name}"'] * self.named
        parts.append(f"row {self.labels[row - 2]}" if row > 1 else "the header")
        if column is not None and (at := column + self.margin) < len(self.header):
            parts.append("the index" if self.header[at] is None else f'column "{self.header[at]}"')
        return ", ".join(parts)


def _sheet(name: str, frame: Any, named: bool) -> Sheet:
    if frame.columns.nlevels > 1:
        raise InputError("the columns have several levels; give each column one name")
    CellCount().add(frame.size)
    index, labels = frame.index, frame.index.tolist()
    counts_rows = index.names == [None] and labels == list(range(len(labels)))
    levels = () if counts_rows else range(index.nlevels)
    columns = [index.get_level_values(level) for level in levels]
    columns += [frame.iloc[:, column] for column in range(frame.shape[1])]
    header = [*(index.names[level] for level in levels), *frame.columns.tolist()]
    sheet = _FrameSheet(name, header=header, labels=labels, named=named)
    sheet.add(1, [_cell(title) for title in header])
    for number, row in enumerate(zip(*map(_cells, columns), strict=True), 2):
        sheet.add(number, list(row))
    return sheet


def _cells(column: Any) -> list[Any]:
    """A column in which no moment has a time of day holds dates, as it would in a CSV file."""
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    cells = [None if missing else _cell(value) for value, missing in pairs]
    if all(cell.time() == dt.time() for cell in cells if isinstance(cell, dt.datetime)):
        return [cell.date() if isinstance(cell, dt.datetime) else cell for cell in cells]
    return cells


def _cell(value: Any) -> Any:
    for converter in ("to_pydatetime", "to_pytimedelta", "item"):
        if hasattr(value, converter) and not getattr(value, "ndim", 0):
            value = getattr(value, converter)()
            break
    if isinstance(value, float) and value.is_integer():
        return int(value)  # One gap turns a whole column of numbers into floats.
    if isinstance(value, list | tuple | set):
        return "; ".join(map(str, value))
    plain = str | int | float | dt.date | dt.time | dt.timedelta | None
    return value if isinstance(value, plain) else str(value)
