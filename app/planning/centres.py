"""Reads the work centres, with their shifts, holidays and set-ups."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any

from chainsched.core.numbers import show, tidy
from chainsched.formats.notices import notice
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.durations import exact
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import fold, is_blank
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.shop.downtime import read_downtime
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.plant import read_changeovers
from chainsched.formats.tables.shop.shifts import read_shifts
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.timebase import Timebase
from chainsched.formats.tables.units import converted
from chainsched.planning.orders import DAYS_A_MONTH, Centre
from chainsched.problems.shop import Shop
from chainsched.problems.shop.clock import plain_number
from chainsched.problems.shop.floor.timeline import Timeline

CENTRES = Columns("centres", ("centre", "machines"), ("hours", "setup"), ("centre",))

_MOST_HOURS = 31 * 24
_IN_A_MONTH = {"day": DAYS_A_MONTH, "week": DAYS_A_MONTH / 7, "month": 1, "year": 1 / 12}
# Stated hours that differ from the shifts' by more than this share get a notice.
_TOLERANCE = 0.1


def hours_in(line: Line, column: str | int) -> float:
    """In whatever unit the cell or its header has. A blank is 0."""
    if is_blank(line.cell(column)):
        return 0
    value, unit, _ = line.duration(column)
    if value < 0:
        line.fail(f"must not be negative, found {show(float(value))}", column)
    header = line.header(column)
    if header.remark and not (unit or header.unit):
        notice(
            f'In "{header.text}", "{header.remark}" is no unit of time, so these are read as hours.'
        )
    return plain_number(converted(exact(value), unit or header.unit or "hour", "hour"))


def a_month(value: float, line: Line, column: str) -> float:
    header = line.header(column)
    if header.period in (None, "month"):
        return value
    assert header.period
    factor = _IN_A_MONTH[header.period]
    notice(f'"{header.text}" is converted to a month of {DAYS_A_MONTH} days: times {factor:.3g}.')
    return tidy(value * factor)


def read_floor(
    sheets: Sequence[Sheet],
    table: Table,
    products: Iterable[str],
    start: dt.date,
    options: ReadOptions,
) -> dict[str, Any]:
    times = Timebase("hour", start)
    draft = Draft(Context(sheets, options, {}, times), floor=True)
    for line in table:
        draft.cells.declare(line.name("centre"))
    for product in products:
        draft.families.declare(product)
    keys = {
        "changeovers": read_changeovers(draft),
        "shifts": read_shifts(draft)["shifts"],
        "downtime": read_downtime(draft),
    }
    floor: dict[str, Any] = times.settle({key: section for key, section in keys.items() if section})
    return floor


def read_centres(table: Table, floor: dict[str, Any]) -> list[Centre]:
    centres: dict[str, Centre] = {}
    for line in table:
        name, machines = line.name("centre"), line.count("machines", 1)
        if fold(name) in centres:
            line.fail(f'duplicate work centre "{name}"', "centre")
        centres[fold(name)] = Centre(name, machines, 0, hours_in(line, "setup"))
    on_shift = _hours_on_shift(list(centres.values()), floor)
    return [
        centre._replace(hours=_hours(line, on_shift.get(centre.name)))
        for centre, line in zip(centres.values(), table, strict=True)
    ]


def _hours(line: Line, on_shift: float | None) -> float:
    stated = line.has("hours")
    hours = a_month(hours_in(line, "hours"), line, "hours") if stated else on_shift or 0
    if not 0 < hours <= _MOST_HOURS:
        wanted = f"the hours of one machine in a month, above 0 and at most {_MOST_HOURS}"
        line.fail(f"give {wanted}, or its shifts", "hours")
    if on_shift is not None and abs(on_shift - hours) > _TOLERANCE * hours:
        notice(
            f'The shifts give "{line.name("centre")}" {on_shift:.0f} hours this month. '
            f"The selection counts on the stated {hours:.0f}, and the schedule on the shifts."
        )
    return hours


def _hours_on_shift(centres: list[Centre], floor: dict[str, Any]) -> dict[str, float]:
    """The mean of a centre's machines, in the plan's month."""
    cells = {centre.name: centre.machines for centre in centres}
    nothing = {"name": "none", "operations": [{"times": {centres[0].name: 0}}]}
    shop = Shop.parse({"cells": cells, "jobs": [nothing], **floor})
    timeline, end = Timeline(shop), 24 * DAYS_A_MONTH

    def mean(cell: str) -> float:
        named = {row.machine for row in shop.downtime if row.cell == cell and row.machine}
        of_named = sum(timeline.open_time(cell, machine, 0, end) for machine in named)
        others = (cells[cell] - len(named)) * timeline.open_time(cell, 0, 0, end)
        return tidy((of_named + others) / cells[cell])

    return {cell: mean(cell) for cell in shop.shifts}
