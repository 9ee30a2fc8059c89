"""Paper A's disjunctive big-M model, with machine assignment, tight M values and workload cuts."""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

from chainsched.formulations.base import Model, add_constraints, chosen, pyo
from chainsched.formulations.shop.window import Window
from chainsched.problems.shop.indexed import Timetable

# Beyond this many ticks HiGHS's tolerances swamp a tick, so times are scaled down.
_WHOLE_TICKS = 200_000


class TimeUnit:
    """The model's unit of time: one tick where HiGHS can tell ticks apart."""

    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        self.whole = horizon <= _WHOLE_TICKS
        self.ticks = 1 if self.whole else horizon / _WHOLE_TICKS

    def makespan(self, least: int) -> Any:
        """A variable from ``least`` ticks to the horizon."""
        domain = pyo.NonNegativeIntegers if self.whole else pyo.NonNegativeReals
        return pyo.Var(domain=domain, bounds=(least / self.ticks, self.horizon / self.ticks))

    def resolution(self) -> float:
        return 0.9 / self.ticks

    def bound_in_ticks(self, dual_bound: float) -> int:
        return math.ceil((dual_bound - 1e-4) * self.ticks)


class Disjunctive:
    """The variables and constraints that schedule a window to end by ``horizon``.

    An operation in ``elsewhere`` may stay out of this shop, and the caller then constrains its
    `presence`. It still takes the time given there, its least in any shop, so that heads and
    tails hold either way.
    """

    def __init__(
        self, window: Window, is_open: bool, horizon: int, elsewhere: dict[int, int] | None = None
    ) -> None:
        self.window, self.open, self.optional = window, is_open, elsewhere or {}
        self.unit = TimeUnit(horizon)
        self.horizon = self._scaled(horizon)
        self.times = {
            op: {machine: self._scaled(time) for machine, time in choices.items()}
            for op, choices in window.choices.items()
        }
        self.shortest = {op: min(times.values()) for op, times in self.times.items()}
        self.shortest |= {op: self._scaled(time) for op, time in self.optional.items()}
        self.head = {op: self._scaled(window.job_ready[job]) for op, job in window.job.items()}
        self.tail = {op: self._scaled(window.job_tail[job]) for op, job in window.job.items()}
        if not is_open:
            for route in window.routes():
                for first, second in pairwise(route):
                    self.head[second] = self.head[first] + self.shortest[first]
                for second, first in pairwise(reversed(route)):
                    self.tail[first] = self.tail[second] + self.shortest[second]

    def _scaled(self, ticks: int) -> float:
        return ticks / self.unit.ticks

    def add_to(self, block: Model, makespan: Any) -> None:
        rivals = self._rivals()
        self._add_variables(block, rivals)
        block.duration = pyo.Expression(list(self.times), rule=self._duration)
        pieces = {
            "one_machine": self._one_machine(block),
            "route": self._route(block),
            "one_at_a_time": self._one_at_a_time(block, rivals),
            "kept_order": self._kept_order(block),
            "finish": self._finish(block, makespan),
            "workload": self._workload(block, makespan),
        }
        add_constraints(block, pieces)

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

    def _add_variables(self, block: Model, rivals: dict[tuple[int, int], list[int]]) -> None:
        block.start = pyo.Var(
            list(self.times), bounds=lambda _, op: (self.head[op], self._latest_start(op))
        )
        assignable = [(op, m) for op in self.times if not self._settled(op) for m in self.times[op]]
        block.assigned = pyo.Var(assignable, domain=pyo.Binary)
        reverse = [(b, a) for a, b in rivals if not self._always_meet(a, b)]
        block.before = pyo.Var([*rivals, *reverse], domain=pyo.Binary)

    def _on(self, block: Model, op: int, machine: int) -> Any:
        return 1 if self._settled(op) else block.assigned[op, machine]

    def presence(self, block: Model, op: int) -> Any:
        """1 if the operation runs in this shop."""
        return sum(self._on(block, op, machine) for machine in self.times[op])

    def _duration(self, block: Model, op: int) -> Any:
        least = self.shortest[op]
        extra = ((m, time - least) for m, time in self.times[op].items() if time > least)
        return least + sum(more * block.assigned[op, machine] for machine, more in extra)

    def _one_machine(self, block: Model) -> Iterator[Any]:
        for op in self.times:
            if not self._settled(op) and op not in self.optional:
                yield self.presence(block, op) == 1

    def _route(self, block: Model) -> Iterator[Any]:
        if not self.open:
            for route in self.window.routes():
                for first, second in pairwise(route):
                    yield block.start[second] >= block.start[first] + block.duration[first]

    def _one_at_a_time(
        self, block: Model, rivals: dict[tuple[int, int], list[int]]
    ) -> Iterator[Any]:
        """The paper's x (two jobs on a machine) and y (two operations of an open job)."""
        for (first, second), shared in rivals.items():
            forward = block.before[first, second]
            if self._always_meet(first, second):
                backward = 1 - forward
            else:
                backward = block.before[second, first]
                yield forward + backward <= 1
                for machine in shared:
                    both = self._on(block, first, machine) + self._on(block, second, machine)
                    yield forward + backward >= both - 1
            yield self._precedes(block, first, second, forward)
            yield self._precedes(block, second, first, backward)

    def _precedes(self, block: Model, first: int, second: int, switch: Any) -> Any:
        latest_end = max(self.horizon - self.tail[first], self.head[first] + self.shortest[first])
        big_m = max(0.0, latest_end - self.head[second])
        end = block.start[first] + block.duration[first]
        return block.start[second] >= end - big_m * (1 - switch)

    def _kept_order(self, block: Model) -> Iterator[Any]:
        for users in self.window.users().values():
            for first, second in pairwise(op for op in users if op not in self.window.free):
                yield block.start[second] >= block.start[first] + block.duration[first]

    def _expected(self, block: Model, op: int, by_machine: list[int]) -> Any:
        return sum(self._scaled(by_machine[m]) * self._on(block, op, m) for m in self.times[op])

    def _finish(self, block: Model, makespan: Any) -> Iterator[Any]:
        window = self.window
        for route in window.routes():
            for op in route if self.open else route[-1:]:
                yield makespan >= block.start[op] + block.duration[op] + self.tail[op]
        for op, times in self.times.items():
            if any(window.machine_ready[machine] for machine in times):
                yield block.start[op] >= self._expected(block, op, window.machine_ready)
            if any(window.machine_tail[machine] for machine in times):
                after = self._expected(block, op, window.machine_tail)
                yield makespan >= block.start[op] + block.duration[op] + after

    def _workload(self, block: Model, makespan: Any) -> Iterator[Any]:
        """Cuts: a machine waits for its first head, does its load, and leaves a tail."""
        window = self.window
        for machine, users in window.users().items():
            load = sum(self.times[op][machine] * self._on(block, op, machine) for op in users)
            ready = self._scaled(window.machine_ready[machine])
            after = self._scaled(window.machine_tail[machine])
            head, tail = min(self.head[op] for op in users), min(self.tail[op] for op in users)
            yield makespan >= head + load + tail
            if ready > head or after > tail:
                yield makespan >= ready + load + after
        if self.open:
            for route in window.routes():
                work = sum(block.duration[op] for op in route)
                yield makespan >= self.head[route[0]] + work + self.tail[route[0]]

    def set_values(self, block: Model, current: Timetable) -> None:
        """Describe ``current`` in the variables. A machine of -1 marks an absent operation."""
        machine, start, end = (column.tolist() for column in current)
        for op, variable in block.start.items():
            variable.set_value(self._scaled(start[op]), skip_validation=True)
        for (op, candidate), variable in block.assigned.items():
            variable.value = int(machine[op] == candidate)
        for (first, second), variable in block.before.items():
            meet = self._always_meet(first, second) or machine[first] == machine[second] >= 0
            earlier = (start[first] + end[first], first) < (start[second] + end[second], second)
            variable.value = int(meet and earlier)

    def read_values(self, block: Model, op: int) -> tuple[int, float]:
        """The operation's machine (-1 if absent) and the middle of its run."""
        for machine, time in self.times[op].items():
            if self._settled(op) or chosen(block.assigned[op, machine]):
                return machine, block.start[op].value + time / 2
        return -1, 0.0
