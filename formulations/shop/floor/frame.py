"""The variables that all pieces share: machines, modes, starts, ends, and who comes before whom."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from chainsched.formulations.base import Model, chosen, pyo
from chainsched.formulations.scaling import coarse_unit
from chainsched.formulations.shop.floor.part import Option, Part

Pair = tuple[int, int]


class Frame:
    """A *node* is a moving operation, or a number with a start and an end in ``kept_spans``.

    Times count whole units from the part's beginning. Each is rounded down, and every row limits a
    difference of two, so no schedule is lost.
    """

    def __init__(self, part: Part, model: Model, rounded: bool) -> None:
        self.part, self.floor, self.model, self.rounded = part, part.floor, model, rounded
        self.unit = coarse_unit(part.finish - part.begin) if rounded else 1
        self.horizon = (part.finish - part.begin) // self.unit
        kept = [part.current] if self.floor.permutation else part.kept_ops.values()
        self.kept_spans = {
            op: (start, end) for rows in kept for start, end, _, op in rows if op not in part.moving
        }
        # Two operations of no time may be in one order for the jobs, and in another for blocking.
        self._one_way = not (self.floor.permutation and self.floor.blocking)
        ops, costs = part.operations, self.floor.costs

        def limits(_: Any, op: int) -> Pair:
            return self.moment(part.head[op]), self.moment(part.latest[op])

        # Only these two terms together could make an end between two ticks the cheapest.
        ends = pyo.Integers if costs.earliness and costs.max_tardiness else pyo.Reals
        model.start = pyo.Var(ops, bounds=limits)
        model.end = pyo.Var(ops, bounds=limits, domain=ends)
        choices = [(op, m) for op, times in part.choices.items() if len(times) > 1 for m in times]
        model.uses = pyo.Var(choices, domain=pyo.Binary)
        for name in ("mode", "mode_on", "before", "vacates"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=pyo.Binary))
        self._picked = {op: self._option_switches(own) for op, own in part.options.items()}

    def _option_switches(self, options: list[Option]) -> dict[Pair, Any]:
        """An option needs a variable of its own only if neither machine nor mode implies it."""
        modes_on = Counter(option.machine for option in options)
        machines_for = Counter(option.number for option in options)
        switches = {}
        for op, number, _, machine, _ in options:
            if modes_on[machine] == 1:
                switches[number, machine] = self.uses(op, machine)
            elif machines_for[number] == 1:
                switches[number, machine] = self.model.mode[op, number]
            else:
                switches[number, machine] = self.model.mode_on[op, number, machine]
        return switches

    def moment(self, ticks: int) -> int:
        return (ticks - self.part.begin) // self.unit

    def length(self, ticks: int) -> int:
        """What is longer than the horizon is of no use however long, and is cut short."""
        return min(self.horizon + 1, ticks // self.unit)

    def length_up(self, ticks: int) -> int:
        """For a greatest difference."""
        return self.length(ticks + self.unit - 1)

    def clipped(self, ticks: int) -> int:
        """A moment, which may lie far outside the part."""
        return max(-1, min(self.horizon + 1, self.moment(ticks)))

    def start(self, node: int) -> Any:
        kept = self.kept_spans.get(node)
        return self.clipped(kept[0]) if kept else self.model.start[node]

    def end(self, node: int) -> Any:
        kept = self.kept_spans.get(node)
        return self.clipped(kept[1]) if kept else self.model.end[node]

    def leave(self, op: int) -> Any:
        """When the operation frees its machine."""
        if (known := self.part.known_leave(op)) is not None:
            return self.clipped(known)
        return self.start(op + 1) if op in self.floor.blocking else self.end(op)

    def uses(self, op: int, machine: int) -> Any:
        return self.model.uses[op, machine] if len(self.part.choices.get(op, ())) > 1 else 1

    def picked(self, option: Option) -> Any:
        """A variable, or 1 for an operation's only option."""
        return self._picked[option.op][option.number, option.machine]

    def picked_any(self, options: Sequence[Option]) -> Any:
        """1 if an operation takes one of these options."""
        if len(options) == len(self.part.options[options[0].op]):
            return 1
        return sum(map(self.picked, options))

    def time(self, op: int) -> Any:
        return sum(self.length(o.mode.time) * self.picked(o) for o in self.part.options[op])

    def time_up(self, op: int) -> Any:
        return sum(self.length_up(o.mode.time) * self.picked(o) for o in self.part.options[op])

    def _soonest_end(self, node: int) -> int:
        return self.kept_spans[node][1] if node in self.kept_spans else self.part.head[node]

    def _latest_start(self, node: int) -> int:
        return self.kept_spans[node][0] if node in self.kept_spans else self.part.latest[node]

    def may_precede(self, first: int, second: int) -> bool:
        return self._soonest_end(first) <= self._latest_start(second)

    def before(self, first: int, second: int) -> Any:
        """1 only if the first ends before the second starts. It is made when first asked for."""
        if first == second or not self.may_precede(first, second):
            return 0
        both_kept = first in self.kept_spans and second in self.kept_spans
        return 1 if both_kept else self.model.before[first, second]

    def vacates(self, first: int, second: int) -> Any:
        """Likewise, 1 only if the first has freed its machine when the second starts."""
        if first not in self.floor.blocking or second == first + 1:
            return self.before(first, second)
        known = self.part.known_leave(first)
        if (self.part.head[first + 1] if known is None else known) > self._latest_start(second):
            return 0
        settled = known is not None and second in self.kept_spans
        return 1 if settled else self.model.vacates[first, second]

    def assignment(self) -> Iterator[Any]:
        for op, eligible in self.part.choices.items():
            yield sum(self.uses(op, machine) for machine in eligible) == 1
            yield self.end(op) >= self.start(op) + self.time(op)

    def modes(self) -> Iterator[Any]:
        """An operation with several has one, and a machine of that mode's cell."""
        for op, options in self.part.options.items():
            if len(self.floor.modes[op]) == 1 or options[0].mode.number is None:
                continue
            totals = [
                (self.model.mode[op, number], [o for o in options if o.number == number])
                for number in range(len(self.floor.modes[op]))
            ]
            totals += [
                (self.uses(op, machine), [o for o in options if o.machine == machine])
                for machine in self.part.choices[op]
            ]
            for total, own in totals:
                if total is not self.picked(own[0]):
                    yield total == sum(map(self.picked, own))

    def precedence(self) -> Iterator[Any]:
        for first, second in self.part.arcs:
            yield self.start(second) >= self.end(first) + self.length(self.floor.wait[first])

    def one_at_a_time(self) -> Iterator[Any]:
        holders = self.part.holders
        for machine, moving in self.part.users.items():
            kept = [row.operation for row in self.part.kept_ops[machine]]
            undecided = [*moving, *(op for op in kept if op in holders)]
            rivals = [*undecided, *(op for op in kept if op not in holders)]
            for place, first in enumerate(undecided):
                for second in rivals[place + 1 :]:
                    both = self.uses(first, machine) + self.uses(second, machine)
                    yield self.vacates(first, second) + self.vacates(second, first) >= both - 1

    def ordering(self) -> Iterator[Any]:
        """What the switches mean. It comes late, when all of them have been asked for."""
        for (first, second), switch in list(self.model.before.items()):
            yield _if_on(switch, self.end(first), self.start(second))
            if self._one_way and first < second and (second, first) in self.model.before:
                yield switch + self.model.before[second, first] <= 1

    def blocking(self) -> Iterator[Any]:
        """Likewise for the operations that block."""
        for (first, second), switch in self.model.vacates.items():
            yield _if_on(switch, self.leave(first), self.start(second))

    @cached_property
    def job_rank(self) -> list[int]:
        """Under one job order, each job's place in the current one."""
        floor, rows = self.floor, self.part.current
        summed = [
            sum(rows[op].start + rows[op].end for op in floor.operations_of(job))
            for job in range(floor.jobs)
        ]
        place = {job: n for n, job in enumerate(sorted(range(floor.jobs), key=summed.__getitem__))}
        return [place[job] for job in range(floor.jobs)]

    def _order_key(self, node: int) -> tuple[int, ...]:
        """It decides between operations of no time at one moment."""
        if node >= self.floor.operations:
            return *self.kept_spans[node], self.kept_spans[node][1], 0, node
        rank = self.job_rank[self.floor.job_of[node]] if self.floor.permutation else 0
        return *self.part.current[node][:2], self.part.current_leave(node), rank, node

    def set_values(self) -> None:
        model, part, rows = self.model, self.part, self.part.current
        for op in part.operations:
            model.start[op].value = self.moment(rows[op].start)
            model.end[op].value = self.moment(rows[op].end)
        for (op, machine), variable in model.uses.items():
            variable.value = int(rows[op].machine == machine)
        for (op, number), variable in model.mode.items():
            variable.value = int(self.floor.modes[op][number] == part.modes[op])
        for (op, number, machine), variable in model.mode_on.items():
            variable.value = model.mode[op, number].value * (rows[op].machine == machine)
        for (first, second), variable in model.before.items():
            one, two = self._order_key(first), self._order_key(second)
            variable.value = int(one[1] <= two[0] and (one < two or not self._one_way))
        for (first, second), variable in model.vacates.items():
            variable.value = int(part.current_leave(first) <= rows[second].start)

    def option_of(self, op: int) -> Option:
        options = self.part.options[op]
        return next(o for o in options if len(options) == 1 or chosen(self.picked(o)))


def _if_on(switch: Any, earlier: Any, later: Any) -> Any:
    """The row that puts two moments in order if the switch is 1. Each is a variable or a number."""
    big_m = getattr(earlier, "ub", earlier) - getattr(later, "lb", later)
    return later >= earlier - big_m * (1 - switch) if big_m > 0 else True
