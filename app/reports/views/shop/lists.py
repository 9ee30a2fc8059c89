"""A schedule's tables: the late jobs, the machines' loads, and the dispatch lists."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from chainsched.formats.tables.output import Grid, Share
from chainsched.problems.shop import ScheduledOperation
from chainsched.reports.views.shop.schedule import Schedule

Record = dict[str, Any]


def filled_grid(title: str, records: Iterable[Record], *always: str) -> Grid:
    """Without the columns that no row fills."""
    records = list(records)
    columns = records[0] if records else always
    keys = [key for key in columns if key in always or any(r[key] is not None for r in records)]
    return Grid(title, keys, [[record[key] for key in keys] for record in records])


def _labels(schedule: Schedule, job: str, *keys: str) -> Record:
    return {"job": job} | {key: getattr(schedule.jobs.get(job), key, None) for key in keys}


def _job_record(schedule: Schedule, row: Record) -> Record:
    timing, late, early = schedule.timing, row.get("tardiness"), schedule.early.get(row["job"])
    return _labels(schedule, row["job"], "order", "customer", "product", "quantity") | {
        "due": timing.due(row.get("due")),
        "deadline": timing.due(getattr(schedule.jobs.get(row["job"]), "deadline", None)),
        "ready": timing.moment(row["completion"]),
        timing.header("late by"): timing.amount(late) if late else None,
        timing.header("early by"): early and timing.amount(early),
    }


def late_jobs(schedule: Schedule) -> Grid:
    return filled_grid("late jobs", (_job_record(schedule, row) for row in schedule.late), "job")


def jobs(schedule: Schedule) -> Grid:
    return filled_grid("jobs", (_job_record(schedule, r) for r in schedule.details.get("jobs", ())))


def machine_loads(schedule: Schedule) -> Grid:
    timing = schedule.timing
    records = (
        {
            "machine": load.lane,
            "load": Share(round(load.share, 4)),
            "operations": load.operations,
            timing.header("work"): timing.amount(load.work),
            timing.header("set-ups"): timing.amount(load.setups) if schedule.setups else None,
            timing.header("blocked"): timing.amount(load.blocked) if schedule.blocked else None,
            timing.header("open"): timing.amount(load.open),
        }
        for load in schedule.loads
    )
    return filled_grid("machine loads", records, "machine")


def budgets(schedule: Schedule) -> Grid:
    sizes = schedule.shop.budgets if schedule.shop else {}
    records = (
        {
            "budget": name,
            "share": Share(round(used / sizes[name], 4)) if sizes.get(name) else None,
            "used": used,
            "of": sizes.get(name),
        }
        for name, used in schedule.details.get("budgets_used", {}).items()
    )
    return filled_grid("budgets used", records, "budget")


def moved(schedule: Schedule) -> Grid:
    timing, lane = schedule.timing, schedule.lane
    records = (
        {
            "job": row["job"],
            "step": row.get("code", row["step"]),
            "was on": lane(row["previous_cell"], row["previous_machine"]),
            "was in mode": row.get("previous_mode"),
            "was to start": timing.moment(row["previous_start"]),
            "now on": lane(row["cell"], row["machine"]),
            "now in mode": row.get("mode"),
            "now starts": timing.moment(row["start"]),
            timing.header("later by"): timing.amount(row["start"] - row["previous_start"]),
        }
        for row in schedule.details.get("moved", ())
    )
    return filled_grid("moved", records)


def _turns(schedule: Schedule) -> Iterator[tuple[ScheduledOperation, Record]]:
    timing = schedule.timing
    in_order = sorted(schedule.rows, key=lambda row: (row.job, row.start, row.end, row.step))
    then = {(a.job, a.step): b for a, b in pairwise(in_order) if a.job == b.job}
    changed = {(row["job"], row["step"]) for row in schedule.details.get("moved", ())}
    leaves = {(row.job, row.step): until for row, (_, until) in schedule.blocked}
    for row in (row for rows in schedule.by_machine.values() for row in rows):
        job, following = schedule.jobs.get(row.job), then.get((row.job, row.step))
        step, mode = schedule.step(row), schedule.mode(row)
        longest = schedule.shop.max_wait_after(step) if schedule.shop and step else None
        states = {
            "done": schedule.is_done(row),
            "running": row.start < schedule.now,
            "fixed": step and step.fixed,
            "pinned": schedule.is_pinned(row),
            "moved": (row.job, row.step) in changed,
            "new": row.job in schedule.details.get("new_jobs", ()),
        }
        record = _labels(schedule, row.job, "order", "product", "quantity") | {
            "order": row.order,
            "step": row.code or row.step,
            "description": step and step.description,
            "mode": row.mode,
            "done by": schedule.done_by(row),
            "set-up start": timing.moment(row.setup_start),
            "start": timing.moment(row.start),
            "end": timing.moment(row.end),
            timing.header("work"): row.end - row.start if row.work is None else row.work,
            "blocks until": timing.moment(leaves.get((row.job, row.step))),
            "due": timing.due(job.due if job else None),
            "step deadline": timing.due(step.deadline if step else None),
            "deadline": timing.due(job.deadline if job else None),
            "cost": (mode and mode.cost) or None,
            "then to": following and schedule.lane(following.cell, following.machine),
            timing.header("within"): longest if following else None,
            "status": next((state for state, holds in states.items() if holds), None),
        }
        yield row, record


def dispatch(schedule: Schedule) -> Grid:
    records = ({"cell": r.cell, "machine": r.machine} | turn for r, turn in _turns(schedule))
    return filled_grid("dispatch list", records)._replace(page_columns=2)


def handouts(schedule: Schedule) -> list[Grid]:
    """What each machine has still to do, and then each crew of one."""
    work = schedule.timing.header("work")
    records = {
        (row.job, row.step): record | {work: schedule.timing.amount(record[work])}
        for row, record in _turns(schedule)
        if not schedule.is_done(row)
    }

    def handout(title: str, rows: Iterable[ScheduledOperation], of_a_person: bool) -> Grid:
        left = (row for row in rows if (row.job, row.step) in records)
        turns = (
            {"turn": turn, "on": schedule.lane(row.cell, row.machine) if of_a_person else None}
            | records[row.job, row.step]
            for turn, row in enumerate(left, 1)
        )
        return filled_grid(title, turns)

    grids = [handout(schedule.lane(*m), rows, False) for m, rows in schedule.by_machine.items()]
    grids += [handout(person, schedule.by_crew[person], True) for person in schedule.people]
    return [grid for grid in grids if grid.rows]
