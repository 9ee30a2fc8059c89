"""Finds the sheets that describe the plant, by their titles or else by their headers."""

from collections.abc import Iterator

from chainsched.formats.notices import notice
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.finding import header_in, headers_found
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import title_of


def titled(context: Context, title: str) -> list[Sheet]:
    return [sheet for sheet in context.unread() if title_of(sheet.name) == title]


def tables_of(context: Context, *kinds: Columns, untitled: bool = True) -> Iterator[Table]:
    """A sheet with no known title counts only under the first kind's headers."""
    for sheet in context.unread():
        title = title_of(sheet.name)
        fitting = kinds if title == kinds[0].title else kinds[:untitled] if title is None else ()
        for kind in fitting:
            if (at := header_in(sheet, kind, context.options)) is not None:
                yield Table(sheet, at, kind, context.options).use()
                break


def tell_unread(context: Context, kind: Columns, columns: str) -> None:
    for sheet in titled(context, kind.title):
        seen = headers_found(next((c for _, c in sheet.rows if len(c) > 1), sheet.rows[0][1]))
        notice(f'The sheet "{sheet.name}" is not used: it needs {columns}, and {seen}.')
