"""What machines do apart from their operations, for charts: set-ups, blocked and closed time."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count

from chainsched.problems.shop.floor.holds import holding_steps
from chainsched.problems.shop.floor.hours import Hours
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.machines import calendar_of
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import ResolvedMode
from chainsched.problems.shop.solution import ScheduledOperation

Spell = tuple[float, float]


class Timeline:
    """Times are in the user's units."""

    def __init__(self, shop: Shop, floor: IndexedFloor | None = None) -> None:
        """Only set-ups need the ``floor``, which is slow to build again."""
        self._shop, self._floor = shop, floor
        self._scale = scale = floor.scale if floor else floor_scale(shop)
        self._jobs = {job.name: job for job in shop.jobs}
        self._hours = cache(lambda cell, number, crews: Hours(shop, cell, number, scale, crews))
        self._calendar = cache(
            lambda cell, number, since, crews: calendar_of(shop, cell, number, since, scale, crews)
        )

    def mode(self, row: ScheduledOperation) -> ResolvedMode | None:
        """None if the row names none that its operation has."""
        step = self._jobs[row.job].operations[row.step - 1]
        return step.fixed_mode() if step.fixed else step.mode_in(row.cell, row.mode)

    def setups(
        self, rows: Sequence[ScheduledOperation]
    ) -> Iterator[tuple[ScheduledOperation, Spell]]:
        """The set-up of each operation that has not begun, as late as it can be.

        Between two fixed operations it gets no more than the open time that there is.
        """
        floor = self._floor = self._floor or IndexedFloor(self._shop)
        scale = self._scale
        on_machines = (row for row in rows if row.cell and row.end > row.start)
        lasting = sorted(on_machines, key=lambda row: row.start)
        since = min([0, *(math.floor(scale.snapped(row.start, 1)) for row in lasting[:1])])
        leaves = {(row.job, row.step): until for row, (_, until) in self.blocked(rows)}
        last: dict[tuple[str | None, int | None], tuple[int | None, int]] = {}
        for row in lasting:
            op, machine = floor.operation_index(row.job, row.step), (row.cell, row.machine)
            stay = row.start, leaves.get((row.job, row.step), row.end)
            start, end = (math.floor(scale.snapped(moment, len(rows))) for moment in stay)
            (previous, free), last[machine] = last.get(machine, (None, since)), (op, end)
            cell = floor.cell_index[row.cell or ""]
            chosen = self.mode(row) if floor.has_modes else None
            modes = (
                (m for m in floor.modes[op] if m.number == chosen.number) if chosen else iter(())
            )
            if start >= floor.now and (time := floor.setup(cell, previous, op, next(modes, None))):
                calendar = self._calendar(*machine, since, ())
                work = calendar.work_at(start)
                if (time := min(time, work - calendar.work_at(free))) > 0:
                    begins = calendar.moment_of(work - time + 1) - 1
                    yield row, (scale.units(begins), scale.units(calendar.moment_of(work)))

    def blocked(
        self, rows: Sequence[ScheduledOperation]
    ) -> Iterator[tuple[ScheduledOperation, Spell]]:
        """Each operation that holds its machine beyond its end."""
        holding = holding_steps(self._shop)
        starts = {(row.job, row.step - 1): row.start for row in rows} if holding else {}
        for row in rows:
            key = row.job, row.step
            if row.cell and key in holding and starts.get(key, row.end) > row.end:
                yield row, (row.end, starts[key])

    def open_time(
        self,
        cell: str | None,
        machine: int | None,
        start: float,
        end: float,
        crews: tuple[str, ...] = (),
    ) -> float:
        scale, hours = self._scale, self._hours(cell, machine, crews)
        return scale.units(hours.between(scale.snapped(start, 1), scale.snapped(end, 1)))

    def work(self, row: ScheduledOperation) -> float:
        """The time that the row is worked on, without its pauses."""
        operation = self._jobs[row.job].operations[row.step - 1]
        if operation.fixed is None and (mode := operation.mode_in(row.cell, row.mode)):
            return mode.time
        crews = operation.fixed_mode().crews
        return self.open_time(row.cell, row.machine, row.start, row.end, crews)

    def closed(
        self,
        cell: str | None,
        machine: int | None,
        since: float,
        until: float,
        crews: tuple[str, ...] = (),
    ) -> Iterator[Spell]:
        """When the machine or any of the crews is, in the past as well."""
        scale = self._scale
        calendar = self._calendar(cell, machine, math.floor(scale.snapped(since, 1)), crews)
        for index in count():
            opens, closes = (
                map(scale.units, calendar.span(index)[:2]) if calendar.opens else (until, until)
            )
            if since < min(opens, until):
                yield since, min(opens, until)
            if (since := closes) >= until:
                return
