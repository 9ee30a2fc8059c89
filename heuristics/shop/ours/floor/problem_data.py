"""The shop floor as arrays for the kernels.

A *state* is what the operations so far leave to later ones: a few slots for each machine, and then
for each crew the moments at which its members are free, in rising order.
"""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.calendars import ALWAYS_OPEN, Calendars, pack
from chainsched.kernels.records import table
from chainsched.problems.shop.floor.calendar import FOREVER
from chainsched.problems.shop.floor.indexed import Assignment, IndexedFloor

NONE = -1

Extras = bool | None
"""None without calendars, crews and fixed operations. Numba then leaves out their rules."""

# When the machine is free, and since when it can be set up; the kind that it last ran; its next
# fixed operation, and the set-up already counted for that, negated if it has no room.
FREE, SINCE, KIND, NEXT_FIXED, OWED = range(5)
SLOTS = 5


class Rates(NamedTuple):
    makespan: float
    max_tardiness: float
    setup_time: float


class Settled(NamedTuple):
    """The part of the objective that jobs with nothing left to do have settled."""

    sums: float
    makespan: float
    worst: float


class ProblemData(NamedTuple):
    steps: Array
    """A row for each operation, and one more. Its lists end where the next row's begin."""
    choices: Array
    """A row for each machine that can do an operation."""
    jobs: Array
    befores: Array
    afters: Array
    needs: Array
    crew_usage: Array
    fixed_ops: Array
    """Machine by machine, the fixed operations still to come, and then one that never comes."""
    changeovers: Array
    """By a kind's row and a choice's column. `NONE` where none is listed."""
    rows: Array
    calendars: Calendars
    first_state: Array
    machines: int
    open: bool
    rates: Rates
    settled: Settled

    @property
    def extras(self) -> Extras:
        pauses = self.choices["calendar"].max() != ALWAYS_OPEN
        return bool(pauses or len(self.needs) or self.choices["has_fixed"].any()) or None

    @property
    def may_bridge(self) -> bool:
        """Whether an operation may take less time than the set-up that it spares a fixed one."""
        near = self.choices[(self.choices["has_fixed"] & self.choices["changes"]) > 0]
        fixed_ops = self.choices[self.fixed_ops["choice"][self.fixed_ops["start"] < FOREVER]]
        listed = self.changeovers.max() if fixed_ops["column"].any() else 0
        return bool(len(near)) and bool(near["time"].min() < max(listed, fixed_ops["setup"].max()))


def listed_operations(floor: IndexedFloor) -> Array:
    """What a schedule's list holds: all but the fixed operations that have begun."""
    return np.array(
        [*floor.free, *(p.operation for p in floor.fixed_ops.values() if p.start >= floor.now)],
        np.int64,
    )


def make_problem_data(floor: IndexedFloor) -> ProblemData:
    kinds, costs = _Kinds(floor), floor.costs
    calendars = list(dict.fromkeys(machine.calendar for machine in floor.machines))
    steps, choices = _steps(floor), _choices(floor, kinds, calendars)
    steps["choices"] = np.searchsorted(choices["operation"], np.arange(len(steps)))
    fixed_ops, state = _fixed_ops(floor, kinds, steps, choices)
    needs, crew_usage = _needs(floor, len(state))
    members = np.full(sum(floor.crew_size), NONE if floor.open else floor.now, np.int64)
    return ProblemData(
        steps,
        choices,
        _jobs(floor),
        np.fromiter(chain(*floor.before), np.int64),
        np.fromiter(chain(*floor.after), np.int64),
        needs,
        crew_usage,
        fixed_ops,
        kinds.changeovers.ravel(),
        np.array(kinds.rows, np.int64),
        pack(calendars, floor.now),
        np.concatenate([state, members]),
        len(floor.machines),
        floor.open,
        Rates(costs.makespan, costs.max_tardiness, costs.setup_time),
        _settled(floor),
    )


class _Kinds:
    """A *kind* is a family in a cell. Cells with no changeovers of their own share a table."""

    def __init__(self, floor: IndexedFloor) -> None:
        named = {family for key in floor.changeovers for family in key[1:]} & {*floor.family}
        self.column = {family: n for n, family in enumerate(sorted(filter(None, named)), 1)}
        self._unused = len(self.column) + 1
        cells = dict.fromkeys([None, *(cell for cell, _, _ in floor.changeovers)])
        self._table = {cell: number for number, cell in enumerate(cells)}
        self.changeovers = np.full((len(cells), self._unused + 1, self._unused), NONE, np.int64)
        for (cell, previous, family), time in sorted(floor.changeovers.items(), key=_shared_first):
            row = self._unused if previous is None else self.column.get(previous)
            if row and family in self.column:
                self.changeovers[self._table[cell] or slice(None), row, self.column[family]] = time
        self._numbers: dict[tuple[int, str | None, bool], int] = {}
        self.rows: list[int] = []

    def of(self, cell: str, family: str | None, unused: bool = False) -> int:
        key = (self._table.get(cell, 0), family, unused)
        if key not in self._numbers:
            self._numbers[key] = len(self.rows)
            row = self._unused if unused else self.column.get(family or "", 0)
            self.rows.append((key[0] * (self._unused + 1) + row) * self._unused)
        return self._numbers[key]


def _shared_first(row: tuple[tuple[str | None, ...], int]) -> bool:
    return row[0][0] is not None


def _firsts(lists: Sequence[Any]) -> list[int]:
    return [0, *accumulate(map(len, lists))]


def _steps(floor: IndexedFloor) -> Array:
    columns = "release wait before befores afters needs choices fixed job completes unbroken"
    steps = table(floor.operations + 1, columns)
    own = steps[:-1]
    own["release"], own["wait"], own["job"] = floor.release, floor.wait, floor.job_of
    own["before"] = [before[0] if before else floor.operations for before in floor.before]
    own["unbroken"], steps["fixed"] = floor.unbroken, NONE
    own["completes"][[op for job in range(floor.jobs) for op in floor.endings(job)]] = True
    for column, lists in (
        ("befores", floor.before),
        ("afters", floor.after),
        ("needs", floor.needs),
    ):
        steps[column] = _firsts(lists)
    return steps


def _choices(floor: IndexedFloor, kinds: _Kinds, calendars: Sequence[object]) -> Array:
    """A row for each cell is made first, and then repeated for its machines."""
    rows = []
    for op, (times, family) in enumerate(zip(floor.times, floor.family, strict=True)):
        fixed = floor.fixed_ops.get(op)
        for cell, time in ({floor.machines[fixed.machine].cell: 0} if fixed else times).items():
            machines = [fixed.machine] if fixed else floor.machines_of[cell]
            kind, column = kinds.of(cell, family), kinds.column.get(family or "", 0)
            twin, setup = kind if family else NONE, floor.own_setup[op]
            rows.append((len(machines), op, machines[0], time, column, kind, twin, setup))
    counts, *columns = np.array(rows, np.int64).T
    names = "operation machine time column kind twin setup"
    choices = table(counts.sum(), f"{names} calendar changes has_fixed")
    for name, values in zip(names.split(), columns, strict=True):
        choices[name] = values.repeat(counts)
    choices["machine"] += np.arange(len(choices)) - (counts.cumsum() - counts).repeat(counts)
    numbers = {calendar: number for number, calendar in enumerate(calendars)}
    hours = [ALWAYS_OPEN if m.calendar.always_open else numbers[m.calendar] for m in floor.machines]
    lasts = choices["time"] > 0
    choices["calendar"] = np.where(lasts, np.array(hours)[choices["machine"]], ALWAYS_OPEN)
    changing = choices["machine"][(choices["setup"] > 0) | (choices["column"] > 0)]
    choices["changes"] = lasts & np.isin(choices["machine"], changing)
    return choices


def _fixed_ops(
    floor: IndexedFloor, kinds: _Kinds, steps: Array, choices: Array
) -> tuple[Array, Array]:
    """The fixed operations to come, and the machines' state after those that have begun."""
    state = np.zeros((len(floor.machines), SLOTS), np.int64)
    state[:, FREE] = state[:, SINCE] = floor.now
    state[:, KIND] = [kinds.of(machine.cell, None, unused=True) for machine in floor.machines]
    coming = [Assignment(FOREVER, FOREVER + 1, machine, 0) for machine in range(len(state))]
    for fixed in sorted(floor.fixed_ops.values()):
        if fixed.start >= floor.now:
            coming.append(fixed)
        elif fixed.end > fixed.start:
            state[fixed.machine, [FREE, SINCE]] = max(floor.now, fixed.end)
            state[fixed.machine, KIND] = choices["kind"][steps["choices"][fixed.operation]]
    coming.sort(key=lambda fixed: (fixed.machine, fixed))
    fixed_ops = table(len(coming), "start end choice lasting")
    fixed_ops["start"], fixed_ops["end"], machines, ops = np.array(coming, np.int64).T
    fixed_ops["choice"], real = steps["choices"][ops], fixed_ops["start"] < FOREVER
    lasting = np.flatnonzero(fixed_ops["end"] > fixed_ops["start"])
    fixed_ops["lasting"] = lasting[lasting.searchsorted(np.arange(len(fixed_ops)))]
    steps["fixed"][ops[real]] = np.flatnonzero(real)
    choices["has_fixed"] = np.isin(choices["machine"], machines[real])
    state[:, NEXT_FIXED] = machines.searchsorted(np.arange(len(state)))
    return fixed_ops, state.ravel()


def _needs(floor: IndexedFloor, first_slot: int) -> tuple[Array, Array]:
    held = floor.crew_usage(floor.fixed_ops.values())
    by_crew = [held[crew] for crew in range(len(floor.crew_size))]
    crew_usage = table(sum(map(len, by_crew)), "start end held")
    crew_usage[:] = list(map(tuple, chain(*by_crew)))
    slots, firsts = list(accumulate(floor.crew_size, initial=first_slot)), _firsts(by_crew)
    needs = table(sum(map(len, floor.needs)), "count slot last_slot usage last_usage")
    needs[:] = [
        (count, slots[crew], slots[crew + 1], firsts[crew], firsts[crew + 1])
        for own in floor.needs
        for crew, count in own.items()
    ]
    return needs, crew_usage


def _jobs(floor: IndexedFloor) -> Array:
    costs = floor.costs
    jobs = table(floor.jobs, "first first_free last due release", "weight tardiness late flow")
    jobs["first"], jobs["last"] = floor.job_first[:-1], floor.job_first[1:]
    fixed = np.array([floor.job_of[op] for op in floor.fixed_ops], np.int64)
    jobs["first_free"] = jobs["first"] + np.bincount(fixed, minlength=floor.jobs)
    jobs["due"], jobs["release"], jobs["weight"] = costs.due, costs.release, costs.weight
    rates = {"tardiness": costs.tardiness, "late": costs.late_jobs, "flow": costs.flow_time}
    for column, rate in rates.items():
        jobs[column] = rate * jobs["weight"]
    return jobs


def _settled(floor: IndexedFloor) -> Settled:
    costs, sums, makespan, worst = floor.costs, 0.0, -float(FOREVER), 0.0
    for job in range(floor.jobs):
        if fixed := floor.fixed_ops.get(floor.endings(job)[-1]):
            complete = fixed.end + floor.wait[fixed.operation]
            sums, makespan = sums + costs.of_job(job, complete), max(makespan, complete)
            worst = max(worst, costs.weight[job] * (complete - costs.due[job]))
    return Settled(sums, float(makespan), worst)
