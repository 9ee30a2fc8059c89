"""A shop as tables that people can edit, and that read back as the same shop."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from chainsched.formats.tables.names import is_blank, joined_names
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.settings import CLOCK, OBJECTIVE
from chainsched.formats.tables.shop.amounts import amounts_text
from chainsched.formats.tables.shop.drafts import route_order
from chainsched.formats.tables.shop.kinds import BUDGETS, CELLS, CREWS
from chainsched.formats.tables.shop.shifts import Hours, shift_of
from chainsched.formats.tables.shop.spellings import loosely
from chainsched.formats.tables.units import ABBREVIATIONS
from chainsched.formats.tables.weekdays import weekdays_text
from chainsched.problems.shop import Clock, Job, Mode, Operation, Shift, Shop
from chainsched.problems.shop.clock import DAY, SECONDS, midnight
from chainsched.problems.tasks.features import FLOOR, RULES, takes

_TIMED = ("time", "setup", "wait", "max_wait", "step_setup", "min_lag", "max_lag")
_YES_OR_NO = {True: "yes", False: "no", None: None}

Row = dict[str, Any]


@takes(*FLOOR, *RULES)
def write(shop: Shop) -> list[Grid]:
    """A shop with nothing but routes and releases is one table."""
    writer = Writer(shop.jobs, shop.clock, shop.time_unit)
    used = {cell for job in shop.jobs for step in job.operations for cell in step.times}
    labelled = any(getattr(job, key) is not None for job in shop.jobs for key in job.labels)
    if not (shop.floor_keys() or shop.own_floor_keys() or labelled):
        rows = [
            row | {"machines": shop.cells[row["cell"]], "release": job.release}
            for job in shop.jobs
            for row in operation_rows(job)
        ]
        idle = [(cell, machines) for cell, machines in shop.cells.items() if cell not in used]
        operations = writer.grid("operations", rows)
        return [operations, Grid("cells", CELLS.required, idle)] if idle else [operations]
    no_cell = None if "none" in map(loosely, shop.cells) else "none"
    steps = (row for job in shop.jobs for row in operation_rows(job, writer.moment, no_cell))
    has_modes = any(step.modes for job in shop.jobs for step in job.operations)
    changeovers = (row.to_dict() for row in shop.changeovers)
    grids = [
        writer.grid("operations", steps, "job", "step", *["mode"] * has_modes, "cell", "time"),
        writer.grid("jobs", map(writer.job_row, shop.jobs), "job", "release", "due", "weight"),
        Grid("cells", CELLS.required, list(shop.cells.items())),
        writer.grid("shifts", writer.shift_rows(shop.shifts, "cell")),
        writer.grid("downtime", writer.downtime_rows(shop), "cell", "machine", "start", "end"),
        writer.grid("changeovers", changeovers, "cell", "previous", "next"),
        Grid("crews", CREWS.required, list(shop.crews.items())),
        writer.grid("crew shifts", writer.shift_rows(shop.crew_shifts, "crew")),
        Grid("budgets", BUDGETS.required, list(shop.budgets.items())),
        writer.grid("links", _link_rows(shop)),
        writer.grid("fixed", (row for job in shop.jobs for row in writer.fixed_rows(job))),
        Grid("objective", OBJECTIVE.required, list((shop.objective or {}).items())),
    ]
    if clock := shop.clock:
        start = clock.origin if clock.exact_date(0) else clock.start
        row = (start, clock.unit, writer.moment(shop.now))
        grids.append(Grid("clock", CLOCK.required + CLOCK.optional, [row]))
    return [grid for grid in grids if grid.rows]


def step_names(job: Job) -> list[Any]:
    """The codes, where they give the route back. Otherwise the steps' numbers."""
    names = [step.code or str(place) for place, step in enumerate(job.operations, 1)]
    simple = all(
        re.fullmatch(r"[1-9]\d{0,13}|0\d{0,13}|[^\W\d_][\w .-]*\w", name) for name in names
    )
    codes = [(name, int(name) if simple and name.isdecimal() else None) for name in names]
    distinct = len({code if number is None else number for code, number in codes}) == len(names)
    alike = len({name.isdecimal() for name in names}) == 1 and not any(map(is_blank, names))
    if simple and alike and distinct and route_order(codes) == list(range(len(names))):
        return [number if str(number) == code else code for code, number in codes]
    return list(range(1, len(names) + 1))


def operation_rows(
    job: Job, moment: Callable[..., Any] = float, no_cell: str | None = None
) -> Iterator[Row]:
    """A row for each of an operation's cells, or of its modes."""
    for place, (name, step) in enumerate(zip(step_names(job), job.operations, strict=True), 1):
        keys = _step_keys(step, moment)
        if keys.get("code") == str(name) != str(place):
            del keys["code"]
        ways = [{"cell": cell, "time": time} for cell, time in step.times.items()]
        ways += [_mode_keys(mode, number, no_cell) for number, mode in enumerate(step.modes, 1)]
        yield from ({"job": job.name, "step": name} | way | keys for way in ways)


def _step_keys(step: Operation, moment: Callable[..., Any]) -> Row:
    own, pin = "step_" if step.modes else "", step.pin
    keys = {
        "family": step.family,
        f"{own}setup": step.setup or None,
        "wait": step.wait or None,
        "max_wait": step.max_wait,
        "unbroken": "yes" if step.unbroken else None,
        "blocking": _YES_OR_NO[step.blocking],
        f"{own}needs": amounts_text(step.needs) if step.needs else None,
        "code": step.code,
        "description": step.description,
        "step_release": moment(step.release) if step.release else None,
        "step_deadline": None if step.deadline is None else moment(step.deadline, ends_day=True),
        "pin_start": moment(pin.start) if pin and pin.start is not None else None,
    }
    placed = pin and (pin.cell or pin.machine)
    place = {"pin_cell": pin.cell, "pin_machine": pin.machine} if pin and placed else {}
    return _without_blanks(keys) | place


def _mode_keys(mode: Mode, number: int, no_cell: str | None) -> Row:
    keys = {
        "setup": mode.setup,
        "needs": None if mode.needs is None else amounts_text(mode.needs),
        "uses": amounts_text(mode.uses) if mode.uses else None,
        "cost": mode.cost or None,
    }
    return {"mode": number, "cell": mode.cell or no_cell, "time": mode.time} | _without_blanks(keys)


def _without_blanks(row: Row) -> Row:
    return {key: value for key, value in row.items() if value is not None}


def _link_rows(shop: Shop) -> Iterator[Row]:
    names = {job.name: step_names(job) for job in shop.jobs} if shop.links else {}
    for link in shop.links:
        row: Row = {}
        for end, (job, step) in (("first", link.first), ("second", link.second)):
            row |= {f"{end}_job": job, f"{end}_step": names[job][step - 1]}
        yield row | {"kind": link.kind, "min_lag": link.min, "max_lag": link.max}


class Writer:
    def __init__(
        self, jobs: Sequence[Job], clock: Clock | None = None, unit: str | None = None
    ) -> None:
        self._lots = any(job.quantity is not None for job in jobs)
        self._clock, self._unit = clock, unit and ABBREVIATIONS[unit]

    def grid(self, title: str, rows: Iterable[Row], *first: str) -> Grid:
        rows = list(rows)
        keys = list(dict.fromkeys((*first, *(key for row in rows for key in row))))
        return Grid(title, [*map(self._header, keys)], [[row.get(k) for k in keys] for row in rows])

    def _header(self, key: str) -> str:
        marks = [self._unit, "per lot" * (self._lots and key == "time")] if key in _TIMED else []
        return f"{key} ({' '.join(filter(None, marks))})" if any(marks) else key

    def moment(self, number: float, ends_day: bool = False) -> Any:
        """With ``ends_day``, midnight is written as the day that it ends."""
        if self._clock is None:
            return number
        moment = self._clock.exact_date(number)
        if moment is None:
            return f"{number!r} {self._unit}" if "e" not in repr(number) else number
        return (moment - DAY).date() if ends_day and moment == midnight(moment) else moment

    def job_row(self, job: Job) -> Row:
        keys = {key: getattr(job, key) for key in ("family", *job.labels)}
        keys |= {
            "release": self.moment(job.release) if job.release else None,
            "due": None if job.due is None else self.moment(job.due, ends_day=True),
            "hard_deadline": None if job.deadline is None else self.moment(job.deadline, True),
            "weight": job.weight,
            "earliness_weight": job.earliness_weight,
            "after": joined_names(job.after),
        }
        return {"job": job.name} | _without_blanks(keys)

    def fixed_rows(self, job: Job) -> Iterator[Row]:
        for name, step in zip(step_names(job), job.operations, strict=True):
            if fixed := step.fixed:
                machine = fixed.machine if fixed.cell or fixed.machine != 1 else None
                place = {"job": job.name, "step": name, "cell": fixed.cell, "machine": machine}
                span = {"start": self.moment(fixed.start), "end": self.moment(fixed.end)}
                yield place | span | _without_blanks({"mode": fixed.mode})

    def downtime_rows(self, shop: Shop) -> Iterator[Row]:
        for row in shop.downtime:
            start, end = self.moment(row.start), self.moment(row.end, ends_day=True)
            if row.start == row.end and self._clock:
                start = end = f"{row.start!r} {self._unit}"
            elif (
                type(end) is dt.date and isinstance(start, dt.datetime) and start == midnight(start)
            ):
                start = start.date()
            yield row.to_dict() | {"start": start, "end": end}

    def shift_rows(self, shifts: Mapping[str, Shift], owner: str) -> Iterator[Row]:
        for name, shift in shifts.items():
            if hours := self._clock and _as_hours(shift, self._clock):
                for days, start, end in hours:
                    named = {owner: name, "days": weekdays_text(days) or "daily"}
                    yield named | {"start": _time_text(start), "end": _time_text(end)}
                continue
            spans: Sequence[Sequence[float | None]] = shift.open or [(None, None)]
            for span in spans:
                yield {owner: name, "start": span[0], "end": span[1], "period": shift.period}


def _time_text(seconds: int) -> str:
    hours, minutes = divmod(seconds // 60 % 1440 or seconds // 60, 60)
    return f"{hours:02}:{minutes:02}" + f":{seconds % 60:02}" * bool(seconds % 60)


def _as_hours(shift: Shift, clock: Clock) -> list[Hours] | None:
    """By weekday and time of day, if that says exactly the same."""
    daily = shift.period * SECONDS[clock.unit] == SECONDS["day"]
    days: dict[tuple[int, int], list[int]] = defaultdict(list)
    for span in shift.open:
        start, end = map(clock.date, span)
        if start is None or end is None or not dt.timedelta() < end - start <= DAY:
            return None
        since, until = (int((m - midnight(start)).total_seconds()) for m in (start, end))
        days[since, until] += [] if daily else [start.weekday()]
    hours = [Hours(tuple(sorted(set(weekdays))), *span) for span, weekdays in days.items()]
    return hours if hours and shift_of(hours, clock) == shift.to_dict() else None
