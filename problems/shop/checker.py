"""Checks a schedule against the instance as the user wrote it. No solver calls into its parts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from chainsched.core.numbers import show
from chainsched.core.scale import Scale
from chainsched.core.verdict import Verdict
from chainsched.problems.coverage import check_coverage
from chainsched.problems.overlaps import overlaps
from chainsched.problems.shop.instance import Job, Routing, Shop, time_scale
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution

Rows = Sequence[ScheduledOperation]


def check(shop: Shop, solution: ShopSolution) -> Verdict:
    """The makespan, or every violation."""
    rows, scale = solution.operations, time_scale(shop.jobs)
    violations = tuple(find_violations(shop.jobs, shop.cells, shop.routing, rows, scale))
    if violations:
        return Verdict(violations=violations)
    return Verdict(makespan(rows, scale))


def makespan(rows: Rows, scale: Scale) -> float:
    return scale.units(scale.snapped(max((row.end for row in rows), default=0), len(rows)))


def find_violations(
    jobs: Sequence[Job], cells: Mapping[str, int], routing: Routing, rows: Rows, scale: Scale
) -> Iterator[str]:
    tolerance = scale.tolerance(max((abs(row.end) for row in rows), default=0))
    yield from check_coverage(
        ((job.name, step + 1) for job in jobs for step in range(len(job.operations))),
        ((row.job, row.step) for row in rows),
        lambda key: f'job "{key[0]}" step {key[1]}',
    )
    by_job: dict[str, list[ScheduledOperation]] = defaultdict(list)
    for row in rows:
        by_job[row.job].append(row)

    for job in jobs:
        own = sorted(by_job[job.name], key=lambda row: row.step)
        known = [row for row in own if 1 <= row.step <= len(job.operations)]
        for row in known:
            yield from _check_row(job, cells, row, tolerance)
        yield from _check_route(routing, known, tolerance)
    yield from _check_machines(rows, tolerance)


def _label(row: ScheduledOperation) -> str:
    return f'job "{row.job}" step {row.step}'


def _timed_label(row: ScheduledOperation) -> str:
    return f"{_label(row)} ({show(row.start)} to {show(row.end)})"


def _check_row(
    job: Job, cells: Mapping[str, int], row: ScheduledOperation, tolerance: float
) -> Iterator[str]:
    times = job.operations[row.step - 1].times
    if row.cell not in cells:
        yield f'{_label(row)} is in cell "{row.cell}", which does not exist'
    elif not 1 <= row.machine <= cells[row.cell]:
        yield (
            f'{_label(row)} is on machine {row.machine} of cell "{row.cell}", '
            f"which has machines 1 to {cells[row.cell]}"
        )
    if row.cell in times:
        if abs(row.end - row.start - times[row.cell]) > tolerance:
            yield (
                f"{_timed_label(row)} lasts {show(row.end - row.start)}, "
                f'but takes {show(times[row.cell])} in cell "{row.cell}"'
            )
    elif row.cell in cells:
        yield f'{_label(row)} cannot be done in cell "{row.cell}"'
    if row.start < job.release - tolerance:
        yield (
            f"{_label(row)} starts at {show(row.start)}, before its release at {show(job.release)}"
        )


def _check_route(routing: Routing, rows: Rows, tolerance: float) -> Iterator[str]:
    if routing == "open":
        for first, second in overlaps(rows, tolerance):
            yield f"{_timed_label(first)} and {_timed_label(second)} run at the same time"
        return
    for first, second in pairwise(rows):
        if first.step < second.step and second.start < first.end - tolerance:
            yield (
                f"{_label(second)} starts at {show(second.start)}, "
                f"before step {first.step} ends at {show(first.end)}"
            )


def _check_machines(rows: Rows, tolerance: float) -> Iterator[str]:
    by_machine: dict[tuple[str, int], list[ScheduledOperation]] = defaultdict(list)
    for row in rows:
        by_machine[row.cell, row.machine].append(row)
    for (cell, machine), own in by_machine.items():
        for first, second in overlaps(own, tolerance):
            yield (
                f"{_timed_label(first)} overlaps {_timed_label(second)} on "
                f'machine {machine} of "{cell}"'
            )
