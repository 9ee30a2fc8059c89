"""The machines that solvers need to know, each with its calendar."""

from collections import Counter, defaultdict
from itertools import islice

from chainsched.core.scale import Scale
from chainsched.problems.shop.floor.rounding import (
    downtime_in_ticks,
    longest_sliver,
    shift_in_ticks,
)
from chainsched.problems.shop.instance import Shop
from chainsched.problems.tasks.calendar import Calendar, Span, pattern_of
from chainsched.problems.tasks.model import Machine


def list_machines(shop: Shop, scale: Scale) -> list[Machine]:
    """A cell keeps its named machines, and no more others than it has operations."""
    steps = [step for job in shop.jobs for step in job.operations]
    users = Counter(cell for step in steps for cell in step.times)
    down: dict[tuple[str | None, int | None], list[Span]] = defaultdict(list)
    for row in shop.downtime:
        down[row.cell, row.machine].append(downtime_in_ticks(row, scale))
    named: dict[str | None, set[int]] = defaultdict(set)
    for cell, number in (*down, *((s.fixed.cell, s.fixed.machine) for s in steps if s.fixed)):
        if number is not None:
            named[cell].add(number)

    calendars: dict[object, Calendar] = {}
    machines = []
    for index, (cell, count) in enumerate(shop.cells.items()):
        period, pattern = shift_pattern(shop, cell, scale)
        others = (number for number in range(1, count + 1) if number not in named[cell])
        for number in sorted([*named[cell], *islice(others, users[cell])]):
            closed = (*down[None, None], *down[cell, None], *down[cell, number])
            key = (closed, period, pattern if pattern is None else tuple(pattern))
            if key not in calendars:
                sliver = longest_sliver(shop, cell, scale)
                calendars[key] = Calendar(scale.ticks(shop.now), closed, period, pattern, sliver)
            machines.append(Machine(index, number, calendars[key], number in named[cell]))
    return machines


def calendar_of(shop: Shop, cell: str, machine: int, since: int, scale: Scale) -> Calendar:
    rows = (
        row for row in shop.downtime if row.machine in (None, machine) and row.cell in (None, cell)
    )
    closed = [downtime_in_ticks(row, scale) for row in rows]
    sliver = longest_sliver(shop, cell, scale)
    return Calendar(since, closed, *shift_pattern(shop, cell, scale), sliver)


def shift_pattern(shop: Shop, cell: str, scale: Scale) -> tuple[int, list[Span] | None]:
    if cell not in shop.shifts:
        return 0, None
    period, spans = shift_in_ticks(shop, cell, scale)
    return period, pattern_of(period, spans)
