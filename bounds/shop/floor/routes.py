"""The free operations as the relaxation sees them: a forest, whose operations use resources."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from chainsched.kernels.calendars import ALWAYS_OPEN, Calendars, pack
from chainsched.kernels.records import Real, Row, Table, Whole, table
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.machines import shift_pattern
from chainsched.problems.tasks.calendar import Calendar, pattern_of


class Step(Row):
    options: Whole
    """Where its options begin. They end where the next step's begin."""
    parent: Whole
    head: Whole
    lead: Whole
    """The least time from its start until its root is done."""
    wait: Whole
    unbroken: Whole
    due: Whole
    release: Whole
    soonest: Whole
    """Its job is not complete before this."""
    tardiness: Real
    late: Real
    flow: Real


class Option(Row):
    step: Whole
    time: Whole
    bundle: Whole
    hours: Whole
    """Its resource's calendar."""
    calendar: Whole
    """The same, or `ALWAYS_OPEN` if it never pauses."""


class Routes(NamedTuple):
    steps: Table[Step]
    """Each after those that it waits for, and last a row for the end of the schedule."""
    options: Table[Option]
    calendars: Calendars


class Supply(NamedTuple):
    """A resource has so many units in a calendar's open time, less those of fixed operations."""

    resource: int
    calendar: int
    units: int
    held: list[tuple[int, int, int]]


class ResourceModel:
    """A *resource* is a crew, or those machines of a cell that share their hours.

    A *bundle* is what an operation uses for each tick of work. Its crew is released in a pause, and
    set-ups take no time, which only relaxes the problem.
    """

    def __init__(self, floor: IndexedFloor) -> None:
        self.floor = floor
        groups: dict[tuple[int, Calendar], list[int]] = defaultdict(list)
        for index, machine in enumerate(floor.machines):
            groups[machine.cell, machine.calendar].append(index)
        distinct = dict.fromkeys(calendar for _, calendar in groups)
        self._calendars = {calendar: number for number, calendar in enumerate(distinct)}
        self._in_cell: dict[int, list[tuple[int, Calendar]]] = defaultdict(list)
        self.supplies: list[Supply] = []
        fixed_spans: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for start, end, machine_number, _ in floor.fixed_ops.values():
            fixed_spans[machine_number] += [(max(start, floor.now), end, 1)] * (end > floor.now)
        for resource, ((cell, calendar), machines) in enumerate(groups.items()):
            self._in_cell[cell].append((resource, calendar))
            held = [span for machine_number in machines for span in fixed_spans[machine_number]]
            self.supplies.append(Supply(resource, self._calendars[calendar], len(machines), held))
        self._first_crew = len(groups)
        crews = 0 if floor.open else len(floor.crew_size)
        self.units = [*map(len, groups.values()), *floor.crew_size[:crews]]
        if crews:
            self._supply_crews()
        self.bundles: dict[tuple[tuple[int, int], ...], int] = {}
        self.bundle_calendar: list[int] = []
        options = self._options()
        self.routes = Routes(self._steps(options), options, pack(list(self._calendars), floor.now))

    def _supply_crews(self) -> None:
        """A crew works only while the shift of some cell that needs it is on."""
        floor, crew_usage = self.floor, self.floor.crew_usage(self.floor.fixed_ops.values())
        cells: dict[int, set[int]] = defaultdict(set)
        for op in floor.free:
            for crew in floor.needs[op]:
                cells[crew].update(floor.times[op])
        for crew, served in cells.items():
            spans: dict[int, list[tuple[int, int]]] = defaultdict(list)
            for cell in sorted(served):
                period, pattern = shift_pattern(floor.instance, floor.cell_names[cell], floor.scale)
                spans[period or 1] += [(0, period or 1)] if pattern is None else pattern
            for period, on in spans.items():
                calendar = Calendar(floor.now, (), period, pattern_of(period, on))
                number = self._calendars.setdefault(calendar, len(self._calendars))
                held = [(start, end, count) for start, end, count in crew_usage[crew]]
                resource, size = self._first_crew + crew, floor.crew_size[crew]
                self.supplies.append(Supply(resource, number, size, held))

    def _options(self) -> Table[Option]:
        floor, rows = self.floor, []
        for step, op in enumerate(floor.free):
            needs = () if floor.open else sorted(floor.needs[op].items())
            crews = [(self._first_crew + crew, count) for crew, count in needs]
            for cell, time in floor.times[op].items():
                for resource, calendar in self._in_cell[cell]:
                    bundle = self.bundles.setdefault(((resource, 1), *crews), len(self.bundles))
                    number = self._calendars[calendar]
                    if bundle == len(self.bundle_calendar):
                        self.bundle_calendar.append(number)
                    pauses = time and not calendar.always_open
                    rows.append((step, time, bundle, number, number if pauses else ALWAYS_OPEN))
        options = table(Option, len(rows))
        options[:] = rows
        return options

    def _steps(self, options: Table[Option]) -> Table[Step]:
        """An operation keeps only its most urgent successor. An open job's share its cost."""
        floor, costs, free = self.floor, self.floor.costs, self.floor.free
        steps = table(Step, len(free) + 1)
        place = {op: step for step, op in enumerate(free)}
        lead = [floor.shortest[op] + floor.tails[op] for op in range(floor.operations)]
        operations, jobs = steps[:-1], [floor.job_of[op] for op in free]
        steps[Step.options] = options[Option.step].searchsorted(np.arange(len(steps)))
        operations[Step.parent] = [
            place[max(floor.after[op], key=lead.__getitem__)] if floor.after[op] else len(free)
            for op in free
        ]
        for column, values in (
            (Step.head, floor.alone[0]),
            (Step.lead, lead),
            (Step.wait, floor.wait),
            (Step.unbroken, floor.unbroken),
        ):
            operations[column] = np.array(values)[free]
        operations[Step.due] = np.array(costs.due)[jobs]
        operations[Step.release] = np.array(costs.release)[jobs]
        work = Counter[int]()
        for op in free if floor.open else ():
            work[floor.job_of[op]] += floor.shortest[op]
        operations[Step.soonest] = operations[Step.release] + [work[job] for job in jobs]
        shares = [
            costs.weight[job] * (op in floor.endings(job)) / len(floor.endings(job))
            for op, job in zip(free, jobs, strict=True)
        ]
        rates = {
            Step.tardiness: costs.tardiness,
            Step.late: costs.late_jobs,
            Step.flow: costs.flow_time,
        }
        for term, rate in rates.items():
            operations[term] = rate * np.array(shares)
        return steps
