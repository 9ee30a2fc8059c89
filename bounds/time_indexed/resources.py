"""The capacity that the relaxation puts multipliers on: that of machines and of crews."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from chainsched.problems.tasks.calendar import Calendar, Span, pattern_of
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import CrewUsage


class Supply(NamedTuple):
    """A resource has so many units in a calendar's open time, less those of fixed operations."""

    resource: int
    calendar: int
    units: int
    held: list[CrewUsage]


class Resources:
    """A *resource* is a crew, or those machines of a cell that share their hours.

    A *bundle* is what an operation uses for each tick of work. Its crew is released in a pause,
    which only relaxes the problem.
    """

    def __init__(self, tasks: TaskModel, coarse: bool) -> None:
        self._coarse = coarse
        self._tasks, self._always_open = tasks, Calendar(tasks.now, (), 0, None)
        groups: dict[tuple[int, Calendar], list[int]] = defaultdict(list)
        working = {cell for times in tasks.times for cell, time in times.items() if time}
        for index, machine in enumerate(tasks.machines):
            if machine.cell in working:
                groups[machine.cell, machine.calendar].append(index)
        self.calendars: dict[Calendar, int] = {}
        self._in_cell: dict[int, list[tuple[int, Calendar]]] = defaultdict(list)
        self.supplies: list[Supply] = []
        fixed: dict[int, list[CrewUsage]] = defaultdict(list)
        for start, end, number, _ in tasks.fixed_ops.values():
            fixed[number] += [CrewUsage(max(start, tasks.now), end, 1)] * (end > tasks.now)
        for resource, ((cell, calendar), machines) in enumerate(groups.items()):
            self._in_cell[cell].append((resource, calendar))
            held = [usage for number in machines for usage in fixed[number]]
            self.supplies.append(Supply(resource, self._number(calendar), len(machines), held))
        self._first_crew = len(groups)
        self.units = [*map(len, groups.values()), *(() if tasks.open else tasks.crew_size)]
        if len(self.units) > len(groups):
            self._supply_crews()
        self.bundles: dict[tuple[tuple[int, int], ...], int] = {}
        """By their resources, each with its count."""
        self.bundle_calendar: list[int] = []

    def _number(self, calendar: Calendar) -> int:
        return self.calendars.setdefault(calendar, len(self.calendars))

    def _supply_crews(self) -> None:
        """A crew works only while the shift of some cell that needs it is on."""
        tasks, crew_usage = self._tasks, self._tasks.crew_usage(self._tasks.fixed_ops.values())
        cells: dict[int, set[int]] = defaultdict(set)
        for op in tasks.free:
            for crew in tasks.needs[op]:
                cells[crew].update(cell for cell, time in tasks.times[op].items() if time)
        for crew, served in cells.items():
            spans: dict[int, list[Span]] = defaultdict(list)
            for cell in sorted(served):
                _, shift = self._in_cell[cell][0]
                spans[shift.period or 1] += [(0, 1)] if shift.pattern is None else shift.pattern
            for period, on in spans.items():
                number = self._number(Calendar(tasks.now, (), period, pattern_of(period, on)))
                resource, size = self._first_crew + crew, tasks.crew_size[crew]
                self.supplies.append(Supply(resource, number, size, crew_usage[crew]))

    def options(self, op: int) -> Iterator[tuple[int, int, int, Calendar]]:
        """Each way to do the operation: its cell, time, bundle and calendar."""
        tasks, hours = self._tasks, self.bundle_calendar
        needs = () if tasks.open else sorted(tasks.needs[op].items())
        crews = [(self._first_crew + crew, count) for crew, count in needs]
        for cell, time in tasks.times[op].items():
            for resource, own in self._in_cell[cell] if time else [(0, self._always_open)]:
                calendar = self._always_open if self._coarse else own
                used = ((resource, 1), *crews) if time else ()
                if (bundle := self.bundles.setdefault(used, len(self.bundles))) == len(hours):
                    hours.append(self._number(calendar))
                yield cell, time, bundle, calendar
