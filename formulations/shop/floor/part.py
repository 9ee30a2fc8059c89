"""The operations that a model may move, and the ones around them that stay where they are."""

from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cached_property

from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.horizon import latest_ends
from chainsched.problems.tasks.parts import CrewUsage
from chainsched.problems.tasks.timetable import Assignment, Timetable


class Part:
    """With no ``chosen`` operations it is the whole problem. Times are in ticks."""

    def __init__(
        self,
        floor: IndexedFloor,
        current: Timetable,
        chosen: Collection[int] | None = None,
        horizon: int | None = None,
    ) -> None:
        self.floor, self.whole = floor, chosen is None
        columns = zip(
            *(c.tolist() for c in (current.start, current.end, current.machine)), strict=True
        )
        self.current = [Assignment(start, end, m, op) for op, (start, end, m) in enumerate(columns)]
        self.moving = set(floor.free if chosen is None else chosen)
        self.operations = [op for op in floor.free if op in self.moving]
        self.choices = {op: floor.choices(op) for op in self.operations}
        if self.whole:
            latest = (
                latest_ends(floor, current) if horizon is None else [horizon] * floor.operations
            )
            self.ready = {op: floor.release[op] for op in self.operations}
            self.latest = {op: latest[op] for op in self.operations}
        else:
            self._confine()
        self.head = {op: max(floor.alone[0][op], self.ready[op]) for op in self.operations}
        self.begin = min(self.head.values(), default=floor.now)
        self.finish = max(self.latest.values(), default=floor.now)
        self.arcs = [
            (o, op) for op in self.operations for o in floor.before[op] if o in self.moving
        ]

    def _confine(self) -> None:
        """Keep the operations within the time that they take up now, and clear of their jobs."""
        floor, rows = self.floor, self.current
        begin = min(rows[op].start for op in self.operations)
        finish = max(rows[op].end for op in self.operations)
        self.ready, self.latest = {}, {}
        for op in self.operations:
            ends = (rows[o].end + floor.wait[o] for o in floor.before[op] if o not in self.moving)
            starts = (
                rows[o].start - floor.wait[op] for o in floor.after[op] if o not in self.moving
            )
            self.ready[op] = max([begin, floor.release[op], *ends])
            self.latest[op] = min([finish, *starts])

    @cached_property
    def users(self) -> dict[int, list[int]]:
        users: dict[int, list[int]] = defaultdict(list)
        for op in self.operations:
            for machine in self.choices[op]:
                users[machine].append(op)
        return dict(users)

    @cached_property
    def kept_ops(self) -> dict[int, list[Assignment]]:
        """For each machine in use: what stays in reach, and the lasting one to either side."""
        by_machine: dict[int, list[Assignment]] = {machine: [] for machine in self.users}
        for row in sorted(self.current):
            if row.operation not in self.moving and row.machine in by_machine:
                by_machine[row.machine].append(row)
        for machine, rows in by_machine.items():
            lasting = [row for row in rows if row.end > row.start]
            earlier = [row for row in lasting if row.end <= self.begin]
            later = [row for row in lasting if row.start >= self.finish and row.end > self.begin]
            within = [row for row in rows if row.end > self.begin and row.start < self.finish]
            by_machine[machine] = earlier[-1:] + within + later[:1]
        return by_machine

    @cached_property
    def crew_usage(self) -> dict[int, list[CrewUsage]]:
        """What stays in reach holds so much of each crew. In an open job, no length counts too."""
        near = [
            row
            for row in self.current
            if row.operation not in self.moving and row.end > self.begin and row.start < self.finish
        ]
        crew_usage = self.floor.crew_usage(near)
        for start, end, _, op in near if self.floor.open else ():
            if start == end:
                crew_usage[self.floor.job_of[op]].append(CrewUsage(start, end, 1))
        return crew_usage

    def size(self) -> int:
        floor = self.floor
        pairs = sum(len(ops) * (len(ops) + len(self.kept_ops[m])) for m, ops in self.users.items())
        holders = Counter(crew for op in self.operations for crew in floor.needs[op])
        pairs += sum(
            count * (count + len(self.crew_usage[crew])) for crew, count in holders.items()
        )
        spans = sum(
            calendar.span_at(self.latest[op]) - calendar.span_at(self.head[op]) + 1
            for op in self.operations
            for calendar in {floor.machines[machine].calendar for machine in self.choices[op]}
        )
        return 3 * pairs + 2 * spans + 6 * len(self.operations)
