"""A task model as tables for the re-insertion."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain
from statistics import fmean
from typing import Any, TypeVar, cast

import numpy as np

from chainsched.core.errors import MethodError
from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.problem_data import Kinds, offsets_of
from chainsched.heuristics.shop.ours.reinsertion.rows import (
    NONE,
    Arc,
    Budget,
    Facts,
    Job,
    Need,
    Node,
    Option,
    Problem,
    Schedule,
    Slot,
    Step,
    Use,
)
from chainsched.kernels.calendars import ALWAYS_OPEN, pack
from chainsched.kernels.records import Row, Table, record, table
from chainsched.problems.tasks.calendar import FOREVER, Calendar
from chainsched.problems.tasks.dispatch import least_uses
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import NO_LIMITS, CrewUsage, Mode
from chainsched.problems.tasks.timetable import Assignment

R = TypeVar("R", bound=Row)

# A schedule with so many slots takes 32 MB, and a search keeps several.
_MOST_SLOTS = 10**6


def _table_of(kind: type[R], rows: Sequence[tuple[float, ...]]) -> Table[R]:
    filled = table(kind, len(rows))
    filled[:] = rows
    return filled


class _Crews:
    """The crews that can run short, each counted in the largest unit that divides its needs."""

    def __init__(self, tasks: TaskModel) -> None:
        wanted, self._unit = Counter[int](), Counter[int]()
        for op in tasks.free:
            most = Counter[int]()
            for crew, need in chain(*(mode.needs.items() for mode in tasks.modes[op])):
                most[crew], self._unit[crew] = (
                    max(most[crew], need),
                    math.gcd(self._unit[crew], need),
                )
            wanted.update(most)
        self._first: dict[int, int] = {}
        self._size: dict[int, int] = {}
        self.resources = len(tasks.machines)
        self.usage: list[tuple[int, CrewUsage]] = []
        """What fixed operations hold, from a crew's first member on."""
        held = tasks.crew_usage(tasks.fixed_ops.values())
        for crew, total in sorted(wanted.items()):
            size, unit = tasks.crew_size[crew], self._unit[crew]
            if total + max((usage.held for usage in held[crew]), default=0) > size:
                self._first[crew], self._size[crew] = self.resources, size // unit
                self.usage += [
                    (self.resources, span._replace(held=size // unit - (size - span.held) // unit))
                    for span in held[crew]
                ]
                self.resources += size // unit

    def needs(self, mode: Mode) -> list[tuple[int, int, int]]:
        """Rows of `Need`."""
        return [
            (self._first[crew], self._size[crew], need // self._unit[crew])
            for crew, need in mode.needs.items()
            if mode.time and crew in self._first
        ]


class Layout:
    """Numbers the nodes and slots, and holds the `Problem` and a schedule with nothing inserted."""

    def __init__(self, tasks: TaskModel) -> None:
        self.tasks, self._kinds, self._crews = tasks, Kinds(tasks), _Crews(tasks)
        self._calendars: dict[Calendar, int] = {}
        self._hours = [self._number(machine.calendar) for machine in tasks.machines]
        self._joint_hours: dict[tuple[int, ...], int] = {}
        self._never = tasks.operations + self._crews.resources
        self.nodes = self._never + 1 + len(self._crews.usage)
        options, needs, uses, members = self._options()
        self.most_members = max(members)
        self._slots = self.nodes + sum(members) + sum(u.held for _, u in self._crews.usage)
        if self._slots > _MOST_SLOTS:
            raise MethodError(
                f"the search follows each member of a crew, and has room for {_MOST_SLOTS:,} "
                f"assignments, but this shop needs {self._slots:,}; count crews in larger units",
                "crews",
            )
        arcs, self.ties = self._arcs(), self._ties()
        steps = self._steps(arcs, members)
        facts = self._facts(steps, options)
        self.problem = Problem(
            facts,
            steps,
            _table_of(Arc, list(chain(*arcs))),
            options,
            needs,
            uses,
            self._budgets(uses, facts.mean_time),
            self._jobs(),
            np.fromiter(chain(*self.ties), np.int64),
            np.array(self._hours, np.int64),
            self._kinds.changeovers.ravel(),
            np.zeros(0, np.int64),
            pack(list(self._calendars), tasks.now),
        )
        self.empty = self._empty()
        self.problem = self.problem._replace(rows=np.array(self._kinds.rows, np.int64))

    def schedule(self, data: Array | None = None) -> Schedule:
        """Views of the data, or of zeros."""
        sizes = (
            self.nodes * Node.dtype.itemsize // 8,
            self._slots * Slot.dtype.itemsize // 8,
            self._crews.resources,
            len(self.tasks.budgets) + 1,
        )
        data = np.zeros(sum(sizes), np.int64) if data is None else data
        nodes, slots, cursors, spent = np.split(data, np.cumsum(sizes[:-1]))
        tables = cast(Any, (nodes.view(Node.dtype), slots.view(Slot.dtype)))
        return Schedule(data, tables[0], tables[1], cursors, spent)

    def _number(self, calendar: Calendar) -> int:
        if calendar.always_open:
            return ALWAYS_OPEN
        return self._calendars.setdefault(calendar, len(self._calendars))

    def _hours_of(self, mode: Mode, machines: Sequence[int]) -> int:
        if not (crews := sorted(mode.needs.keys() & self.tasks.crew_calendars.keys())):
            return machines[0]
        if (key := (machines[0], len(machines), *crews)) not in self._joint_hours:
            self._joint_hours[key] = len(self._hours)
            self._hours += [self._number(self.tasks.calendar_for(mode, m)) for m in machines]
        return self._joint_hours[key]

    def _options(self) -> tuple[Table[Option], Table[Need], Table[Use], list[int]]:
        """With the most members that each operation holds. A spare last option takes no set-up."""
        tasks, kinds = self.tasks, self._kinds
        rows: list[tuple[float, ...]] = []
        needs: list[tuple[int, ...]] = []
        uses: list[tuple[int, ...]] = []
        members = [0] * tasks.operations
        real_cells = {machine.cell for machine in tasks.machines if machine.number}
        self._least_uses, self._least_costs = Counter[int](), list[float]()
        for op, (modes, family) in enumerate(zip(tasks.modes, tasks.family, strict=True)):
            fixed, cheapest = tasks.fixed_ops.get(op), min(mode.cost for mode in modes)
            least = least_uses(modes)
            self._least_costs.append(cheapest)
            if least and not fixed:
                self._least_uses.update(least)
            loads = [mode.time * (mode.cell in real_cells) for mode in modes]
            for mode, load in zip(modes, loads, strict=True):
                machines = [fixed.machine] if fixed else tasks.machines_for(op, mode.cell)
                kind, real = kinds.of(mode.cell, family), mode.cell in real_cells
                hours = machines[0] if fixed else self._hours_of(mode, machines)
                where = mode.time, machines[0], len(machines), hours
                column = kinds.column.get(family or "", 0) if real else 0
                setup = mode.setup if real else 0, kind, kind if family else NONE, column
                beyond = mode.cost - cheapest, load - min(loads)
                rows.append((*where, *setup, len(needs), len(uses), *beyond))
                if not fixed:
                    needs += (own := self._crews.needs(mode))
                    members[op] = max(members[op], sum(count for _, _, count in own))
                    uses += [(b, n - least.get(b, 0)) for b, n in mode.uses.items()]
        rows.append((0, 0, 0, 0, 0, 0, NONE, 0, len(needs), len(uses), 0.0, 0.0))
        return _table_of(Option, rows), _table_of(Need, needs), _table_of(Use, uses), members

    def _budgets(self, uses: Table[Use], mean_time: int) -> Table[Budget]:
        amounts = (uses[Use.amount][uses[Use.budget] == b] for b in range(len(self.tasks.budgets)))
        rows = [
            (size - self._least_uses[budget], mean_time / own.max(initial=1))
            for (budget, size), own in zip(enumerate(self.tasks.budgets), amounts, strict=True)
        ]
        return _table_of(Budget, rows)

    def _arcs(self) -> list[list[tuple[int, int, int, int]]]:
        tasks = self.tasks
        arcs = [
            [(o, 1, 0, wait) for o in after]
            for after, wait in zip(tasks.after, tasks.wait, strict=True)
        ]
        for lag in tasks.lags:
            arcs[lag.first].append((lag.second, lag.from_end, lag.to_end, lag.least))
        return arcs

    def _ties(self) -> list[list[int]]:
        tasks = self.tasks
        ties: list[set[int]] = [set() for _ in range(tasks.jobs)]
        pairs = ((op, later) for op in tasks.free for later in tasks.after[op])
        for first, second in chain(pairs, ((lag.first, lag.second) for lag in tasks.lags)):
            ties[tasks.job_of[first]].add(tasks.job_of[second])
            ties[tasks.job_of[second]].add(tasks.job_of[first])
        return [sorted(own - {job}) for job, own in enumerate(ties)]

    def _groups(self) -> Array:
        leader = list(range(self.tasks.jobs))

        def find(job: int) -> int:
            while leader[job] != job:
                leader[job] = leader[leader[job]]
                job = leader[job]
            return job

        for lag in self.tasks.lags:
            leader[find(self.tasks.job_of[lag.first])] = find(self.tasks.job_of[lag.second])
        return np.array([find(job) for job in range(len(leader))])

    def _steps(self, arcs: Sequence[Any], members: Sequence[int]) -> Table[Step]:
        tasks, count = self.tasks, self.tasks.operations
        steps = table(Step, self.nodes + 1)
        real = steps[:count]
        windows = np.array([tasks.windows.get(op, NO_LIMITS) for op in range(count)], np.int64)
        real[Step.earliest_end], real[Step.latest_start], real[Step.latest_end] = windows.T
        real[Step.release], real[Step.job] = tasks.release, tasks.job_of
        real[Step.shortest], real[Step.unbroken] = tasks.shortest, tasks.unbroken
        real[Step.completes][np.array(tasks.job_first[1:]) - 1] = True
        steps[Step.fixed] = True
        steps[Step.fixed][tasks.free] = False
        blocking = np.fromiter(tasks.blocking, np.int64)
        steps[Step.blocking][blocking] = steps[Step.unblocks][blocking + 1] = True
        ranges = {
            Step.arcs: offsets_of(arcs),
            Step.modes: offsets_of(tasks.modes),
            Step.member_slots: list(accumulate(members, initial=self.nodes)),
        }
        for column, firsts in ranges.items():
            steps[column] = firsts[-1]
            real[column] = firsts[:-1]
        rest, limit, latest_start = list(tasks.wait), windows[:, 2].tolist(), windows[:, 1].tolist()
        for op in reversed(tasks.free):
            for later in tasks.after[op]:
                start = min(latest_start[later], limit[later] - tasks.shortest[later])
                limit[op] = min(limit[op], start - tasks.wait[op])
                if tasks.job_of[later] == tasks.job_of[op]:
                    rest[op] += tasks.shortest[later] + rest[later]
        real[Step.rest], real[Step.limit] = rest, limit
        return steps

    def _jobs(self) -> Table[Job]:
        tasks, costs = self.tasks, self.tasks.costs
        jobs = table(Job, tasks.jobs + 1)
        real, fixed = jobs[:-1], np.array([tasks.job_of[op] for op in tasks.fixed_ops], np.int64)
        real[Job.first] = tasks.job_first[:-1] + np.bincount(fixed, minlength=tasks.jobs)
        real[Job.last], jobs[Job.ties] = np.array(tasks.job_first[1:]) - 1, offsets_of(self.ties)
        real[Job.due], real[Job.release], real[Job.weight] = costs.due, costs.release, costs.weight
        rates = {
            Job.tardiness: costs.tardiness,
            Job.late: costs.late_jobs,
            Job.flow: costs.flow_time,
        }
        for column, rate in rates.items():
            real[column] = rate * real[Job.weight]
        real[Job.earliness], real[Job.group] = costs.earliness or 0.0, self._groups()
        return jobs

    def _facts(self, steps: Table[Step], options: Table[Option]) -> Facts:
        tasks, costs, facts = self.tasks, self.tasks.costs, record(Facts)
        facts.now, facts.heads, facts.never = tasks.now, tasks.operations, self._never
        facts.permutation, facts.has_earliness = tasks.permutation, bool(costs.earliness)
        facts.has_setups = bool(tasks.changeovers or options[Option.setup].any())
        facts.has_calendars = bool(self._calendars)
        facts.mean_time = max(1, round(options[Option.time][:-1].mean()))
        facts.coarse = max(0, int(facts.mean_time).bit_length() - 12)
        facts.makespan, facts.max_tardiness = costs.makespan, costs.max_tardiness
        facts.setup_time, facts.least_cost = costs.setup_time, math.fsum(self._least_costs)
        length = max(1, facts.mean_time * tasks.operations / tasks.jobs)
        by_weight = costs.tardiness + costs.flow_time + costs.late_jobs / length
        by_weight += costs.max_tardiness
        setups = fmean([*tasks.changeovers.values(), options[Option.setup].mean()])
        choices = costs.setup_time * setups + options[Option.cost].mean()
        rate = costs.makespan + by_weight * fmean(costs.weight) + fmean(costs.earliness or [0]) / 2
        facts.delay_rate = float(rate + choices / facts.mean_time) or 1.0
        return facts

    def _empty(self) -> Array:
        """Only the fixed operations are in the lists."""
        tasks, (_, nodes, slots, cursors, _) = self.tasks, (schedule := self.schedule())
        heads, never, options = tasks.operations, self._never, self.problem.options
        nodes[Node.option], nodes[Node.time], nodes[Node.target] = len(options) - 1, 1, -FOREVER
        nodes[Node.option][tasks.free] = NONE
        nodes[Node.start][heads:never] = nodes[Node.end][heads:never] = -FOREVER
        nodes[Node.start][never] = nodes[Node.end][never] = FOREVER
        unused = [self._kinds.of(machine.cell, None, unused=True) for machine in tasks.machines]
        nodes[Node.kind][heads : heads + len(unused)] = unused
        slots[Slot.node][: self.nodes], slots[Slot.next] = np.arange(self.nodes), never
        slots[Slot.resource][heads:never] = np.arange(never - heads)
        cursors[:] = np.arange(heads, never)

        def append(slot: int, node: int, resource: int) -> None:
            slots[slot : slot + 1] = [(node, resource, cursors[resource], never)]
            slots[Slot.next][cursors[resource]], cursors[resource] = slot, slot

        for start, end, machine, op in sorted(tasks.fixed_ops.values(), key=self._fixed_order):
            option = self.problem.steps[Step.modes][op]
            kind = options[Option.kind][option]
            nodes[op : op + 1] = [(start, end, option, end - start, ALWAYS_OPEN, kind, 0, -FOREVER)]
            append(op, op, machine)
        spare = iter(range(self.problem.steps[Step.member_slots][-1], self._slots))
        for node, (first, usage) in enumerate(self._crews.usage, never + 1):
            nodes[Node.start][node], nodes[Node.end][node] = usage.start, usage.end
            for member in range(first, first + usage.held):
                append(next(spare), node, member)
        return schedule.data

    def _fixed_order(self, fixed: Assignment) -> tuple[Any, ...]:
        """Those of no time may tie, and must then keep one order of jobs on all machines."""
        route = self.tasks.operations_of(self.tasks.job_of[fixed.operation])
        spans = (self.tasks.fixed_ops.get(op, (FOREVER,))[:2] for op in route)
        return *fixed[:2], *(spans if self.tasks.permutation else ()), fixed.operation
