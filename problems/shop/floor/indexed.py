"""The shop floor as a task model."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import accumulate, count

from chainsched.core.errors import InputError
from chainsched.core.fractions import meant
from chainsched.problems.shop.floor.costs import costs_in_ticks
from chainsched.problems.shop.floor.holds import holding_steps
from chainsched.problems.shop.floor.infeasibility import Obstacles, find_infeasibility
from chainsched.problems.shop.floor.lags import lags_of, window_of
from chainsched.problems.shop.floor.machines import (
    can_do_without_machine,
    crew_calendars,
    list_machines,
)
from chainsched.problems.shop.floor.rounding import budget_scale
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Job, ResolvedMode
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution
from chainsched.problems.shop.tasks import ShopTasks
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.parts import NO_LIMITS, Machine, Mode, Route, Task
from chainsched.problems.tasks.timetable import Assignment, Timetable


class IndexedFloor(ShopTasks):
    @takes(*FLOOR, *RULES)
    def __init__(self, shop: Shop) -> None:
        self.instance, self.scale = shop, floor_scale(shop)
        machines, ticks = list_machines(shop, self.scale), self.scale.ticks
        self.machine_index: dict[tuple[str | None, int | None], int] = {
            (self.cell_names[machine.cell], machine.number): index
            for index, machine in enumerate(machines)
            if machine.number
        }
        cells = {None: None} | self.cell_index
        changeovers = {(cells[r.cell], r.previous, r.next): ticks(r.time) for r in shop.changeovers}
        builder = _TaskBuilder(self, machines)
        routes = [builder.route(job) for job in shop.jobs]
        self.job_first = [0, *accumulate(len(job.operations) for job in shop.jobs)]
        super().__init__(
            routes,
            machines,
            costs_in_ticks(shop, self.scale),
            crew_size=list(shop.crews.values()),
            changeovers=changeovers,
            now=ticks(shop.now),
            open_routing=shop.routing == "open",
            crew_calendars=crew_calendars(shop, self.scale),
            budgets=builder.budgets_left(routes),
            lags=lags_of(shop, self.scale, self.operation_index),
            permutation=shop.permutation,
        )

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        """A feasible solution, each start moved back to a whole tick, which keeps it feasible."""
        numbered = dict(self.machine_index)
        used = {(row.cell, row.machine): None for row in solution.operations if row.cell}
        spare = [
            m for label, m in numbered.items() if not (self.machines[m].named or label in used)
        ]
        for label in [label for label in used if label not in numbered]:
            numbered[label] = next(m for m in spare if self.label(m)[0] == label[0])
            spare.remove(numbered[label])
        rows, modes, by_mode = [], {}, self.has_modes or bool(self.crew_calendars)
        for row in solution.operations:
            if (op := self.operation_index(row.job, row.step)) in self.fixed_ops:
                continue
            start = max(self.now, math.floor(self.scale.snapped(row.start, len(solution.rows))))
            if by_mode:
                modes[op] = self._mode_of(op, row)
            mode = self.modes[op][modes[op]] if by_mode else None
            outside = self.machines_of[mode.cell][0] if mode and not row.cell else None
            machine = numbered[row.cell, row.machine] if outside is None else outside
            rows.append(Assignment(*self.place(op, machine, start, mode), machine, op))
        return self.timetable(rows, modes if by_mode else None)

    def _mode_of(self, op: int, row: ScheduledOperation) -> int:
        return next(
            index
            for index, mode in enumerate(self.modes[op])
            if self.label(self.machines_of[mode.cell][0])[0] == row.cell
            and (mode.number is None or row.mode in (None, mode.number))
        )


class _TaskBuilder:
    """Takes the jobs in their order."""

    def __init__(self, floor: IndexedFloor, machines: list[Machine]) -> None:
        shop, scale = floor.instance, floor.scale
        self._floor, self._obstacles = floor, Obstacles(shop, scale)
        self._ticks, self._duration = cache(scale.ticks), cache(scale.duration)
        self._crews = {name: index for index, name in enumerate(shop.crews)}
        self._budgets = {name: (n, budget_scale(shop, name)) for n, name in enumerate(shop.budgets)}
        self._cost_rate, self._holding = meant(shop.weights().get("cost", 0)), holding_steps(shop)
        self._own_cells = ((m.cell, index) for index, m in enumerate(machines) if not m.number)
        self._numbers = count()

    def route(self, job: Job) -> Route:
        tasks = [self._task(job, index) for index in range(len(job.operations))]
        return Route(tasks, [self._floor.job_index[name] for name in job.after])

    def budgets_left(self, routes: list[Route]) -> list[int]:
        sizes = self._floor.instance.budgets
        spent = [m.uses for route in routes for t in route.tasks if t.fixed for m in t.modes]
        return [
            max(0, scale.ticks_up(sizes[name]) - sum(uses.get(index, 0) for uses in spent))
            for name, (index, scale) in self._budgets.items()
        ]

    def _task(self, job: Job, index: int) -> Task:
        floor, ticks, step = self._floor, self._ticks, job.operations[index]
        op, fixed, pin = next(self._numbers), None, None if step.fixed else step.pin
        own_cell, own_machine = next(self._own_cells) if can_do_without_machine(step) else (-1, -1)
        if given := step.fixed:
            machine = floor.machine_index[given.cell, given.machine] if given.cell else own_machine
            fixed = Assignment(ticks(given.start), ticks(given.end), machine, op)
            usable = [step.fixed_mode()]
        elif not (usable := [m for m in step.resolved_modes() if not self._obstacles.of(step, m)]):
            raise InputError(f"the shop has no schedule: {find_infeasibility(floor.instance)}")
        cells = [floor.cell_index[mode.cell] if mode.cell else own_cell for mode in usable]
        times = [fixed.end - fixed.start] if fixed else [self._duration(m.time) for m in usable]
        task = Task(
            times={} if fixed else dict(zip(cells, times, strict=True)),
            release=ticks(max(step.release, (pin and pin.start) or 0)),
            wait=ticks(step.wait),
            family=step.family or job.family,
            setup=ticks(step.setup),
            unbroken=step.unbroken,
            needs=self._needs(step.needs),
            fixed=fixed,
            window=NO_LIMITS if fixed else window_of(job, index, floor.scale),
            machine_number=pin.machine if pin else None,
            blocking=(job.name, index + 1) in self._holding,
        )
        return task.with_modes(list(map(self._mode, usable, cells, times))) if step.modes else task

    def _needs(self, needs: Mapping[str, int]) -> dict[int, int]:
        return {self._crews[name]: need for name, need in needs.items() if need}

    def _mode(self, mode: ResolvedMode, cell: int, time: int) -> Mode:
        budgets = ((*self._budgets[name], amount) for name, amount in mode.uses.items() if amount)
        return Mode(
            cell,
            time,
            self._ticks(mode.setup) if mode.cell else 0,
            self._needs(mode.needs),
            {index: scale.ticks(amount) for index, scale, amount in budgets},
            float(self._cost_rate * meant(mode.cost)) if mode.cost else 0.0,
            mode.number,
        )
