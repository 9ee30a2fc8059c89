"""Which operations of a schedule in use are fixed at a moment, and where they now stand."""

import graphlib
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from chainsched.core.errors import InputError
from chainsched.problems.shop.floor.hours import Hours
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.machines import calendar_of
from chainsched.problems.shop.floor.timeline import Timeline
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.solution import ScheduledOperation
from chainsched.problems.tasks.features import FLOOR, takes

Machine = tuple[str | None, int | None]


class Report(NamedTuple):
    """When an operation really ended, or is now expected to."""

    job: str
    step: int
    end: float
    start: float | None = None
    cell: str | None = None
    machine: int | None = None


class _Slot(NamedTuple):
    """In ticks. ``work`` is the open time that it was planned to have, if that is known."""

    start: int
    end: int
    machine: Machine
    setup_start: int
    work: int | None


class Frozen(NamedTuple):
    shop: Shop
    """With its ``now`` and its fixed operations."""
    put_off: list[str]
    """Operations that should have begun, but cannot have."""


@takes(*FLOOR, "release")
def freeze(
    shop: Shop,
    previous: Sequence[ScheduledOperation],
    reports: Sequence[Report],
    now: float,
    span: float,
) -> Frozen:
    """``previous`` has at most one row for each of the shop's operations, and no others."""
    freezer = _Freezer(shop, previous, reports, now, span)
    fixed, data = freezer.run(), shop.to_dict()
    data["now"] = now
    steps = (step for job in data["jobs"] for step in job["operations"])
    for op, step in enumerate(steps):
        step["fixed"] = fixed.get(op)
    return Frozen(Shop.parse(data), [freezer.label(op) for op in freezer.put_off])


class _Freezer:
    """Goes through the operations in time, and keeps each that today's facts still allow."""

    def __init__(
        self,
        shop: Shop,
        previous: Sequence[ScheduledOperation],
        reports: Sequence[Report],
        now: float,
        span: float,
    ) -> None:
        self._shop, self._floor = shop, IndexedFloor(shop)
        self._steps = [step for job in shop.jobs for step in job.operations]
        self._choose_scale(previous, reports, now, span)
        self._now, self._until = self._ticks(now), self._ticks(now) + self._ticks(span)
        self._hours = cache(lambda machine: Hours(shop, machine[0], machine[1], self._scale))
        shifts_only = shop.model_copy(update={"downtime": ()})
        self._shift_hours = cache(lambda m: Hours(shifts_only, m[0], m[1], self._scale))
        self._reports = {self._floor.operation_index(r.job, r.step): r for r in reports}
        self._set_by_hand: dict[Machine, list[int]] = defaultdict(list)
        self._plan = self._planned(previous)
        self._fixed: dict[int, _Slot] = {}
        self._last: dict[Machine, int] = {}
        self._last_lasting: dict[Machine, int] = {}
        self._holding: list[int] = []
        self.put_off: list[int] = []

    def _choose_scale(
        self, previous: Sequence[ScheduledOperation], reports: Sequence[Report], *spans: float
    ) -> None:
        """Fine enough for every given moment, once another program's rounding is undone."""
        coarse = floor_scale(self._shop, spans)

        def meant(moment: float) -> float:
            ticks = coarse.snapped(moment, 1)
            return coarse.units(ticks) if isinstance(ticks, int) else moment

        given = [t for row in previous for t in (row.start, row.end, row.setup_start, row.work)]
        given += [t for report in reports for t in (report.start, report.end)]
        self._scale = floor_scale(self._shop, {*spans, *(meant(t) for t in given if t is not None)})
        self._ticks = cache(lambda moment: self._scale.ticks(meant(moment)))

    def label(self, op: int) -> str:
        job = self._floor.job_of[op]
        step = self._steps[op].code or op - self._floor.job_first[job] + 1
        return f'job "{self._shop.jobs[job].name}" step {step}'

    def _planned(self, previous: Sequence[ScheduledOperation]) -> dict[int, _Slot]:
        ticks, plan = self._ticks, {}
        ours = any(row.setup_start is not None or row.work is not None for row in previous)
        cells = self._shop.cells
        valid = [row for row in previous if 1 <= (row.machine or 0) <= cells.get(row.cell or "", 0)]
        timeline = Timeline(self._shop.model_copy(update={"now": 0}))
        begins = {} if ours else {(r.job, r.step): span[0] for r, span in timeline.setups(valid)}
        for row in valid:
            op = self._floor.operation_index(row.job, row.step)
            setup_start = begins.get((row.job, row.step), row.setup_start)
            work = self._steps[op].times.get(row.cell or "") if row.work is None else row.work
            plan[op] = _Slot(
                ticks(row.start),
                ticks(row.end),
                (row.cell, row.machine),
                ticks(row.start if setup_start is None else setup_start),
                None if work is None else ticks(work),
            )
        for op, step in enumerate(self._steps):
            if fixed := step.fixed:
                start, end = ticks(fixed.start), ticks(fixed.end)
                slot = _Slot(start, end, (fixed.cell, fixed.machine), start, None)
                if op not in plan or plan[op][:3] != slot[:3]:
                    plan[op] = slot
                    self._set_by_hand[slot.machine].append(op)
        return plan

    def _before(self, op: int) -> list[int]:
        floor, job = self._floor, self._floor.job_of[op]
        if op > floor.job_first[job]:
            return [op - 1]
        parts = (floor.job_index[name] for name in self._shop.jobs[job].after)
        return [floor.operations_of(part)[-1] for part in parts]

    def _with_predecessors(self, ops: Sequence[int]) -> set[int]:
        reached, waiting = set(ops), list(ops)
        while waiting:
            new = [op for op in self._before(waiting.pop()) if op not in reached]
            reached.update(new)
            waiting += new
        return reached

    def run(self) -> dict[int, dict[str, Any]]:
        reported = {op: self._reported(op, report) for op, report in self._reports.items()}
        surely_begun = self._with_predecessors(list(reported))
        plan = self._plan.items()
        due = [op for op, slot in plan if slot.setup_start < self._until or self._steps[op].fixed]
        slots = self._plan | reported
        graph = {op: self._before(op) for op in self._with_predecessors([*due, *reported])}
        ops = [op for op in graphlib.TopologicalSorter(graph).static_order() if op in slots]
        for op in sorted(ops, key=lambda op: slots[op][:2]):
            if op in reported:
                slot: _Slot | None = self._as_reported(op, slots[op])
            else:
                slot = self._kept(op, op in surely_begun)
            if slot:
                self._fix(op, slot)
            elif slots[op].start < self._now:
                self.put_off.append(op)
        for op in reported:
            begun = max(self._now, self._fixed[op].start + 1)
            for other in self._before(op):
                if other not in self._fixed or self._fixed[other].start >= begun:
                    cause = f"{self.label(op)} has an end, but {self.label(other)} has not begun"
                    raise InputError(f"{cause}; give its end too")
        units = self._scale.units
        return {
            op: {"cell": cell, "machine": number, "start": units(start), "end": units(end)}
            for op, (start, end, (cell, number), *_) in self._fixed.items()
        }

    def _fix(self, op: int, slot: _Slot) -> None:
        self._fixed[op], self._last[slot.machine] = slot, op
        if slot.end > slot.start:
            self._last_lasting[slot.machine] = op
            self._holding += [op] * bool(self._steps[op].needs and slot.end > self._now)

    def _free_from(self, machine: Machine, default: int) -> int:
        last = self._last.get(machine)
        return default if last is None else max(default, self._fixed[last].end)

    def _ready(self, op: int, default: int, changed_only: bool) -> int:
        fixed = ((o, self._fixed[o]) for o in self._before(op) if o in self._fixed)
        ends = (
            slot.end + self._ticks(self._steps[other].wait)
            for other, slot in fixed
            if not changed_only or slot != self._plan.get(other)
        )
        return max([default, *ends])

    def _place(self, machine: Machine, earliest: int, work: int) -> tuple[int, int]:
        calendar = calendar_of(self._shop, *machine, earliest, self._scale)
        return calendar.place(earliest, work) if calendar.longest else (earliest, earliest + work)

    def _reported(self, op: int, report: Report) -> _Slot:
        """Unless the report says otherwise, it began as planned, or else just in time."""
        planned, times, end = self._plan.get(op), self._steps[op].times, self._ticks(report.end)
        cell = report.cell or (planned.machine[0] if planned else next(iter(times)))
        as_planned = planned.machine[1] if planned and planned.machine[0] == cell else 1
        number = report.machine or as_planned
        cell_unknown = not report.cell and len(times) > 1
        if not planned and (
            cell_unknown or (not report.machine and self._shop.cells[cell or ""] > 1)
        ):
            raise InputError(
                f"{self.label(op)} is not in the previous schedule; give its cell and machine"
            )
        if report.start is not None:
            start = self._ticks(report.start)
        elif planned and planned.start < end and (planned.start < self._now or end > self._now):
            start = planned.start
        else:
            start = end - self._ticks(times.get(cell or "", min(times.values())))
        return _Slot(start, end, (cell, number), start, None)

    def _as_reported(self, op: int, slot: _Slot) -> _Slot:
        start = self._free_from(slot.machine, slot.start)
        given = self._reports[op].start is not None
        if start > (slot.start if given else slot.end):
            other = self.label(self._last[slot.machine])
            raise InputError(
                f"{self.label(op)} would overlap {other} on its machine; give the true end of that"
            )
        ready = self._ready(op, start, changed_only=True)
        return slot._replace(start=ready if ready < slot.end and not given else start)

    def _kept(self, op: int, surely_begun: bool) -> _Slot | None:
        slot = self._plan[op]
        if any(other not in self._fixed for other in self._before(op)):
            return None
        start = self._ready(op, self._free_from(slot.machine, slot.start), changed_only=True)
        lost = self._lost(slot)
        if start > slot.start or (lost and not self._hours(slot.machine).open_at(slot.start)):
            if not surely_begun:
                return None
            start, end = self._place(slot.machine, start, slot.work or slot.end - slot.start)
            return slot._replace(start=start, end=end) if start < self._now else None
        others = (self._plan[other] for other in self._set_by_hand[slot.machine] if other != op)
        if any(other.start < slot.end and slot.start < other.end for other in others):
            return None
        if slot.start < self._now:
            return slot._replace(end=self._place(slot.machine, slot.end, lost)[1]) if lost else slot
        return slot if not lost and self._still_fits(op, slot) else None

    def _lost(self, slot: _Slot) -> int:
        """The working time that new downtime takes from it."""
        if slot.work is None or not self._shop.downtime:
            return 0
        worked = self._hours(slot.machine).between(slot.start, slot.end)
        on_shift = self._shift_hours(slot.machine).between(slot.start, slot.end)
        return max(0, round(min(on_shift, slot.work) - worked))

    def _still_fits(self, op: int, slot: _Slot) -> bool:
        """For one that has not begun. What the data itself fixes is not checked against it."""
        step, hours = self._steps[op], self._hours(slot.machine)
        if op in self._set_by_hand[slot.machine]:
            return True
        if not step.fixed:
            job = self._shop.jobs[self._floor.job_of[op]]
            release = self._ticks(max(job.release, step.release))
            time = step.times.get(slot.machine[0] or "")
            if time is None or self._ready(op, release, changed_only=False) > slot.start:
                return False
            if slot.end > slot.start and not hours.open_at(slot.start):
                return False
            if not hours.suffice(slot.start, slot.end, self._ticks(time)):
                return False
        return slot.end == slot.start or (
            self._has_its_crews(op, slot) and self._can_be_set_up(op, slot)
        )

    def _can_be_set_up(self, op: int, slot: _Slot) -> bool:
        last = self._last_lasting.get(slot.machine)
        floor = self._floor
        needed = floor.scale.units(floor.setup(floor.cell_index[slot.machine[0] or ""], last, op))
        since = min(self._now, slot.setup_start)
        since = since if last is None else max(since, self._fixed[last].end)
        return self._hours(slot.machine).suffice(since, slot.start, self._ticks(needed))

    def _has_its_crews(self, op: int, slot: _Slot) -> bool:
        self._holding = [other for other in self._holding if self._fixed[other].end > slot.start]
        return all(
            need + sum(self._steps[other].needs.get(crew, 0) for other in self._holding)
            <= self._shop.crews[crew]
            for crew, need in self._steps[op].needs.items()
        )
