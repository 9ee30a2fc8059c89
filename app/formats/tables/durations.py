"""Lengths of time in a cell: 90, 90 min, 1h30, 1:30, or a spreadsheet's own duration."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from chainsched.core.errors import InputError
from chainsched.core.fractions import measured
from chainsched.formats.tables import numerals
from chainsched.formats.tables.cells import Measured
from chainsched.formats.tables.dates import time_of_day
from chainsched.formats.tables.units import PER_PIECES, SECONDS, converted, unit_named
from chainsched.problems.shop.clock import seconds_in

_CLOCK = re.compile(
    r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?\s*(\D*)"
)
_PART = re.compile(r"([+-]?\d[\d.,'’]*|[.,]\d+)\s*([^\W\d_]+)\.?[\s,]*")
_HOURS_AND_MINUTES = re.compile(r"(\d+\s*h\s*[0-5]\d)")


class Duration(NamedTuple):
    value: Fraction | float
    """A bare number stays as it was written."""
    unit: str | None = None
    pieces: int | None = None
    """As in a header."""

    def __str__(self) -> str:
        return f"{float(self.value):g} {self.unit or ''}".strip()


def exact(value: Fraction | float) -> Fraction:
    if isinstance(value, Fraction):
        return value
    return -measured(-value) if value < 0 else measured(value)


def with_own_unit(cell: Any, number: Callable[[str], float], unit: str | None) -> Duration | None:
    """None for a bare number, and for what is no length. ``unit`` is the column's."""
    if isinstance(cell, Measured):
        return Duration(cell.value, cell.unit)
    if isinstance(cell, dt.datetime) and cell.year <= 1904:
        # Excel counts a 29 February 1900, so its first days are one ahead of the epoch.
        cell -= dt.datetime(1904, 1, 1) if cell.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        return Duration(round(seconds_in(cell), 3) / SECONDS["hour"], "hour")
    if not isinstance(cell, str) or cell.isdecimal():
        return None
    text = unicodedata.normalize("NFKC", cell).casefold().strip().lstrip("'")
    per = PER_PIECES.search(text)
    length = _from_text(PER_PIECES.sub("", text).strip(), number, unit)
    return length._replace(pieces=int(per[1] or 1)) if length and per else length


def _from_text(text: str, number: Callable[[str], float], unit: str | None) -> Duration | None:
    if clock := _CLOCK.fullmatch(text):
        days, first, second, third, word = clock.groups()
        if word and not unit_named(word):
            seconds = time_of_day(text)
            return None if seconds is None else Duration(Fraction(seconds, 3600), "hour")
        in_minutes = (unit_named(word) or unit) in ("minute", "second") and not (third or days)
        value = 24 * int(days or 0) + int(first) + Fraction(int(second), 60)
        return Duration(value + Fraction(third or 0) / 3600, "minute" if in_minutes else "hour")
    text = text.removeprefix("pt") + "min" * bool(_HOURS_AND_MINUTES.fullmatch(text))
    if len(text) > 60 or not text or _PART.sub("", text):
        return None
    parts = [(digits, unit_named(word)) for digits, word in _PART.findall(text)]
    known = [(digits, u) for digits, u in parts if u]
    if len(known) < len(parts):
        return None
    largest = known[0][1]
    return Duration(sum(converted(exact(number(n)), u, largest) for n, u in known), largest)


def is_duration(cell: Any) -> bool:
    if type(cell) in (int, float) or (isinstance(cell, str) and numerals.readings(cell)):
        return True
    try:
        return with_own_unit(cell, lambda _: 0, None) is not None
    except InputError:
        return False
