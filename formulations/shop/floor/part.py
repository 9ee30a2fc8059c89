"""The operations that a model may move, and the ones around them that stay where they are."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.calendar import Calendar
from chainsched.problems.tasks.horizon import latest_ends
from chainsched.problems.tasks.parts import NO_LIMITS, CrewUsage, Mode, Window
from chainsched.problems.tasks.timetable import Assignment, Timetable


class Option(NamedTuple):
    """An operation in one mode on one machine."""

    op: int
    number: int
    """The mode's place in `TaskModel.modes`."""
    mode: Mode
    machine: int
    calendar: Calendar
    """That of the machine and the mode's crews together."""


class Part:
    """With no ``chosen`` operations it is the whole problem. Times are in ticks.

    That needs no ``current`` timetable, and then only the fixed operations' rows mean anything.
    """

    def __init__(
        self,
        floor: IndexedFloor,
        current: Timetable | None,
        chosen: Collection[int] | None = None,
        latest: Sequence[int] | None = None,
    ) -> None:
        self.floor, self.whole, self._timetable = floor, chosen is None, current
        self.current = _rows(floor, current)
        self.moving = set(floor.free if chosen is None else chosen)
        self.operations = [op for op in floor.free if op in self.moving]
        self.choices = {op: floor.choices(op) for op in self.operations}
        self.ready = {op: floor.release[op] for op in self.operations}
        self.windows = {op: floor.windows[op] for op in self.operations if op in floor.windows}
        self.lags = [lag for lag in floor.lags if {lag.first, lag.second} <= self.moving]
        self.holders = {op for op in floor.blocking - self.moving if op + 1 in self.moving}
        """They stay, but block their machines until a moving operation starts."""
        if self.whole:
            ends = latest_ends(floor, current) if latest is None else latest
            self.latest = {op: max(ends[op], floor.alone[0][op]) for op in self.operations}
        else:
            self._confine()
            self._keep_lags()
        self.head = {op: max(floor.alone[0][op], self.ready[op]) for op in self.operations}
        self.begin = min(self.head.values(), default=floor.now)
        self.finish = max(self.latest.values(), default=floor.now)
        self.arcs = [
            (o, op) for op in self.operations for o in floor.before[op] if o in self.moving
        ]
        # A moving operation may block its machine until a later one that stays.
        for op in self.moving & floor.blocking:
            self.finish = max(self.finish, self.known_leave(op) or 0)

    def _confine(self) -> None:
        """Keep the operations within the time that they take up now, and clear of their jobs."""
        floor, rows = self.floor, self.current
        begin = min(rows[op].start for op in self.operations)
        finish = max(rows[op].end for op in self.operations)
        self.latest = {}
        for op in self.operations:
            ends = (rows[o].end + floor.wait[o] for o in floor.before[op] if o not in self.moving)
            starts = (
                rows[o].start - floor.wait[op] for o in floor.after[op] if o not in self.moving
            )
            self.ready[op] = max([begin, self.ready[op], *ends])
            self.latest[op] = min([finish, *starts])

    def _keep_lags(self) -> None:
        """A lag from or to an operation that stays narrows the other's window."""
        for first, from_end, second, to_end, least in self.floor.lags:
            if second in self.moving and first not in self.moving:
                moment = self.current[first][from_end] + least
                if to_end:
                    self._narrow(second, Window(earliest_end=moment))
                else:
                    self.ready[second] = max(self.ready[second], moment)
            elif first in self.moving and second not in self.moving:
                moment = self.current[second][to_end] - least
                limit = Window(latest_end=moment) if from_end else Window(latest_start=moment)
                self._narrow(first, limit)

    def _narrow(self, op: int, limits: Window) -> None:
        old = self.windows.get(op, NO_LIMITS)
        self.windows[op] = Window(max(old[0], limits[0]), *map(min, old[1:], limits[1:]))

    @cached_property
    def has_rules(self) -> bool:
        """Whether machines and orders are not all that there is to decide."""
        floor = self.floor
        on_time = floor.windows or floor.lags or floor.blocking or floor.costs.earliness
        return bool(on_time or floor.has_modes or floor.crew_calendars or floor.permutation)

    @cached_property
    def options(self) -> dict[int, list[Option]]:
        floor = self.floor
        return {
            op: [
                Option(op, number, mode, machine, floor.calendar_for(mode, machine))
                for number, mode in enumerate(floor.modes[op])
                for machine in floor.machines_for(op, mode.cell)
            ]
            for op in self.operations
        }

    @cached_property
    def modes(self) -> list[Mode]:
        """Each operation's current one."""
        floor, timetable = self.floor, self._timetable
        return floor.modes_in(timetable) if timetable else [own[0] for own in floor.modes]

    def is_current(self, option: Option) -> bool:
        op = option.op
        return self.current[op].machine == option.machine and self.modes[op] == option.mode

    def current_leave(self, op: int) -> int:
        """When the operation now frees its machine."""
        end = self.current[op].end
        return max(end, self.current[op + 1].start) if op in self.floor.blocking else end

    def known_leave(self, op: int) -> int | None:
        """The same, unless the model decides it."""
        deciding = op + 1 if op in self.floor.blocking else op
        return None if deciding in self.moving else self.current_leave(op)

    @cached_property
    def users(self) -> dict[int, list[int]]:
        """The moving operations that can use each machine. A holder's machine is listed too."""
        users: dict[int, list[int]] = defaultdict(list)
        for op in self.operations:
            for machine in self.choices[op]:
                users[machine].append(op)
        return {self.current[op].machine: [] for op in sorted(self.holders)} | users

    @cached_property
    def kept_ops(self) -> dict[int, list[Assignment]]:
        """For each machine in use: what stays in reach, and the lasting one to either side."""
        by_machine: dict[int, list[Assignment]] = {machine: [] for machine in self.users}
        for row in sorted(self.current):
            if row.operation not in self.moving and row.machine in by_machine:
                by_machine[row.machine].append(row)
        return {machine: self._in_reach(rows) for machine, rows in by_machine.items()}

    def _in_reach(self, rows: list[Assignment]) -> list[Assignment]:
        holding = [row.start for row in rows if row.operation in self.holders]
        since = min([self.begin, *(start - 1 for start in holding)])
        earlier, within, later = [], [], []
        for row in rows:
            if row.operation in self.holders:
                within.append(row)
            elif self.current_leave(row.operation) <= since:
                earlier += [row] * (row.end > row.start)
            elif row.start < self.finish:
                within.append(row)
            else:
                later += [row] * (row.end > row.start)
        return earlier[-1:] + within + later[:1]

    @cached_property
    def crew_usage(self) -> dict[int, list[CrewUsage]]:
        """What stays in reach holds so much of each crew. In an open job, no length counts too."""
        near = [
            row
            for row in self.current
            if row.operation not in self.moving and row.end > self.begin and row.start < self.finish
        ]
        crew_usage = self.floor.crew_usage(near, self.modes if self.floor.has_modes else None)
        for start, end, _, op in near if self.floor.open else ():
            if start == end:
                crew_usage[self.floor.job_of[op]].append(CrewUsage(start, end, 1))
        return crew_usage

    def size(self) -> int:
        floor, options = self.floor, self.options
        pairs = sum(len(ops) * (len(ops) + len(self.kept_ops[m])) for m, ops in self.users.items())
        needing = Counter(
            crew for own in options.values() for crew in {c for o in own for c in o.mode.needs}
        )
        pairs += sum(
            count * (count + len(self.crew_usage[crew])) for crew, count in needing.items()
        )
        spans = sum(
            calendar.span_at(self.latest[op]) - calendar.span_at(self.head[op]) + 1
            for op, own in options.items()
            for calendar in {option.calendar for option in own}
        )
        more = len(self.lags) + (sum(map(len, options.values())) if floor.has_modes else 0)
        return (3 + floor.permutation) * pairs + 2 * spans + 6 * len(self.operations) + more


def _rows(floor: IndexedFloor, current: Timetable | None) -> list[Assignment]:
    if current is None:
        alone = enumerate(zip(*floor.alone, strict=True))
        return [floor.fixed_ops.get(op) or Assignment(*span, -1, op) for op, span in alone]
    columns = zip(*(c.tolist() for c in (current.start, current.end, current.machine)), strict=True)
    return [Assignment(start, end, m, op) for op, (start, end, m) in enumerate(columns)]
