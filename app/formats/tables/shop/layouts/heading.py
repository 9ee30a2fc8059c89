"""Finds the header of a sheet that has a row for each job or operation."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from chainsched.core.errors import InputError
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns, renamed
from chainsched.formats.tables.durations import is_duration
from chainsched.formats.tables.finding import HEADER_SEARCH_ROWS, headers_found
from chainsched.formats.tables.headers import Header, header_of
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.shop.kinds import ANY_LAYOUT, NAMING
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import is_marked_hard, rank_as

_ANY_NAME = ("name", "id", "no", "nr", "number", "unnamed0", "j", "名称", "编号", "序号")

BY_OPERATION = "a row for each operation, with job, step, cell and time"
BY_JOB = "a row for each job, with job and then a column of times for each cell"


class Heading(NamedTuple):
    sheet: Sheet
    at: int
    places: dict[str, list[int]]
    """For each column, the places that may hold it. ``job`` is whichever names the rows."""
    options: ReadOptions
    named_by: str = "job"

    @property
    def cells(self) -> list[Any]:
        return self.sheet.rows[self.at][1]

    @property
    def headers(self) -> list[Header]:
        return [renamed(cell, self.options.columns) for cell in self.cells]

    def values(self, place: int) -> list[Any]:
        rows = (cells for _, cells in self.sheet.rows[self.at + 1 :] if cells != self.cells)
        return [cells[place] for cells in rows if place < len(cells) and cells[place] is not None]

    def places_of(self, column: str) -> list[int]:
        """For a column that no layout is told by."""
        return [p for p, header in enumerate(self.headers) if rank_as(header, column) is not None]

    def table(self, *without: str, required: Sequence[str] = (), open_ended: bool = False) -> Table:
        optional = tuple(c for c in ANY_LAYOUT.optional if c not in (*without, *required))
        names = ANY_LAYOUT.names if required else ("job",)
        kind = Columns("operations", ("job", *required), optional, names, open_ended)
        places = {column: held for column, held in self.places.items() if column not in without}
        table = Table(self.sheet, self.at, kind, self.options, places, texts=ANY_LAYOUT.names)
        table.named_by = self.named_by
        return table

    def refusal(self, cause: str, layout: str, column: str) -> InputError:
        return InputError(
            f"{cause}: {headers_found(self.cells)}. The nearest layout is {layout}. "
            f'To name a column, give --columns "HEADER={column}"',
            self.sheet.place(self.sheet.rows[self.at][0]),
        )


def find_heading(sheet: Sheet, options: ReadOptions) -> Heading | None:
    """The row that is most like a header, whether or not a column of it names the jobs."""
    best, most = None, (False, False, 0)
    for at, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        filled = [cell for cell in cells if cell is not None]
        below = sheet.rows[at + 1][1] if at + 1 < len(sheet.rows) else []
        if len(filled) < 2 - (cells[0] is None):
            continue
        places = ANY_LAYOUT.match(cells, options.columns)
        heading = _with_names(_with_due(Heading(sheet, at, places, options)), below)
        above_data = any(is_duration(c) or re.search(r"\d[)\]]", str(c)) for c in below[1:])
        score = "job" in heading.places, above_data and not holds_data(filled), len(heading.places)
        if best is None or score > most:
            best, most = heading, score
    return best


def holds_data(cells: Sequence[Any]) -> bool:
    """Numbers in a header can only be the names of machines or steps, which count up."""
    numbers = [str(cell).strip() for cell in cells if is_duration(cell)]
    if not all(map(str.isdecimal, numbers)):
        return True
    return [int(n) for n in numbers] != sorted(set(map(int, numbers)))


def _with_due(heading: Heading) -> Heading:
    """A deadline that stands alone, and is not marked as hard, is the due date."""
    places = dict(heading.places)
    if "due" in places or "deadline" not in places:
        return heading
    headers = heading.headers
    for place in places.pop("deadline"):
        places.setdefault("deadline" if is_marked_hard(headers[place]) else "due", []).append(place)
    return heading._replace(places=places)


def _with_names(heading: Heading, below: list[Any]) -> Heading:
    places, cells = dict(heading.places), heading.cells
    for column in NAMING:
        if column in places:
            places["job"] = places.pop(column)
            return heading._replace(places=places, named_by=column)
    first = next(place for place, cell in enumerate(cells) if cell is not None)
    corner = header_of(re.split(r"[/\\]", str(cells[first]))[0])
    if any(rank_as(corner, column) is not None for column in NAMING):
        places["job"] = [first]
    elif {"operation", "cell", "time"} <= set(places) and "step" not in places:
        places["job"] = places.pop("operation")
    elif named := [p for p, h in enumerate(heading.headers) if h.key in _ANY_NAME]:
        textual = (place for place in named if not is_duration((below[place:] or [0])[0]))
        places["job"] = [next(textual, named[0])]
    elif (
        first
        and "cell" not in places
        and len(below) > first
        and below[first - 1] is not None
        and not holds_data(cells[first:])
    ):
        places["job"] = [first - 1]
    elif list(places) == ["operation"] or ("operation" in places and heading.places_of("mode")):
        places["job"] = places.pop("operation")
    return heading._replace(places=places)
