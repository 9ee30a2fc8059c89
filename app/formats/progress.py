"""What `reschedule` reads besides the shop: the schedule in use, the progress, and now."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any

from chainsched.core.errors import InputError, located, unknown
from chainsched.core.records import Count, Moment, Name, Record, Reference, to_amount
from chainsched.core.words import counted, quoted
from chainsched.formats.notices import notice
from chainsched.formats.options import ReadOptions
from chainsched.formats.results import plain_solution
from chainsched.formats.schedules import aligned, codes_of, date_in, number_of, step_keys
from chainsched.formats.source import open_source, path_of
from chainsched.formats.tables import dates, durations, numerals
from chainsched.formats.tables.names import is_none
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.solutions import operation_rows
from chainsched.formats.tables.units import converted
from chainsched.problems.shop import ScheduledOperation, Shop, ShopSolution
from chainsched.problems.shop.clock import midnight, plain_number, seconds_in
from chainsched.problems.shop.floor.freezing import Report


def previous_rows(given: Any, options: ReadOptions) -> Any:
    data, _ = plain_solution("shop", given, options)
    data = data.to_dict() if isinstance(data, ShopSolution) else data
    rows = data.get("operations") if isinstance(data, Mapping) else None
    if not isinstance(rows, list | tuple):
        raise InputError("expected a shop's result, its solution, or a table of its rows")
    return [row.to_dict() if isinstance(row, ScheduledOperation) else row for row in rows]


def first_day(rows: Sequence[Any]) -> dt.date | None:
    records = (row for row in rows if isinstance(row, Mapping))
    days = (date_in(row, key) for row in records for key in ("start_date", "start"))
    return min((midnight(day).date() for day in days if day), default=None)


def _loose(name: object) -> str:
    return " ".join(str(name).casefold().split()).lstrip("0")


def _job_finder(shop: Shop) -> dict[str, str]:
    """A spreadsheet may have changed a name's case, or dropped its leading zeros."""
    names = [job.name for job in shop.jobs]
    loose = {_loose(name): name for name in names}
    return loose if len(loose) == len(names) else {}


def previous_schedule(shop: Shop, rows: Sequence[Any]) -> tuple[ScheduledOperation, ...]:
    """A step that today's route no longer has gets the number 0."""
    known, finder = {job.name for job in shop.jobs}, _job_finder(shop)
    if all(isinstance(row, Mapping) for row in rows):
        names = {str(row.get("job")) for row in rows}
        strangers = sorted(names - known)
        spelt = {n: finder[_loose(n)] for n in strangers if finder.get(_loose(n), n) not in names}
        if spelt:
            notice(
                f"{quoted(spelt, 3)} in the previous schedule: taken for "
                f"{quoted(spelt.values(), 3)}."
            )
        rows = [
            {**row, "job": spelt[str(row["job"])]} if str(row.get("job")) in spelt else row
            for row in rows
        ]
    steps = ShopSolution.parse({"operations": aligned(shop, rows, of_another_day=True)}).operations
    if not any(row.job in known for row in steps):
        raise InputError("the schedule has none of today's jobs")
    seen = set()
    for row in steps:
        if row.step and (row.job, row.step) in seen:
            raise InputError(f'the schedule has job "{row.job}" step {row.code or row.step} twice')
        if row.end < row.start:
            raise InputError(f'job "{row.job}" step {row.code or row.step} ends before it starts')
        seen.add((row.job, row.step))
    return steps


def progress_sheets(given: Any, options: ReadOptions) -> list[Sheet]:
    if not isinstance(given, str | os.PathLike):
        return []
    return open_source(path_of(given), ReadOptions("csv", options.encoding)).sheets


class _Progress(Record):
    job: Reference
    step: Reference
    end: Moment
    start: Moment | None = None
    cell: Name | None = None
    machine: Count | None = None
    mode: Count | None = None


def read_progress(
    shop: Shop, given: Any, sheets: Sequence[Sheet], options: ReadOptions
) -> list[Report]:
    """From a table, or from dictionaries. A row with no end says nothing."""
    if sheets:
        optional = ("start", "cell", "machine", *["mode"] * ("modes" in shop.features()))
        given = operation_rows(sheets, options, ("end",), optional, "progress")
    if not isinstance(given, list | tuple) or not all(isinstance(row, Mapping) for row in given):
        raise InputError(
            "expected a table, or a list of dictionaries with job, step and end", "progress"
        )
    reports: dict[tuple[str, int], Report] = {}
    for index, row in enumerate(given):
        place = row.get("place", f"progress[{index}]")
        if sheets and "end" not in row and "start" not in row:
            continue
        try:
            report = _report(shop, {k: v for k, v in row.items() if k != "place"})
        except InputError as error:
            raise InputError(": ".join(filter(None, (error.place, error.cause))), place) from None
        if reports.setdefault(report[:2], report) != report:
            raise InputError("an earlier row says something else of this step", place)
    return list(reports.values())


def _report(shop: Shop, row: dict[str, Any]) -> Report:
    if type(row.get("end")) is dt.date:
        raise InputError("give the time of day too", "end")
    moments = {key: number_of(row[key], shop.clock, key) for key in ("start", "end") if key in row}
    if is_none(row.get("cell")) and row.get("cell") not in shop.cells:
        row = row | {"cell": None}
    entry = _Progress.parse(row | moments)
    jobs = {job.name: job for job in shop.jobs}
    job = jobs.get(entry.job) or jobs.get(_job_finder(shop).get(_loose(entry.job), ""))
    if job is None:
        raise InputError(unknown("job", entry.job, jobs))
    codes, (key,) = step_keys(codes_of(job)), step_keys([entry.step])
    places = step_keys(range(1, len(codes) + 1))
    if (key[0], 2) in codes:
        raise InputError(f'job "{job.name}" has "{entry.step}" twice; give the number of the step')
    if key not in codes + places:
        raise InputError(unknown("step", entry.step, codes_of(job)))
    if entry.cell is not None and entry.cell not in shop.cells:
        raise InputError(unknown("cell", entry.cell, shop.cells))
    if entry.start is not None and entry.start > entry.end:
        raise InputError("it ends before it starts")
    step = (codes + places).index(key) % len(codes) + 1
    modes = job.operations[step - 1].modes
    if entry.mode is not None and not 1 <= entry.mode <= len(modes):
        raise InputError(f"the step has {counted(len(modes), 'mode')}, so no mode {entry.mode}")
    if entry.mode and entry.cell not in (None, modes[entry.mode - 1].cell):
        raise InputError(f'mode {entry.mode} is not in cell "{entry.cell}"')
    return Report(job.name, step, entry.end, entry.start, entry.cell, entry.machine, entry.mode)


def read_now(given: Any, shop: Shop, options: ReadOptions) -> float:
    """A number, a length of time from the start, or a date."""
    if isinstance(given, dt.date) or (isinstance(given, str) and not durations.is_duration(given)):
        with located("--now"):
            moment = dates.read_moment(given, dates.allowed_orders(options.dates))
            given = number_of(moment, shop.clock, None)
        if given < 0 and shop.clock:
            raise InputError(f"it is before the clock's start, {shop.clock.start}", "--now")
    elif isinstance(given, str) and ":" in given:
        raise InputError("give the day as well, as in 2027-03-02T10:00", "--now")
    return read_span(given, shop, "--now")


def read_span(given: Any, shop: Shop, option: str) -> float:
    def number(text: Any) -> float:
        return numerals.read_number(text, None, ",")

    with located(option):
        if isinstance(given, dt.timedelta):
            span: durations.Duration | None = durations.Duration(seconds_in(given), "second")
        else:
            span = durations.with_own_unit(given, number, None)
        if span is None or span.unit is None:
            return to_amount(number(given) if isinstance(given, str) else given)
        if shop.time_unit is None:
            raise InputError("the shop's times have no unit, so give a bare number")
        length = converted(durations.exact(span.value), span.unit, shop.time_unit)
        return to_amount(plain_number(length))
