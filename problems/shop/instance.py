"""The shop instance."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from chainsched.core.errors import InputError, unknown
from chainsched.core.records import Amount, Count, Name, Record, require_unique
from chainsched.core.scale import Scale
from chainsched.problems.base import Instance

MAX_OPERATIONS = 100_000
MAX_MACHINE_CHOICES = 5_000_000

Routing = Literal["fixed", "open"]


class Operation(Record):
    """One step of a job: each cell that can do it, with its time there."""

    times: dict[Name, Amount] = Field(min_length=1)


class Job(Record):
    name: Name
    release: Amount = 0
    operations: tuple[Operation, ...] = Field(min_length=1)


class Shop(Instance):
    """Jobs to schedule on cells of identical machines, to the least makespan."""

    problem: Literal["shop"] = "shop"
    routing: Routing = "fixed"
    cells: dict[Name, Count] = Field(min_length=1)
    jobs: tuple[Job, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        validate_cells(self.cells, "cells")
        validate_jobs(self.jobs, self.cells)
        validate_choices(self.jobs, self.cells, "cells")
        return self


def validate_choices(jobs: Sequence[Job], cells: Mapping[str, int], place: str) -> None:
    users = Counter(cell for job in jobs for step in job.operations for cell in step.times)
    choices = sum(count * min(count, cells[cell]) for cell, count in users.items())
    if choices > MAX_MACHINE_CHOICES:
        cause = f"the operations have {choices:,} eligible machines in all"
        raise InputError(f"{cause}; the limit is {MAX_MACHINE_CHOICES:,}", place)


def time_scale(jobs: Sequence[Job]) -> Scale:
    return Scale.fitting(_all_times(jobs), _longest_makespan(jobs))


def _longest_makespan(jobs: Sequence[Job]) -> float:
    work = sum(max(operation.times.values()) for job in jobs for operation in job.operations)
    return max((job.release for job in jobs), default=0) + work


def validate_cells(cells: Mapping[str, int], place: str) -> None:
    for cell, machines in cells.items():
        if machines < 1:
            raise InputError("a cell needs at least one machine", f"{place}.{cell}")


def validate_jobs(jobs: Sequence[Job], cells: Collection[str]) -> None:
    """Refuse duplicate names, unknown cells, and sizes or times beyond the limits."""
    require_unique((job.name for job in jobs), "job", "jobs")
    count = sum(len(job.operations) for job in jobs)
    if count > MAX_OPERATIONS:
        raise InputError(f"{count:,} operations; the limit is {MAX_OPERATIONS:,}", "jobs")
    for index, job in enumerate(jobs):
        for step, operation in enumerate(job.operations):
            for cell in operation.times:
                if cell not in cells:
                    place = f'jobs[{index}] "{job.name}".operations[{step}].times'
                    raise InputError(unknown("cell", cell, cells), place)
    time_scale(jobs).require_countable(_longest_makespan(jobs), "jobs")


def _all_times(jobs: Sequence[Job]) -> Iterator[float]:
    for job in jobs:
        yield job.release
        for operation in job.operations:
            yield from operation.times.values()
