"""`reschedule`: from today's data and the schedule in use, one in which started work stays."""

import dataclasses
import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from chainsched.api import plugins, solving
from chainsched.core.errors import InputError
from chainsched.core.incumbent import TracePoint
from chainsched.core.numbers import show
from chainsched.core.result import Result
from chainsched.core.run import Run
from chainsched.core.tuning import ALGORITHMS, Tunings
from chainsched.core.words import counted, listed, quoted
from chainsched.formats import progress as inputs
from chainsched.formats.frames import as_path
from chainsched.formats.notices import listening, notice
from chainsched.formats.options import ReadOptions
from chainsched.formats.reading import as_instance, read_instance
from chainsched.formats.results import as_solution, named_if_file
from chainsched.formats.tables.shop.links import with_advice
from chainsched.heuristics.shop.ours.steadying import steadily
from chainsched.problems.shop import ScheduledOperation, Shop
from chainsched.problems.shop.floor.freezing import freeze as freeze_at
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.infeasibility import find_infeasibility

Rows = Sequence[ScheduledOperation]

_SAME = 1e-6  # Other programs write six decimals.


def reschedule(
    instance: Any,
    previous: Any,
    now: float | str | dt.date,
    *,
    freeze: float | str | dt.timedelta = 0,
    progress: Any = None,
    method: str | plugins.Plugin = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    workers: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    start: Any = None,
) -> Result:
    """Fix what ``previous`` begins before ``now`` + ``freeze``, and schedule the rest again.

    ``progress`` is a table, or dictionaries, of ``job``, ``step`` and the true or expected ``end``.
    The result's ``instance`` has the fixed operations, and ``details["moved"]`` lists what moved.
    """
    shop, rows = shop_at(instance, previous, now, freeze, progress, ReadOptions())
    return solve_again(
        shop,
        rows,
        method=method,
        time_limit=time_limit,
        seed=seed,
        iterations=iterations,
        workers=workers,
        parameters=parameters,
        start=start,
    )


def shop_at(
    instance: Any, previous: Any, now: Any, freeze: Any, progress: Any, options: ReadOptions
) -> tuple[Shop, Rows]:
    """The shop with its fixed operations, and all the rows of the previous schedule."""
    instance, progress = as_path(instance), as_path(progress)
    with listening() as early:
        with named_if_file(previous):
            unaligned = inputs.previous_rows(previous, options)
        with named_if_file(progress):
            sheets = inputs.progress_sheets(progress, options)
        early.tables.clear()
    try:
        if isinstance(instance, str | os.PathLike):
            options = dataclasses.replace(options, first_day=inputs.first_day(unaligned))
            instance = read_instance(instance, options, sheets)
        shop = as_instance(instance)
    except InputError as error:
        raise (with_advice(error) if str(error.place).startswith("links[") else error) from None
    with named_if_file(instance):
        if not isinstance(shop, Shop) or shop.routing == "open":
            raise InputError("only a shop with fixed routing can be rescheduled")
    moment, span = inputs.read_now(now, shop, options), inputs.read_span(freeze, shop, "--freeze")
    with listening() as heard:
        with named_if_file(previous):
            rows = inputs.previous_schedule(shop, unaligned)
        _tell_shortened_routes(shop, rows)
        with named_if_file(progress):
            reports = (
                [] if progress is None else inputs.read_progress(shop, progress, sheets, options)
            )
            if find_infeasibility(shop):
                return shop, rows
            frozen = freeze_at(shop, _of_today(shop, rows), reports, moment, span)
        if frozen.put_off:
            notice(
                f"By today's data these cannot have begun as planned, and are scheduled again: "
                f"{listed(frozen.put_off, 6)}. For any that has begun, give its end in "
                "the progress."
            )
        subject = f"the progress of {counted(len(reports), 'operation')}"
        lines = heard.conclude(subject) if sheets else tuple(heard.notices)
    return frozen.shop.read_from((*shop.reading, *lines)), rows


def _tell_shortened_routes(shop: Shop, rows: Rows) -> None:
    """A table's links go by the steps' codes, but any other file's by their places."""
    linked = {job for link in shop.links for job, _ in (link.first, link.second)}
    today = {(row.job, row.step) for row in _of_today(shop, rows)}
    gone = dict.fromkeys(r.job for r in rows if r.job in linked and (r.job, r.step) not in today)
    if gone and not shop.reading:
        notice(
            f"Steps of {quoted(gone, 6)} have left the data. Check the links, which count only "
            "the steps that remain."
        )


def _of_today(shop: Shop, rows: Rows) -> Rows:
    lengths = {job.name: len(job.operations) for job in shop.jobs}
    return [row for row in rows if 1 <= row.step <= lengths.get(row.job, 0)]


def solve_again(shop: Shop, previous: Rows, **options: Any) -> Result:
    result = solve_steadily(shop, _of_today(shop, previous), **options)
    starts = [step.fixed.start for job in shop.jobs for step in job.operations if step.fixed]
    details: dict[str, Any] = result.details | {"now": shop.now, "fixed": len(starts)}
    if result.solution is not None:
        details |= _changes(shop, previous, result)
    elif "cause" in details and not find_infeasibility(shop):
        now = (shop.clock and shop.clock.text(shop.now)) or show(shop.now)
        details["cause"] += f", from {now} on and with {counted(len(starts), 'operation')} fixed"
        if ahead := sum(start >= shop.now for start in starts):
            details["cause"] += f", {ahead} of them not yet begun"
    return dataclasses.replace(result, details=details)


def solve_steadily(
    shop: Shop,
    earlier: Rows,
    *,
    promised: bool = True,
    method: str | plugins.Plugin = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    workers: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    start: Any = None,
    watch: Callable[[TracePoint], None] | None = None,
) -> Result:
    """`solve`, from an earlier schedule and with no change to it that gains nothing."""
    name, call, settings = solving.bind(shop, method, parameters or {})
    solving.give_notice(shop)

    def work(indexed: Any, run: Run[Any]) -> None:
        floor = indexed if isinstance(indexed, IndexedFloor) else IndexedFloor(shop)
        constants = {k: v for k, v in settings.items() if str(k).rpartition(".")[0] in ALGORITHMS}
        run = dataclasses.replace(run, tunings=Tunings(constants))
        steadily(floor, earlier, run, lambda phase: call(indexed, phase), promised)

    budget = solving.make_budget(time_limit, iterations, workers)
    given = None if start is None else as_solution(shop, start)
    return solving.run_method(shop, name, work, settings, budget, seed, given, watch)


def _has_moved(old: ScheduledOperation, new: ScheduledOperation) -> bool:
    return (
        (old.cell, old.machine) != (new.cell, new.machine)
        or abs(old.start - new.start) > _SAME
        or bool(old.mode and new.mode and old.mode != new.mode)
    )


def _changes(shop: Shop, previous: Rows, result: Result) -> dict[str, Any]:
    before = {(row.job, row.step): row for row in previous}
    moved = [
        {key: value for key, value in row.to_dict().items() if key not in ("work", "setup_start")}
        | {f"previous_{key}": getattr(old, key) for key in ("cell", "machine", "start", "end")}
        | ({"previous_mode": old.mode} if old.mode and row.mode else {})
        for row in result.solution.operations
        if (old := before.get((row.job, row.step))) and _has_moved(old, row)
    ]
    earlier, today = dict.fromkeys(row.job for row in previous), {job.name for job in shop.jobs}
    return {
        "moved": sorted(moved, key=lambda row: row["start"]),
        "new_jobs": [job.name for job in shop.jobs if job.name not in earlier],
        "dropped_jobs": [name for name in earlier if name not in today],
    }
