"""Finds a table by its headers, or says what the nearest header lacks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from chainsched.core.errors import InputError, unknown
from chainsched.core.words import quoted
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import AS_CELL, IGNORED, Columns, target_of
from chainsched.formats.tables.headers import header_of
from chainsched.formats.tables.names import fold
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import COLUMNS, is_column

# More allows longer titles above a table, but slows the search of every sheet.
HEADER_SEARCH_ROWS = 50


def header_in(sheet: Sheet, kind: Columns, options: ReadOptions) -> int | None:
    """The header's place among the sheet's rows."""
    for at, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        if len(cells) > 1 and set(kind.required) <= set(kind.match(cells, options.columns)):
            return at
    return None


def _headers(
    sheets: Sequence[Sheet], kind: Columns, options: ReadOptions
) -> Iterator[tuple[Sheet, int]]:
    return ((s, at) for s in sheets if (at := header_in(s, kind, options)) is not None)


def has_header(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> bool:
    return any(_headers(sheets, kind, options))


def several_sheets(sheets: Sequence[Sheet], title: str) -> InputError:
    names = " and ".join(f'"{sheet.name}"' for sheet in sheets)
    return InputError(f"the sheets {names} each hold {title}; choose one with --sheet")


def find_table(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> Table | None:
    headers = list(_headers(sheets, kind, options))
    if len(headers) > 1:
        named = [pair for pair in headers if fold(pair[0].name) == kind.title]
        if len(named) != 1:
            raise several_sheets([sheet for sheet, _ in headers], kind.title)
        headers = named
    return Table(*headers[0], kind, options).use() if headers else None


def require_table(sheets: Sequence[Sheet], kind: Columns, options: ReadOptions) -> Table:
    table = find_table(sheets, kind, options)
    if table is None:
        raise missing_table(sheets, [kind], options)
    return with_rows(table)


def with_rows(table: Table) -> Table:
    if not table.lines:
        raise InputError("the table has no rows below its header", table.place())
    return table


def headers_found(cells: Sequence[Any]) -> str:
    return "its headers are " + quoted((header_of(c).text for c in cells if c is not None), 20)


def missing_table(
    sheets: Sequence[Sheet], kinds: Collection[Columns], options: ReadOptions
) -> InputError:
    """What the most promising header lacks."""
    wanted = "; or ".join(", ".join(kind.required) for kind in kinds)
    first = next((cells for sheet in sheets for _, cells in sheet.rows if len(cells) > 1), None)
    seen = f"; {headers_found(first)}" if first else ""
    most, error = 0, InputError(f"found no table with the columns {wanted}{seen}")
    for sheet in sheets:
        for row, cells in sheet.rows[:HEADER_SEARCH_ROWS]:
            for kind in kinds:
                matches = kind.match(cells, options.columns)
                lacking = [column for column in kind.required if column not in matches]
                right = len(kind.required) - len(lacking)
                if lacking and right > most and right >= len(lacking):
                    needs = f"it needs {', '.join(kind.required)}, and {headers_found(cells)}"
                    cause = f"the header lacks {quoted(lacking)}; {needs}"
                    most, error = right, InputError(cause, sheet.place(row))
    return error


def require_headers(sheets: Sequence[Sheet], renames: Mapping[str, str]) -> None:
    """Refuse a mistake on either side of ``--columns``."""
    rows = (cells for sheet in sheets for _, cells in sheet.rows[:HEADER_SEARCH_ROWS] if renames)
    texts = list(dict.fromkeys(str(cell) for cells in rows for cell in cells if cell is not None))
    for name, target in renames.items():
        meant = [target_of(text, {name: target}) for text in texts]
        if all(column is None for column in meant):
            raise InputError(unknown("header", name, texts), "--columns")
        if not {IGNORED, AS_CELL} & set(meant) and not is_column(header_of(target)):
            raise InputError(unknown("column", target, COLUMNS), "--columns")
