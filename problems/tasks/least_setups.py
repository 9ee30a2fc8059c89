"""Set-ups that no schedule can avoid."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel


class LeastSetups:
    """Each operation follows something, and each family that must visit a cell must enter it."""

    def __init__(self, tasks: TaskModel) -> None:
        self._tasks = tasks
        self._users: dict[int, list[int]] = defaultdict(list)
        for op in tasks.free:
            for cell in dict.fromkeys(mode.cell for mode in tasks.modes[op] if mode.time):
                self._users[cell].append(op)
        self._visits = {
            cell: Counter(tasks.family[op] for op in ops) for cell, ops in self._users.items()
        }
        self._fixed: dict[int, set[str | None]] = defaultdict(set)
        for start, end, machine, op in tasks.fixed_ops.values():
            if end > start:
                self._fixed[tasks.machines[machine].cell].add(tasks.family[op])
        self._listed: dict[tuple[int | None, str], dict[str, int]] = defaultdict(dict)
        for (where, previous, family), time in tasks.changeovers.items():
            if previous is not None:
                self._listed[where, family][previous] = time
        self._entries: dict[tuple[int, str | None], tuple[int, bool]] = {}

    def in_cell(self, cell: int) -> int:
        """The least time of the set-ups in the cell."""
        times = self._tasks.times
        confined = (op for op in self._users[cell] if len(times[op]) == 1 and times[op][cell])
        return self._total(cell, confined)

    def anywhere(self, op: int) -> int:
        """The operation's least set-up in any of its cells."""
        times = self._tasks.times[op].items()
        return min((self._least(cell, op) if time else 0 for cell, time in times), default=0)

    def in_all(self) -> int:
        anywhere = sum(
            self.anywhere(op) for op in self._tasks.free if len(self._tasks.times[op]) > 1
        )
        return anywhere + sum(map(self.in_cell, list(self._users)))

    def _total(self, cell: int, confined: Iterable[int]) -> int:
        tasks, ops = self._tasks, list(confined)
        by_family: dict[str | None, list[int]] = defaultdict(list)
        for op in self._users[cell]:
            by_family[tasks.family[op]].append(op)
        total, savings = sum(self._least(cell, op) for op in ops), []
        # In each group one operation follows a stranger, or is first on its machine.
        groups = [[op] for op in ops if tasks.family[op] is None]
        groups += [by_family[family] for family in {tasks.family[op] for op in ops} - {None}]
        for group in groups:
            if tasks.family[group[0]] not in self._fixed[cell] - {None}:
                entry = min(self._entry(cell, op) - self._least(cell, op) for op in group)
                first = min(tasks.setup(cell, None, op) - self._least(cell, op) for op in group)
                total += entry
                savings.append(max(0, entry - first))
        return total - sum(sorted(savings, reverse=True)[: len(tasks.machines_of[cell])])

    def _least(self, cell: int, op: int) -> int:
        tasks, family = self._tasks, self._tasks.family[op]
        twin = self._visits[cell][family] > 1 or family in self._fixed[cell]
        after_twin = tasks.setup(cell, op, op) if twin else FOREVER
        return min(after_twin, self._entry(cell, op), tasks.setup(cell, None, op))

    def _entry(self, cell: int, op: int) -> int:
        """The least set-up after another family, or `FOREVER` if there is none."""
        family = self._tasks.family[op]
        if family is None:
            return self._tasks.own_setup[op]
        if (cell, family) not in self._entries:
            visits, fixed = self._visits[cell], self._fixed[cell]
            rows = self._listed[None, family] | self._listed[cell, family]
            times = [t for f, t in rows.items() if f != family and (f in visits or f in fixed)]
            strangers = len(visits) - 1 + len(fixed - visits.keys())
            self._entries[cell, family] = min(times, default=FOREVER), strangers > len(times)
        listed, any_unlisted = self._entries[cell, family]
        return min(listed, self._tasks.own_setup[op] if any_unlisted else FOREVER)
