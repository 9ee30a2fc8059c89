"""What the reports need to know of a schedule, with or without its instance."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from chainsched.core.result import Result
from chainsched.problems.shop import Clock, Operation, ScheduledOperation, Shop
from chainsched.problems.shop.floor.timeline import Spell, Timeline
from chainsched.problems.shop.parts import ResolvedMode
from chainsched.reports.timing import Timing

_MAX_IDLE_LANES = 20  # Idle machines show spare capacity, but many would crowd out the busy ones.

Machine = tuple[str | None, int | None]
NOWHERE: Machine = None, None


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


def packed(rows: Iterable[ScheduledOperation]) -> list[list[ScheduledOperation]]:
    """In as few lanes as there are operations at once, each in the first that is free."""
    lanes: list[list[ScheduledOperation]] = []
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for row in sorted(rows, key=lambda row: (row.start, row.end > row.start, -row.end)):
        while busy and busy[0][0] <= row.start:
            heapq.heappush(free, heapq.heappop(busy)[1])
        if not free:
            free.append(len(lanes))
            lanes.append([])
        lanes[lane := heapq.heappop(free)].append(row)
        heapq.heappush(busy, (row.end, lane))
    return lanes


class Load(NamedTuple):
    """From now until the last operation of the whole shop ends."""

    lane: str
    operations: int
    work: float
    setups: float
    open: float
    blocked: float

    @property
    def share(self) -> float:
        return (self.work + self.setups) / self.open if self.open else 0


class Deadline(NamedTuple):
    """That of a step, or with none the job's. Only fixed operations can miss one."""

    job: str
    step: str | int | None
    at: float
    spare: float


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
        self.shows_crews = bool(shop and (shop.crews_have_hours() or "modes" in shop.features()))
        """Whether who does the work is chosen, or matters to its times."""
        self.no_machine = "no machine"
        while any(lane.startswith(self.no_machine) for lane in self.lanes.values()):
            self.no_machine = f"({self.no_machine})"

    def lane(self, cell: str | None, machine: int | None) -> str:
        return self.lanes.get((cell, machine), f"{cell} #{machine}" if cell else self.no_machine)

    def step(self, row: ScheduledOperation) -> Operation | None:
        return self.jobs[row.job].operations[row.step - 1] if self.jobs else None

    def is_pinned(self, row: ScheduledOperation) -> bool:
        return bool((step := self.step(row)) and step.pin and not step.fixed)

    def mode(self, row: ScheduledOperation) -> ResolvedMode | None:
        return self.timeline.mode(row) if self.timeline else None

    def needs(self, row: ScheduledOperation) -> dict[str, int]:
        mode = self.mode(row) if self.shows_crews else None
        return {crew: mode.needs[crew] for crew in mode.crews} if mode else {}

    def done_by(self, row: ScheduledOperation) -> str | None:
        names = (f"{need} × " * (need > 1) + crew for crew, need in self.needs(row).items())
        return ", ".join(names) or None

    @cached_property
    def by_crew(self) -> dict[str, list[ScheduledOperation]]:
        crews = self.shop.crews if self.shop and self.shows_crews else ()
        work: dict[str, list[ScheduledOperation]] = {crew: [] for crew in crews}
        for row in sorted(self.rows, key=lambda row: (row.start, row.end)) if crews else ():
            for crew in self.needs(row):
                work[crew].append(row)
        return work

    @cached_property
    def people(self) -> list[str]:
        """The crews of one."""
        return [crew for crew in self.by_crew if self.shop and self.shop.crews[crew] == 1]

    @cached_property
    def deadlines(self) -> list[Deadline]:
        deadlines = []
        for row in self.rows if self.shop and "deadline" in self.shop.features() else ():
            job = self.jobs[row.job]
            step = job.operations[row.step - 1]
            if step.deadline is not None:
                spare = step.deadline - row.end
                deadlines.append(Deadline(row.job, step.code or row.step, step.deadline, spare))
            if job.deadline is not None and row.step == len(job.operations):
                spare = job.deadline - row.end - step.wait
                deadlines.append(Deadline(row.job, None, job.deadline, spare))
        return [deadline._replace(spare=round(deadline.spare, 6)) for deadline in deadlines]

    @cached_property
    def early(self) -> dict[str, float]:
        """By how much each job is, where the objective counts that."""
        counts = "earliness" in (self.shop.weights() if self.shop else self.details)
        spare = {job: round(row["due"] - row["completion"], 6) for job, row in self.dues.items()}
        return {job: by for job, by in spare.items() if counts and by > 0}

    @cached_property
    def blocked(self) -> list[tuple[ScheduledOperation, Spell]]:
        return list(self.timeline.blocked(self.rows)) if self.timeline else []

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
            sequences.setdefault((row.cell, row.machine), []).append(row)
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
        blocked: dict[Machine, float] = defaultdict(float)
        for row, spell in self.blocked:
            blocked[row.cell, row.machine] += self.open_time((row.cell, row.machine), *spell)
        return [
            Load(
                self.lanes[machine],
                sum(not self.is_done(row) for row in rows),
                sum(self._work_left(row) for row in rows),
                setups[machine],
                self.open_time(machine, self.now, self.last_end),
                blocked[machine],
            )
            for machine, rows in self.by_machine.items()
            if machine != NOWHERE
        ]

    def _work_left(self, row: ScheduledOperation) -> float:
        if row.work is not None and row.start >= self.now:
            return row.work or 0
        if self.timeline and (crews := tuple(self.needs(row))):
            since = max(row.start, self.now)
            return self.timeline.open_time(row.cell, row.machine, since, row.end, crews)
        return self.open_time((row.cell, row.machine), row.start, row.end)

    def is_done(self, row: ScheduledOperation) -> bool:
        return row.start < self.now and row.end <= self.now
