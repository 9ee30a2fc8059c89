"""The sheets shifts and crew shifts: "lathe, Mon-Fri, 06:00, 22:00", or spans in any period."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from chainsched.formats.notices import notice
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.dates import time_of_day
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_blank
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.plant import cells_in, claim_crews, crews_in
from chainsched.formats.tables.shop.sheets import tables_of, tell_unread, titled
from chainsched.formats.tables.shop.spellings import Spellings
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.timebase import Deferred, Timebase
from chainsched.formats.tables.weekdays import DAILY, read_weekdays, weekday
from chainsched.problems.shop.clock import SECONDS, Clock, midnight, plain_number, seconds_in

_DAY, _WEEK = SECONDS["day"], 7 * SECONDS["day"]
_CLOSED = ("closed", "off", "none", "never", "frei", "geschlossen", "休息")


class Hours(NamedTuple):
    """A shift in seconds from its day's midnight. With no ``days`` it is on every day."""

    days: tuple[int, ...]
    start: int
    end: int


def shift_of(hours: Iterable[Hours], clock: Clock) -> dict[str, Any]:
    hours, origin = list(hours), clock.origin
    period = _WEEK if any(window.days for window in hours) or not hours else _DAY
    phase = seconds_in(origin - midnight(origin) + dt.timedelta(origin.weekday()))
    spans = sorted(
        (start := (day * _DAY + window.start - phase) % period, start + window.end - window.start)
        for window in hours
        for day in window.days or range(period // _DAY)
    )

    def number(seconds: Fraction) -> float:
        return plain_number(seconds / SECONDS[clock.unit])

    return {"period": number(Fraction(period)), "open": [[number(s), number(e)] for s, e in spans]}


@dataclass
class _Weekly(Deferred):
    hours: list[Hours] = field(default_factory=list)

    def settled(self, times: Timebase) -> Any:
        assert times.clock
        return shift_of(self.hours, times.clock)


class _Shifts:
    """Those of the cells, or of the crews."""

    def __init__(self, owners: Spellings, times: Timebase) -> None:
        self._owners, self._times = owners, times
        self._weekly: dict[str | None, _Weekly] = defaultdict(_Weekly)
        self._numbered: dict[str | None, dict[str, Any]] = {}

    def add(self, line: Line, names: list[str]) -> None:
        kind = self._owners.kind
        owners: list[str | None] = [*names] or [None]
        for owner in owners:
            if not line.has("period"):
                self._weekly[owner].hours += _hours(line)
                self._times.weekly = True
            else:
                _add_span(self._numbered.setdefault(owner, {"open": []}), line, self._times)
            if owner in self._weekly and owner in self._numbered:
                line.fail(f"a {kind}'s shifts must all have days, or all have a period")

    def by_owner(self) -> dict[str, Any]:
        kind = self._owners.kind
        shifts: dict[Any, Any] = {**self._weekly, **self._numbered}
        if None in shifts:
            if len(shifts) > 1:
                notice(
                    f"A shift that names no {kind} holds for the {kind}s that have none of "
                    "their own."
                )
            shifts = dict.fromkeys(self._owners, shifts.pop(None)) | shifts
        return shifts


def read_shifts(draft: Draft) -> dict[str, dict[str, Any]]:
    """The keys ``shifts`` and ``crew_shifts``."""
    of_cells, of_crews = _Shifts(draft.cells, draft.times), _Shifts(draft.crews, draft.times)
    for table in _tables(draft.context, "shifts", "cell"):
        claim_crews(table, draft)
        for line in table:
            crews = crews_in(line, draft)
            (of_crews if crews else of_cells).add(line, crews or cells_in(line, draft))
    for table in _tables(draft.context, "crew_shifts", "crew") if draft.crews else ():
        claim_crews(table, draft)
        if "crew" not in table.index:
            notice(f'The sheet "{table.sheet.name}" names no crews, so it holds for all of them.')
        for line in table:
            of_crews.add(line, crews_in(line, draft))
    for sheet in titled(draft.context, "crew_shifts") if not draft.crews else ():
        notice(f'The sheet "{sheet.name}" is not used, since there are no crews.')
    return {"shifts": of_cells.by_owner(), "crew_shifts": of_crews.by_owner()}


def _tables(context: Context, title: str, owner: str) -> Iterator[Table]:
    options, more = context.options, (owner, "period", "break")
    by_days = Columns(title, ("start", "end", "days"), more, (owner, "days"))
    daily = Columns(title, ("start", "end"), more, (owner,))
    as_text = Columns(title, ("open", "days"), (owner, "break"), (owner, "days"))
    yield from tables_of(context, by_days, daily, as_text, untitled=owner == "cell")
    for sheet in titled(context, title):
        at, first = next(((at, c) for at, (_, c) in enumerate(sheet.rows) if len(c) > 1), (0, []))
        if len(first) == 4 and read_weekdays(first[1]) and time_of_day(first[2]) is not None:
            yield Table(sheet, at, by_days, options, header=[owner, "days", "start", "end"]).use()
        elif len(days := [p for p, c in enumerate(first) if weekday(str(c)) is not None]) > 2:
            table = Table(sheet, at, Columns(title, (owner,), names=(owner,)), options)
            table.taken = dict.fromkeys(days, "")
            yield table.use()
    tell_unread(context, by_days, f"{owner}, days, start and end")


def _add_span(shift: dict[str, Any], line: Line, times: Timebase) -> None:
    line.agree(shift, "period", times.length(line, "period", work=False), "period")
    if line.has("start") or line.has("end"):
        shift["open"].append([times.moment(line, end, "shift") for end in ("start", "end")])


def _hours(line: Line) -> Iterator[Hours]:
    for place in line.table.taken:
        day = weekday(line.header(place).text) or 0
        yield from (Hours((day,), *span) for span in _spans(line, place))
    if line.table.taken:
        return
    days: list[int] | None = []
    if "days" not in line.table.index:
        notice("The shifts name no days, so they hold on all seven.")
    elif line.name("days").casefold() not in DAILY:
        days = read_weekdays(line.name("days"))
    if days is None:
        line.fail(
            f'expected days such as Mon-Fri or daily, found "{line.name("days")[:40]}"', "days"
        )
    if "open" in line.table.index:
        spans = _spans(line, "open")
    elif str(line.cell("start")).strip().casefold() in _CLOSED:
        spans = []
    else:
        spans = [_span(*(_time(line, end, line.filled(end)) for end in ("start", "end")))]
    for pause in _spans(line, "break"):
        spans = [part for span in spans for part in _without(span, pause)]
    yield from (Hours(tuple(days), *span) for span in spans)


def _time(line: Line, column: str | int, cell: Any) -> int:
    seconds = time_of_day(cell)
    if seconds is None:
        line.fail(f'expected a time of day such as 06:00, found "{str(cell)[:40]}"', column)
    return seconds


def _span(start: int, end: int) -> tuple[int, int]:
    """One that ends no later than it starts runs into the next day."""
    return start, end + _DAY * (end <= start)


def _spans(line: Line, column: str | int) -> list[tuple[int, int]]:
    """From a cell such as "06:00-12:00, 12:30-16:00"."""
    if is_blank(line.cell(column)) or line.name(column).casefold() in _CLOSED:
        return []
    spans = []
    for part in re.split(r"[,;&+/，；\n]| and | und ", line.name(column)):
        ends = re.split(r"\s*(?:[-–—~至到]|\bto\b|\bbis\b)\s*", part.strip())
        if len(ends) != 2:
            line.fail(f'expected times of day such as 06:00-14:00, found "{part[:40]}"', column)
        spans.append(_span(*(_time(line, column, end) for end in ends)))
    return spans


def _without(span: tuple[int, int], pause: tuple[int, int]) -> list[tuple[int, int]]:
    begins, ends = (moment + _DAY * (pause[1] <= span[0]) for moment in pause)
    parts = (span[0], min(span[1], begins)), (max(span[0], ends), span[1])
    return [part for part in parts if part[0] < part[1]]
