"""Tables as plain text."""

import datetime as dt
from typing import Any

from rich.cells import cell_len

from chainsched.core.numbers import show
from chainsched.formats.tables.output import Figure, Grid, Share
from chainsched.reports.style import label


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Share):
        return f"{value:.0%}"
    if isinstance(value, Figure):
        return f"{value:z.{value.decimals}f}"
    if isinstance(value, dt.datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, float):
        return f"{value:.3g}" if 0 < abs(value) < 1e-4 else show(round(value, 6))
    return "" if value is None else str(value)


def numeric_columns(grid: Grid) -> list[bool]:
    return [
        any(isinstance(row[column], int | float) for row in grid.rows)
        for column in range(len(grid.header))
    ]


def format_table(grid: Grid, most: int | None = None) -> str:
    rows = [
        [label(cell_text(value), 110) for value in row] for row in (grid.header, *grid.rows[:most])
    ]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = zip(row, widths, numeric_columns(grid), strict=True)
        padded = (
            (" " * (width - cell_len(text)), text)[:: 1 if right else -1]
            for text, width, right in cells
        )
        lines.append("  ".join("".join(pair) for pair in padded).rstrip())
    hidden = len(grid.rows) + 1 - len(rows)
    return "\n".join(lines + [f"... and {hidden} more"] * bool(hidden))
