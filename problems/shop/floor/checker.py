"""Checks every rule of the shop floor against the instance as the user wrote it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

from chainsched.core.numbers import show
from chainsched.core.verdict import Verdict
from chainsched.problems.overlaps import overlaps
from chainsched.problems.shop import checker as plain
from chainsched.problems.shop.floor.hours import Hours
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Job, Operation
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution
from chainsched.problems.shop.terms import Terms
from chainsched.problems.tasks.features import FLOOR, takes

# A crew's overload names no more operations than this.
_MOST_NAMED = 6


class _Done(NamedTuple):
    """A row with what it schedules, and its times in ticks."""

    row: ScheduledOperation
    job: Job
    operation: Operation
    start: float
    end: float

    @property
    def family(self) -> str | None:
        return self.operation.family or self.job.family

    @property
    def machine(self) -> str:
        return f'machine {self.row.machine} of "{self.row.cell}"'

    def __str__(self) -> str:
        return plain.timed_label(self.row)


@takes(*FLOOR, "release")
def check(shop: Shop, solution: ShopSolution) -> Verdict:
    """The objective with all of its terms, or every violation."""
    rows = solution.operations
    inspection = _Inspection(shop, rows)
    if violations := tuple(inspection.violations()):
        return Verdict(violations=violations)
    has_setups = shop.changeovers or any(done.operation.setup for done in inspection.done)
    setups = inspection.setup_time if has_setups else None
    terms = Terms(shop.jobs, rows, inspection.scale, setups, shop.routing == "open")
    return Verdict(terms.weighted(shop.weights()), details=terms.details(shop.objective or ()))


class _Inspection:
    def __init__(self, shop: Shop, rows: Sequence[ScheduledOperation]) -> None:
        self._shop, self._rows, self.setup_time = shop, rows, 0
        self.scale = scale = floor_scale(shop)
        self._ticks, self._time = cache(scale.ticks), cache(scale.duration)
        self._hours = cache(lambda cell, machine: Hours(shop, cell, machine, scale))
        self._slack = scale.tolerance(max((abs(row.end) for row in rows), default=0)) / scale.tick
        self._changeovers = {(r.cell, r.previous, r.next): r.time for r in shop.changeovers}
        jobs = {job.name: job for job in shop.jobs}
        self.done = [
            _Done(row, job, job.operations[row.step - 1], *(scale.snapped(t, 1) for t in times))
            for row in rows
            if (job := jobs.get(row.job)) and 1 <= row.step <= len(job.operations)
            for times in [(row.start, row.end)]
        ]

    def violations(self) -> Iterator[str]:
        yield from plain.check_steps(self._shop.jobs, self._rows)
        by_job: dict[str, list[_Done]] = defaultdict(list)
        by_machine: dict[str, list[_Done]] = defaultdict(list)
        for done in sorted(self.done, key=lambda done: done.row.step):
            by_job[done.job.name].append(done)
            by_machine[done.machine].append(done)
        for done in self.done:
            yield from self._fixed(done) if done.operation.fixed else self._free(done)
        for route in list(by_job.values()):
            parts = [last for name in route[0].job.after for last in by_job[name][-1:]]
            yield from self._route(route, parts)
        for on_machine in by_machine.values():
            for first, second in overlaps(on_machine, self._slack):
                yield f"{first} overlaps {second} on {first.machine}"
            yield from self._setups(on_machine)
        for crew, size in self._shop.crews.items():
            yield from self._crew(crew, size)

    def _show(self, ticks: float) -> str:
        return show(self.scale.units(ticks))

    def _fixed(self, done: _Done) -> Iterator[str]:
        fixed = done.operation.fixed
        assert fixed
        moved = abs(done.start - self._ticks(fixed.start)), abs(done.end - self._ticks(fixed.end))
        elsewhere = (done.row.cell, done.row.machine) != (fixed.cell, fixed.machine)
        if elsewhere or max(moved) > self._slack:
            yield (
                f"{done} is on {done.machine}, but is fixed from {show(fixed.start)} to "
                f'{show(fixed.end)} on machine {fixed.machine} of "{fixed.cell}"'
            )

    def _free(self, done: _Done) -> Iterator[str]:
        shop, row = self._shop, done.row
        yield from plain.check_place(done.operation, shop.cells, row)
        release = max(done.job.release, done.operation.release)
        for what, moment in (("its release", release), ("now", shop.now)):
            if done.start < self._ticks(moment) - self._slack:
                yield f"{done} starts before {what}, at {show(moment)}"
        if row.cell in done.operation.times:
            yield from self._duration(done, self._time(done.operation.times[row.cell]))

    def _duration(self, done: _Done, time: int) -> Iterator[str]:
        hours, length = self._hours(done.row.cell, done.row.machine), done.end - done.start
        worked = hours.between(done.start, done.end) if time else length
        if time and not hours.open_at(done.start):
            yield f"{done} starts while {done.machine} is closed"
        if abs(worked - time) > self._slack + hours.doubt(done.start, done.end):
            has = "lasts" if worked == length else "has an open machine for"
            takes = f'takes {self._show(time)} in cell "{done.row.cell}"'
            yield f"{done} {has} {self._show(worked)}, but {takes}"
        elif time and not hours.open_until(done.end):
            yield f"{done} has had its time before its end, while {done.machine} is closed"
        elif done.operation.unbroken and length - time > self._slack:
            yield f"{done} is unbroken, but pauses while {done.machine} is closed"

    def _route(self, route: list[_Done], parts: list[_Done]) -> Iterator[str]:
        if self._shop.routing == "open":
            for first, second in overlaps(route, self._slack):
                yield f"{first} and {second} run at the same time"
            return
        for first, second in (*((part, route[0]) for part in parts), *pairwise(route)):
            ready = first.end + self._ticks(first.operation.wait)
            if not second.operation.fixed and second.start < ready - self._slack:
                waited = f" and waits until {self._show(ready)}" * (ready > first.end)
                ended = f"{plain.label(first.row)} ends at {show(first.row.end)}"
                yield f"{second} starts before {ended}{waited}"

    def _setup(self, previous: _Done | None, done: _Done) -> int:
        if done.family and (previous is None or previous.family):
            before = previous.family if previous else None
            for cell in (done.row.cell, None):
                if (cell, before, done.family) in self._changeovers:
                    return self._ticks(self._changeovers[cell, before, done.family])
            if before == done.family:
                return 0
        return self._ticks(done.operation.setup)

    def _setups(self, on_machine: list[_Done]) -> Iterator[str]:
        lasting = sorted(filter(self._lasts, on_machine), key=lambda done: done.start)
        now = self._ticks(self._shop.now)
        for previous, done in zip([None, *lasting], lasting, strict=False):
            if done.operation.fixed and (previous is None or previous.operation.fixed):
                continue
            setup = self._setup(previous, done)
            self.setup_time += setup
            since = max(now, previous.end) if previous else now
            hours = self._hours(done.row.cell, done.row.machine)
            if setup and not hours.suffice(since, done.start, setup - self._slack):
                open_time = hours.between(since, done.start)
                after = f"after {previous}" if previous else "as the machine's first"
                yield (
                    f"{done} needs a set-up of {self._show(setup)} {after}, "
                    f"but {done.machine} is open for only {self._show(open_time)}"
                )

    def _lasts(self, done: _Done) -> bool:
        if fixed := done.operation.fixed:
            return self._ticks(fixed.end) > self._ticks(fixed.start)
        return done.operation.times.get(done.row.cell, 0) > 0

    def _crew(self, crew: str, size: int) -> Iterator[str]:
        """Fixed operations may overload a crew between them, but no other may then hold it."""
        users = [done for done in self.done if done.operation.needs.get(crew) and self._lasts(done)]
        events = sorted(
            (moment, change, index)
            for index, done in enumerate(users)
            if done.end - self._slack > done.start
            for moment, change in ((done.start, 1), (done.end - self._slack, -1))
        )
        running: dict[int, _Done] = {}
        held = 0
        for moment, changes in groupby(events, key=lambda event: event[0]):
            before = held
            for _, change, index in changes:
                held += change * users[index].operation.needs[crew]
                if running.pop(index, None) is None:
                    running[index] = users[index]
            rising = held > max(before, size)
            if rising and not all(done.operation.fixed for done in running.values()):
                names = [plain.label(done.row) for done in list(running.values())[:_MOST_NAMED]]
                more = ", ..." * (len(running) > _MOST_NAMED)
                yield (
                    f'at {self._show(moment)}, {held} of crew "{crew}" are needed, '
                    f"but it has {size}: {', '.join(names)}{more}"
                )
