"""What the reports need to know of a schedule, with or without its instance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from chainsched.core.result import Result
from chainsched.problems.shop import Clock, ScheduledOperation, Shop
from chainsched.problems.shop.floor.timeline import Spell, Timeline
from chainsched.reports.timing import Timing

_MAX_IDLE_LANES = 20  # Idle machines show spare capacity, but many would crowd out the busy ones.

Machine = tuple[str | None, int | None]


def lanes_of(cells: Mapping[str, int], rows: Sequence[ScheduledOperation]) -> dict[Machine, str]:
    used: dict[str, set[int]] = {
        cell: set(range(1, min(count, _MAX_IDLE_LANES) + 1)) for cell, count in cells.items()
    }
    for row in rows:
        if row.cell and row.machine:
            used.setdefault(row.cell, set()).add(row.machine)
    return {
        (cell, machine): cell if machines == {1} else f"{cell} #{machine}"
        for cell, machines in used.items()
        for machine in sorted(machines)
    }


class Load(NamedTuple):
    """From now until the last operation of the whole shop ends."""

    lane: str
    operations: int
    work: float
    setups: float
    open: float

    @property
    def share(self) -> float:
        return (self.work + self.setups) / self.open if self.open else 0


class Schedule:
    def __init__(self, shop: Shop | None, result: Result) -> None:
        self.shop, self.details = shop, result.details
        self.rows: Sequence[ScheduledOperation] = result.solution.operations
        self.jobs = {job.name: job for job in shop.jobs} if shop else {}
        self.lanes = lanes_of(shop.cells if shop else {}, self.rows)
        clock = Clock.parse(self.details["clock"]) if "clock" in self.details else None
        stored = Timing(clock, clock.unit if clock else None)
        self.timing = Timing(shop.clock, shop.time_unit) if shop else stored
        self.now = shop.now if shop else self.details.get("now", 0)
        self.last_end = max(row.end for row in self.rows)
        self.end = self.details.get("makespan", self.last_end)
        listed = self.details.get("jobs", ())
        self.dues = {row["job"]: row for row in listed if row.get("due") is not None}
        late = (row for row in self.dues.values() if row["tardiness"])
        self.late: list[dict[str, Any]] = sorted(late, key=lambda row: -row["tardiness"])

    def title(self, job: str) -> str:
        order = self.jobs[job].order if self.jobs else None
        return f"{job} (order {order})" if order and order not in job else job

    @cached_property
    def timeline(self) -> Timeline | None:
        return None if self.shop is None or self.shop.is_plain() else Timeline(self.shop)

    @cached_property
    def setups(self) -> list[tuple[ScheduledOperation, Spell]]:
        return list(self.timeline.setups(self.rows)) if self.timeline else []

    @cached_property
    def by_machine(self) -> dict[Machine, list[ScheduledOperation]]:
        sequences: dict[Machine, list[ScheduledOperation]] = {machine: [] for machine in self.lanes}
        for row in sorted(self.rows, key=lambda row: (row.start, row.end)):
            sequences[row.cell, row.machine].append(row)
        return sequences

    def open_time(self, machine: Machine, start: float, end: float) -> float:
        start = max(start, self.now)
        if self.timeline is None or not (self.shop and (self.shop.shifts or self.shop.downtime)):
            return max(0, end - start)
        return self.timeline.open_time(*machine, start, end)

    @cached_property
    def loads(self) -> list[Load]:
        """None where the machines' hours are not known."""
        if self.shop is None and any(row.work is not None for row in self.rows):
            return []
        setups: dict[Machine, float] = defaultdict(float)
        for row in self.rows:
            if row.setup_start is not None:
                machine = row.cell, row.machine
                setups[machine] += self.open_time(machine, row.setup_start, row.start)
        return [
            Load(
                self.lanes[machine],
                sum(not self.is_done(row) for row in rows),
                sum(self._work_left(row) for row in rows),
                setups[machine],
                self.open_time(machine, self.now, self.last_end),
            )
            for machine, rows in self.by_machine.items()
        ]

    def _work_left(self, row: ScheduledOperation) -> float:
        if row.work is not None and row.start >= self.now:
            return row.work or 0
        return self.open_time((row.cell, row.machine), row.start, row.end)

    def is_done(self, row: ScheduledOperation) -> bool:
        return row.start < self.now and row.end <= self.now
