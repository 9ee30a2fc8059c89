"""Paper A's disjunctive big-M model, with machine assignment, tight M values and workload cuts."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from chainsched.formulations.base import (
    Model,
    Naming,
    add_constraints,
    chosen,
    either_order,
    in_ticks,
    pyo,
)
from chainsched.formulations.differences import ORIGIN, Arc, best_timing
from chainsched.formulations.scaling import coarse_unit
from chainsched.formulations.shop.window import Window
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.timetable import Timetable

_END = "end"


class TimeUnit:
    """The model's unit of time: one tick, or as many as keep the horizon within HiGHS's reach.

    Times are rounded down to it, unless the model is for a file.
    """

    def __init__(self, horizon: int, *, rounded: bool = True) -> None:
        self.horizon, self.ticks = horizon, coarse_unit(horizon)
        self.whole = rounded or self.ticks == 1

    def of(self, ticks: int) -> float:
        """A time beyond the horizon is of no use however long it is, and is cut short."""
        ticks = min(ticks, self.horizon + self.ticks)
        return ticks // self.ticks if self.whole else ticks / self.ticks

    def add_makespan(self, model: Model, least: int, tick: float) -> None:
        """The objective, from ``least`` ticks to the horizon."""
        domain = pyo.NonNegativeIntegers if self.whole else pyo.NonNegativeReals
        model.makespan = pyo.Var(domain=domain, bounds=(self.of(least), self.of(self.horizon)))
        model.objective = pyo.Objective(expr=tick * self.ticks * model.makespan)


class Disjunctive:
    """The variables and constraints that schedule a window to end by the unit's horizon.

    An operation in ``elsewhere`` may stay out of this shop, and the caller then constrains its
    `presence`. It still takes the time given there, its least in any shop, so that heads and
    tails hold either way. With ``one_order``, the window holds whole jobs of a flow shop, and all
    machines take them in one order.
    """

    def __init__(
        self,
        window: Window,
        is_open: bool,
        unit: TimeUnit,
        elsewhere: dict[int, int] | None = None,
        one_order: bool = False,
    ) -> None:
        self.one_order = one_order
        self.window, self.open, self.optional = window, is_open, elsewhere or {}
        self.unit, self.horizon = unit, unit.of(unit.horizon)
        self.times = {
            op: {machine: self.unit.of(time) for machine, time in choices.items()}
            for op, choices in window.choices.items()
        }
        self.shortest = {op: min(times.values()) for op, times in self.times.items()}
        self.shortest |= {op: self.unit.of(time) for op, time in self.optional.items()}
        self.head = {op: self.unit.of(window.job_ready[job]) for op, job in window.job.items()}
        self.tail = {op: self.unit.of(window.job_tail[job]) for op, job in window.job.items()}
        if not is_open:
            for route in window.routes():
                for first, second in pairwise(route):
                    self.head[second] = self.head[first] + self.shortest[first]
                for second, first in pairwise(reversed(route)):
                    self.tail[first] = self.tail[second] + self.shortest[second]

    def add_to(self, model: Model, makespan: Any) -> None:
        rivals = self._rivals()
        self._add_variables(model, rivals)
        model.duration = pyo.Expression(list(self.times), rule=self._duration)
        pieces = {
            "one_machine": self._one_machine(model),
            "route": self._route(model),
            "one_at_a_time": self._one_at_a_time(model, rivals),
            "kept_order": self._kept_order(model),
            "finish": self._finish(model, makespan),
            "workload": self._workload(model, makespan),
        }
        if self.one_order:
            pieces["one_order"] = self._one_order(model)
        add_constraints(model, pieces)

    def _rivals(self) -> dict[tuple[int, int], list[int]]:
        """Pairs whose order is to be decided, with the machines that they may share."""
        window = self.window
        rivals: dict[tuple[int, int], list[int]] = {}
        for machine, users in window.users().items():
            for first, second in combinations(users, 2):
                movable = first in window.free or second in window.free
                if movable and window.job[first] != window.job[second]:
                    rivals.setdefault((first, second), []).append(machine)
        if self.open:
            for route in window.routes():
                rivals.update((pair, []) for pair in combinations(route, 2))
        return rivals

    def _settled(self, op: int) -> bool:
        return len(self.times[op]) == 1 and op not in self.optional

    def _always_meet(self, first: int, second: int) -> bool:
        same_job = self.window.job[first] == self.window.job[second]
        return same_job or (self._settled(first) and self._settled(second))

    def _latest_start(self, op: int) -> float:
        return max(self.head[op], self.horizon - self.tail[op] - self.shortest[op])

    def _add_variables(self, model: Model, rivals: dict[tuple[int, int], list[int]]) -> None:
        model.start = pyo.Var(
            list(self.times), bounds=lambda _, op: (self.head[op], self._latest_start(op))
        )
        assignable = [(op, m) for op in self.times if not self._settled(op) for m in self.times[op]]
        model.assigned = pyo.Var(assignable, domain=pyo.Binary)
        reverse = [(b, a) for a, b in rivals if not self._always_meet(a, b)]
        model.before = pyo.Var([*rivals, *reverse], domain=pyo.Binary)

    def _on(self, model: Model, op: int, machine: int) -> Any:
        return 1 if self._settled(op) else model.assigned[op, machine]

    def presence(self, model: Model, op: int) -> Any:
        """1 if the operation runs in this shop."""
        return sum(self._on(model, op, machine) for machine in self.times[op])

    def _duration(self, model: Model, op: int) -> Any:
        least = self.shortest[op]
        extra = ((m, time - least) for m, time in self.times[op].items() if time > least)
        return least + sum(more * model.assigned[op, machine] for machine, more in extra)

    def _one_machine(self, model: Model) -> Iterator[Any]:
        for op in self.times:
            if not self._settled(op) and op not in self.optional:
                yield self.presence(model, op) == 1

    def _route(self, model: Model) -> Iterator[Any]:
        if not self.open:
            for route in self.window.routes():
                for first, second in pairwise(route):
                    yield model.start[second] >= model.start[first] + model.duration[first]

    def _one_at_a_time(
        self, model: Model, rivals: dict[tuple[int, int], list[int]]
    ) -> Iterator[Any]:
        """The paper's x (two jobs on a machine) and y (two operations of an open job)."""
        for (first, second), shared in rivals.items():
            both = (self._on(model, first, m) + self._on(model, second, m) for m in shared)
            meetings = None if self._always_meet(first, second) else both
            forward, backward = yield from either_order(model.before, first, second, meetings)
            yield self._precedes(model, first, second, forward)
            yield self._precedes(model, second, first, backward)

    def _precedes(self, model: Model, first: int, second: int, switch: Any) -> Any:
        latest_end = max(self.horizon - self.tail[first], self.head[first] + self.shortest[first])
        big_m = max(0.0, latest_end - self.head[second])
        end = model.start[first] + model.duration[first]
        return model.start[second] >= end - big_m * (1 - switch)

    def _one_order(self, model: Model) -> Iterator[Any]:
        """Two jobs are in the same order at their next step."""
        before, job = model.before, self.window.job
        for first, second in before:
            if job.get(first + 1) == job[first]:
                pair = first + 1, second + 1
                yield before[first, second] == (
                    before[pair] if pair in before else 1 - before[pair[::-1]]
                )

    def _kept_order(self, model: Model) -> Iterator[Any]:
        for users in self.window.users().values():
            for first, second in pairwise(op for op in users if op not in self.window.free):
                yield model.start[second] >= model.start[first] + model.duration[first]

    def _expected(self, model: Model, op: int, by_machine: list[int]) -> Any:
        return sum(self.unit.of(by_machine[m]) * self._on(model, op, m) for m in self.times[op])

    def _finish(self, model: Model, makespan: Any) -> Iterator[Any]:
        window = self.window
        for route in window.routes():
            for op in route if self.open else route[-1:]:
                yield makespan >= model.start[op] + model.duration[op] + self.tail[op]
        for op, times in self.times.items():
            if any(window.machine_ready[machine] for machine in times):
                yield model.start[op] >= self._expected(model, op, window.machine_ready)
            if any(window.machine_tail[machine] for machine in times):
                after = self._expected(model, op, window.machine_tail)
                yield makespan >= model.start[op] + model.duration[op] + after

    def _workload(self, model: Model, makespan: Any) -> Iterator[Any]:
        """Cuts: a machine waits for its first head, does its load, and leaves a tail."""
        window = self.window
        for machine, users in window.users().items():
            load = sum(self.times[op][machine] * self._on(model, op, machine) for op in users)
            ready = self.unit.of(window.machine_ready[machine])
            after = self.unit.of(window.machine_tail[machine])
            head, tail = min(self.head[op] for op in users), min(self.tail[op] for op in users)
            yield makespan >= head + load + tail
            if ready > head or after > tail:
                yield makespan >= ready + load + after
        if self.open:
            for route in window.routes():
                work = sum(model.duration[op] for op in route)
                yield makespan >= self.head[route[0]] + work + self.tail[route[0]]

    def set_values(self, model: Model, current: Timetable) -> None:
        """Describe ``current`` in the variables. A machine of -1 marks an absent operation."""
        machine, start = current.machine.tolist(), current.start.tolist()
        for op, variable in model.start.items():
            variable.set_value(self.unit.of(start[op]), skip_validation=True)
        for (op, candidate), variable in model.assigned.items():
            variable.value = int(machine[op] == candidate)
        middle = (current.start + current.end).tolist()
        for route in self.window.routes() if self.one_order else ():
            middle[min(route) : max(route) + 1] = [sum(middle[op] for op in route)] * len(route)
        for (first, second), variable in model.before.items():
            meet = self._always_meet(first, second) or machine[first] == machine[second] >= 0
            earlier = (middle[first], first) < (middle[second], second)
            variable.value = int(meet and earlier)

    def read_values(self, model: Model, op: int) -> tuple[int, float]:
        """The operation's machine (-1 if absent) and the middle of its run."""
        for machine, ticks in self.window.choices[op].items():
            if self._settled(op) or chosen(model.assigned[op, machine]):
                return machine, model.start[op].value + ticks / self.unit.ticks / 2
        return -1, 0.0

    def namings(self, model: Model, shop: IndexedShop, *owner: str) -> Iterator[Naming]:
        """``owner`` comes first in every index."""

        def step(op: int) -> tuple[str, int]:
            return shop.instance.jobs[job := shop.job_of[op]].name, op - shop.job_first[job] + 1

        def machine(number: int) -> tuple[str, int]:
            return shop.cell_names[cell := shop.cell_of[number]], number - shop.cell_first[cell] + 1

        unit = shop.scale.tick * self.unit.ticks
        model.end = pyo.Expression(
            list(self.times), rule=lambda parent, op: parent.start[op] + parent.duration[op]
        )
        for name in ("start", "duration", "end"):
            yield Naming(name, model.component(name), lambda op: (*owner, *step(op)), unit)
        yield Naming("assigned", model.assigned, lambda op, m: (*owner, *step(op), *machine(m)))
        yield Naming("before", model.before, lambda a, b: (*owner, *step(a), *step(b)))

    def as_timed(self, model: Model, operations: Sequence[int], tight: Timetable) -> Timetable:
        start = np.array([in_ticks(model.start[op], self.unit.ticks) for op in operations])
        return Timetable(tight.machine, start, start + tight.end - tight.start)

    def retime(self, model: Model) -> tuple[float, list[Any]]:
        """Set exact starts for a whole shop. Gives the makespan in ticks, and what forces it."""
        machine = {op: m for op in self.times if (m := self.read_values(model, op)[0]) >= 0}
        times, decisions = best_timing(list(self._arcs(model, machine)), {_END: Fraction(1)})
        if times is None:
            return math.inf, decisions
        for op in machine:
            model.start[op].set_value(times[op] / self.unit.ticks, skip_validation=True)
        return times[_END], decisions

    def _arcs(self, model: Model, machine: dict[int, int]) -> Iterator[Arc]:
        window = self.window
        time = {op: window.choices[op][m] for op, m in machine.items()}
        on = {op: self._on(model, op, m) for op, m in machine.items()}
        yield Arc(ORIGIN, _END, 0)
        for op in machine:
            yield Arc(ORIGIN, op, window.job_ready[window.job[op]])
            yield Arc(op, _END, time[op], [on[op]])
        for route in () if self.open else window.routes():
            for first, second in pairwise(route if route[0] in machine else ()):
                yield Arc(first, second, time[first], [on[first]])
        for (first, second), before in model.before.items():
            if first not in machine or second not in machine:
                continue
            always = self._always_meet(first, second)
            if chosen(before) and (always or machine[first] == machine[second]):
                yield Arc(first, second, time[first], [on[first], before])
            elif always:
                yield Arc(second, first, time[second], [on[second], 1 - before])
