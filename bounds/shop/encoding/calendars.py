"""Each member's times on clocks that stop while its machine, or one of its crews, is closed."""

from collections import defaultdict

import numpy as np

from chainsched.bounds.learning.builder import Builder
from chainsched.bounds.learning.literals import TRUE
from chainsched.bounds.shop.encoding.members import Members, Span
from chainsched.bounds.shop.open_time import Link, Opening, OpenTime
from chainsched.core.numbers import Array
from chainsched.kernels.calendars import pack
from chainsched.kernels.records import table
from chainsched.problems.tasks.calendar import Calendar


class Clocks:
    """``span`` and ``time`` are by member, on its machine's own clock.

    One of no time that is not fixed keeps real time.
    """

    def __init__(self, model: Builder, members: Members, horizon: int) -> None:
        self._model, self._members, self._horizon, tasks = model, members, horizon, members.tasks
        self.span, self.time = members.span.at(members.operation), members.time.copy()
        self._numbers: dict[Calendar, int] = {}
        self._links: list[tuple[int, ...]] = []
        self._openings: list[tuple[int, ...]] = []
        groups: dict[tuple[int, Calendar], list[int]] = defaultdict(list)
        for member in np.flatnonzero(members.pausing | members.fixed).tolist():
            own = self._calendar_of(members.machine[member])
            for calendar in dict.fromkeys([own, members.hours[member]]):
                if not calendar.always_open:
                    groups[members.operation[member], calendar].append(member)
        for (op, calendar), group in groups.items():
            own_clock = [m for m in group if self._calendar_of(members.machine[m]) is calendar]
            if fixed := tasks.fixed_ops.get(op):
                since, until = (calendar.work_at(max(tasks.now, moment)) for moment in fixed[:2])
                start = end = model.between(np.array([since]), since)[0]
                self.time[own_clock] = length = until - since
            else:
                start, end, length = self._add(op, calendar, np.array(group))
            for column, value in zip(self.span, (start, end, length), strict=True):
                column[own_clock] = value

    def _calendar_of(self, machine: int) -> Calendar:
        return self._members.tasks.machines[self._members.machines[machine]].calendar

    def _new_clock(self, moment: int, calendar: Calendar) -> int:
        """The view of the open time before the view ``moment``."""
        (work,) = self._model.between(np.zeros(1, np.int64), calendar.work_at(self._horizon))
        self._link(moment, work, 0, calendar)
        return int(work)

    def _link(self, moment: int, work: int, offset: int, calendar: Calendar) -> None:
        number = self._numbers.setdefault(calendar, len(self._numbers))
        self._links.append((moment, work, offset, number))

    def _add(self, op: int, calendar: Calendar, group: Array) -> tuple[int, int, int]:
        """For an operation's members in one calendar. Some may work only in a part of its hours."""
        model, members = self._model, self._members
        times, presence = members.time[group], members.presence[group]
        working = np.array([members.hours[member] is calendar for member in group])
        certain = working.sum() == len(members.of[op]) and times.min() == times.max()
        start, end = model.between(
            np.zeros(2 - certain, np.int64), calendar.work_at(self._horizon)
        )[[0, -1]]
        length = times[0] * certain
        self._link(members.span.start[op], start, 0, calendar)
        self._link(members.span.end[op], end, length, calendar)
        if certain:
            times, presence = times[:1], np.array([TRUE])
        else:
            model.add_edges(start, end, times, presence)
            times, presence = times[working], presence[working]
        number, unbroken = self._numbers[calendar], members.tasks.unbroken[op]
        for time, guard in zip(times, presence, strict=True):
            self._openings.append((members.span.start[op], guard, number, time, unbroken))
        if members.exact_end[op] and len(times):
            if not certain:
                model.add_edges(end, start, -times, presence)
            last_tick = self._tick_before(members.span.end[op])
            self._openings += [(last_tick, guard, number, 1, False) for guard in presence]
        return start, end, length

    def _tick_before(self, moment: int) -> int:
        (earlier,) = self._model.between(np.array([-1]), self._horizon).tolist()
        self._model.add_edges(earlier, moment, 1, TRUE)
        self._model.add_edges(moment, earlier, -1, TRUE)
        return int(earlier)

    def stays(self, machine: int, lasting: Array) -> Span:
        """Those of some members that take time, on the clock of their machine."""
        members, tasks, calendar = self._members, self._members.tasks, self._calendar_of(machine)
        if calendar.always_open:
            return members.stay.at(members.operation[lasting])
        stays = self.span.at(lasting)
        for place, op in enumerate(members.operation[lasting].tolist()):
            if op not in tasks.blocking or not calendar.opens:
                continue
            if op + 1 in tasks.fixed_ops:
                start = tasks.fixed_ops[op].start
                moments = max(tasks.now, start), max(tasks.now, start + members.stay.length[op])
                stays.length[place] = calendar.work_at(moments[1]) - calendar.work_at(moments[0])
            else:
                stays.end[place] = self._new_clock(members.stay.end[op], calendar)
                stays.length[place] = 0
        return stays

    def open_time(self) -> OpenTime:
        links, openings = table(Link, len(self._links)), table(Opening, len(self._openings))
        links[:], openings[:], now = self._links, self._openings, self._members.tasks.now
        return OpenTime(links, openings, pack(list(self._numbers), now), now)
