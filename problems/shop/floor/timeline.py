"""What machines do apart from their operations, for charts: set-ups, and closed time."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count

from chainsched.problems.shop.floor.calendar import Calendar
from chainsched.problems.shop.floor.hours import Hours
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
        self._jobs = {job.name: job for job in shop.jobs}
        self._hours = cache(lambda cell, machine: Hours(shop, cell, machine, floor.scale))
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

    def open_time(self, cell: str, machine: int, start: float, end: float) -> float:
        scale = self._floor.scale
        ticks = self._hours(cell, machine).between(scale.snapped(start, 1), scale.snapped(end, 1))
        return scale.units(ticks)

    def work(self, row: ScheduledOperation) -> float:
        """The time that the row is worked on, without its pauses."""
        operation = self._jobs[row.job].operations[row.step - 1]
        if operation.fixed is None:
            return operation.times[row.cell]
        return self.open_time(row.cell, row.machine, row.start, row.end)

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
