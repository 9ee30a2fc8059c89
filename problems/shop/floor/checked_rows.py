"""A solution's rows as the floor's checker reads them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from chainsched.core.numbers import show
from chainsched.problems.shop.checker import timed_label
from chainsched.problems.shop.floor.holds import holding_steps
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Job, Operation, ResolvedMode
from chainsched.problems.shop.solution import ScheduledOperation


class Done(NamedTuple):
    """A row with what it schedules, and its times in ticks."""

    row: ScheduledOperation
    job: Job
    operation: Operation
    mode: ResolvedMode | None
    """None if the row names none that the operation has."""
    start: float
    end: float

    @property
    def key(self) -> tuple[str, int]:
        return self.row.job, self.row.step

    @property
    def family(self) -> str | None:
        return self.operation.family or self.job.family

    @property
    def machine(self) -> str:
        return f'machine {self.row.machine} of "{self.row.cell}"' if self.row.cell else "the shop"

    def __str__(self) -> str:
        return timed_label(self.row)


class CheckedRows:
    """Rows of unknown jobs or steps are left out."""

    def __init__(self, shop: Shop, rows: Sequence[ScheduledOperation]) -> None:
        self.shop = shop
        self.scale = scale = floor_scale(shop)
        self.ticks = cache(scale.ticks)
        self.slack = scale.tolerance(max((abs(row.end) for row in rows), default=0)) / scale.tick
        jobs = {job.name: job for job in shop.jobs}
        self.done = [
            self._read(row, job)
            for row in rows
            if (job := jobs.get(row.job)) and 1 <= row.step <= len(job.operations)
        ]
        self.at = {done.key: done for done in self.done}
        self.by_job: dict[str, list[Done]] = defaultdict(list)
        self.by_machine: dict[str, list[Done]] = defaultdict(list)
        for done in sorted(self.done, key=lambda done: done.row.step):
            self.by_job[done.job.name].append(done)
            if done.row.cell is not None:
                self.by_machine[done.machine].append(done)
        self._holding = holding_steps(shop)

    def _read(self, row: ScheduledOperation, job: Job) -> Done:
        step = job.operations[row.step - 1]
        mode = step.fixed_mode() if step.fixed else step.mode_in(row.cell, row.mode)
        return Done(row, job, step, mode, *(self.scale.snapped(t, 1) for t in (row.start, row.end)))

    def following(self, done: Done) -> Done | None:
        """The next operation of its job."""
        return self.at.get((done.row.job, done.row.step + 1))

    def leaves(self, done: Done) -> float:
        """When it frees its machine."""
        following = self.following(done) if done.key in self._holding else None
        return max(done.end, following.start) if following else done.end

    def show(self, ticks: float) -> str:
        return show(self.scale.units(ticks))
