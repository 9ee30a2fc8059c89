"""Adds to a checked schedule what people read it by: their own codes, and dates."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from chainsched.problems.shop.clock import Clock
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.timeline import Timeline
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.kinds import Indexed
from chainsched.problems.shop.parts import Job
from chainsched.problems.shop.solution import ROW_EXTRAS, ScheduledOperation, ShopSolution

R = TypeVar("R", bound=ScheduledOperation)

_BARE: dict[str, Any] = dict.fromkeys(ROW_EXTRAS)


def with_codes(jobs: Sequence[Job], rows: Sequence[R]) -> tuple[R, ...]:
    """And with their modes. All else that they carried is dropped, as it may be another shop's."""
    by_name = {job.name: job for job in jobs}

    def labelled(row: R) -> R:
        job = by_name[row.job]
        step, number = job.operations[row.step - 1], None
        if step.modes:
            mode = step.fixed_mode() if step.fixed else step.mode_in(row.cell, row.mode)
            number = mode.number if mode else None
        is_bare = row.model_fields_set.isdisjoint(ROW_EXTRAS)
        if is_bare and not (step.code or job.order) and row.mode == number:
            return row
        return row.model_copy(
            update=_BARE | {"code": step.code, "order": job.order, "mode": number}
        )

    return tuple(map(labelled, rows))


def present(shop: Shop, indexed: Indexed, solution: ShopSolution) -> ShopSolution:
    rows = with_codes(shop.jobs, solution.operations)
    if shop.clock is None and not isinstance(indexed, IndexedFloor):
        return solution.model_copy(update={"operations": rows})
    extras: dict[tuple[str, int], dict[str, Any]] = {(r.job, r.step): {} for r in rows}
    if isinstance(indexed, IndexedFloor):
        timeline = Timeline(shop, indexed)
        for row, (begins, _) in timeline.setups(rows):
            extras[row.job, row.step]["setup_start"] = begins
        for row in rows if shop.shifts or shop.crew_shifts or shop.downtime else ():
            extras[row.job, row.step]["work"] = timeline.work(row)
    if clock := shop.clock:
        for row in rows:
            dates = {"start_date": clock.text(row.start), "end_date": clock.text(row.end)}
            extras[row.job, row.step] |= dates
    full = tuple(
        row.model_copy(update=extra) if (extra := extras[row.job, row.step]) else row
        for row in rows
    )
    return solution.model_copy(update={"operations": full})


def dated_details(clock: Clock | None, details: Mapping[str, Any]) -> dict[str, Any]:
    """The clock, and a date beside each job's completion and due."""
    if clock is None:
        return {}
    jobs = [
        row
        | {f"{k}_date": clock.text(row[k]) for k in ("completion", "due") if row.get(k) is not None}
        for row in details["jobs"]
    ]
    return {"clock": clock.to_dict(), "jobs": jobs}
