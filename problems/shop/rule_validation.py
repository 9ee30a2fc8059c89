"""What a shop's modes, crews' hours, pins, links and job order must agree on."""

import graphlib
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Protocol

from chainsched.core.errors import InputError, unknown
from chainsched.core.scale import Scale
from chainsched.problems.shop.parts import Downtime, Job, Link, Operation, Shift, job_place
from chainsched.problems.shop.validation import MAX_SPANS, Cells, require_machine

MAX_BUDGETS, MAX_LINKS = 200, 1_000_000

_ONE_ROUTE = '"permutation" needs every job to pass the same cells in the same order, once each'


class _WithHours(Protocol):
    now: float
    downtime: tuple[Downtime, ...]
    jobs: tuple[Job, ...]

    def shifts_of(self, cell: str | None, crews: Collection[str] = ()) -> list[Shift]: ...


def _require_known(kind: str, names: Collection[str], known: Collection[str], place: str) -> None:
    for name in (name for name in names if name not in known):
        raise InputError(unknown(kind, name, known), place)


def validate_modes(
    jobs: Sequence[Job], cells: Cells, crews: Collection[str], budgets: Collection[str]
) -> None:
    if len(budgets) > MAX_BUDGETS:
        raise InputError(f"{len(budgets):,} budgets; the limit is {MAX_BUDGETS}", "budgets")
    for index, job in enumerate(jobs):
        for step, operation in enumerate(job.operations):
            for number, mode in enumerate(operation.modes):
                place = f"{job_place(index, job, step)}.modes[{number}]"
                require_machine(cells, mode.cell, None, place)
                _require_known("crew", mode.needs or (), crews, f"{place}.needs")
                _require_known("budget", mode.uses, budgets, f"{place}.uses")
                if mode.setup and mode.cell is None:
                    raise InputError("a set-up needs a machine, but the mode has no cell", place)
            if operation.fixed and (cause := _unclear_mode(operation)):
                raise InputError(cause, f"{job_place(index, job, step)}.fixed")


def _unclear_mode(operation: Operation) -> str | None:
    fixed, modes = operation.fixed, operation.modes
    assert fixed
    if fixed.mode is None:
        fitting = sum(mode.cell == fixed.cell for mode in modes)
        return (
            f'{fitting} modes are in cell "{fixed.cell}"; name its "mode"' if fitting > 1 else None
        )
    if not 1 <= fixed.mode <= len(modes):
        has = f"modes 1 to {len(modes)}" if modes else "no modes"
        return f"the operation has {has}, so it cannot be fixed in mode {fixed.mode}"
    if (cell := modes[fixed.mode - 1].cell) != fixed.cell:
        return f"mode {fixed.mode} " + (f'is in cell "{cell}"' if cell else "has no cell")
    return None


def validate_crew_hours(
    crews: Collection[str], crew_shifts: Mapping[str, Shift], downtime: Sequence[Downtime]
) -> None:
    _require_known("crew", crew_shifts, crews, "crew_shifts")
    for index, row in enumerate(downtime):
        if row.crew is not None:
            _require_known("crew", [row.crew], crews, f"downtime[{index}]")
            if row.cell is not None:
                raise InputError(
                    "it names a crew and a cell; give each a row", f"downtime[{index}]"
                )


def require_few_joint_spans(shop: _WithHours, scale: Scale) -> None:
    """A cell's shifts and those of its crews repeat together only after a common multiple."""
    steps = (step for job in shop.jobs for step in job.operations)
    teams = {(m.cell, m.crews) for step in steps for m in step.resolved_modes() if m.crews}
    last_stop = scale.ticks(max([0, *(row.start - shop.now for row in shop.downtime)]))
    spans = 0.0
    for cell, crews in teams:
        shifts = [(scale.duration(s.period), len(s.open)) for s in shop.shifts_of(cell, crews)]
        length = last_stop + math.lcm(*(period for period, _ in shifts))
        spans += sum(count * min(length // period, MAX_SPANS + 1) for period, count in shifts)
    if spans > MAX_SPANS:
        raise InputError(
            f"the cells and their crews open over {MAX_SPANS:,} times before the last downtime is "
            "over and their shifts repeat together; give the shifts a common period",
            "crew_shifts",
        )


def validate_pins(jobs: Sequence[Job], cells: Cells) -> None:
    for index, job in enumerate(jobs):
        for step, operation in enumerate(job.operations):
            if (pin := operation.pin) and pin.cell is not None:
                require_machine(cells, pin.cell, pin.machine, f"{job_place(index, job, step)}.pin")


def validate_links(jobs: Sequence[Job], links: Sequence[Link]) -> None:
    if len(links) > MAX_LINKS:
        raise InputError(f"{len(links):,} links; the limit is {MAX_LINKS:,}", "links")
    steps = {job.name: len(job.operations) for job in jobs}
    for index, link in enumerate(links):
        for key, (job, step) in (("first", link.first), ("second", link.second)):
            _require_known("job", [job], steps, place := f"links[{index}].{key}")
            if not 1 <= step <= steps[job]:
                raise InputError(f'job "{job}" has steps 1 to {steps[job]}, not {step}', place)


def validate_permutation(jobs: Sequence[Job], cells: Cells) -> None:
    route: list[str] = []
    for index, job in enumerate(jobs):
        own = [_only_cell(step, job_place(index, job, n)) for n, step in enumerate(job.operations)]
        route = route or own
        if own != route or len(set(own)) < len(own):
            other = f', but job "{jobs[0].name}" passes {", ".join(route)}' * (own != route)
            cause = f"{_ONE_ROUTE}; this one passes {', '.join(own)}{other}"
            raise InputError(cause, job_place(index, job))
    for cell in (cell for cell in route if cells[cell] > 1):
        cause = f'"permutation" needs one machine in each cell, but this has {cells[cell]}'
        raise InputError(cause, f"cells.{cell}")
    _require_one_fixed_order(jobs, route)


def _only_cell(step: Operation, place: str) -> str:
    cells = {mode.cell for mode in step.resolved_modes()}
    cells |= {step.fixed.cell} if step.fixed else set()
    if len(cells) > 1 or (cell := cells.pop()) is None:
        raise InputError(f"{_ONE_ROUTE}, but this step is not confined to one cell", place)
    return cell


def _require_one_fixed_order(jobs: Sequence[Job], route: Sequence[str]) -> None:
    before: dict[str, list[str]] = defaultdict(list)
    for step in range(len(route)):
        spans: dict[tuple[float, float], list[str]] = defaultdict(list)
        for job in jobs:
            if fixed := job.operations[step].fixed:
                spans[fixed.start, fixed.end].append(job.name)
        for earlier, later in pairwise(sorted(spans)):
            for name in spans[later]:
                before[name] += spans[earlier]
    try:
        graphlib.TopologicalSorter(before).prepare()
    except graphlib.CycleError as error:
        names = " and ".join(f'"{name}"' for name in error.args[1][1:])
        cause = f"the fixed operations take the jobs {names} in different orders"
        raise InputError(cause, "permutation") from None
