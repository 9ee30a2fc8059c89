"""Finds a table by its headers, or says what the nearest header lacks."""

from collections.abc import Collection, Iterator, Sequence

from chainsched.core.errors import InputError
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.names import fold
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.table import Table

# More allows longer titles above a table, but slows the search of every sheet.
_HEADER_SEARCH_ROWS = 50


def _headers(sheets: Sequence[Sheet], kind: Columns) -> Iterator[tuple[Sheet, int]]:
    """Each sheet that has the header, with the header's place among its rows."""
    for sheet in sheets:
        for at, (_, cells) in enumerate(sheet.rows[:_HEADER_SEARCH_ROWS]):
            if len(cells) > 1 and set(kind.required) <= set(kind.match(cells)):
                yield sheet, at
                break


def has_header(sheets: Sequence[Sheet], kind: Columns) -> bool:
    return any(_headers(sheets, kind))


def find_table(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> Table | None:
    tables = [Table(sheet, at, kind, options) for sheet, at in _headers(sheets, kind)]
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
