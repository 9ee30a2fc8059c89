"""Brings all the times and dates in a file to one unit and one clock.

The unit is known only when every cell has been seen, so readers put what they get from here into
their data, and `settle` turns it into numbers.
"""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from chainsched.core.errors import InputError
from chainsched.core.words import quoted
from chainsched.formats.notices import notice
from chainsched.formats.tables import dates, durations
from chainsched.formats.tables.durations import Duration, exact
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.units import SECONDS, converted, unit_named
from chainsched.problems.shop.clock import Clock, iso, midnight, plain_number

_CAPTION_UNIT = re.compile(
    r"(?i)[(\[（]([^()\[\]（）]{2,12}|h|[分秒天])[)\]）]|\bin (\w{2,})|单位[:：]\s*(\w+)"
)
_RELEASES = ("release", "step_release")
_DUES = ("due", "deadline")
_YEAR = dt.timedelta(days=366)


@dataclass(frozen=True)
class Dated:
    """A cell that holds a date. ``role`` is its key in the instance."""

    cell: Any
    role: str
    line: Line = field(compare=False)
    column: str = field(compare=False)
    seconds: int | None = None
    """A time of day from another cell."""

    def __str__(self) -> str:
        return str(self.cell)


class Deferred:
    """Any other value that needs the unit or the clock."""

    def settled(self, times: "Timebase") -> Any:
        raise NotImplementedError


class Timebase:
    """``unit`` and ``start`` are those that the user has stated."""

    def __init__(
        self, unit: str | None = None, start: dt.date | None = None, fallback: dt.date | None = None
    ) -> None:
        self.unit, self._start, self._fallback = unit, start, fallback
        self.clock: Clock | None = None
        self.weekly = False
        """Whether some shift is given by its weekdays."""
        self._stated = unit is not None
        self._work_units: set[str] = set()
        self._other_units: set[str] = set()
        self._bare: dict[str, tuple[Line, str | int]] = {}
        self._self_marked: set[str] = set()
        self._dated: list[Dated] = []
        self._orders: set[str] = set()
        self._midnights: dict[tuple[int, str], bool] = {}

    def length(
        self,
        line: Line,
        column: str | int,
        text: Any = None,
        work: bool = True,
        signed: bool = False,
    ) -> Any:
        """The cell, or ``text`` from it. Processing times are ``work``, and choose the unit."""
        given, header = line.duration(column, text), line.header(column)
        if given.value < 0 and not signed:
            line.fail(f"must not be negative, found {given}", column)
        if given.unit:
            self._self_marked.add(header.text)
        unit = given.unit or header.unit or (_caption_unit(line) if work else None)
        if unit:
            (self._work_units if work else self._other_units).add(unit)
        elif given.value:
            self._bare.setdefault(header.text, (line, column))
        pieces = header.pieces if given.pieces is None else given.pieces
        if pieces is None and work and line.table.options.per_piece:
            pieces = 1
        return Duration(given.value, unit, pieces) if unit or pieces is not None else given.value

    def moment(self, line: Line, column: str, role: str | None = None) -> Any:
        """A date, or a length of time from the start."""
        cell, header, role = line.filled(column), line.header(column), role or column
        if (header.unit_word or header.remark) in dates.WEEK_WORDS and str(cell).isdecimal():
            cell = f"week {cell}"
        if not self.is_date(cell, line, role):
            return self.length(line, column, work=False, signed=role not in (*_RELEASES, "now"))
        if role in _DUES and isinstance(cell, dt.datetime) and self._only_midnights(line, column):
            notice("Due dates that all stand at 00:00 are read as whole days, due by their end.")
            cell = cell.date()
        return self.dated(Dated(cell, role, line, column))

    def _only_midnights(self, line: Line, column: str) -> bool:
        """Many programs save a plain date with a time of day."""
        if (key := (id(line.table), column)) not in self._midnights:
            moments = (c for c in line.table.cells(column) if isinstance(c, dt.datetime))
            self._midnights[key] = all(moment == midnight(moment) for moment in moments)
        return self._midnights[key]

    def dated(self, dated: Dated) -> Dated:
        self._dated.append(dated)
        return dated

    def is_date(self, cell: Any, line: Line, role: str = "") -> bool:
        """A number is a date only if it is a day near the start, and far too large as a time."""
        if not durations.is_duration(cell):
            return isinstance(cell, dt.date) or bool(dates.readings(cell) or dates.week_of(cell))
        day = dates.readings(cell, line.table.sheet.epoch).get("any")
        if day is None or abs(midnight(day) - midnight(self._start or dt.date.today())) > 5 * _YEAR:
            return False
        units = (header.unit for header in line.table.headers if header.unit)
        usual = "hour" if self._start else "second"
        unit = self.unit or max(units, key=SECONDS.__getitem__, default=usual)
        seconds = float(str(cell).strip("' ").replace(",", ".")) * SECONDS[unit]
        if seconds > _YEAR.total_seconds() / 2:
            notice(
                "Numbers that stand for days near the start, as in a spreadsheet, are "
                "read as dates."
            )
            return True
        if role in _DUES and not self._start:
            notice(
                "Some due dates look like dates saved as numbers. To read them so, give "
                "--with clock.start=DATE."
            )
        return False

    def settle(self, data: Any) -> Any:
        self._choose_unit()
        self._orders = dates.orders_in_evidence(dated.cell for dated in self._dated)
        if self._start or self._dated or self.weekly:
            assert self.unit
            self.clock = Clock.parse({"start": self._start or self._first_day(), "unit": self.unit})
        return self.value(data)

    def value(self, item: Any) -> Any:
        if isinstance(item, dict):
            return {key: self.value(value) for key, value in item.items()}
        if isinstance(item, list):
            return [self.value(value) for value in item]
        if isinstance(item, Duration):
            return self._number(item)
        if isinstance(item, Dated):
            return self._moment(item)
        return item.settled(self) if isinstance(item, Deferred) else item

    def _number(self, length: Duration) -> float:
        if length.unit in (None, self.unit) or not self.unit:
            value = length.value
            return plain_number(value) if isinstance(value, Fraction) else value
        assert length.unit
        return plain_number(converted(exact(length.value), length.unit, self.unit))

    def _choose_unit(self) -> None:
        units = self._work_units or self._other_units
        needed = bool(self._start or self._dated or self.weekly)
        if not self._stated and units:
            self.unit = min(units | {"day"}, key=SECONDS.__getitem__)
            if units == {"week"} and not (needed or self._other_units - units):
                self.unit = None
        elif not self._stated and needed:
            self.unit = "hour"
        for title, (line, column) in self._bare.items():
            self._check_bare(title, line, column)
        if self._bare and self.unit and not self._stated:
            notice(
                f"The numbers in {quoted(self._bare)} have no unit, and are read as {self.unit}s; "
                "--unit says otherwise."
            )
        if self.unit != "day" and self.unit and self._work_units & {"day", "week"}:
            notice("A day of work is read as 24 hours, and a week as 7 such days.")

    def _check_bare(self, title: str, line: Line, column: str | int) -> None:
        if title in self._self_marked and not self._stated:
            line.fail("other cells here have a unit and this one has none; see --unit", column)
        is_moment = column in (*_DUES, *_RELEASES, "step_deadline", "pin_start")
        if len(self._work_units) > 1 and not self._stated and not is_moment:
            line.fail(
                "the other times have several units and this one has none; see --unit", column
            )
        if (remark := line.header(column).remark) and (column, remark) != ("deadline", "hard"):
            unknown = f'"{remark}" is no unit of time that is known'
            if not self._stated and (self.unit or "/" in remark or "per " in remark):
                line.fail(f"{unknown}; use s, min, h or d, or give --unit", column)
            notice(f'In "{title}", {unknown}, so the numbers are taken as they stand.')

    def _first_day(self) -> dt.date:
        for role, source in (("now", '"now"'), ("release", "the first release")):
            of_role = (dated for dated in self._dated if dated.role == role)
            if days := [self._read(dated) for dated in of_role if not dates.week_of(dated.cell)]:
                day, why = min(map(midnight, days)).date(), f"the day of {source}"
                break
        else:
            day = self._fallback or dt.date.today()
            why = "as the previous schedule does" if self._fallback else "which is today"
        notice(
            f"The clock starts on {day}, {why}. To fix the start, give --with clock.start=DATE "
            'or a sheet "clock".'
        )
        return day

    def _read(self, dated: Dated) -> dt.date:
        table = dated.line.table
        of_column = table.date_orders(dated.column)
        orders = of_column if table.options.dates else self._orders or of_column
        try:
            if self.clock and (week := dates.week_of(dated.cell)):
                notice("A week's number is that of the ISO calendar; a week ends on Sunday.")
                last = dated.role in (*_DUES, "end")
                return dates.day_in_week(*week, self.clock.origin, 7 if last else 1)
            return dates.read_moment(dated.cell, orders, table.sheet.epoch)
        except InputError as error:
            dated.line.fail(error.cause, dated.column)

    def _moment(self, dated: Dated) -> float:
        assert self.clock
        moment = self._read(dated)
        if dated.seconds is not None:
            moment = midnight(moment) + dt.timedelta(seconds=dated.seconds)
        number = self.clock.number(moment, day_end=dated.role in (*_DUES, "end"))
        if dated.role in _RELEASES and number < 0:
            notice(
                f"A release before the clock's start, {iso(self.clock.origin)}, counts from then."
            )
            return 0
        return number


def _caption_unit(line: Line) -> str | None:
    """As in a sheet called "Times (min)", or a title "All times in hours" above the table."""
    table = line.table
    texts = [table.sheet.name, *(cell for cells in table.titles[:5] for cell in cells[:3])]
    for text in (text for text in texts if isinstance(text, str)):
        for groups in _CAPTION_UNIT.findall(text):
            if unit := unit_named("".join(groups)):
                return unit
    return None


def stated_timebase(settings: Mapping[str, Any], fallback: dt.date | None) -> Timebase:
    """From the keys ``clock.start``, ``clock.unit`` and ``unit``."""
    given = settings.get("clock.unit") or settings.get("unit")
    unit = given and unit_named(str(given))
    if given and unit in (None, "week"):
        raise InputError(f'expected second, minute, hour or day, found "{given}"', "unit")
    return Timebase(unit, settings.get("clock.start"), fallback)
