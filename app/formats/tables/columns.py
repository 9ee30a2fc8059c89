"""The kinds of table, and which header stands for which of their columns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from chainsched.formats.tables.headers import Header, header_of, key_of
from chainsched.formats.tables.vocabulary import rank_as

IGNORED, AS_CELL = "", "as-cell"
"""What ``--columns`` may make of a column, besides giving it another name."""


class Columns(NamedTuple):
    """A kind of table. ``names`` are the columns that hold text; the first names each row."""

    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    open_ended: bool = False
    """Whether further columns carry data, as a column for each cell does."""
    may_be_blank: tuple[str, ...] = ()
    """The required columns that a row of data may leave empty."""

    def match(self, header: Sequence[Any], renames: Mapping[str, str]) -> dict[str, list[int]]:
        """For each column, the places that name it best. No place goes to two columns."""
        columns = self.required + self.optional
        claims = sorted(
            (rank - 10 * (target_of(cell, renames) is not None), number, place)
            for place, cell in enumerate(header)
            if isinstance(cell, str) and target_of(cell, renames) != AS_CELL
            for number, column in enumerate(columns)
            if (rank := rank_as(renamed(cell, renames), column)) is not None
        )
        places: dict[str, list[int]] = {}
        best: dict[int, int] = {}
        taken = set()
        for rank, number, place in claims:
            if place not in taken and best.setdefault(number, rank) == rank:
                places.setdefault(columns[number], []).append(place)
                taken.add(place)
        return places


def target_of(cell: Any, renames: Mapping[str, str]) -> str | None:
    if not renames or cell is None:
        return None
    header = header_of(cell)
    for spelling in (header.text, header.name):
        for name, target in renames.items():
            if (key_of(name) or name) == (key_of(spelling) or spelling):
                return IGNORED if target.lower() in ("ignore", "-", "none") else target
    return None


def renamed(cell: Any, renames: Mapping[str, str]) -> Header:
    """The header as ``--columns`` has it. It keeps its unit, unless the new name has one."""
    header, target = header_of(cell), target_of(cell, renames)
    if target in (None, AS_CELL):
        return header
    if target == IGNORED:
        return Header(header.text, header.name, ())
    new = header_of(target)
    return header._replace(
        words=new.words,
        unit=new.unit or header.unit,
        unit_word=new.unit_word,
        pieces=header.pieces if new.pieces is None else new.pieces,
        period=new.period or header.period,
        remark="",
    )
