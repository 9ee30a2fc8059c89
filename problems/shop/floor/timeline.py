"""What machines do apart from their operations, for charts: set-ups, and closed time."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

from chainsched.problems.shop.floor.calendar import Calendar
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.machines import calendar_of
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.solution import ScheduledOperation

Spell = tuple[float, float]


class Timeline:
    """Times are in the user's units."""

    def __init__(self, shop: Shop) -> None:
        self._floor = floor = IndexedFloor(shop)
        self._calendars = {machine[:2]: machine.calendar for machine in floor.machines}
        self._first = {job.name: floor.job_first[index] for index, job in enumerate(shop.jobs)}

    def _calendar(self, cell: str, machine: int) -> Calendar:
        listed = self._calendars.get((cell, machine))
        return listed or calendar_of(self._floor.instance, cell, self._floor.scale.ticks)

    def setups(
        self, rows: Sequence[ScheduledOperation]
    ) -> Iterator[tuple[ScheduledOperation, Spell]]:
        """Each set-up that counts in a feasible schedule, as late as it can be."""
        floor, units = self._floor, self._floor.scale.units
        last: dict[tuple[str, int], int] = {}
        for row in sorted((row for row in rows if row.end > row.start), key=lambda row: row.start):
            op, machine = self._first[row.job] + row.step - 1, (row.cell, row.machine)
            previous, last[machine] = last.get(machine), op
            if floor.setup_counts(previous, op) and (time := floor.setup(row.cell, previous, op)):
                calendar = self._calendar(*machine)
                work = calendar.work_at(math.floor(floor.scale.snapped(row.start, len(rows))))
                begins = calendar.moment_of(work - time + 1) - 1
                yield row, (units(begins), units(calendar.moment_of(work)))

    def closed(self, cell: str, machine: int, until: float) -> Iterator[Spell]:
        """From now on."""
        calendar, units = self._calendar(cell, machine), self._floor.scale.units
        since = units(self._floor.now)
        for index in count():
            opens, closes = (
                map(units, calendar.span(index)[:2]) if calendar.opens else (until, until)
            )
            if since < min(opens, until):
                yield since, min(opens, until)
            if (since := closes) >= until:
                return
