"""Which operations of a schedule in use are fixed at a moment, and where they now stand."""

import graphlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from chainsched.core.errors import InputError
from chainsched.problems.shop.floor.hours import Hours
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.lags import window_of
from chainsched.problems.shop.floor.machines import calendar_of, can_do_without_machine
from chainsched.problems.shop.floor.rounding import budget_scale
from chainsched.problems.shop.floor.ties import Machine, Outlook, Slot, Ties
from chainsched.problems.shop.floor.timeline import Timeline
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Pin, ResolvedMode
from chainsched.problems.shop.solution import ScheduledOperation
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.features import FLOOR, RULES, takes

_NOT_PLANNED = "{} is not in the previous schedule; give its {}"
_NO_PIN = Pin.model_construct()


class Report(NamedTuple):
    """When an operation really ended, or is now expected to."""

    job: str
    step: int
    end: float
    start: float | None = None
    cell: str | None = None
    machine: int | None = None
    mode: int | None = None


class Frozen(NamedTuple):
    shop: Shop
    """With its ``now`` and its fixed operations."""
    put_off: list[str]
    """Operations that should have begun, but cannot have."""


@takes(*FLOOR, *RULES)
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
        self._open = cache(lambda m, crews: Hours(shop, m[0], m[1], self._scale, crews))
        shifts_only = shop.model_copy(update={"downtime": ()})
        self._on_shift = cache(lambda m, crews: Hours(shifts_only, m[0], m[1], self._scale, crews))
        self._budget_scale = cache(lambda budget: budget_scale(shop, budget))
        self._reports = {self._floor.operation_index(r.job, r.step): r for r in reports}
        self._set_by_hand: dict[Machine, list[int]] = defaultdict(list)
        self._plan = self._planned(previous)
        self._clear()

    def _clear(self) -> None:
        self._fixed: dict[int, Slot] = {}
        self._last: dict[Machine, int] = {}
        self._last_lasting: dict[Machine, int] = {}
        self._with_crews: list[int] = []
        self._spent: Counter[str] = Counter()
        self._as_planned = True
        """Whether all the operations so far are."""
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

    def _planned(self, previous: Sequence[ScheduledOperation]) -> dict[int, Slot]:
        ticks, plan = self._ticks, {}
        ours = any(row.setup_start is not None or row.work is not None for row in previous)
        valid = [row for row in previous if self._still_exists(row)]
        timeline = Timeline(self._shop.model_copy(update={"now": 0}))
        begins = {} if ours else {(r.job, r.step): span[0] for r, span in timeline.setups(valid)}
        for row in valid:
            op = self._floor.operation_index(row.job, row.step)
            setup_start = begins.get((row.job, row.step), row.setup_start)
            step = self._steps[op]
            mode = step.mode_in(row.cell, row.mode) or step.mode_in(row.cell)
            work = (mode.time if mode else None) if row.work is None else row.work
            plan[op] = Slot(
                ticks(row.start),
                ticks(row.end),
                (row.cell, row.machine),
                ticks(row.start if setup_start is None else setup_start),
                None if work is None else ticks(work),
                mode,
            )
        for op, step in enumerate(self._steps):
            if fixed := step.fixed:
                start, end, mode = ticks(fixed.start), ticks(fixed.end), step.fixed_mode()
                machine = fixed.cell, fixed.machine if fixed.cell else None
                slot = Slot(start, end, machine, start, None, mode)
                if op in plan and plan[op][:3] == slot[:3]:
                    plan[op] = plan[op]._replace(mode=mode)
                else:
                    plan[op] = slot
                    self._set_by_hand[slot.machine].append(op)
        return plan

    def _still_exists(self, row: ScheduledOperation) -> bool:
        """Whether the row's machine does, or its way to do without one."""
        if row.cell is None:
            step = self._steps[self._floor.operation_index(row.job, row.step)]
            return row.machine is None and can_do_without_machine(step)
        return 1 <= (row.machine or 0) <= self._shop.cells.get(row.cell, 0)

    def _mode(self, op: int, slot: Slot) -> ResolvedMode:
        """In a cell that is not listed, the operation has its own needs and set-up."""
        step = self._steps[op]
        return slot.mode or ResolvedMode(slot.machine[0], 0, step.needs, step.setup)

    def _hours(self, op: int, slot: Slot) -> Hours:
        return self._open(slot.machine, self._mode(op, slot).crews)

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
        ops.sort(key=lambda op: slots[op][:2])
        ties, freed = Ties(self._floor, self._scale), set[int]()
        while True:
            self._clear()
            for op in ops:
                if op in reported:
                    self._fix(op, self._as_reported(op, slots[op]))
                elif op not in freed and (slot := self._kept(op, op in surely_begun)):
                    self._fix(op, slot)
                elif slots[op].start < self._now:
                    self.put_off.append(op)
                self._as_planned &= op in self._fixed and self._fixed[op] == self._plan.get(op)
            if not (ties and (more := ties.to_free(self._outlook(set(ops), surely_begun)))):
                break
            freed |= more
        for op in reported:
            begun = max(self._now, self._fixed[op].start + 1)
            for other in self._before(op):
                if other not in self._fixed or self._fixed[other].start >= begun:
                    cause = f"{self.label(op)} has an end, but {self.label(other)} has not begun"
                    raise InputError(f"{cause}; give its end too")
        return {op: self._as_data(op, slot) for op, slot in self._fixed.items()}

    def _as_data(self, op: int, slot: Slot) -> dict[str, Any]:
        (cell, number), units = slot.machine, self._scale.units
        if slot.mode is None and any(mode.cell == cell for mode in self._steps[op].modes):
            raise InputError(
                f"{self.label(op)} has begun, but several of its modes fit; give its mode in the "
                "previous schedule or in the progress"
            )
        place = {"cell": cell, "machine": number or 1, "mode": self._mode(op, slot).number}
        return place | {"start": units(slot.start), "end": units(slot.end)}

    def _outlook(self, judged: set[int], surely_begun: set[int]) -> Outlook:
        """An operation that was ``judged`` and is not fixed cannot run as planned."""
        fixed, plan, expected = self._fixed, self._plan, dict(self._fixed)
        overrun = {s.machine: s.end for op, s in fixed.items() if s != plan.get(op)}
        for op in self._floor.free:
            if op in judged or op in fixed or (slot := plan.get(op)) is None:
                continue
            ends = (
                expected[o].end + self._ticks(self._steps[o].wait) if o in expected else FOREVER
                for o in self._before(op)
            )
            free_from = overrun.get(slot.machine, slot.start) if slot.machine[0] else slot.start
            if max([free_from, *ends]) <= slot.start and self._fits_alone(op, slot):
                expected[op] = slot

        def can_be_freed(op: int, waits: bool) -> bool:
            is_fact = op in surely_begun or self._steps[op].fixed
            return not is_fact and (waits or fixed[op].start >= self._now)

        def has_changed(op: int) -> bool:
            return op in plan and (op not in expected or expected[op][:2] != plan[op][:2])

        return Outlook(fixed, expected, can_be_freed, has_changed)

    def _fix(self, op: int, slot: Slot) -> None:
        self._fixed[op], mode = slot, self._mode(op, slot)
        self._spent.update(self._uses(mode))
        if slot.machine[0] is not None:
            self._last[slot.machine] = op
        if slot.end > slot.start:
            self._last_lasting[slot.machine] = op
            self._with_crews += [op] * bool(mode.needs and slot.end > self._now)

    def _uses(self, mode: ResolvedMode) -> dict[str, int]:
        return {name: self._budget_scale(name).ticks(n) for name, n in mode.uses.items() if n}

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

    def _place(self, op: int, slot: Slot, earliest: int, work: int) -> tuple[int, int]:
        crews = self._mode(op, slot).crews
        calendar = calendar_of(self._shop, *slot.machine, earliest, self._scale, crews)
        return calendar.place(earliest, work) if calendar.longest else (earliest, earliest + work)

    def _reported(self, op: int, report: Report) -> Slot:
        """Unless the report says otherwise, it began as planned, or else just in time."""
        planned, step, end = self._plan.get(op), self._steps[op], self._ticks(report.end)
        cell, mode = self._reported_mode(op, report)
        as_planned = planned.machine[1] if planned and planned.machine[0] == cell else 1
        if cell is None and report.machine:
            raise InputError(f"{self.label(op)} is given a machine, but its mode takes none")
        if cell and not planned and not report.machine and self._shop.cells[cell] > 1:
            raise InputError(_NOT_PLANNED.format(self.label(op), "cell and machine"))
        if report.start is not None:
            start = self._ticks(report.start)
        elif planned and planned.start < end and (planned.start < self._now or end > self._now):
            start = planned.start
        else:
            start = end - self._ticks(mode.time if mode else step.shortest_time())
        number = (report.machine or as_planned) if cell else None
        return Slot(start, end, (cell, number), start, None, mode)

    def _reported_mode(self, op: int, report: Report) -> tuple[str | None, ResolvedMode | None]:
        """With its cell, which need not be one that the operation lists."""
        planned, step = self._plan.get(op), self._steps[op]
        modes = step.resolved_modes()
        if report.mode is not None:
            return modes[report.mode - 1].cell, modes[report.mode - 1]
        if planned and report.cell in (None, planned.machine[0]):
            return planned.machine[0], planned.mode
        if report.cell is None and len(modes) > 1:
            missing = "mode" if step.modes else "cell and machine"
            raise InputError(_NOT_PLANNED.format(self.label(op), missing))
        cell = report.cell or modes[0].cell
        return cell, step.mode_in(cell)

    def _as_reported(self, op: int, slot: Slot) -> Slot:
        start = self._free_from(slot.machine, slot.start)
        given = self._reports[op].start is not None
        if start > (slot.start if given else slot.end):
            other = self.label(self._last[slot.machine])
            raise InputError(
                f"{self.label(op)} would overlap {other} on its machine; give the true end of that"
            )
        ready = self._ready(op, start, changed_only=True)
        return slot._replace(start=ready if ready < slot.end and not given else start)

    def _kept(self, op: int, surely_begun: bool) -> Slot | None:
        slot = self._plan[op]
        if any(other not in self._fixed for other in self._before(op)):
            return None
        start = self._ready(op, self._free_from(slot.machine, slot.start), changed_only=True)
        lost = self._lost(op, slot)
        if start > slot.start or (lost and not self._hours(op, slot).open_at(slot.start)):
            if not surely_begun:
                return None
            start, end = self._place(op, slot, start, slot.work or slot.end - slot.start)
            return slot._replace(start=start, end=end) if start < self._now else None
        others = (self._plan[other] for other in self._set_by_hand[slot.machine] if other != op)
        if slot.machine[0] and any(
            other.start < slot.end and slot.start < other.end for other in others
        ):
            return None
        if slot.start < self._now:
            return slot._replace(end=self._place(op, slot, slot.end, lost)[1]) if lost else slot
        return slot if not lost and self._still_fits(op, slot) else None

    def _lost(self, op: int, slot: Slot) -> int:
        """The working time that new downtime takes from it."""
        if slot.work is None or not self._shop.downtime:
            return 0
        worked = self._hours(op, slot).between(slot.start, slot.end)
        on_shift = self._on_shift(slot.machine, self._mode(op, slot).crews).between(
            slot.start, slot.end
        )
        return max(0, round(min(on_shift, slot.work) - worked))

    def _still_fits(self, op: int, slot: Slot) -> bool:
        """For one that has not begun. What the data itself fixes is not checked against it."""
        if op in self._set_by_hand[slot.machine] or (self._steps[op].fixed and self._as_planned):
            return True
        if not self._steps[op].fixed:
            in_turn = self._ready(op, slot.start, changed_only=False) == slot.start
            if not (in_turn and self._fits_alone(op, slot) and self._is_affordable(op, slot)):
                return False
        return slot.end == slot.start or (
            self._has_its_crews(op, slot) and self._can_be_set_up(op, slot)
        )

    def _fits_alone(self, op: int, slot: Slot) -> bool:
        """Its mode, its hours, its release, its deadlines and its pin."""
        floor, step, hours = self._floor, self._steps[op], self._hours(op, slot)
        job, pin = self._shop.jobs[number := floor.job_of[op]], step.pin or _NO_PIN
        window = window_of(job, op - floor.job_first[number], self._scale)
        release = self._ticks(max(job.release, step.release, pin.start or 0))
        return (
            slot.mode is not None
            and release <= slot.start <= window.latest_start
            and slot.end <= window.latest_end
            and pin.cell in (None, slot.machine[0])
            and pin.machine in (None, slot.machine[1])
            and (slot.end == slot.start or hours.open_at(slot.start))
            and hours.suffice(slot.start, slot.end, self._ticks(slot.mode.time))
        )

    def _is_affordable(self, op: int, slot: Slot) -> bool:
        return all(
            self._spent[name] + amount
            <= self._budget_scale(name).ticks_up(self._shop.budgets[name])
            for name, amount in self._uses(self._mode(op, slot)).items()
        )

    def _can_be_set_up(self, op: int, slot: Slot) -> bool:
        if (cell := slot.machine[0]) is None:
            return True
        floor, last = self._floor, self._last_lasting.get(slot.machine)
        own = floor.modes[op][0]._replace(setup=floor.scale.ticks(self._mode(op, slot).setup))
        needed = floor.scale.units(floor.setup(floor.cell_index[cell], last, op, own))
        since = min(self._now, slot.setup_start)
        since = since if last is None else max(since, self._fixed[last].end)
        return self._open(slot.machine, ()).suffice(since, slot.start, self._ticks(needed))

    def _has_its_crews(self, op: int, slot: Slot) -> bool:
        self._with_crews = [o for o in self._with_crews if self._fixed[o].end > slot.start]
        others = [self._mode(other, self._fixed[other]).needs for other in self._with_crews]
        return all(
            need + sum(needs.get(crew, 0) for needs in others) <= self._shop.crews[crew]
            for crew, need in self._mode(op, slot).needs.items()
        )
