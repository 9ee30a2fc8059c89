"""A schedule's rows in a shop's own terms: its numbers for dates, and its steps for codes."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from chainsched.core.errors import InputError, located
from chainsched.formats.notices import notice
from chainsched.formats.tables import numerals
from chainsched.formats.tables.durations import exact
from chainsched.formats.tables.names import is_none
from chainsched.problems.shop import Clock, Job, Shop
from chainsched.problems.shop.clock import SECONDS, from_iso, plain_number
from chainsched.problems.shop.floor.machines import can_do_without_machine
from chainsched.problems.suppliers import Suppliers

Row = dict[str, Any]

_MOMENTS = ("start", "end", "setup_start")
_DATE_SLACK = 60  # Seconds, which a spreadsheet may drop from a date.


def aligned(instance: Shop | Suppliers, given: Any, *, of_another_day: bool = False) -> Any:
    """Rows ``of_another_day`` may count from another start, and get 0 for a step that is gone.

    Anything but a list of rows is left for the solution's own validation to refuse.
    """
    if not isinstance(given, list | tuple) or not all(isinstance(row, Mapping) for row in given):
        return given
    rows = _placed(instance, given, of_another_day)
    clock = instance.clock if isinstance(instance, Shop) else None
    for row in rows:
        row |= {key: number_of(row[key], clock, row.get("place")) for key in _MOMENTS if key in row}
    if clock:
        _follow_dates(rows, clock, of_another_day)
    by_job: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_job[str(row.get("job"))].append(row)
    for job in instance.jobs:
        _number_steps(job, by_job[job.name], of_another_day)
    for row in rows:
        if isinstance(step := row.get("step"), str) and "place" in row:
            numbers = numerals.readings(step).values()
            row["step"] = next(iter(numbers), 0 if of_another_day else step)
    return rows


def _placed(
    instance: Shop | Suppliers, given: Sequence[Mapping[str, Any]], of_another_day: bool
) -> list[Row]:
    """A table may leave out machine 1, and any row the cell of a mode that has none."""
    steps = (step for job in instance.jobs for step in job.operations)
    needs_cells = not any(map(can_do_without_machine, steps))
    cells = instance.cells if isinstance(instance, Shop) else {}
    rows = []
    for row in given:
        blank = is_none(row.get("cell")) and row.get("cell") not in cells
        # Yesterday's shop may have had such a mode.
        if blank and (not needs_cells or (of_another_day and row.get("mode"))):
            rows.append({"machine": None, **row, "cell": None})
        elif "place" in row and "cell" not in row:
            raise InputError("the row names no cell", row["place"])
        else:
            rows.append(({"machine": 1} if "place" in row else {}) | dict(row))
    return rows


def number_of(moment: Any, clock: Clock | None, place: str | None) -> Any:
    if isinstance(moment, str) and clock:
        with located(place):
            moment = from_iso(moment)
    if not isinstance(moment, dt.date):
        return moment
    if clock is None:
        raise InputError("this is a date, but the shop has no clock", place)
    return clock.number(moment)


def date_in(row: Mapping[str, Any], key: str) -> dt.date | None:
    try:
        return from_iso(row[key]) if isinstance(row.get(key), str | dt.date) else None
    except InputError:
        return None


def _follow_dates(rows: list[Row], clock: Clock, of_another_day: bool) -> None:
    """Numbers that all miss their dates were counted on another clock."""
    pairs = [
        (row, key, exact(clock.number(date)) - exact(row[key]))
        for row in rows
        for key in ("start", "end")
        if (date := date_in(row, f"{key}_date")) and type(row.get(key)) in (int, float)
    ]
    slack = _DATE_SLACK / SECONDS[clock.unit]
    wrong = [(row, key) for row, key, offset in pairs if abs(offset) >= slack]
    if not wrong:
        return
    offsets = [offset for *_, offset in pairs]
    if not of_another_day or len(pairs) < 2 * len(rows) or max(offsets) - min(offsets) >= slack:
        row, key = wrong[0]
        notice(
            f'The {key} of job "{row.get("job")}" is {row[key]} {clock.unit}s from {clock.start}, '
            f"which is not its {key}_date. The numbers count; to go by the dates, delete them."
        )
        return
    notice("The schedule's numbers count from another start, so it is placed by its dates.")
    offset = round(offsets[0] * SECONDS[clock.unit] / 60) * exact(60) / SECONDS[clock.unit]
    for row in rows:
        moments = (key for key in _MOMENTS if type(row.get(key)) in (int, float))
        row |= {key: plain_number(exact(row[key]) + offset) for key in moments}


def step_keys(names: Iterable[object]) -> list[tuple[str, int]]:
    """Each code, whatever its case and leading zeros, with how often it has come so far."""
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        seen[code := str(name).casefold().lstrip("0")] += 1
        keys.append((code, seen[code]))
    return keys


def codes_of(job: Job) -> list[str]:
    return [step.code or str(place) for place, step in enumerate(job.operations, 1)]


def _number_steps(job: Job, rows: Sequence[Row], of_another_day: bool) -> None:
    """Steps are places in the route, unless the rows plainly go by codes."""
    coded = any(isinstance(row.get("code"), str) for row in rows)
    if not (coded or any(step.code for step in job.operations)):
        return
    if all(type(row.get("start")) in (int, float) for row in rows):
        rows = sorted(rows, key=lambda row: row["start"])
    theirs = step_keys((coded and row.get("code")) or row.get("step") for row in rows)
    ours = {key: place for place, key in enumerate(step_keys(codes_of(job)), 1)}
    by_place = set(step_keys(row.get("step") for row in rows)) == set(step_keys(ours.values()))
    same_codes = set(theirs) == set(ours)
    if by_place and (same_codes or not coded) and not (coded and of_another_day):
        return
    nested = set(theirs) <= set(ours) or set(ours) <= set(theirs)
    if nested or (coded and of_another_day and set(theirs) & set(ours)):
        for row, key in zip(rows, theirs, strict=True):
            row["step"] = ours.get(key, 0 if of_another_day else row.get("step"))
