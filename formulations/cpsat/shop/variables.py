"""An interval for each free operation, and an optional one for each resource that it may use."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from chainsched.formulations.cpsat.base import Expression
from chainsched.formulations.cpsat.shop.options import Option
from chainsched.formulations.cpsat.shop.pools import Pool
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

if TYPE_CHECKING:
    from chainsched.formulations.cpsat.builder import Builder


class Placement(NamedTuple):
    """An operation in one pool, in any of its modes there."""

    pool: Pool
    options: list[Option]
    used: Expression


class Variables:
    """Each variable's hint is its value in ``current``. Without that, the hints mean nothing."""

    def __init__(
        self,
        model: "Builder",
        tasks: TaskModel,
        pools: list[Pool],
        options: dict[int, list[Option]],
        latest: list[int],
        current: Timetable | None,
    ) -> None:
        self.model, self.tasks, self.pools, self.options = model, tasks, pools, options
        self.earliest, self.latest = tasks.alone[0], latest
        self.hint_machine = [-1] * tasks.operations
        self.hint_start, self.hint_end = tasks.alone
        if current:
            self.hint_machine, self.hint_start, self.hint_end = (c.tolist() for c in current[:3])
        self._hint_mode = tasks.modes_in(current) if current else []
        self.start: dict[int, Expression] = {op: row.start for op, row in tasks.fixed_ops.items()}
        self.end: dict[int, Expression] = {op: row.end for op, row in tasks.fixed_ops.items()}
        self.length: dict[int, Expression] = {}
        self.placements: dict[int, dict[int, Placement]] = {}
        """By operation and pool."""
        self.users: list[dict[int, Placement]] = [{} for _ in pools]
        """The same, by pool and operation."""
        # These two are by an operation and the numbers of some of its options.
        self._literals: dict[tuple[int, ...], Expression] = {}
        self._intervals: dict[tuple[int, ...], Any] = {}
        for op in tasks.free:
            self._add_times(op)
            self._add_placements(op)

    def _add_times(self, op: int) -> None:
        model, options = self.model, self.options[op]
        ranges = [(n, *pair) for o in options for n, pairs in o.starts.items() for pair in pairs]
        start = model.within([(first, last) for _, first, last in ranges], self.hint_start[op])
        length = self._length(options)
        if isinstance(length, int):
            end = start + length
        else:
            least = min(first + n for n, first, _ in ranges)
            end = model.integer(least, self.latest[op], self.hint_end[op])
        self.start[op], self.length[op], self.end[op] = start, length, end
        self._intervals[_key(options)] = model.cp.new_interval_var(start, length, end, "")

    def _add_placements(self, op: int) -> None:
        options, by_pool = self.options[op], defaultdict(list)
        self._literals[_key(options)] = self.model.true
        literals = self.model.one_of([self.is_hinted(option) for option in options])
        for option, literal in zip(options, literals, strict=True):
            self._literals[_key([option])] = literal
            by_pool[option.pool].append(option)
        self.placements[op] = {}
        for index, here in by_pool.items():
            placement = Placement(self.pools[index], here, self.used(*here))
            self.placements[op][index] = self.users[index][op] = placement
            if not (placement.pool.private or op in self.tasks.blocking):
                self.interval(here)

    def used(self, *options: Option) -> Expression:
        """The literal that an operation takes one of these options."""
        if (key := _key(options)) not in self._literals:
            self._literals[key] = literal = self.model.boolean(self.is_hinted(*options))
            self.model.cp.add_exactly_one([~literal, *map(self.used, options)])
        return self._literals[key]

    def interval(self, options: Sequence[Option]) -> Any:
        """An operation's interval, which is present if it takes one of these options."""
        if (key := _key(options)) not in self._intervals:
            start, length = self.start[options[0].op], self._length(options)
            end = start + length if isinstance(length, int) else self.end[options[0].op]
            used, cp = self.used(*options), self.model.cp
            self._intervals[key] = cp.new_optional_interval_var(start, length, end, used, "")
        return self._intervals[key]

    def _length(self, options: Sequence[Option]) -> Expression:
        op, lengths = options[0].op, {length for option in options for length in option.starts}
        if len(lengths) == 1:
            return min(lengths)
        hint = self.hint_end[op] - self.hint_start[op]
        return self.model.within(
            [(n, n) for n in lengths], hint if hint in lengths else min(lengths)
        )

    def leave(self, op: int) -> Expression:
        """When the operation frees its machine."""
        if op not in self.tasks.blocking:
            return self.end[op]
        following = self.start[op + 1]
        return max(self.end[op], following) if op + 1 in self.tasks.fixed_ops else following

    def is_hinted(self, *options: Option) -> bool:
        return any(
            self.hint_machine[op] in self.pools[pool].machines and self._hint_mode[op] is mode
            for op, _, mode, pool, _, _ in options
        )


def _key(options: Sequence[Option]) -> tuple[int, ...]:
    return options[0].op, *(option.number for option in options)
