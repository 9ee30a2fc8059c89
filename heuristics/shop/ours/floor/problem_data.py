"""The shop floor as arrays for the kernels.

A *state* is what the operations so far leave to later ones: a few slots for each machine, and then
for each crew the moments at which its members are free, in rising order, and then what is spare
of each budget.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.rows import Choice, Fixed, Job, Need, Step, Usage
from chainsched.kernels.calendars import ALWAYS_OPEN, Calendars, pack
from chainsched.kernels.records import Table, table
from chainsched.problems.tasks.calendar import FOREVER, Calendar
from chainsched.problems.tasks.dispatch import spare_budgets
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import Mode
from chainsched.problems.tasks.timetable import Assignment

NONE = -1

Extras = bool | None
"""None without calendars, crews and fixed operations. Numba then leaves out their rules."""


class Slot(IntEnum):
    """A machine's slots in a state."""

    FREE = 0
    SINCE = 1
    """From when it can be set up."""
    KIND = 2
    """What it last ran."""
    NEXT_FIXED = 3
    OWED = 4
    """The set-up already counted for that fixed operation, negated if it has no room."""


SLOTS = len(Slot)


class Rates(NamedTuple):
    makespan: float
    max_tardiness: float
    setup_time: float


class Settled(NamedTuple):
    """The part of the objective that fixed operations, and jobs that they end, have settled."""

    sums: float
    makespan: float
    worst: float


class ProblemData(NamedTuple):
    steps: Table[Step]
    """With a spare last row."""
    choices: Table[Choice]
    jobs: Table[Job]
    befores: Array
    afters: Array
    needs: Table[Need]
    crew_usage: Table[Usage]
    fixed_ops: Table[Fixed]
    """Machine by machine, the fixed operations still to come, and then one that never comes."""
    changeovers: Array
    """By a kind's row and a choice's column. `NONE` where none is listed."""
    rows: Array
    calendars: Calendars
    first_state: Array
    machines: int
    """All private machines count as one, the last."""
    open: bool
    rates: Rates
    settled: Settled

    @property
    def extras(self) -> Extras:
        pauses = self.choices[Choice.calendar].max() != ALWAYS_OPEN
        return bool(pauses or len(self.needs) or self.choices[Choice.has_fixed].any()) or None

    @property
    def may_bridge(self) -> bool:
        """Whether an operation may take less time than the set-up that it spares a fixed one."""
        near = self.choices[(self.choices[Choice.has_fixed] & self.choices[Choice.changes]) > 0]
        coming = self.fixed_ops[self.fixed_ops[Fixed.start] < FOREVER]
        fixed = self.choices[coming[Fixed.choice]]
        listed = self.changeovers.max() if fixed[Choice.column].any() else 0
        longest = max(listed, fixed[Choice.setup].max(initial=0))
        return bool((near[Choice.time] < longest).any())


def listed_operations(tasks: TaskModel) -> Array:
    """What a schedule's list holds: the free operations, and fixed ones to come on a machine."""
    coming = (fixed.operation for fixed in _fixed_on_machines(tasks) if fixed.start >= tasks.now)
    return np.array([*tasks.free, *coming], np.int64)


def first_private(tasks: TaskModel) -> int:
    """The machines from this one on stand for modes that have no cell."""
    if not tasks.has_modes:
        return len(tasks.machines)
    return sum(machine.number > 0 for machine in tasks.machines)


def count_machines(tasks: TaskModel) -> int:
    return min(len(tasks.machines), first_private(tasks) + 1)


def _fixed_on_machines(tasks: TaskModel) -> list[Assignment]:
    private = first_private(tasks)
    return [fixed for fixed in tasks.fixed_ops.values() if fixed.machine < private]


def make_problem_data(tasks: TaskModel) -> ProblemData:
    kinds, costs = Kinds(tasks), tasks.costs
    steps, (choices, teams) = _steps(tasks), _choices(tasks, kinds)
    calendars = _set_calendars(tasks, choices, teams)
    steps[Step.choices] = np.searchsorted(choices[Choice.operation], np.arange(len(steps)))
    fixed_ops, state = _fixed_ops(tasks, kinds, steps, choices)
    needs, crew_usage = _needs(tasks, choices, teams, len(state))
    members = np.full(sum(tasks.crew_size), NONE if tasks.open else tasks.now, np.int64)
    return ProblemData(
        steps,
        choices,
        _jobs(tasks),
        np.fromiter(chain(*tasks.before), np.int64),
        np.fromiter(chain(*tasks.after), np.int64),
        needs,
        crew_usage,
        fixed_ops,
        kinds.changeovers.ravel(),
        np.array(kinds.rows, np.int64),
        pack(calendars, tasks.now),
        np.concatenate([state, members, np.array(spare_budgets(tasks), np.int64)]),
        count_machines(tasks),
        tasks.open,
        Rates(costs.makespan, costs.max_tardiness, costs.setup_time),
        _settled(tasks),
    )


class Kinds:
    """A *kind* is a family in a cell. Cells with no changeovers of their own share a table."""

    def __init__(self, tasks: TaskModel) -> None:
        named = {family for key in tasks.changeovers for family in key[1:]} & {*tasks.family}
        self.column = {family: n for n, family in enumerate(sorted(filter(None, named)), 1)}
        self._unused = len(self.column) + 1
        cells = dict.fromkeys([None, *(cell for cell, _, _ in tasks.changeovers)])
        self._table = {cell: number for number, cell in enumerate(cells)}
        self.changeovers = np.full((len(cells), self._unused + 1, self._unused), NONE, np.int64)
        for (cell, previous, family), time in sorted(tasks.changeovers.items(), key=_shared_first):
            row = self._unused if previous is None else self.column.get(previous)
            if row and family in self.column:
                self.changeovers[self._table[cell] or slice(None), row, self.column[family]] = time
        self._numbers: dict[tuple[int, str | None, bool], int] = {}
        self.rows: list[int] = []

    def of(self, cell: int, family: str | None, unused: bool = False) -> int:
        key = (self._table.get(cell, 0), family, unused)
        if key not in self._numbers:
            self._numbers[key] = len(self.rows)
            row = self._unused if unused else self.column.get(family or "", 0)
            self.rows.append((key[0] * (self._unused + 1) + row) * self._unused)
        return self._numbers[key]


def _shared_first(row: tuple[tuple[object, ...], int]) -> bool:
    return row[0][0] is not None


def offsets_of(lists: Sequence[Any]) -> list[int]:
    return [0, *accumulate(map(len, lists))]


def _steps(tasks: TaskModel) -> Table[Step]:
    steps = table(Step, tasks.operations + 1)
    real = steps[:-1]
    real[Step.release], real[Step.wait], real[Step.job] = tasks.release, tasks.wait, tasks.job_of
    real[Step.before] = [before[0] if before else tasks.operations for before in tasks.before]
    real[Step.unbroken], steps[Step.fixed] = tasks.unbroken, NONE
    real[Step.completes][[op for job in range(tasks.jobs) for op in tasks.endings(job)]] = True
    steps[Step.befores], steps[Step.afters] = offsets_of(tasks.before), offsets_of(tasks.after)
    return steps


class _Teams(NamedTuple):
    """A *team* is what a mode needs of the crews. Many choices share one."""

    needs: list[Mapping[int, int]]
    of_choice: Array


def _options(tasks: TaskModel, op: int) -> Iterator[tuple[int, int, int, Mapping[int, int]]]:
    """The cell, time, set-up and needs of each mode. Most shops are spared listing their modes."""
    if tasks.has_modes:
        yield from (mode[:4] for mode in tasks.modes[op])
        return
    fixed = tasks.fixed_ops.get(op)
    for cell, time in (
        {tasks.machines[fixed.machine].cell: 0} if fixed else tasks.times[op]
    ).items():
        yield cell, time, tasks.own_setup[op], tasks.needs[op]


def _choices(tasks: TaskModel, kinds: Kinds) -> tuple[Table[Choice], _Teams]:
    """A row for each mode is made first, and then repeated for its machines."""
    rows, teams, private = [], dict[tuple[tuple[int, int], ...], int](), first_private(tasks)
    for op, family in enumerate(tasks.family):
        fixed, column = tasks.fixed_ops.get(op), kinds.column.get(family or "", 0)
        for mode, (cell, time, setup, needs) in enumerate(_options(tasks, op)):
            machines = [fixed.machine] if fixed else tasks.machines_for(op, cell)
            kind, team = kinds.of(cell, family), teams.setdefault((*needs.items(),), len(teams))
            twin, time = kind if family else NONE, 0 if fixed else time
            rows.append(
                (len(machines), team, op, machines[0], time, column, kind, twin, setup, mode)
            )
    listed = np.array(rows, np.int64)
    counts = listed[:, 0]
    row_of = np.arange(len(rows)).repeat(counts)
    machines_used = listed[row_of, 3] + np.arange(len(row_of)) - (counts.cumsum() - counts)[row_of]
    if tasks.has_modes:
        order = np.lexsort((listed[row_of, 4], machines_used, listed[row_of, 2]))
        row_of, machines_used = row_of[order], np.minimum(machines_used[order], private)
    choices = table(Choice, len(row_of))
    columns = Choice.operation, Choice.machine, Choice.time, Choice.column, Choice.kind
    for name, values in zip(
        (*columns, Choice.twin, Choice.setup, Choice.mode), listed.T[2:], strict=True
    ):
        choices[name] = values[row_of]
    choices[Choice.machine] = machines_used
    changing = machines_used[(choices[Choice.setup] > 0) | (choices[Choice.column] > 0)]
    on_changing = np.isin(machines_used, changing[changing < private])
    choices[Choice.changes] = (choices[Choice.time] > 0) & on_changing
    return choices, _Teams([dict(team) for team in teams], listed[row_of, 1])


def _set_calendars(tasks: TaskModel, choices: Table[Choice], teams: _Teams) -> list[Calendar]:
    """Number the calendars that the choices work by, and return them in that order."""
    numbers: dict[Calendar, int] = {}

    def number(calendar: Calendar) -> int:
        known = numbers.setdefault(calendar, len(numbers))
        return ALWAYS_OPEN if calendar.always_open else known

    machines, lasts = choices[Choice.machine], choices[Choice.time] > 0
    hours = np.array([number(machine.calendar) for machine in tasks.machines])[machines]
    choices[Choice.calendar] = choices[Choice.setup_calendar] = np.where(lasts, hours, ALWAYS_OPEN)
    if tasks.crew_calendars:
        keys = (teams.of_choice * len(tasks.machines) + machines)[lasts]
        pairs, pair_of = np.unique(keys, return_inverse=True)
        joint = [
            number(tasks.calendar_for(Mode(0, 0, needs=teams.needs[team]), machine))
            for team, machine in (divmod(pair, len(tasks.machines)) for pair in pairs.tolist())
        ]
        choices[Choice.calendar][lasts] = np.array(joint, np.int64)[pair_of]
    return list(numbers)


def _fixed_ops(
    tasks: TaskModel, kinds: Kinds, steps: Table[Step], choices: Table[Choice]
) -> tuple[Table[Fixed], Array]:
    """The fixed operations to come, and the machines' state after those that have begun."""
    state = np.zeros((count_machines(tasks), SLOTS), np.int64)
    state[:, Slot.FREE] = state[:, Slot.SINCE] = tasks.now
    cells = (machine.cell for machine in tasks.machines[: len(state)])
    state[:, Slot.KIND] = [kinds.of(cell, None, unused=True) for cell in cells]
    coming = [Assignment(FOREVER, FOREVER + 1, machine, 0) for machine in range(len(state))]
    for fixed in sorted(_fixed_on_machines(tasks)):
        if fixed.start >= tasks.now:
            coming.append(fixed)
        elif fixed.end > fixed.start:
            state[fixed.machine, [Slot.FREE, Slot.SINCE]] = max(tasks.now, fixed.end)
            state[fixed.machine, Slot.KIND] = choices[Choice.kind][
                steps[Step.choices][fixed.operation]
            ]
    coming.sort(key=lambda fixed: (fixed.machine, fixed))
    fixed_ops = table(Fixed, len(coming))
    fixed_ops[Fixed.start], fixed_ops[Fixed.end], machines, ops = np.array(coming, np.int64).T
    fixed_ops[Fixed.choice], real = steps[Step.choices][ops], fixed_ops[Fixed.start] < FOREVER
    lasting = np.flatnonzero(fixed_ops[Fixed.end] > fixed_ops[Fixed.start])
    fixed_ops[Fixed.lasting] = lasting[lasting.searchsorted(np.arange(len(fixed_ops)))]
    steps[Step.fixed][ops[real]] = np.flatnonzero(real)
    choices[Choice.has_fixed] = np.isin(choices[Choice.machine], machines[real])
    state[:, Slot.NEXT_FIXED] = machines.searchsorted(np.arange(len(state)))
    return fixed_ops, state.ravel()


def _needs(
    tasks: TaskModel, choices: Table[Choice], teams: _Teams, first_slot: int
) -> tuple[Table[Need], Table[Usage]]:
    held = tasks.crew_usage(tasks.fixed_ops.values())
    by_crew = [held[crew] for crew in range(len(tasks.crew_size))]
    crew_usage = table(Usage, sum(map(len, by_crew)))
    crew_usage[:] = list(map(tuple, chain(*by_crew)))
    slots, firsts = list(accumulate(tasks.crew_size, initial=first_slot)), offsets_of(by_crew)
    first_needs = np.array(offsets_of(teams.needs))
    choices[Choice.needs] = first_needs[teams.of_choice]
    choices[Choice.last_need] = first_needs[teams.of_choice + 1]
    needs = table(Need, first_needs[-1])
    needs[:] = [
        (count, slots[crew], slots[crew + 1], firsts[crew], firsts[crew + 1])
        for crews in teams.needs
        for crew, count in crews.items()
    ]
    return needs, crew_usage


def _jobs(tasks: TaskModel) -> Table[Job]:
    costs = tasks.costs
    jobs = table(Job, tasks.jobs)
    jobs[Job.first], jobs[Job.last] = tasks.job_first[:-1], tasks.job_first[1:]
    fixed = np.array([tasks.job_of[op] for op in tasks.fixed_ops], np.int64)
    jobs[Job.first_free] = jobs[Job.first] + np.bincount(fixed, minlength=tasks.jobs)
    jobs[Job.due], jobs[Job.release], jobs[Job.weight] = costs.due, costs.release, costs.weight
    rates = {Job.tardiness: costs.tardiness, Job.late: costs.late_jobs, Job.flow: costs.flow_time}
    for column, rate in rates.items():
        jobs[column] = rate * jobs[Job.weight]
    return jobs


def _settled(tasks: TaskModel) -> Settled:
    costs, sums, makespan, worst = tasks.costs, 0.0, -float(FOREVER), 0.0
    for job in range(tasks.jobs):
        if fixed := tasks.fixed_ops.get(tasks.endings(job)[-1]):
            complete = fixed.end + tasks.wait[fixed.operation]
            sums, makespan = sums + costs.of_job(job, complete), max(makespan, complete)
            worst = max(worst, costs.weight[job] * (complete - costs.due[job]))
    if tasks.has_modes:
        sums += math.fsum(tasks.modes[op][0].cost for op in tasks.fixed_ops)
    return Settled(sums, float(makespan), worst)
