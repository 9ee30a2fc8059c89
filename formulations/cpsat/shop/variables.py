"""An interval for each free operation, and an optional one for each pool that can do it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from chainsched.formulations.cpsat.base import Expression
from chainsched.formulations.cpsat.shop.pools import Pool
from chainsched.problems.tasks.calendar import Calendar
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

if TYPE_CHECKING:
    from chainsched.formulations.cpsat.builder import Builder

Starts = dict[int, list[tuple[int, int]]]
"""For each length that an operation can have, pauses included, the ranges of starts to give it."""


class Mode(NamedTuple):
    """An operation in one pool."""

    pool: Pool
    used: Expression
    interval: Any
    starts: Starts


class Variables:
    """Each variable's hint is its value in ``current``."""

    def __init__(
        self,
        model: "Builder",
        tasks: TaskModel,
        pools: list[Pool],
        latest: list[int],
        current: Timetable,
    ) -> None:
        self.model, self.tasks, self.pools, self.latest = model, tasks, pools, latest
        self.earliest = tasks.alone[0]
        self.hint_machine, self.hint_start, self.hint_end = (c.tolist() for c in current[:3])
        self.start: dict[int, Expression] = {}
        self.length: dict[int, Expression] = {}
        self.end: dict[int, Expression] = {op: row.end for op, row in tasks.fixed_ops.items()}
        self.interval: dict[int, Any] = {}
        self.modes: dict[int, dict[int, Mode]] = {}
        """By operation and pool. A pool in which it would end too late is left out."""
        self.users: list[dict[int, Mode]] = [{} for _ in pools]
        """The same, by pool and operation."""

        options: dict[int, dict[int, Starts]] = defaultdict(dict)
        for index, pool in enumerate(pools):
            for op, time in pool.times.items():
                for length, first, last in self._slides(op, time, pool.calendar):
                    options[op].setdefault(index, {}).setdefault(length, []).append((first, last))
        for op in tasks.free:
            self._add_interval(op, list(options[op].values()))
            self._add_modes(op, options[op])

    def _slides(self, op: int, time: int, calendar: Calendar) -> Iterator[tuple[int, int, int]]:
        """An operation keeps its length as it slides, until its start or end meets a pause."""
        start, latest = self.earliest[op], self.latest[op]
        while True:
            start, end = calendar.place(start, time, self.tasks.unbroken[op])
            if (slack := latest - end) < 0:
                return
            for tick in (start, end - 1) if time else ():
                slack = min(slack, calendar.span(calendar.span_at(tick))[1] - 1 - tick)
            yield end - start, start, start + slack
            start += slack + 1

    def _add_interval(self, op: int, options: list[Starts]) -> None:
        model = self.model
        ranges = [(n, *pair) for starts in options for n, pairs in starts.items() for pair in pairs]
        start = model.within([(first, last) for _, first, last in ranges], self.hint_start[op])
        length = self._length(op, {n for n, _, _ in ranges})
        if isinstance(length, int):
            end = start + length
        else:
            least = min(first + n for n, first, _ in ranges)
            end = model.integer(least, self.latest[op], self.hint_end[op])
        self.start[op], self.length[op], self.end[op] = start, length, end
        self.interval[op] = model.cp.new_interval_var(start, length, end, "")

    def _add_modes(self, op: int, options: dict[int, Starts]) -> None:
        cp, start = self.model.cp, self.start[op]
        hints = [self.hint_machine[op] in self.pools[index].machines for index in options]
        self.modes[op] = {}
        for (index, starts), used in zip(options.items(), self.model.one_of(hints), strict=True):
            if len(options) == 1:
                interval = self.interval[op]
            else:
                length = self._length(op, set(starts))
                end = start + length if isinstance(length, int) else self.end[op]
                interval = cp.new_optional_interval_var(start, length, end, used, "")
            mode = Mode(self.pools[index], used, interval, starts)
            self.modes[op][index] = self.users[index][op] = mode

    def _length(self, op: int, lengths: set[int]) -> Expression:
        if len(lengths) == 1:
            return min(lengths)
        hint = self.hint_end[op] - self.hint_start[op]
        return self.model.within(
            [(n, n) for n in lengths], hint if hint in lengths else min(lengths)
        )

    def is_hinted(self, op: int, mode: Mode) -> bool:
        return self.hint_machine[op] in mode.pool.machines
