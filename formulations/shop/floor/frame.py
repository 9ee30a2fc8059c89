"""The variables that all pieces share: machines, starts, ends, and who comes before whom."""

from collections.abc import Iterator, Sequence
from typing import Any

from chainsched.formulations.base import Model, chosen, pyo
from chainsched.formulations.scaling import coarse_unit
from chainsched.formulations.shop.floor.part import Part
from chainsched.problems.tasks.timetable import Assignment

Pair = tuple[int, int]


class Frame:
    """A *node* is a moving operation, or a number with a start and an end in ``kept_spans``.

    Times count whole units from the part's beginning. Each is rounded down, and every row limits a
    difference of two, so no schedule is lost.
    """

    def __init__(self, part: Part, model: Model, rounded: bool) -> None:
        self.part, self.floor, self.model = part, part.floor, model
        self.unit = coarse_unit(part.finish - part.begin) if rounded else 1
        self.horizon = (part.finish - part.begin) // self.unit
        self.kept_spans = {
            row.operation: (row.start, row.end) for rows in part.kept_ops.values() for row in rows
        }
        ops = part.operations

        def limits(_: Any, op: int) -> Pair:
            return self.moment(part.head[op]), self.moment(part.latest[op])

        model.start, model.end = pyo.Var(ops, bounds=limits), pyo.Var(ops, bounds=limits)
        choices = [(op, m) for op, times in part.choices.items() if len(times) > 1 for m in times]
        model.uses = pyo.Var(choices, domain=pyo.Binary)
        model.before = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)

    def moment(self, ticks: int) -> int:
        return (ticks - self.part.begin) // self.unit

    def length(self, ticks: int) -> int:
        """What is longer than the horizon is of no use however long, and is cut short."""
        return min(self.horizon + 1, ticks // self.unit)

    def _clipped(self, ticks: int) -> int:
        return max(-1, min(self.horizon + 1, self.moment(ticks)))

    def start(self, node: int) -> Any:
        return (
            self._clipped(self.kept_spans[node][0])
            if node in self.kept_spans
            else self.model.start[node]
        )

    def end(self, node: int) -> Any:
        return (
            self._clipped(self.kept_spans[node][1])
            if node in self.kept_spans
            else self.model.end[node]
        )

    def uses(self, op: int, machine: int) -> Any:
        return self.model.uses[op, machine] if len(self.part.choices.get(op, ())) > 1 else 1

    def time(self, op: int) -> Any:
        return sum(self.length(t) * self.uses(op, m) for m, t in self.part.choices[op].items())

    def before(self, first: int, second: int) -> Any:
        """1 only if the first ends before the second starts. It is made when first asked for."""
        if first in self.kept_spans and second in self.kept_spans:
            return int(first != second and self.kept_spans[first][1] <= self.kept_spans[second][0])
        soonest = self.kept_spans[first][1] if first in self.kept_spans else self.part.head[first]
        latest = (
            self.kept_spans[second][0] if second in self.kept_spans else self.part.latest[second]
        )
        return self.model.before[first, second] if soonest <= latest else 0

    def assignment(self) -> Iterator[Any]:
        for op, eligible in self.part.choices.items():
            yield sum(self.uses(op, machine) for machine in eligible) == 1
            yield self.end(op) >= self.start(op) + self.time(op)

    def precedence(self) -> Iterator[Any]:
        for first, second in self.part.arcs:
            yield self.start(second) >= self.end(first) + self.length(self.floor.wait[first])

    def one_at_a_time(self) -> Iterator[Any]:
        for machine, moving in self.part.users.items():
            rivals = [*moving, *(row.operation for row in self.part.kept_ops[machine])]
            for place, first in enumerate(moving):
                for second in rivals[place + 1 :]:
                    both = self.uses(first, machine) + self.uses(second, machine)
                    yield self.before(first, second) + self.before(second, first) >= both - 1

    def ordering(self) -> Iterator[Any]:
        """What the switches mean. It comes last, when all of them have been asked for."""
        for (first, second), switch in list(self.model.before.items()):
            end, start = self.end(first), self.start(second)
            big_m = (end if first in self.kept_spans else end.ub) - (
                start if second in self.kept_spans else start.lb
            )
            if big_m > 0:
                yield start >= end - big_m * (1 - switch)
            if first < second and (second, first) in self.model.before:
                yield switch + self.model.before[second, first] <= 1

    def set_values(self, rows: Sequence[Assignment]) -> None:
        model = self.model
        for op in self.part.operations:
            model.start[op].value = self.moment(rows[op].start)
            model.end[op].value = self.moment(rows[op].end)
        for (op, machine), variable in model.uses.items():
            variable.value = int(rows[op].machine == machine)
        for (first, second), variable in model.before.items():
            one, two = (self.kept_spans.get(node) or rows[node][:2] for node in (first, second))
            variable.value = int(one[1] <= two[0] and (one, first) < (two, second))

    def machine_of(self, op: int) -> int:
        eligible = self.part.choices[op]
        return next(m for m in eligible if len(eligible) == 1 or chosen(self.model.uses[op, m]))
