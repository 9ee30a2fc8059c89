"""A schedule for a generated shop, from which limits can be drawn that some schedule obeys."""

import math
from bisect import bisect_right, insort
from collections import deque
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.parts import Mode
from chainsched.problems.tasks.timetable import Assignment

# Under shifts no start may keep a job's waits short, so each job gets only so many tries.
_MOST_DELAYS = 100
_START = attrgetter("start")


@dataclass(eq=False)
class _Stay:
    """An operation's time on a machine, which blocking prolongs, or with a member of a crew."""

    start: int
    end: int
    op: int


_Timeline = list[_Stay]


class _Slot(NamedTuple):
    end: int
    start: int
    machine: int
    following: _Stay | None
    """The machine's next stay."""
    members: list[_Timeline]


def witness_schedule(shop: Shop) -> ShopSolution:
    """Whole jobs, one by one, each in the first gaps that fit it.

    The shop is a generator's: it has no modes, no operation needs more than one member of a crew
    or a set-up within its job, a job's parts are listed before it, and fixed operations come first
    and do not block. Shifts and fixed operations may break a longest wait. No other limit counts.
    """
    tasks = IndexedFloor(shop)
    schedule = _Schedule(shop, tasks)
    # Gaps far behind are too short for any job, and it would take long to look at them all.
    recent = deque([tasks.now], maxlen=2 * len(tasks.machines))
    for job in _job_order(shop):
        route = [op for op in tasks.operations_of(job) if op not in tasks.fixed_ops]
        schedule.insert(route, recent[0])
        recent.extend(schedule.rows[op].start for op in route[:1])
    return tasks.to_solution(tasks.timetable(schedule.rows.values()))


def _job_order(shop: Shop) -> list[int]:
    """Those under way, and then the others as they and their parts are released."""
    ready: dict[str, float] = {}
    for job in shop.jobs:
        own = -1 if job.operations[0].fixed else job.release
        ready[job.name] = max([own, *(ready[part] for part in job.after)])
    return sorted(range(len(ready)), key=list(ready.values()).__getitem__)


class _Schedule:
    def __init__(self, shop: Shop, tasks: IndexedFloor) -> None:
        self._tasks, self._one_order = tasks, shop.permutation
        self._most_delays = _MOST_DELAYS if shop.shifts or shop.crew_shifts else math.inf
        waits = (shop.max_wait_after(step) for job in shop.jobs for step in job.operations)
        self._max_wait = [None if wait is None else tasks.scale.ticks(wait) for wait in waits]
        self._machines: list[_Timeline] = [[] for _ in tasks.machines]
        self._crews: list[list[_Timeline]] = [[[] for _ in range(n)] for n in tasks.crew_size]
        self._ends = [0] * tasks.operations
        self.rows: dict[int, Assignment] = {}
        for start, end, machine, op in sorted(tasks.fixed_ops.values(), key=attrgetter("end")):
            self._machines[machine].append(_Stay(start, end, op))
            for members in (self._crews[crew] for crew in tasks.needs[op]):
                # Fixed operations may overload a crew, and then those that end last count.
                members[:] = [*members[1:], [_Stay(start, end, op)]]

    def insert(self, route: list[int], not_before: int) -> None:
        """Where an operation starts too late for the one before, that one is delayed."""
        earliest, delays = [not_before] * len(route), 0
        placed: list[tuple[_Slot, _Stay]] = []
        while (step := len(placed)) < len(route):
            op = route[step]
            slot = self._first_slot(op, max(earliest[step], self._tasks.ready(op, self._ends)))
            if placed:
                before, stay = placed[-1]
                if delay := self._delay(stay.op, before, slot.start, delays < self._most_delays):
                    earliest[step - 1], delays = before.start + delay, delays + 1
                    self._remove(*placed.pop())
                    continue
                if stay.op in self._tasks.blocking:
                    stay.end = slot.start
            placed.append((slot, self._add(op, slot)))

    def _delay(self, op: int, slot: _Slot, next_start: int, mind_wait: bool) -> int:
        blocks = op in self._tasks.blocking
        if blocks and slot.following and not self._leaves_in_time(op, slot, next_start):
            return slot.following.end - slot.start
        longest = self._max_wait[op]
        return max(0, next_start - slot.end - longest) if mind_wait and longest is not None else 0

    def _add(self, op: int, slot: _Slot) -> _Stay:
        stay = _Stay(slot.start, slot.end, op)
        insort(self._machines[slot.machine], stay, key=_START)
        for member in slot.members:
            insort(member, _Stay(slot.start, slot.end, op), key=_START)
        self.rows[op], self._ends[op] = Assignment(slot.start, slot.end, slot.machine, op), slot.end
        return stay

    def _remove(self, slot: _Slot, stay: _Stay) -> None:
        for timeline in (self._machines[slot.machine], *slot.members):
            del timeline[bisect_right(timeline, stay.start, key=_START) - 1]

    def _first_slot(self, op: int, earliest: int) -> _Slot:
        best = _Slot(FOREVER, FOREVER, -1, None, [])
        for mode in self._tasks.modes[op]:
            for machine in self._tasks.machines_of[mode.cell]:
                best = self._slot_before(best, op, mode, machine, earliest)
        return best

    def _slot_before(self, best: _Slot, op: int, mode: Mode, machine: int, earliest: int) -> _Slot:
        """The machine's first slot, if that ends before ``best``, and otherwise ``best``."""
        tasks, timeline = self._tasks, self._machines[machine]
        if self._one_order and timeline:
            earliest = max(earliest, timeline[-1].start)
        while earliest + mode.time < best.end:
            previous, following = _around(timeline, earliest)
            free = max(tasks.now, previous.end if previous else 0)
            setup = tasks.setup(mode.cell, previous.op if previous else None, op)
            set_up = tasks.machines[machine].calendar.place(free, setup)[1]
            start, end = tasks.place(op, machine, max(earliest, set_up), mode)
            soonest = [_soonest_member(self._crews[crew], start, end) for crew in mode.needs]
            slot = _Slot(end, start, machine, following, [member for _, member in soonest])
            if following and not self._leaves_in_time(op, slot, end):
                earliest = following.start
            elif (earliest := max([start, *(moment for moment, _ in soonest)])) == start:
                return slot if end < best.end else best
        return best

    def _leaves_in_time(self, op: int, slot: _Slot, leaves: int) -> bool:
        """Whether the machine can still be set up for its next operation."""
        assert slot.following
        cell, _, calendar, _ = self._tasks.machines[slot.machine]
        setup = self._tasks.setup(cell, op, slot.following.op)
        return calendar.place(leaves, setup)[1] <= slot.following.start


def _around(timeline: _Timeline, moment: int) -> tuple[_Stay | None, _Stay | None]:
    """The last stay that has started by then, and the next."""
    index = bisect_right(timeline, moment, key=_START)
    return timeline[index - 1] if index else None, next(iter(timeline[index : index + 1]), None)


def _soonest_member(members: list[_Timeline], start: int, end: int) -> tuple[int, _Timeline]:
    """One who is free throughout, with ``start``, or else the next moment that is worth a try."""

    def free_from(member: _Timeline) -> int:
        last, _ = _around(member, end - 1)
        return max(start, last.end) if last else start

    member = min(members, key=free_from)
    return free_from(member), member
