"""What the parts of a shop must agree on, and how many of them there may be."""

import graphlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from chainsched.core.errors import InputError, unknown
from chainsched.core.records import require_unique
from chainsched.core.scale import Scale
from chainsched.problems.overlaps import overlaps
from chainsched.problems.shop.parts import Changeover, Downtime, Job, Shift, job_place

MAX_OPERATIONS = 100_000
MAX_MACHINE_CHOICES = 5_000_000
MAX_CREWS, MAX_CREW_SIZE = 200, 1000
MAX_CHANGEOVER_PAIRS = 20_000_000
MAX_SPANS = 1_000_000

Cells = Mapping[str, int]


def validate_cells(cells: Cells, place: str) -> None:
    for cell, machines in cells.items():
        if machines < 1:
            raise InputError("a cell needs at least one machine", f"{place}.{cell}")


def validate_jobs(jobs: Sequence[Job], cells: Collection[str]) -> None:
    require_unique((job.name for job in jobs), "job", "jobs")
    count = sum(len(job.operations) for job in jobs)
    if count > MAX_OPERATIONS:
        raise InputError(f"{count:,} operations; the limit is {MAX_OPERATIONS:,}", "jobs")
    for index, job in enumerate(jobs):
        for step, operation in enumerate(job.operations):
            if bool(operation.times) == bool(operation.modes):
                both = 'it has both "times" and "modes"; give one of them'
                cause = both if operation.modes else 'the key "times" is missing'
                raise InputError(cause, job_place(index, job, step))
            for cell in operation.times:
                if cell not in cells:
                    place = f"{job_place(index, job, step)}.times"
                    raise InputError(unknown("cell", cell, cells), place)


def validate_choices(jobs: Sequence[Job], cells: Cells, place: str) -> None:
    users = Counter(cell for job in jobs for step in job.operations for cell in step.times)
    users.update(m.cell for job in jobs for step in job.operations for m in step.modes if m.cell)
    choices = sum(count * min(count, cells.get(cell, 0)) for cell, count in users.items())
    if choices > MAX_MACHINE_CHOICES:
        cause = f"the operations have {choices:,} eligible machines in all"
        raise InputError(f"{cause}; the limit is {MAX_MACHINE_CHOICES:,}", place)


def require_machine(cells: Cells, cell: str | None, machine: int | None, place: str) -> None:
    if cell is None:
        if machine is not None:
            raise InputError("a machine needs its cell", place)
    elif cell not in cells:
        raise InputError(unknown("cell", cell, cells), place)
    elif machine is not None and not 1 <= machine <= cells[cell]:
        raise InputError(f'"{cell}" has machines 1 to {cells[cell]}, not {machine}', place)


def validate_calendars(
    cells: Cells, shifts: Mapping[str, Shift], downtime: Sequence[Downtime], now: float
) -> None:
    for index, row in enumerate(downtime):
        require_machine(cells, row.cell, row.machine, f"downtime[{index}]")
    spans = 0.0
    for cell, shift in shifts.items():
        require_machine(cells, cell, None, "shifts")
        downs = [row for row in downtime if row.cell in (None, cell) and not row.crew]
        periods = (max([now, *(row.start for row in downs)]) - now) / shift.period + 1
        spans += periods * len(shift.open) * len({None, *(row.machine for row in downs)})
    if spans > MAX_SPANS:
        cause = f"up to the last downtime the machines open {spans:,.0f} times"
        raise InputError(f"{cause}; the limit is {MAX_SPANS:,}", "shifts")


def validate_changeovers(cells: Cells, rows: Sequence[Changeover]) -> None:
    seen: dict[tuple[str | None, ...], int] = {}
    for index, row in enumerate(rows):
        require_machine(cells, row.cell, None, f"changeovers[{index}]")
        first = seen.setdefault((row.cell, row.previous, row.next), index)
        if rows[first].time != row.time:
            cause = f"the time is {row.time} here, and {rows[first].time} at changeovers[{first}]"
            raise InputError(cause, f"changeovers[{index}]")
    families = len({family for key in seen for family in key[1:]})
    pairs = families**2 * len({key[0] for key in seen})
    if pairs > MAX_CHANGEOVER_PAIRS:
        cause = f"{families:,} families make {pairs:,} pairs in the cells that are named"
        raise InputError(f"{cause}; the limit is {MAX_CHANGEOVER_PAIRS:,}", "changeovers")


def validate_crews(jobs: Sequence[Job], crews: Mapping[str, int]) -> None:
    if len(crews) > MAX_CREWS:
        raise InputError(f"{len(crews):,} crews; the limit is {MAX_CREWS}", "crews")
    for crew, size in crews.items():
        if size > MAX_CREW_SIZE:
            raise InputError(f"{size:,} members; the limit is {MAX_CREW_SIZE:,}", f"crews.{crew}")
    for index, job in enumerate(jobs):
        for step, operation in enumerate(job.operations):
            for crew in operation.needs:
                if crew not in crews:
                    place = f"{job_place(index, job, step)}.needs"
                    raise InputError(unknown("crew", crew, crews), place)


def validate_assemblies(jobs: Sequence[Job]) -> None:
    after = {job.name: job.after for job in jobs}
    for index, job in enumerate(jobs):
        for name in job.after:
            if name not in after:
                raise InputError(unknown("job", name, after), f"{job_place(index, job)}.after")
    try:
        graphlib.TopologicalSorter(after).prepare()
    except graphlib.CycleError as error:
        cycle = " after ".join(f'"{name}"' for name in reversed(error.args[1]))
        raise InputError(f"these jobs wait for each other: {cycle}", "jobs") from None


class _FixedSpan(NamedTuple):
    start: int
    end: int
    label: str
    place: str


def validate_fixed(jobs: Sequence[Job], cells: Cells, scale: Scale) -> None:
    by_name = {job.name: job for job in jobs}
    by_machine: dict[tuple[str, int], list[_FixedSpan]] = defaultdict(list)
    for index, job in enumerate(jobs):
        for step, operation in enumerate(job.operations):
            if fixed := operation.fixed:
                place = f"{job_place(index, job, step)}.fixed"
                for free in _free_predecessors(job, step, by_name):
                    raise InputError(f"it follows {free}, which is not fixed", place)
                if fixed.cell is None:
                    continue
                require_machine(cells, fixed.cell, fixed.machine, place)
                label = f'job "{job.name}" step {step + 1} ({fixed.start} to {fixed.end})'
                start, end = scale.ticks(fixed.start), scale.ticks(fixed.end)
                by_machine[fixed.cell, fixed.machine].append(_FixedSpan(start, end, label, place))
    for (cell, machine), spans in by_machine.items():
        for first, second in overlaps(spans, 0):
            cause = f'{second.label} overlaps {first.label} on machine {machine} of "{cell}"'
            raise InputError(cause, second.place)


def _free_predecessors(job: Job, step: int, by_name: Mapping[str, Job]) -> Iterator[str]:
    parts = (by_name[name] for name in job.after)
    for owner, count in [(job, step)] if step else ((p, len(p.operations)) for p in parts):
        if owner.operations[count - 1].fixed is None:
            yield f'job "{owner.name}" step {count}'


def require_cost_from_zero(jobs: Sequence[Job], weights: Mapping[str, float]) -> None:
    """Gaps are shares of the objective, and only fixed operations could take it below zero."""
    ends = [
        last.wait + (last.fixed.end if last.fixed else job.release + last.shortest_time())
        for job in jobs
        for last in job.operations[-1:]
    ]
    flow = sum(job.weight * (end - job.release) for job, end in zip(jobs, ends, strict=True))
    if weights.get("makespan", 0) * max(ends) + weights.get("flow_time", 0) * flow < 0:
        index = next(i for i, job in enumerate(jobs) if ends[i] < job.release)
        cause = "it is complete before its release, so that the objective could be negative"
        raise InputError(cause, job_place(index, jobs[index]))
