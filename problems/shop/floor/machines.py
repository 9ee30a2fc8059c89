"""The machines that solvers need to know, each with its calendar."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import islice

from chainsched.core.scale import Scale
from chainsched.problems.shop.floor.rounding import (
    downtime_in_ticks,
    longest_sliver,
    shift_in_ticks,
)
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.parts import Operation, Shift
from chainsched.problems.tasks.calendar import Calendar, Span, joint_pattern, pattern_of
from chainsched.problems.tasks.parts import Machine


def list_machines(shop: Shop, scale: Scale) -> list[Machine]:
    """A cell keeps its named machines, and no more others than it has operations.

    After the shop's cells comes one for each operation that can do without a machine.
    """
    steps = [step for job in shop.jobs for step in job.operations]
    users = Counter(cell for step in steps for cell in step.cells())
    down: dict[tuple[str | None, int | None], list[Span]] = defaultdict(list)
    for row in (row for row in shop.downtime if row.crew is None):
        down[row.cell, row.machine].append(downtime_in_ticks(row, scale))
    named: dict[str | None, set[int]] = defaultdict(set)
    fixed = ((s.fixed.cell, s.fixed.machine) for s in steps if s.fixed)
    pinned = ((cell, s.pin.machine) for s in steps if s.pin for cell in s.cells())
    for cell, number in (*down, *fixed, *pinned):
        if number is not None and number <= shop.cells.get(cell or "", 0):
            named[cell].add(number)

    calendars: dict[object, Calendar] = {}
    machines = []
    for index, (cell, count) in enumerate(shop.cells.items()):
        period, pattern = shift_pattern(shop, shifts := shop.shifts_of(cell), scale)
        others = (number for number in range(1, count + 1) if number not in named[cell])
        for number in sorted([*named[cell], *islice(others, users[cell])]):
            closed = (*down[None, None], *down[cell, None], *down[cell, number])
            key = (closed, period, pattern if pattern is None else tuple(pattern))
            if key not in calendars:
                sliver = longest_sliver(shop, shifts, scale)
                calendars[key] = Calendar(scale.ticks(shop.now), closed, period, pattern, sliver)
            machines.append(Machine(index, number, calendars[key], number in named[cell]))
    outside = calendar_of(shop, None, None, scale.ticks(shop.now), scale)
    own_cells = range(sum(map(can_do_without_machine, steps)))
    return machines + [Machine(len(shop.cells) + index, 0, outside) for index in own_cells]


def can_do_without_machine(step: Operation) -> bool:
    return any(mode.cell is None for mode in step.modes)


def crew_calendars(shop: Shop, scale: Scale) -> dict[int, Calendar]:
    """For the crews that are not always there."""
    now, named = scale.ticks(shop.now), {*shop.crew_shifts, *(row.crew for row in shop.downtime)}
    return {
        index: calendar_of(shop, None, None, now, scale, [crew])
        for index, crew in enumerate(shop.crews)
        if crew in named
    }


def calendar_of(
    shop: Shop,
    cell: str | None,
    machine: int | None,
    since: int,
    scale: Scale,
    crews: Collection[str] = (),
) -> Calendar:
    """When the machine and these crews are all open."""
    closed = [downtime_in_ticks(r, scale) for r in shop.downtime if r.closes(cell, machine, crews)]
    shifts = shop.shifts_of(cell, crews)
    sliver = longest_sliver(shop, shifts, scale)
    return Calendar(since, closed, *shift_pattern(shop, shifts, scale), sliver)


def shift_pattern(
    shop: Shop, shifts: Sequence[Shift], scale: Scale
) -> tuple[int, list[Span] | None]:
    """When all of these shifts are on."""
    in_ticks = (shift_in_ticks(shop, shift, scale) for shift in shifts)
    patterns = ((period, pattern_of(period, spans)) for period, spans in in_ticks)
    return joint_pattern(patterns, sum(longest_sliver(shop, [shift], scale) for shift in shifts))
