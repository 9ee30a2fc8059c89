"""Checks a schedule against the instance as the user wrote it. No solver calls into its parts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from chainsched.core.numbers import show
from chainsched.core.scale import Scale
from chainsched.core.verdict import Verdict
from chainsched.problems.coverage import check_coverage
from chainsched.problems.overlaps import overlaps
from chainsched.problems.shop.instance import Routing, Shop, time_scale
from chainsched.problems.shop.parts import Job, Operation
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution
from chainsched.problems.shop.terms import Terms
from chainsched.problems.tasks.features import PLAIN, takes

Rows = Sequence[ScheduledOperation]


@takes(*PLAIN)
def check(shop: Shop, solution: ShopSolution) -> Verdict:
    """The makespan, or every violation."""
    rows, scale = solution.operations, time_scale(shop.jobs)
    violations = tuple(find_violations(shop.jobs, shop.cells, shop.routing, rows, scale))
    if violations:
        return Verdict(violations=violations)
    if not (shop.objective or shop.floor_keys()):
        return Verdict(makespan(rows, scale))
    terms = Terms(shop.jobs, rows, scale, any_order=shop.routing == "open")
    return Verdict(makespan(rows, scale), details=terms.details(shop.objective or ()))


def makespan(rows: Rows, scale: Scale) -> float:
    return scale.units(scale.snapped(max((row.end for row in rows), default=0), len(rows)))


def find_violations(
    jobs: Sequence[Job], cells: Mapping[str, int], routing: Routing, rows: Rows, scale: Scale
) -> Iterator[str]:
    tolerance = scale.tolerance(max((abs(row.end) for row in rows), default=0))
    yield from check_steps(jobs, rows)
    by_job: dict[str, list[ScheduledOperation]] = defaultdict(list)
    for row in rows:
        by_job[row.job].append(row)

    for job in jobs:
        job_rows = sorted(by_job[job.name], key=lambda row: row.step)
        known = [row for row in job_rows if 1 <= row.step <= len(job.operations)]
        for row in known:
            yield from _check_row(job, cells, row, tolerance)
        yield from _check_route(routing, known, tolerance)
    yield from _check_machines(rows, tolerance)


def check_steps(jobs: Sequence[Job], rows: Rows) -> Iterator[str]:
    return check_coverage(
        ((job.name, step + 1) for job in jobs for step in range(len(job.operations))),
        ((row.job, row.step) for row in rows),
        lambda key: f'job "{key[0]}" step {key[1]}',
    )


def label(row: ScheduledOperation) -> str:
    return f'job "{row.job}" step {row.step}'


def timed_label(row: ScheduledOperation) -> str:
    return f"{label(row)} ({show(row.start)} to {show(row.end)})"


def check_place(
    operation: Operation, cells: Mapping[str, int], row: ScheduledOperation
) -> Iterator[str]:
    if row.cell is None or row.machine is None:
        if row.cell or row.machine is not None or all(mode.cell for mode in operation.modes):
            yield f"{label(row)} has no {'machine' if row.cell else 'cell'}"
        return
    if row.cell not in cells:
        yield f'{label(row)} is in cell "{row.cell}", which does not exist'
        return
    if not 1 <= row.machine <= cells[row.cell]:
        yield (
            f'{label(row)} is on machine {row.machine} of cell "{row.cell}", '
            f"which has machines 1 to {cells[row.cell]}"
        )
    if row.cell not in operation.cells():
        yield f'{label(row)} cannot be done in cell "{row.cell}"'


def _check_row(
    job: Job, cells: Mapping[str, int], row: ScheduledOperation, tolerance: float
) -> Iterator[str]:
    operation = job.operations[row.step - 1]
    yield from check_place(operation, cells, row)
    time = operation.times.get(row.cell or "")
    if time is not None and abs(row.end - row.start - time) > tolerance:
        yield (
            f"{timed_label(row)} lasts {show(row.end - row.start)}, "
            f'but takes {show(time)} in cell "{row.cell}"'
        )
    if row.start < job.release - tolerance:
        yield (
            f"{label(row)} starts at {show(row.start)}, before its release at {show(job.release)}"
        )


def _check_route(routing: Routing, rows: Rows, tolerance: float) -> Iterator[str]:
    if routing == "open":
        for first, second in overlaps(rows, tolerance):
            yield f"{timed_label(first)} and {timed_label(second)} run at the same time"
        return
    for first, second in pairwise(rows):
        if first.step < second.step and second.start < first.end - tolerance:
            yield (
                f"{label(second)} starts at {show(second.start)}, "
                f"before step {first.step} ends at {show(first.end)}"
            )


def _check_machines(rows: Rows, tolerance: float) -> Iterator[str]:
    by_machine: dict[tuple[str | None, int | None], list[ScheduledOperation]] = defaultdict(list)
    for row in rows:
        by_machine[row.cell, row.machine].append(row)
    for (cell, machine), machine_rows in by_machine.items():
        for first, second in overlaps(machine_rows, tolerance):
            yield (
                f"{timed_label(first)} overlaps {timed_label(second)} on "
                f'machine {machine} of "{cell}"'
            )
