"""A table in a sheet: its columns, its rows, and its styles of numbers and dates."""

import difflib
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from chainsched.core.errors import InputError
from chainsched.core.words import listed, quoted
from chainsched.formats.notices import note_use, notice
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables import dates, numerals
from chainsched.formats.tables.columns import Columns, renamed, target_of
from chainsched.formats.tables.decoration import DataRows
from chainsched.formats.tables.headers import key_of
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.sheets import Sheet, letters
from chainsched.formats.tables.vocabulary import meaning

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "bemerkung", "备注")
# Were a misspelling of these only reported, its default would change the answer.
_NEVER_MISSPELT = ("machines", "release", "supplier", "cost", "preparation", "transit", "unit_cost")
_ONLY_SHOWN = ("description", "customer", "product", "order", "priority")


class Table:
    """The rows below a header, without blank rows, repeated headers and totals.

    ``places`` are the columns' where they do not follow from the header. A table with no header
    of its own is given one, and its rows begin ``at``. ``texts`` are further columns of names.
    """

    def __init__(
        self,
        sheet: Sheet,
        at: int,
        kind: Columns,
        options: ReadOptions,
        places: Mapping[str, list[int]] | None = None,
        header: list[Any] | None = None,
        texts: Collection[str] = (),
    ) -> None:
        self.sheet, self.kind, self.options = sheet, kind, options
        self.header_row, self.header = sheet.rows[at][0], header or sheet.rows[at][1]
        self.titles = [cells for _, cells in sheet.rows[:at]]
        self.headers = [renamed(cell, options.columns) for cell in self.header]
        rows = sheet.rows[at + (header is None) :]
        below = [Line(self, *row) for row in rows if row[1] != self.header]
        self._texts = {*kind.names, *texts}
        places = kind.match(self.header, options.columns) if places is None else places
        self.index = {column: self._one_of(column, held, below) for column, held in places.items()}
        self.taken: dict[int, str] = {}
        """Further columns that are used, each with a word for its role."""
        self.named_by = "job"

        numeric = [i for column, i in self.index.items() if column not in self._texts]
        numeric += self.others if kind.open_ended else ()
        self.decimal = options.decimal or _decimal_style(below, numeric)
        self._date_orders: dict[str, set[str]] = {}
        self._rows = DataRows(below, kind, numeric)
        self.lines = self._rows.lines

    def __iter__(self) -> Iterator[Line]:
        return iter(self.lines)

    def place(self, column: int | None = None) -> str:
        return self.sheet.place(self.header_row, column)

    def _one_of(self, column: str, places: list[int], lines: list[Line]) -> int:
        """Of several columns of names, the one that tells rows apart wherever another does."""
        if len(places) == 1:
            return places[0]
        texts = [self.headers[place].text for place in places]
        if len(set(map(key_of, texts))) < len(texts):
            raise InputError(f'a second column "{column}"', self.place(places[1]))
        rows = {tuple(line.cell(place) for place in places) for line in lines}
        for position, place in enumerate(places if column in self._texts else ()):
            if len({row[position] for row in rows}) == len(rows):
                return place
        if column in _ONLY_SHOWN:
            return places[0]
        advice = f'choose, as in --columns "{texts[0]}={column}"'
        raise InputError(f"{quoted(texts)} could each be the {column}; {advice}", self.place())

    @property
    def others(self) -> list[int]:
        """The places of the columns that have a header, and as yet no use."""
        used = {*self.index.values(), *self.taken}
        return [place for place, h in enumerate(self.headers) if h.text and place not in used]

    def seek(self, *columns: str) -> dict[str, list[int]]:
        """Where these columns stand among the others."""
        others = self.others
        header = [cell if place in others else None for place, cell in enumerate(self.header)]
        return Columns("", (), columns).match(header, self.options.columns)

    def claim(self, *columns: str) -> None:
        """Use these columns too, if they stand among the others."""
        for column, places in self.seek(*columns).items():
            self.index[column] = self._one_of(column, places, self.lines)

    def cells(self, column: str | int) -> list[Any]:
        """Those that are filled."""
        return [cell for line in self.lines if (cell := line.cell(column)) is not None]

    def drop_unless(self, column: str, readable: Callable[[Any], bool]) -> None:
        """A column in which nothing can be read is about something else, whatever its header."""
        if (cells := self.cells(column)) and not any(map(readable, cells)):
            del self.index[column]

    def date_orders(self, column: str) -> set[str]:
        if self.options.dates:
            return {self.options.dates}
        if column not in self._date_orders:
            self._date_orders[column] = dates.orders_in_evidence(self.cells(column))
        return self._date_orders[column]

    def use(self) -> "Table":
        """Declare that the table is read, and tell what is odd about it."""
        self.sheet.used = True
        note_use(self)
        self._check_spelling()
        for text in self._rows.notices:
            notice(text)
        where = f' of the sheet "{self.sheet.name}"'
        if hidden := [line.row for line in self.lines if line.row in self.sheet.hidden_rows]:
            rows = (
                f"Rows {listed(hidden)}{where} are" if hidden[1:] else f"Row {hidden[0]}{where} is"
            )
            notice(f"{rows} hidden, and read all the same. Delete what should not count.")
        for place in sorted(self.sheet.hidden_columns):
            if place < len(self.headers) and self.headers[place].text:
                notice(
                    f'The column "{self.headers[place].text}"{where} is hidden, but not left out.'
                )
        return self

    def _check_spelling(self) -> None:
        absent = {key_of(c): c for c in self.kind.optional if c not in self.index}
        for place in self.others:
            header = self.headers[place]
            chosen = target_of(self.header[place], self.options.columns) is not None
            if chosen or meaning(header):
                continue
            for near in difflib.get_close_matches(header.key, absent, 1, 0.8):
                column = absent[near]
                if column in _NEVER_MISSPELT or (column == "weight" and "make" in self.index):
                    cause = f'unknown column "{header.text}"; did you mean "{column}"?'
                    raise InputError(cause, self.place(place))
                notice(
                    f'If "{header.text}" means {column}, give --columns "{header.text}={column}".'
                )

    def _idle(self) -> list[str]:
        filled = {i for line in self.lines for i, cell in enumerate(line.cells) if cell is not None}
        named = {place for place, header in enumerate(self.headers) if header.text}
        bare = sorted(filled - named - {*self.index.values(), *self.taken})
        unnamed = [f"{letters(place)}, with no header" for place in bare]
        return [self.headers[place].text for place in self.others] + unnamed

    def unused(self) -> list[str]:
        return [name for name in self._idle() if key_of(name) not in _REMARKS]

    def title_if_plain(self) -> str | None:
        """That of a lesser sheet which needs no explanation: all is used, under its own name."""
        canonical = all(
            self.headers[place].key in (key_of(column), "") for column, place in self.index.items()
        )
        lesser = self.kind.title not in ("operations", "orders", "matrix")
        plain = (canonical or self.kind.title == "settings") and not (self._idle() or self.taken)
        return self.sheet.name if lesser and plain else None

    def account(self) -> str:
        roles = {place: column for column, place in self.index.items()} | self.taken
        names = [self._described(place, role) for place, role in sorted(roles.items())]
        where = f' in "{self.sheet.name}"' if self.sheet.name else ""
        unused = f"; not used: {listed(idle, 20)}" if (idle := self._idle()) else ""
        return f"Columns used{where}: {listed(names, 20)}{unused}"

    def _described(self, place: int, role: str) -> str:
        header = self.headers[place] if place < len(self.headers) else None
        text = header.text if header and header.text else f"column {letters(place)}"
        plain = not role or key_of(role) == key_of(header.name if header else "")
        return text if plain else f"{text} as {role}"


def _decimal_style(lines: list[Line], numeric: list[int]) -> str | None:
    styles = numerals.styles_in_evidence(line.cell(index) for line in lines for index in numeric)
    return styles.pop() if len(styles) == 1 else None
