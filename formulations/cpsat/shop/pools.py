"""Groups machines that the model need not tell apart."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from chainsched.problems.tasks.calendar import Calendar
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import Mode
from chainsched.problems.tasks.timetable import Assignment


class Pool(NamedTuple):
    """One machine, or several of a cell that count as one cumulative resource."""

    cell: int
    machines: list[int]
    calendar: Calendar
    modes: dict[int, list[Mode]]
    """The modes here of each free operation that can use it."""
    fixed: list[Assignment]
    has_setups: bool
    private: bool
    """Whether it only stands for one operation's modes with no cell, and so limits nothing."""


def list_pools(tasks: TaskModel) -> Iterator[Pool]:
    modes: dict[int, dict[int, list[Mode]]] = defaultdict(dict)
    for op in tasks.free:
        for mode in tasks.modes[op]:
            modes[mode.cell].setdefault(op, []).append(mode)
    fixed: dict[int, list[Assignment]] = defaultdict(list)
    for row in sorted(tasks.fixed_ops.values()):
        fixed[row.machine].append(row)
    changeovers = {(cell, family) for (cell, _, family), time in tasks.changeovers.items() if time}

    def may_need_setup(op: int, cell: int) -> bool:
        listed = {(where, tasks.family[op]) for where in (cell, None)} & changeovers
        return bool(listed) or any(mode.setup for mode in tasks.modes[op] if mode.cell == cell)

    for cell, own in modes.items():
        machines = tasks.machines_of[cell]
        private = not tasks.machines[machines[0]].number
        times = [mode.time for here in own.values() for mode in here]
        users = (*own, *(row.operation for m in machines for row in fixed[m]))
        has_setups = any(times) and not private and any(may_need_setup(o, cell) for o in users)
        # A cumulative resource has no neighbours, and overlooks an operation of no time.
        separate = has_setups or not all(times)
        pinned = {m for op in own if op in tasks.pinned for m in tasks.machines_for(op, cell)}
        alike: dict[object, list[int]] = defaultdict(list)
        for m in machines:
            apart = separate or fixed[m] or m in pinned
            alike[m if apart else tasks.machines[m].calendar].append(m)
        for group in alike.values():
            _, number, calendar, _ = tasks.machines[group[0]]
            allowed = {op: own[op] for op in own if tasks.pinned.get(op, number) == number}
            yield Pool(cell, group, calendar, allowed, fixed[group[0]], has_setups, private)
